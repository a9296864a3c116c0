"""Counting requests by day, protocol, collection and client."""

import logging
import re
import threading
import time
from collections import defaultdict
from datetime import UTC, date, datetime
from typing import Any

from facade.config.settings import Settings
from facade.migration.usage_clients import OTHERS, client_of
from facade.migration.usage_stores import FolderStore, RedisUsageStore, StoreUnusable
from facade.migration.usage_tally import PROTOCOLS, Row, Tally, Use
from facade.model.forking import in_forked_child
from facade.protocols.ogcapi.site import TOKEN
from facade.telemetry.ticker import Ticker

log = logging.getLogger(__name__)

_FLUSH_EVERY = 5
_MOST_PENDING = 5000
_LONGEST_HEADER = 300
_LONGEST_SUCCESSOR = 600
_CLIENTS_TOKEN = re.compile(rf"(?<=[?&]){TOKEN}=[^&]*&?")
# The protocol, collections, User-Agent and Referer; the last two are None among the "(others)".
_Seen = tuple[str, tuple[str, ...], str | None, str | None]


class Usage:
    """Counting is one look-up in memory; a background thread does the rest."""

    _pending: dict[_Seen, list[Any]]

    def __init__(self, settings: Settings) -> None:
        folder, url = settings.state_dir / "usage", settings.cache.redis_url
        self._folder = FolderStore(folder)
        self._unsent = FolderStore(folder / "unsent")
        self._redis = RedisUsageStore(url) if url else None
        self._ticker = Ticker("facade-usage", _FLUSH_EVERY, self.flush)
        self._problem = ""
        self._reset()
        in_forked_child(self._reset)

    def count(
        self,
        protocol: str,
        collections: tuple[str, ...],
        user_agent: str,
        referer: str,
        successor: str | None,
    ) -> None:
        """`collections` are ids of the catalog's. Requests of no data protocol are passed over."""
        if protocol not in PROTOCOLS:
            return
        seen: _Seen = protocol, collections, user_agent[:_LONGEST_HEADER], referer[:_LONGEST_HEADER]
        with self._lock:
            entry = self._pending.get(seen)
            if entry is None:
                if len(self._pending) >= _MOST_PENDING:
                    seen = protocol, collections, None, None
                entry = self._pending.setdefault(seen, [0, 0.0, None])
            entry[0] += 1
            entry[1] = time.time()
            entry[2] = successor
        self._ticker.ensure_running()

    def flush(self) -> None:
        """What cannot be stored is kept for the next time."""
        with self._flushing:
            with self._lock:
                pending, self._pending = self._pending, {}
            for seen, entry in pending.items():
                self._tally(seen, *entry)
            try:
                self._store()
            except StoreUnusable as error:
                if self._problem != str(error):
                    log.warning("The usage counts are kept for later: %s.", error)
                self._problem = str(error)
            else:
                self._problem = ""

    def read(self, day: date) -> Tally:
        """The counts of all workers. Raises StoreUnusable."""
        tally = self._folder.read(day)
        tally.merge(self._unsent.read(day))
        if self._redis:
            tally.merge(self._redis.read(day))
        return tally

    def close(self) -> None:
        self._ticker.close()
        if self._redis:
            self._redis.close()

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._flushing = threading.Lock()
        self._pending = {}
        self._days: defaultdict[date, Tally] = defaultdict(Tally)

    def _tally(self, seen: _Seen, count: int, when: float, successor: str | None) -> None:
        protocol, collections, user_agent, referer = seen
        client = OTHERS if user_agent is None else client_of(user_agent, referer or "")
        tally, url = self._days[datetime.fromtimestamp(when, UTC).date()], _storable(successor)
        for position, collection in enumerate(dict.fromkeys(collections or ("",))):
            use = Use(0 if position else count, count, int(when), url)
            tally.add(Row(protocol, collection, client), use)

    def _store(self) -> None:
        for tally in self._days.values():
            tally.shrink()
        failure = None
        for day, tally in list(self._days.items()):
            try:
                (self._redis or self._folder).add(day, tally)
            except StoreUnusable as error:
                if not self._redis:
                    raise
                # On disk they outlive this process, and go to Redis when it is back.
                self._unsent.add(day, tally)
                failure = error
            del self._days[day]
        if failure:
            raise failure
        if self._redis:
            self._unsent.move_to(self._redis)


def _storable(successor: str | None) -> str:
    """Without the client's token, and without a query that would swell the store."""
    url = _CLIENTS_TOKEN.sub("", successor or "").rstrip("?&")
    return url if len(url) <= _LONGEST_SUCCESSOR else url.partition("?")[0][:_LONGEST_SUCCESSOR]
