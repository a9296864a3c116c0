"""Counters for `/metrics`. Every label comes from a fixed list or from the config."""

import bisect
import threading
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from facade.model.forking import in_forked_child
from facade.telemetry.ticker import Ticker
from facade.telemetry.worker_files import Sample, WorkerFiles

BUCKETS = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0)
SUM = -1  # The slot of a histogram's sum; the other slots are its buckets.


@dataclass(frozen=True, slots=True)
class Metric:
    name: str
    kind: Literal["counter", "gauge", "histogram"]
    help: str
    labels: tuple[str, ...]


REQUESTS = Metric("facade_requests", "counter", "Client requests.", ("protocol", "status"))
REQUEST_SECONDS = Metric("facade_request_seconds", "histogram", "Time to answer.", ("protocol",))
CACHE_RESULTS = Metric("facade_cache_results", "counter", "Answers by X-Cache.", ("result",))
CACHE_FAILURES = Metric("facade_cache_failures", "counter", "Failed uses of the cache store.", ())
UPSTREAM_CALLS = Metric(
    "facade_upstream_requests", "counter", "Calls by outcome.", ("upstream", "outcome")
)
UPSTREAM_SECONDS = Metric("facade_upstream_seconds", "histogram", "Time of a call.", ("upstream",))
BREAKER_OPEN = Metric(
    "facade_upstream_breaker_open", "gauge", "1 while any worker's breaker is open.", ("upstream",)
)
METRICS = (
    REQUESTS,
    REQUEST_SECONDS,
    CACHE_RESULTS,
    CACHE_FAILURES,
    UPSTREAM_CALLS,
    UPSTREAM_SECONDS,
    BREAKER_OPEN,
)
# These are not counted, but read when they are asked for.
CATALOG_AGE = Metric(
    "facade_catalog_age_seconds",
    "gauge",
    "Time since its Capabilities were last read.",
    ("upstream",),
)
COLLECTIONS = Metric("facade_collections", "gauge", "Collections published.", ())


class Metrics:
    """Counts in memory, which is cheap, and shares with the other workers through `folder`."""

    def __init__(self, folder: Path | None = None) -> None:
        self._files = WorkerFiles(folder) if folder else None
        self._ticker = Ticker("facade-metrics", 1, self._share)
        self._reset()
        # A forked worker must not count again what its parent counted.
        in_forked_child(self._reset)

    def request(self, protocol: str, status: int, seconds: float, cache: str | None = None) -> None:
        with self._lock:
            values = self._values
            values[REQUESTS.name, (protocol, str(status)), 0] += 1
            self._observe(REQUEST_SECONDS, protocol, seconds)
            if cache:
                values[CACHE_RESULTS.name, (cache.lower(),), 0] += 1
        self._ticker.ensure_running()

    def upstream_call(self, upstream: str, outcome: str, seconds: float) -> None:
        """`outcome` is one of a few fixed words, such as `ok`, `error` or `timeout`."""
        with self._lock:
            self._values[UPSTREAM_CALLS.name, (upstream, outcome), 0] += 1
            self._observe(UPSTREAM_SECONDS, upstream, seconds)

    def breaker(self, upstream: str, is_open: bool) -> None:
        with self._lock:
            self._values[BREAKER_OPEN.name, (upstream,), 0] = float(is_open)

    def cache_failure(self) -> None:
        with self._lock:
            self._values[CACHE_FAILURES.name, (), 0] += 1

    def totals(self) -> dict[Sample, float]:
        """The values of all workers together; the others' are at most a second old."""
        own = self._share()
        totals: dict[Sample, float] = defaultdict(float, own)
        for values, is_alive in self._files.others() if self._files else ():
            for sample, value in values.items():
                if sample[0] != BREAKER_OPEN.name:
                    totals[sample] += value
                elif is_alive:
                    totals[sample] = max(totals[sample], value)
        return totals

    def close(self) -> None:
        self._ticker.close()

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._sharing = threading.Lock()
        self._values: dict[Sample, float] = defaultdict(float)

    def _observe(self, metric: Metric, label: str, seconds: float) -> None:
        self._values[metric.name, (label,), bisect.bisect_left(BUCKETS, seconds)] += 1
        self._values[metric.name, (label,), SUM] += seconds

    def _share(self) -> dict[Sample, float]:
        with self._sharing:
            with self._lock:
                values = dict(self._values)
            if self._files:
                self._files.write(values)
        return values
