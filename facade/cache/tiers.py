"""The cache as requests see it: a hot tier over a shared store, and never an error."""

from __future__ import annotations

import threading
import time
from collections.abc import Mapping
from pathlib import Path

from facade.cache.disk_store import DiskStore
from facade.cache.entry import Entry
from facade.cache.health import Health
from facade.cache.hot_tier import HotTier
from facade.cache.keys import Key, Labels
from facade.cache.store import Record, Store, StoreError
from facade.config.cache import CacheSettings
from facade.model.forking import in_forked_child
from facade.telemetry.metrics import Metrics

_LOOK_EVERY = 0.5
PURGE_DELAY = _LOOK_EVERY + 0.1
"""Seconds for which a hot tier may still serve what a purge has removed."""


def open_cache(settings: CacheSettings, state_dir: Path, metrics: Metrics) -> Cache | None:
    """The configured cache, if there is one. Nothing is opened until it is used."""
    if settings.backend == "disk":
        return Cache(DiskStore(state_dir / "cache", settings.size), settings.memory, metrics)
    if settings.redis_url:
        from facade.cache.redis_store import RedisStore

        return Cache(RedisStore(settings.redis_url), settings.memory, metrics)
    return None


class Cache:
    def __init__(self, store: Store, memory: int, metrics: Metrics) -> None:
        self.store = store
        self.reading = Health("be read", metrics)
        self.writing = Health("be written", metrics)
        self._hot = HotTier(memory)
        self._generation: object = None
        self._reset()
        in_forked_child(self._reset)

    @property
    def problem(self) -> str | None:
        """Why the store is not in full use. It may name paths and hosts: not for clients."""
        return self.reading.problem or self.writing.problem

    def get(self, key: Key, now: float) -> Entry | None:
        """The newest entry that either tier has, even if it has expired."""
        if time.monotonic() >= self._look_at:
            self._look_for_purge()
        hot = self._hot.get(key.name)
        if hot is not None:
            hot = hot.within(key.ttl)
            if now < hot.freshness.expires:
                return hot
        epoch = self._hot.epoch
        stored = self.stored(key)
        if stored is None or (hot is not None and hot.made >= stored.made):
            return hot
        self._hot.put(key.name, stored, epoch)
        return stored

    def stored(self, key: Key) -> Entry | None:
        """The shared store's entry, even if it has expired."""
        if not self.reading.allows():
            return None
        try:
            value = self.store.get(key.name)
        except StoreError as error:
            self.reading.failed(error)
            return None
        self.reading.worked()
        entry = Entry.from_bytes(key.name, value) if value else None
        return entry and entry.within(key.ttl)

    def put(self, entries: Mapping[str, Entry], began: float) -> bool:
        """Keep entries whose making `began` at that monotonic time; False if a purge forbids it."""
        epoch, now = self._hot.epoch, time.time()
        if self.reading.problem is None and self.writing.allows():
            records = [
                Record(name, entry.to_bytes(name), max(1, entry.useful_until - now))
                for name, entry in entries.items()
            ]
            tags = {tag for name in entries for tag in Labels.of(name).collections}
            try:
                if not self.store.put(records, tags, time.monotonic() - began + PURGE_DELAY):
                    return False
                self.writing.worked()
            except StoreError as error:
                self.writing.failed(error)
        for name, entry in entries.items():
            self._hot.put(name, entry, epoch)
        return True

    def forget(self, names: list[str]) -> None:
        for name in names:
            self._hot.discard(name)
        if self.problem is None:
            try:
                self.store.delete(names)
            except StoreError as error:
                self.writing.failed(error)

    def close(self) -> None:
        self.store.close()

    def _reset(self) -> None:
        self._looking = threading.Lock()
        self._look_at = 0.0

    def _look_for_purge(self) -> None:
        # Other threads wait for the answer, unless the store is known to be slow to give none.
        if not self._looking.acquire(blocking=self.reading.problem is None):
            return
        try:
            now = time.monotonic()
            if now < self._look_at:
                return
            if self.reading.allows():
                generation = self.store.generation()
                self.reading.worked()
                if generation != self._generation:
                    self._generation = generation
                    self._hot.clear()
            self._look_at = now + _LOOK_EVERY
        except StoreError as error:
            self.reading.failed(error)
            self._look_at = time.monotonic() + _LOOK_EVERY
        finally:
            self._looking.release()
