"""Doing without a store that fails, until it works again."""

import logging
import math
import time

from facade.cache.store import StoreError
from facade.telemetry.metrics import Metrics

log = logging.getLogger(__name__)

_PAUSES = 0.25, 4.0  # Seconds: the first, and the longest.
_WARN_EVERY = 60.0


class Health:
    """Whether one use of the store works. While it does not, one caller now and then tries it."""

    def __init__(self, use: str, metrics: Metrics) -> None:
        self.problem: str | None = None
        self._use = use
        self._metrics = metrics
        self._pause = 0.0
        self._try_at = 0.0
        self._warned_at = -math.inf
        self._owes_good_news = False

    def allows(self) -> bool:
        if self.problem is None:
            return True
        now = time.monotonic()
        if now < self._try_at:
            return False
        self._pause = min(2 * self._pause, _PAUSES[1])
        self._try_at = now + self._pause
        return True

    def worked(self) -> None:
        self.problem = None
        if self._owes_good_news:
            self._owes_good_news = False
            log.info("The cache can %s again.", self._use)

    def failed(self, error: StoreError) -> None:
        self._metrics.cache_failure()
        now = time.monotonic()
        if self.problem is None:
            self._pause = _PAUSES[0]
        self._try_at = now + self._pause
        self.problem = error.message
        if now - self._warned_at >= _WARN_EVERY:
            self._warned_at, self._owes_good_news = now, True
            log.warning("The cache cannot %s, so requests do without: %s", self._use, error.message)
