"""One upstream's services, kept current: by asking it, or from the worker that just has."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from facade.catalog.shared_snapshot import SharedSnapshots
from facade.catalog.snapshot import Entry, Index, SnapshotStore, Stamp, digest_of
from facade.config.mappings import Mappings
from facade.model.deadline import Deadline
from facade.model.errors import UpstreamError
from facade.model.service import Protocol, Service
from facade.upstream.client import UpstreamClient
from facade.upstream.discovery import Finding, Survey, is_expected, service_order, survey
from facade.upstream.documents import read_document

log = logging.getLogger(__name__)

_FIRST_RETRY = 1.0
_LONGEST_RETRY_WITHOUT_CATALOG = 10.0
_LONGEST_RETRY = 120.0
_WITHDRAWN_AFTER = 86400.0


@dataclass(frozen=True, slots=True)
class _Known:
    """Swapped as one, so that other threads never see half of it."""

    index: Index = field(default_factory=Index)
    findings: Mapping[Protocol, Finding] = field(default_factory=dict)


class Watch:
    def __init__(
        self,
        client: UpstreamClient,
        mappings: Mappings,
        state_dir: Path,
        shared: SharedSnapshots | None,
    ) -> None:
        self.client = client
        self.mappings = mappings
        self._store = SnapshotStore(state_dir, client.fingerprint)
        self._shared = shared
        self._stamp: Stamp | None = None
        self._known = _Known()
        self._busy = threading.Lock()

    @property
    def index(self) -> Index:
        return self._known.index

    @property
    def services(self) -> tuple[Service, ...]:
        """The same objects for as long as their documents are the same."""
        return tuple(finding.service for finding in self._known.findings.values())

    @property
    def is_due(self) -> bool:
        index, every = self.index, self.client.settings.refresh or float("inf")
        if index.failures or not self.services:
            longest = _LONGEST_RETRY if self.services else _LONGEST_RETRY_WITHOUT_CATALOG
            every = min(every, longest, _FIRST_RETRY * 2 ** min(index.failures - 1, 10))
        # Both ways, in case the clock has been set back.
        return not self._busy.locked() and abs(time.time() - index.checked_at) >= every

    def pick_up(self, *, from_anywhere: bool = False) -> None:
        """Take over what another worker, or an earlier run, has put in the snapshot.

        `from_anywhere` takes another machine's too, if it is newer.
        """
        if self._busy.acquire(blocking=False):
            try:
                self._load()
                if from_anywhere:
                    self._borrow()
            finally:
                self._busy.release()

    def refresh(self, deadline: Deadline, *, wait: bool = False) -> None:
        """Ask the upstream, unless another worker is asking it; then `wait` for what it finds."""
        if not self._busy.acquire(blocking=False):
            return
        try:
            checked_at = self.index.checked_at
            with self._store.turn(deadline.remaining if wait else 0) as is_ours:
                self._load()
                if is_ours and self.index.checked_at == checked_at:
                    if self.index.failures:
                        self._borrow()
                    known = self._known.findings.values()
                    self._adopt(survey(self.client, self.mappings, deadline, known))
        finally:
            self._busy.release()

    def after_fork(self) -> None:
        self._busy = threading.Lock()

    def _load(self) -> None:
        stamp = self._store.stamp
        if stamp == self._stamp:
            return
        self._stamp = stamp
        if index := self._store.read_index():
            self._take_over(index, self._store.read_document)

    def _borrow(self) -> None:
        if snapshot := self._shared and self._shared.read(self.client.fingerprint):
            index, documents = snapshot
            if not self.services or index.confirmed_at > self.index.confirmed_at:
                self._take_over(index, documents.get)

    def _take_over(self, index: Index, document_of: Callable[[str], bytes | None]) -> None:
        findings = {}
        for entry in index.entries:
            if service := self._service(entry, document_of):
                findings[entry.protocol] = Finding(
                    service, entry.asked, entry.etag, entry.last_modified
                )
        if len(findings) < len(index.entries):
            whole = tuple(entry for entry in index.entries if entry.protocol in findings)
            index = index.model_copy(update={"entries": whole, "checked_at": 0.0})
        # A snapshot that was deleted and begun anew must not cost what this worker still has.
        if findings.keys() >= self._known.findings.keys() or index.confirmed_at == index.checked_at:
            self._known = _Known(index, findings)

    def _service(self, entry: Entry, document_of: Callable[[str], bytes | None]) -> Service | None:
        for own in self.index.entries:
            if (own.digest, own.url) == (entry.digest, entry.url):
                return self._known.findings[own.protocol].service
        document = document_of(entry.digest) or b""
        try:
            return read_document(document, entry.url, self.client.settings, self.mappings)
        except UpstreamError:
            name = self.client.settings.id
            log.warning("The snapshot of the %s of upstream %s is damaged.", entry.protocol, name)
            return None

    def _adopt(self, result: Survey) -> None:
        old, now = self._known, time.time()
        old_entries = {entry.protocol: entry for entry in old.index.entries}
        findings, entries = {}, []
        problems = self._problems(result)
        for protocol in service_order(self.client.settings):
            since = None
            finding = result.findings.get(protocol)
            is_sought = self.client.settings.url or is_expected(self.client.settings, protocol)
            if old_entries and protocol not in old_entries and not is_sought:
                continue  # Another service's document, from an address that has gone wrong.
            if protocol in problems and protocol in old_entries:
                since = old_entries[protocol].failing_since or now
                if now - since > _WITHDRAWN_AFTER and _looks_deliberate(result, protocol):
                    since = None
                else:
                    finding = old.findings[protocol]
            if finding:
                findings[protocol] = finding
                entries.append(_entry(finding, since))
        is_same = [e.digest for e in entries] == [e.digest for e in old.index.entries]
        is_confirmed = bool(result.findings) and not any(e.failing_since for e in entries)
        first = next(iter(problems), None)
        index = Index(
            entries=tuple(entries),
            checked_at=now,
            confirmed_at=now if is_confirmed else old.index.confirmed_at,
            changed_at=old.index.changed_at if is_same else now,
            failures=old.index.failures + 1 if problems else 0,
            problem=problems[first] if first else None,
            problem_protocol=first,
        )
        self._known = _Known(index, findings)
        documents = {e.digest: findings[e.protocol].service.document for e in entries}
        self._store.write(index, documents)
        self._stamp = self._store.stamp
        # What a machine merely remembers may be older than what another has shared.
        if self._shared and is_confirmed:
            self._shared.write(self.client.fingerprint, index, documents)

    def _problems(self, result: Survey) -> dict[Protocol, str]:
        """What is worth asking again soon; not the lack of a service that was only probed for."""
        settings, old = self.client.settings, self._known.findings
        problems = {
            protocol: miss.error.message
            for protocol, miss in result.misses.items()
            if miss.may_pass or is_expected(settings, protocol) or not result.findings
        }
        for protocol, known in old.items():
            found, miss = result.findings.get(protocol), result.misses.get(protocol)
            if found is None:
                lost = f"Upstream {settings.id} no longer answers as a {protocol}."
                problems[protocol] = miss.error.message if miss else lost
            elif known.service.collections and not found.service.collections:
                problems[protocol] = f"Upstream {settings.id} now lists no {protocol} layers."
        return problems


def _looks_deliberate(result: Survey, protocol: Protocol) -> bool:
    """Whether a service is refused or empty while another of the same server is well."""
    miss = result.misses.get(protocol)
    has_layers = any(finding.service.collections for finding in result.findings.values())
    return has_layers and not (miss and miss.may_pass)


def _entry(finding: Finding, failing_since: float | None) -> Entry:
    return Entry(
        protocol=finding.service.protocol,
        digest=digest_of(finding.service.document),
        asked=finding.asked,
        url=finding.service.url,
        etag=finding.etag,
        last_modified=finding.last_modified,
        failing_since=failing_since,
    )
