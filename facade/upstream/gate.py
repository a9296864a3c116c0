"""The queue in front of an upstream: so many calls at once, at such a rate, first come first.

Waiting is worth a thread only while the upstream is answering. Once it has answered nothing for
a while, callers are turned away at once, so that it cannot take all of a worker's threads.
"""

import threading
import time
from collections import Counter, deque

from facade.config.upstream import UpstreamSettings
from facade.model.deadline import Deadline
from facade.model.errors import UpstreamUnavailable

_CROWD = 160
"""Client requests that one upstream may hold, of a worker's 512, before patience gets short."""
_SHORT_PATIENCE = 2.0
_LONG_PATIENCE = 5.0
_WITNESSES = 8
"""So many unanswered calls show a hang even while there are free connections."""
_LOOK_EVERY = 0.25
_FADE = 0.98


class Gate:
    def __init__(self, settings: UpstreamSettings) -> None:
        self._id = settings.id
        self._size = settings.max_connections
        self._interval = 1 / settings.rate if settings.rate else 0.0
        self._lock = threading.Lock()
        self._waiting: deque[threading.Event] = deque()
        # The parallel calls of one client request share its deadline, and hold one of its threads.
        self._requests: Counter[float] = Counter()
        self._started: list[float] = []
        self._answered_at = 0.0
        self._slowest = 0.0
        self._next_turn = 0.0
        self.active = 0

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    @property
    def is_stalled(self) -> bool:
        with self._lock:
            return self._is_stalled(_LONG_PATIENCE)

    def enter(self, deadline: Deadline) -> None:
        """Wait for a free connection. Follow it with `leave`, unless it raises."""
        with self._lock:
            if self._should_shed(deadline):
                raise self._refusal("has stopped answering")
            self._requests[deadline.at] += 1
            if self.active < self._size:
                self.active += 1
                return
            turn = threading.Event()
            self._waiting.append(turn)
        while not turn.wait(min(_LOOK_EVERY, deadline.remaining)):
            with self._lock:
                is_late = not deadline.remaining
                if not turn.is_set() and (is_late or self._should_shed(deadline)):
                    self._waiting.remove(turn)
                    self._forget(deadline)
                    raise self._refusal("is too busy" if is_late else "has stopped answering")

    def leave(self, deadline: Deadline) -> None:
        with self._lock:
            self._forget(deadline)
            if self._waiting:
                self._waiting.popleft().set()
            else:
                self.active -= 1

    def keep_rate(self, deadline: Deadline) -> None:
        if not self._interval:
            return
        with self._lock:
            now = time.monotonic()
            wait = max(0.0, self._next_turn - now)
            is_crowded = wait > _SHORT_PATIENCE and len(self._requests) > _CROWD
            if wait >= deadline.remaining or is_crowded:
                raise self._refusal("is at its configured `rate`", wait)
            self._next_turn = now + wait + self._interval
        time.sleep(wait)

    def begin(self) -> float:
        """Note that an exchange starts; gives the time, for `end`."""
        with self._lock:
            self._started.append(started := time.monotonic())
        return started

    def end(self, started: float, *, is_answered: bool) -> None:
        with self._lock:
            self._started.remove(started)
            if is_answered:
                self._answered_at = time.monotonic()
                self._slowest = max(self._answered_at - started, self._slowest * _FADE)

    def _should_shed(self, deadline: Deadline) -> bool:
        others = len(self._requests) - (deadline.at in self._requests)
        return self._is_stalled(_SHORT_PATIENCE if others >= _CROWD else _LONG_PATIENCE)

    def _is_stalled(self, patience: float) -> bool:
        witnesses = min(_WITNESSES, self._size)
        if len(self._started) < witnesses:
            return False
        silent_since = max(self._answered_at, self._started[witnesses - 1])
        return time.monotonic() - silent_since > max(patience, 2 * self._slowest)

    def _forget(self, deadline: Deadline) -> None:
        self._requests[deadline.at] -= 1
        if not self._requests[deadline.at]:
            del self._requests[deadline.at]

    def _refusal(self, cause: str, retry_after: float = _LONG_PATIENCE) -> UpstreamUnavailable:
        return UpstreamUnavailable(
            f"Upstream {self._id} {cause}; try again shortly.", retry_after=max(1.0, retry_after)
        )
