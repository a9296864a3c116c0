"""Where an entry comes from: the cache, somebody else's fetch, or a fetch of one's own."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass, replace
from typing import NamedTuple

from facade.cache.coalescing import Flights, out_of_time
from facade.cache.entry import Entry
from facade.cache.keys import Key, digest
from facade.cache.tiers import Cache
from facade.engine.lanes import Lanes
from facade.engine.scope import Scope, current_scope
from facade.model.deadline import Deadline
from facade.model.errors import FacadeError, UpstreamError
from facade.model.forking import in_forked_child
from facade.model.payload import CacheResult
from facade.telemetry.metrics import Metrics

log = logging.getLogger(__name__)

_PATIENCE = 3.0  # Seconds that a client waits for the upstream while a stale answer is at hand.
_MOST_RENEWALS = 256  # Waiting or running, for one upstream.
_NEIGHBOURS_GRACE = 5.0


class Supplied(NamedTuple):
    """Entries by name, and how they were come by."""

    entries: Mapping[str, Entry]
    result: CacheResult


@dataclass(frozen=True, slots=True)
class Order:
    """One `key` of a `batch`. `produce` is handed the expired entry, if any, and a deadline."""

    key: Key
    batch: Sequence[Key]
    produce: Callable[[Entry | None, Deadline], Supplied]

    @property
    def name(self) -> str:
        return " ".join(key.name for key in self.batch)


class Supply:
    def __init__(
        self, cache: Cache | None, renewers: Lanes, timeout: float, metrics: Metrics
    ) -> None:
        self._cache = cache
        self._renewers = renewers
        self._timeout = timeout
        self._flights = Flights[Supplied](cache, metrics)
        self._reset()
        in_forked_child(self._reset)

    def look_up(self, key: Key, now: float) -> Entry | None:
        return self._cache.get(key, now) if self._cache and key.ttl else None

    def obtain(self, order: Order, deadline: Deadline) -> tuple[Entry, CacheResult]:
        now = time.time()
        old = self.look_up(order.key, now)
        if old is not None and now < old.freshness.expires:
            return old, CacheResult.HIT
        if old is None or current_scope().insists:
            return self._renew(order, deadline)
        if now < old.freshness.while_renewing:
            self._renew_later(order, deadline)
            return old, CacheResult.STALE
        if now >= old.freshness.if_error:
            return self._renew(order, deadline)
        try:
            # In the background, so that an upstream that hangs costs clients little time.
            if renewal := self._renew_later(order, deadline):
                supplied = renewal.result(min(_PATIENCE, deadline.remaining / 2))
                if order.key.name in supplied.entries:
                    return supplied.entries[order.key.name], supplied.result
            return self._renew(order, deadline)
        except (UpstreamError, TimeoutError, CancelledError):
            return old, CacheResult.STALE

    def _renew(self, order: Order, deadline: Deadline) -> tuple[Entry, CacheResult]:
        # A fetch that was joined may end by finding just its own key in the store.
        while order.key.name not in (supplied := self._share(order, deadline)).entries:
            if not deadline.remaining:
                raise out_of_time()
        return supplied.entries[order.key.name], supplied.result

    def _share(self, order: Order, deadline: Deadline) -> Supplied:
        name, scope = order.name, current_scope()
        if name in scope.making:
            return order.produce(None, deadline)
        with replace(scope, making=scope.making | {name}).entered():
            return self._flights.share(name, lambda: self._lead(name, order, deadline), deadline)

    def _lead(self, name: str, order: Order, deadline: Deadline) -> Supplied:
        if self._cache is None or not order.key.ttl:
            return order.produce(None, deadline)
        asked = time.time()
        with self._flights.turn(digest(name), deadline):
            began, now = time.monotonic(), time.time()
            old = self._cache.get(order.key, now)
            if old is not None and (now < old.freshness.expires or asked <= old.made <= now):
                return Supplied({order.key.name: old}, CacheResult.HIT)
            supplied = order.produce(old, deadline)
            if supplied.result is CacheResult.STALE:
                return supplied
            entries = _with_grace(supplied.entries, order.key)
            if not all(_is_worth_keeping(entry) for entry in entries.values()):
                if old is not None:
                    self._cache.forget(list(entries))
                entries = {n: entry for n, entry in entries.items() if _is_worth_keeping(entry)}
            if entries and not self._cache.put(entries, began):
                return Supplied(_not_to_be_kept(supplied.entries), supplied.result)
            return supplied

    def _renew_later(self, order: Order, deadline: Deadline) -> Future[Supplied] | None:
        """The renewal of the order's batch; None if too many are waiting."""
        name, upstream = order.name, order.key.upstream

        def renew() -> Supplied:
            try:
                # Insisting, since what is made from stale parts would be stale again.
                with Scope(insists=True).entered():
                    return self._share(order, Deadline.after(self._timeout, deadline.request_id))
            except FacadeError as error:
                log.debug("An entry of %s was not renewed: %s", upstream, error.message)
                raise
            except Exception:
                log.exception("Renewing an entry of %s failed.", upstream)
                raise
            finally:
                with self._lock:
                    del renewals[name]

        with self._lock:
            renewals = self._renewals.setdefault(upstream, {})
            is_due = name not in renewals and len(renewals) < _MOST_RENEWALS
            if is_due and (renewal := self._renewers.submit(upstream, renew)):
                renewals[name] = renewal
            return renewals.get(name)

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._renewals: dict[str, dict[str, Future[Supplied]]] = {}


def _is_worth_keeping(entry: Entry) -> bool:
    return entry.freshness.storable and entry.useful_until > entry.made


def _with_grace(entries: Mapping[str, Entry], asked: Key) -> Mapping[str, Entry]:
    """Keep the rest of a batch fresh for the requests that are about to come.

    Otherwise an upstream that says `no-cache` would draw a whole metatile for each of its tiles.
    """
    graced = dict(entries)
    for name, entry in entries.items():
        until = entry.made + min(_NEIGHBOURS_GRACE, asked.ttl)
        if name != asked.name and entry.freshness.expires <= entry.made:
            freshness = entry.freshness._replace(expires=until)
            graced[name] = Entry.of(entry.payload, entry.made, freshness, entry.validators)
    return graced


def _not_to_be_kept(entries: Mapping[str, Entry]) -> Mapping[str, Entry]:
    return {
        name: Entry.of(e.payload, e.made, e.freshness._replace(storable=False), e.validators)
        for name, e in entries.items()
    }
