"""The current catalog: loaded at the start, then kept up with the upstreams and the config file."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

from facade.catalog.build import build_catalog
from facade.catalog.catalog import Catalog
from facade.catalog.idle_names import idle_guards
from facade.catalog.shared_snapshot import SharedSnapshots
from facade.catalog.snapshot import stamp_of
from facade.catalog.watch import Watch
from facade.config.mappings import load_mappings
from facade.config.settings import Settings
from facade.model.deadline import Deadline
from facade.model.errors import ConfigError, UpstreamError, UpstreamUnavailable
from facade.model.forking import in_forked_child
from facade.telemetry.metrics import Metrics
from facade.telemetry.ticker import Ticker
from facade.upstream.client import UpstreamClient
from facade.upstream.discovery import for_operator
from facade.upstream.parallel import each_at_once, in_background

log = logging.getLogger(__name__)

_TICK = 0.5
_GRACE = 3.0
"""How long a start waits for an upstream that it can do without."""
_CALLS_PER_SURVEY = 3
_CONFIG_RETRY = 15.0


@dataclass(frozen=True, slots=True)
class UpstreamHealth:
    """For `/readyz` and `/metrics`; it holds no address.

    `stale` means that its last refresh failed. `age` is the seconds since its Capabilities were
    last confirmed, and None while there are none.
    """

    status: Literal["up", "stale", "stalled", "down"]
    age: float | None
    problem: str | None


@dataclass(frozen=True, slots=True)
class _Setup:
    settings: Settings
    watches: Mapping[str, Watch]
    written_at: float


class CatalogKeeper:
    """`reload` reads the settings anew, whenever the file at `config_path` has changed."""

    def __init__(
        self,
        settings: Settings,
        metrics: Metrics,
        reload: Callable[[], Settings] | None = None,
        config_path: Path | None = None,
    ) -> None:
        self._metrics = metrics
        self._state_dir = settings.state_dir
        redis_url = settings.cache.redis_url
        self._shared = SharedSnapshots(redis_url) if redis_url else None
        self._reload = reload
        self._config_path = config_path
        self._config_applied = self._config_seen = stamp_of(config_path) if config_path else None
        self._config_retry_at = 0.0
        self._setup = self._set_up(settings, {})
        self.clients: Mapping[str, UpstreamClient] = _clients(self._setup)
        self._catalog: Catalog | None = None
        self._built_from: object = None
        self._problems: dict[str, str | None] = {}
        self._is_closed = self._is_ticking = False
        self._lock = threading.Lock()
        tick = min(_TICK, *(entry.refresh or _TICK for entry in settings.upstreams))
        self._ticker = Ticker("facade-catalog", tick, self._tick)
        in_forked_child(self._after_fork)

    def start(self, *, patient: bool = False) -> Catalog:
        """Load the first catalog. Raises only if no upstream gives one, live or from a snapshot.

        A slow upstream is left to the background, unless `patient`, as a job that runs once is.
        No thread is left running, so it is safe to fork afterwards.
        """
        _first_load(self._setup, patient)
        with self._lock:
            self._publish()
        return self.current

    @property
    def catalog(self) -> Catalog:
        """The current one. The first use in a process starts that process's refreshing."""
        if not self._is_ticking:
            with self._lock:
                if not self._is_ticking and self._catalog:
                    # A worker that is forked late has inherited an old catalog and config.
                    self._follow_config(may_wait=False)
                    self._catch_up()
                    self._ticker.ensure_running()
                    self._is_ticking = True
        return self.current

    @property
    def current(self) -> Catalog:
        """The catalog, without starting a thread: for a process that is yet to fork."""
        if self._catalog is None:
            raise UpstreamUnavailable("No catalog is loaded yet; try again shortly.", retry_after=1)
        return self._catalog

    @property
    def health(self) -> dict[str, UpstreamHealth]:
        return {id: _health(watch) for id, watch in self._setup.watches.items()}

    def refresh(self) -> None:
        """Ask every upstream now, and wait for the new catalog."""
        for watch in self._setup.watches.values():
            watch.pick_up()
        _refresh_all(self._setup, None)
        with self._lock:
            self._publish()

    def close(self) -> None:
        self._is_closed = True
        self._ticker.close()
        for client in self.clients.values():
            client.close()
        if self._shared:
            self._shared.close()

    def _set_up(self, settings: Settings, old: Mapping[str, Watch]) -> _Setup:
        mappings = load_mappings(settings.mappings)
        watches = {}
        for entry in settings.upstreams:
            watch = old.get(entry.id)
            client = watch and watch.client
            if not (client and (client.settings, client.limits) == (entry, settings.limits)):
                client = UpstreamClient(entry, settings.limits, self._metrics)
            if not (watch and watch.client is client and watch.mappings is mappings):
                watch = Watch(client, mappings, self._state_dir, self._shared)
            watches[entry.id] = watch
        return _Setup(settings, watches, self._config_seen[2] / 1e9 if self._config_seen else 0.0)

    def _tick(self) -> None:
        # The ticker also calls this from the main thread as the process exits.
        if self._is_closed or not threading.main_thread().is_alive():
            return
        with self._lock:
            self._follow_config(may_wait=True)
            self._catch_up()
        for watch in self._setup.watches.values():
            if watch.is_due:
                in_background(partial(self._refresh_one, watch), "facade-refresh")
        if self._shared:
            self._shared.resend()

    def _refresh_one(self, watch: Watch) -> None:
        try:
            watch.refresh(Deadline.after(_survey_time(watch)))
            with self._lock:
                self._publish()
        except Exception:
            log.exception("The refresh of upstream %s failed.", watch.client.settings.id)

    def _catch_up(self) -> None:
        for watch in self._setup.watches.values():
            watch.pick_up()
        self._publish()

    def _publish(self) -> None:
        setup = self._setup
        services = {id: found for id, watch in setup.watches.items() if (found := watch.services)}
        self._log_problems()
        if self._built_from == (setup, services):
            return
        # Noted first, so that what cannot be built is not tried again on every tick.
        self._built_from = setup, services
        catalog = build_catalog(
            setup.settings,
            load_mappings(setup.settings.mappings),
            services,
            max(setup.written_at, *(watch.index.changed_at for watch in setup.watches.values())),
        )
        absent = tuple(
            f"Upstream {id} has given no Capabilities yet; its layers will appear when it does."
            for id in setup.watches
            if id not in services
        )
        if self._catalog and set(self._catalog.collections) != set(catalog.collections):
            log.info("The catalog now has %d collections.", len(catalog.collections))
        for warning in idle_guards(setup.settings, list(catalog.collections)):
            if not (self._catalog and warning in self._catalog.warnings):
                log.warning("%s", warning)
        self._catalog = replace(catalog, warnings=absent + catalog.warnings)

    def _log_problems(self) -> None:
        for id, watch in self._setup.watches.items():
            index, was = watch.index, self._problems.get(id)
            self._problems[id] = index.problem
            if index.problem and not was:
                protocol = index.problem_protocol
                is_kept = any(entry.failing_since for entry in index.entries)
                log.warning(
                    "%s %s",
                    for_operator(index.problem, watch.client.settings, protocol),
                    "Its last good Capabilities stay in use."
                    if is_kept
                    else f"Its {protocol if index.entries else 'address'} will be tried again.",
                )
            elif was and not index.problem:
                log.info("The Capabilities of upstream %s are current again.", id)

    def _follow_config(self, *, may_wait: bool) -> None:
        if not (self._reload and self._config_path):
            return
        stamp, seen = stamp_of(self._config_path), self._config_seen
        self._config_seen = stamp
        if stamp is None or stamp == self._config_applied:
            return
        # A file that is still being written may be valid, yet lack its `exclude` or `access`.
        if stamp != seen and (may_wait or abs(time.time() - stamp[2] / 1e9) < _TICK):
            self._config_retry_at = 0.0
            return
        if time.monotonic() < self._config_retry_at:
            return
        try:
            setup = self._set_up(self._reload(), self._setup.watches)
            for watch in setup.watches.values():
                watch.pick_up()
            if not _has_services(setup):
                if not may_wait:
                    return
                _first_load(setup, patient=False)
        except ConfigError as error:
            self._config_applied = stamp
            log.error("The changed config is not used, and the last good one stays. %s", error)
        except UpstreamError as error:
            self._config_retry_at = time.monotonic() + _CONFIG_RETRY
            log.error("The changed config is not used until an upstream answers. %s", error)
        else:
            self._config_applied = stamp
            self._switch_to(setup)

    def _switch_to(self, setup: _Setup) -> None:
        old = self._setup
        # Requests in flight still name the upstreams of the old catalog.
        self.clients = _clients(old) | _clients(setup)
        self._setup = setup
        log.info("The changed config is in use.")
        for key in ("state_dir", "cache", "log"):
            if getattr(old.settings, key) != getattr(setup.settings, key):
                log.warning("The change of `%s` takes a restart.", key)

    def _after_fork(self) -> None:
        self._lock = threading.Lock()
        self._is_ticking = False
        for watch in self._setup.watches.values():
            watch.after_fork()


