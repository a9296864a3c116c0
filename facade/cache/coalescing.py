"""Doing once what many threads, workers and machines want at the same moment."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import Generic, TypeVar

import orjson

from facade.cache.health import Health
from facade.cache.store import Claim, StoreError
from facade.cache.tiers import Cache
from facade.model.deadline import Deadline
from facade.model.errors import (
    LoginRefused,
    RequestRefused,
    UpstreamError,
    UpstreamTimeout,
    UpstreamUnavailable,
)
from facade.model.forking import in_forked_child
from facade.telemetry.metrics import Metrics

Result = TypeVar("Result")

_DONE = b"done"
# Callers act on the kind of a failure, so another process's keeps it. The most general is last.
_KINDS = {
    kind.__name__: kind
    for kind in (LoginRefused, RequestRefused, UpstreamUnavailable, UpstreamTimeout, UpstreamError)
}
_POLLS = 0.002, 0.025  # Seconds between looks at another's claim: the first, and the longest.
# Those who wait here pass no upstream's queue, yet must not take all of a worker's threads.
_CROWD = 96
_STALLED_AFTER = 2.0  # Seconds.


class Flights(Generic[Result]):
    """Work in progress, by name. Those who join it get its result, or its failure."""

    _waiters: int

    def __init__(self, cache: Cache | None, metrics: Metrics) -> None:
        self._cache = cache
        self._claiming = Health("tell workers of each other's fetches", metrics)
        self._reset()
        in_forked_child(self._reset)

    def share(self, name: str, work: Callable[[], Result], deadline: Deadline) -> Result:
        """Do `work`, unless another thread of this process is doing the work of that name."""
        with self._lock:
            joined = self._flights.get(name)
            if joined is None:
                flight = Future[Result]()
                self._flights[name] = flight, time.monotonic()
        if joined is not None:
            result, began = joined
            with self._waiting(began, deadline) as patience:
                while not result.done():
                    wait([result], patience())
            return result.result()
        try:
            try:
                made = work()
            finally:
                with self._lock:
                    del self._flights[name]
        except BaseException as error:
            flight.set_exception(error)
            raise
        flight.set_result(made)
        return made

    @contextlib.contextmanager
    def turn(self, name: str, deadline: Deadline) -> Iterator[None]:
        """Wait while another process does the work of that name, and raise its failure if it
        fails. The block should look in the store before it does the work itself."""
        cache = self._cache
        # Waiting is of no use when the other's result cannot be passed on.
        if cache is None or cache.problem or not self._claiming.allows():
            yield
            return
        claim, outcome = cache.store.claim(name), _DONE
        try:
            self._await(claim, deadline)
            try:
                yield
            except UpstreamError as error:
                outcome = _failure_to_bytes(error)
                raise
        finally:
            try:
                claim.release(outcome)
            except StoreError as error:
                self._claiming.failed(error)

    def _await(self, claim: Claim, deadline: Deadline) -> None:
        pause = _POLLS[0]
        try:
            with self._waiting(time.monotonic(), deadline) as patience:
                while not (answer := claim.poll()):
                    time.sleep(min(pause, patience()))
                    pause = min(1.5 * pause, _POLLS[1])
        except StoreError as error:
            self._claiming.failed(error)
            return
        self._claiming.worked()
        if isinstance(answer, bytes) and (failure := _failure_from_bytes(answer)):
            raise failure

    @contextlib.contextmanager
    def _waiting(self, began: float, deadline: Deadline) -> Iterator[Callable[[], float]]:
        """Gives a function that says how long to wait before asking it again, or raises."""
        stalled_at = began + _STALLED_AFTER
        with self._lock:
            place = self._waiters = self._waiters + 1

        def patience() -> float:
            if not deadline.remaining:
                raise out_of_time()
            if place > _CROWD and self._waiters > _CROWD and time.monotonic() > stalled_at:
                raise UpstreamUnavailable(
                    "Too many requests are waiting for the upstream; try again shortly.",
                    retry_after=5,
                )
            return min(deadline.remaining, _STALLED_AFTER / 4 if place > _CROWD else math.inf)

        try:
            yield patience
        finally:
            with self._lock:
                self._waiters -= 1

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._flights: dict[str, tuple[Future[Result], float]] = {}
        self._waiters = 0


def out_of_time() -> UpstreamTimeout:
    return UpstreamTimeout("The upstream did not answer in time; try again later.")


def _failure_to_bytes(error: UpstreamError) -> bytes:
    message = error.message[:4000].encode(errors="replace").decode()
    kind = next(name for name, kind in _KINDS.items() if isinstance(error, kind))
    return orjson.dumps([kind, message, error.code, getattr(error, "retry_after", None)])


def _failure_from_bytes(outcome: bytes) -> UpstreamError | None:
    try:
        kind, message, code, retry_after = orjson.loads(outcome)
    except ValueError:
        return None
    error = _KINDS.get(kind, UpstreamError)(message)
    error.code = code
    if isinstance(error, UpstreamUnavailable):
        error.retry_after = retry_after
    return error
