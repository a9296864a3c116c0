"""Filling the cache, gently: a few requests at a time, and none for what is fresh."""

from __future__ import annotations

import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from enum import StrEnum

from facade.engine.runtime import Runtime
from facade.jobs.purge import required_cache
from facade.jobs.seed_plan import Series
from facade.model.deadline import Deadline
from facade.model.errors import FacadeError, UpstreamUnavailable
from facade.model.payload import CacheResult, Payload
from facade.model.tiles import TileAddress

_MOST_FAILURES = 200  # In a row.
_PATIENCE = 15.0  # Seconds since the last good tile, within which a pause is waited out.
_CALLS_FOR_A_TILE = 16  # At most, as a rule; each may have to wait for its turn.


class Outcome(StrEnum):
    FETCHED = "fetched"
    FRESH = "already fresh"
    FAILED = "failed"


class Seeding:
    """`rate` is in upstream requests a second.

    `report` is told, from several threads, how many more tiles are done, and why if they failed.
    """

    def __init__(
        self,
        runtime: Runtime,
        concurrency: int,
        rate: float | None,
        report: Callable[[int, str | None], None],
    ) -> None:
        self.tally: Counter[Outcome] = Counter()
        self._runtime = runtime
        self._cache = required_cache(runtime)
        self._concurrency = concurrency
        self._gap = 1 / rate if rate else 0.0
        self._report = report
        self._lock = threading.Lock()
        self._stopped = threading.Event()
        self._next_call = self._last_success = time.monotonic()
        self._failures = 0

    def run(self, plan: Sequence[Series]) -> None:
        """Tiles that fail are counted. Raises a FacadeError if there is no use in going on."""
        blocks = ((series, block) for series in plan for block in series.blocks())

        def work() -> None:
            with self._runtime.fetcher.insisting(self._await_turn):
                while not self._stopped.is_set():
                    with self._lock:
                        taken = next(blocks, None)
                    if taken is None:
                        return
                    self._seed(*taken)

        with ThreadPoolExecutor(self._concurrency, "seed") as pool:
            try:
                for worker in as_completed([pool.submit(work) for _ in range(self._concurrency)]):
                    worker.result()
            finally:
                self._stopped.set()

    def _seed(self, series: Series, block: list[TileAddress]) -> None:
        tiles: list[Payload] = []
        failure = None
        # The tiles of a block come of one request, which is not repeated for each if it fails.
        for at in block:
            try:
                tiles.append(self._tile(series, at))
            except FacadeError as error:
                place = f"{series.matrix_set.id}/{at.matrix}/{at.row}/{at.col}"
                failure = f"{series.layer.collection.id} {place}: {error.message}"
                break
        if self._stopped.is_set():
            return
        if problem := self._cache.problem:
            raise FacadeError(f"The cache cannot be filled: {problem}")
        if any(tile.expires is None for tile in tiles):
            raise FacadeError(
                f"The tiles of {series.layer.collection.id} are not kept: its ttl is 0, it is "
                "being purged, or its upstream forbids it (see cache.ignore_cache_control)."
            )
        was_fresh = all(tile.cache is CacheResult.HIT for tile in tiles)
        with self._lock:
            self.tally[Outcome.FRESH if was_fresh else Outcome.FETCHED] += len(tiles)
            self.tally[Outcome.FAILED] += len(block) - len(tiles)
            self._failures = self._failures + 1 if failure else 0
        self._report(len(block), failure)
        if self._failures >= _MOST_FAILURES:
            raise FacadeError(f"{_MOST_FAILURES} requests in a row have failed, so the seed ends.")

    def _tile(self, series: Series, address: TileAddress) -> Payload:
        while True:
            context = self._runtime.context()
            waiting = self._gap * self._concurrency * _CALLS_FOR_A_TILE
            deadline = Deadline.after(context.deadline.remaining + waiting)
            try:
                tile = series.fetch(address, replace(context, deadline=deadline))
            except UpstreamUnavailable as error:
                pause, quiet = error.retry_after, time.monotonic() - self._last_success
                if not pause or quiet + pause > _PATIENCE or self._stopped.wait(pause):
                    raise
            else:
                self._last_success = time.monotonic()
                return tile

    def _await_turn(self) -> None:
        with self._lock:
            now = time.monotonic()
            turn = max(now, self._next_call)
            self._next_call = turn + self._gap
        if self._stopped.wait(turn - now):
            raise FacadeError("The seed was stopped.")