def _first_load(setup: _Setup, patient: bool) -> None:
    each_at_once(partial(Watch.pick_up, from_anywhere=True), setup.watches.values())
    if not patient and (len(setup.watches) > 1 or _has_services(setup)):
        started = time.monotonic()
        _refresh_all(setup, _GRACE)
        patient = not _has_services(setup) and time.monotonic() - started > 0.9 * _GRACE
    else:
        patient = True
    if patient:
        _refresh_all(setup, None)
    if not _has_services(setup):
        raise UpstreamError("\n".join(map(_why_empty, setup.watches.values())))


def _refresh_all(setup: _Setup, seconds: float | None) -> None:
    def refresh(watch: Watch) -> None:
        watch.refresh(Deadline.after(seconds or _survey_time(watch)), wait=True)

    each_at_once(refresh, setup.watches.values())


def _survey_time(watch: Watch) -> float:
    return _CALLS_PER_SURVEY * watch.client.settings.timeout


def _has_services(setup: _Setup) -> bool:
    return any(watch.services for watch in setup.watches.values())


def _clients(setup: _Setup) -> dict[str, UpstreamClient]:
    return {id: watch.client for id, watch in setup.watches.items()}


def _why_empty(watch: Watch) -> str:
    settings, index = watch.client.settings, watch.index
    problem = index.problem or f"Upstream {settings.id} did not answer in time."
    return for_operator(problem, settings, index.problem_protocol)


def _health(watch: Watch) -> UpstreamHealth:
    index, state = watch.index, watch.client.state
    if not watch.services:
        return UpstreamHealth("down", None, index.problem)
    age = max(0.0, time.time() - index.confirmed_at)
    if state.status != "up":
        return UpstreamHealth(state.status, age, state.cause)
    is_stale = any(entry.failing_since for entry in index.entries)
    return UpstreamHealth("stale" if is_stale else "up", age, index.problem)
