"""The entries that one worker holds in memory."""

import threading

from cachetools import LRUCache

from facade.cache.entry import Entry
from facade.model.forking import in_forked_child

_OVERHEAD = 1000  # Bytes of the objects around a body; this is what bounds empty tiles.


class HotTier:
    """The most recently used entries, within `size` bytes.

    `epoch` counts how often it was emptied. Read it before looking for an entry elsewhere and hand
    it to `put`, so that what a purge has removed meanwhile does not come back.
    """

    _entries: LRUCache[str, Entry]

    def __init__(self, size: int) -> None:
        self.epoch = 0
        self._size = size
        self._reset()
        in_forked_child(self._reset)

    def get(self, name: str) -> Entry | None:
        with self._lock:
            try:
                return self._entries[name]
            except KeyError:
                return None

    def put(self, name: str, entry: Entry, epoch: int) -> None:
        with self._lock:
            # One huge map must not push out thousands of tiles.
            if epoch == self.epoch and _weight(entry) <= self._size // 8:
                self._entries[name] = entry
            else:
                self._entries.pop(name, None)

    def discard(self, name: str) -> None:
        with self._lock:
            self._entries.pop(name, None)

    def clear(self) -> None:
        with self._lock:
            self.epoch += 1
            self._entries = LRUCache(self._size, _weight)

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._entries = LRUCache(self._size, _weight)


def _weight(entry: Entry) -> int:
    return len(entry.payload.body) + _OVERHEAD
