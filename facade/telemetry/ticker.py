"""Work that each process repeats in the background."""

import atexit
import logging
import os
import threading
from collections.abc import Callable

log = logging.getLogger(__name__)


class Ticker:
    """Calls `work` every `seconds`, and once more when closed or when the process exits."""

    def __init__(self, name: str, seconds: float, work: Callable[[], object]) -> None:
        self._name, self._seconds, self._work = name, seconds, work
        self._pid: int | None = None
        self._starting = threading.Lock()
        self._closed = threading.Event()

    def ensure_running(self) -> None:
        """Start this process's thread, if it has none yet: threads do not survive a fork."""
        if self._pid == os.getpid():
            return
        with self._starting:
            if self._pid != os.getpid():
                self._pid = os.getpid()
                atexit.register(self.close)
                threading.Thread(target=self._run, name=self._name, daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        atexit.unregister(self.close)
        if self._pid == os.getpid():
            self._tick()

    def _run(self) -> None:
        while not self._closed.wait(self._seconds):
            self._tick()

    def _tick(self) -> None:
        try:
            self._work()
        except Exception:
            log.exception("%s failed", self._name)
