"""Threads set aside for each upstream, so that one that hangs holds up no other."""

from __future__ import annotations

import contextlib
import contextvars
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

from facade.cache.coalescing import out_of_time
from facade.model.deadline import Deadline
from facade.model.forking import in_forked_child

Item = TypeVar("Item")
Result = TypeVar("Result")

_GRACE = 1.0  # Seconds past the deadline for work to report its own timeout, which says more.


class Lanes:
    """A pool for each upstream, of `width(upstream)` threads that start when they are needed."""

    def __init__(self, purpose: str, width: Callable[[str], int]) -> None:
        self._purpose = purpose
        self._width = width
        self._closed = False
        self._reset()
        in_forked_child(self._reset)

    def submit(self, upstream: str, work: Callable[[], Result]) -> Future[Result] | None:
        """None once the lanes are closed or the process is ending."""
        with self._lock, contextlib.suppress(RuntimeError):
            if self._closed:
                return None
            if upstream not in self._pools:
                name = f"{self._purpose}-{upstream}"
                self._pools[upstream] = ThreadPoolExecutor(self._width(upstream), name)
            return self._pools[upstream].submit(work)
        return None

    def map(
        self,
        upstream: str,
        work: Callable[[Item], Result],
        items: Sequence[Item],
        deadline: Deadline,
    ) -> list[Result]:
        """The caller works too, and waits only for items that a thread has begun. So it gets on
        when every thread is taken, and nested use cannot deadlock."""
        if len(items) < 2:
            return [work(item) for item in items]
        shared = _SharedWork(work, items, deadline)
        helpers = [
            self.submit(upstream, shared.helper())
            for _ in range(min(len(items), self._width(upstream)) - 1)
        ]
        try:
            return shared.finish()
        finally:
            for helper in filter(None, helpers):
                helper.cancel()

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for pool in self._pools.values():
            pool.shutdown(wait=False, cancel_futures=True)

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._pools: dict[str, ThreadPoolExecutor] = {}


class _SharedWork(Generic[Item, Result]):
    def __init__(
        self, work: Callable[[Item], Result], items: Sequence[Item], deadline: Deadline
    ) -> None:
        self._work = work
        self._deadline = deadline
        self._count = len(items)
        self._waiting = deque(enumerate(items))
        self._results: dict[int, Result] = {}
        self._failures: list[BaseException] = []
        self._ended = threading.Event()

    def helper(self) -> Callable[[], None]:
        """Work for another thread, to be done in the caller's scope."""
        variables = contextvars.copy_context()
        return lambda: variables.run(self._take_items)

    def finish(self) -> list[Result]:
        self._take_items()
        if not self._ended.wait(self._deadline.remaining + _GRACE):
            raise out_of_time()
        if self._failures:
            raise self._failures[0]
        return [self._results[index] for index in range(self._count)]

    def _take_items(self) -> None:
        while not self._ended.is_set():
            try:
                index, item = self._waiting.popleft()
            except IndexError:
                return
            try:
                self._results[index] = self._work(item)
            except BaseException as error:
                self._failures.append(error)
            if self._failures or len(self._results) == self._count:
                self._ended.set()
