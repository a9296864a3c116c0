"""The default store: SQLite, bounded in size, evicting what was used longest ago."""

from __future__ import annotations

import contextlib
import sqlite3
import time
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from pathlib import Path

from facade.cache.database import PAGE, Database
from facade.cache.entry import FORMAT_VERSION
from facade.cache.file_claim import FileClaim, sweep
from facade.cache.store import Claim, Record, StoreError

# Values lie apart from names, so that a purge scans and a use rewrites only small rows.
# `used` is not a time but a reading of `clock`, which counts the bytes ever stored.
_SCHEMA = """
CREATE TABLE names (
    name TEXT PRIMARY KEY, id INTEGER NOT NULL, used INTEGER NOT NULL
) WITHOUT ROWID;
CREATE INDEX names_by_use ON names (used);
CREATE TABLE contents (id INTEGER PRIMARY KEY, value BLOB NOT NULL);
CREATE TABLE bars (tag TEXT PRIMARY KEY, until REAL NOT NULL) WITHOUT ROWID;
CREATE TABLE state (generation INTEGER NOT NULL, clock INTEGER NOT NULL);
INSERT INTO state VALUES (random(), 0)
"""
# In a damaged file, any column can hold any type.
_GET = "SELECT value, coalesce(used + 0, 0) FROM names JOIN contents USING (id) WHERE name = ?"
_STATE = "SELECT max(generation), coalesce(max(clock + 0), 0) FROM state"

_LOG_LIMITS = 100_000, 256_000_000
_BESIDE = 48_000  # The log's index, and the files of claims.
_SMALLEST_FILE = 16 * PAGE
_PER_TRANSACTION = 8 * PAGE  # What the log grows by, besides the rows.
_PER_ROW = 4 * PAGE  # A page of each tree and of the pointer map.
_MOST_NOTED = 1024
_RECORD_EVERY = 5.0  # Seconds.
_MOST_STEPS = 64  # Of making room for one write; a lowered size is reached over many.
_PAGE_OF_NAMES = 5000


class DiskStore:
    """Keeps `folder` within `size` bytes."""

    def __init__(self, folder: Path, size: int) -> None:
        log_limit = min(max(size // 4, _LOG_LIMITS[0]), _LOG_LIMITS[1])
        self._database = Database(folder / "entries.sqlite", FORMAT_VERSION, _SCHEMA, log_limit)
        self._claims = folder / "claims"
        self._swept = False
        self._file_limit = size - log_limit - log_limit // 100 - _BESIDE
        self._largest = min(log_limit - _PER_TRANSACTION, self._file_limit // 2)
        self._rows_at_once = min(256, max(1, self._largest // _PER_ROW))
        self._clock = 0
        self._noted: set[str] = set()
        self._record_at = 0.0

    def get(self, name: str) -> bytes | None:
        for value, used in self._database.read(_GET, (name,)):
            # A use matters only once the entry has moved some way towards eviction, so a store
            # that nothing is added to is never written.
            if self._clock - used > self._file_limit // 8:
                self._note_use(name)
            return value if isinstance(value, bytes) else None
        return None

    def put(self, records: Sequence[Record], tags: Collection[str], age: float) -> bool:
        began = time.time() - age
        if self._file_limit < _SMALLEST_FILE:
            raise StoreError("cache.size is too small to hold anything; make it 1MB or more")
        self._record_uses()
        # An answer too large to keep must not leave its predecessor in place.
        self.delete([record.name for record in records if _room(record) > self._largest])
        return all(self._insert(group, tags, began) for group in self._groups(records))

    def names(self, tags: Collection[str]) -> Iterator[list[str]]:
        # Short reads, since a long one would keep the log from being emptied.
        statement = f"SELECT name FROM names WHERE name > ? ORDER BY name LIMIT {_PAGE_OF_NAMES}"
        last = ""
        while rows := self._database.read(statement, (last,)):
            yield [name for (name,) in rows]
            (last,) = rows[-1]

    def delete(self, names: Sequence[str]) -> int:
        removed = 0
        for start in range(0, len(names), self._rows_at_once):
            some = names[start : start + self._rows_at_once]
            with self._database.writing(_log_growth(len(some))) as connection:
                removed += sum(_remove(connection, name) for name in some)
        return removed

    def bar(self, tags: Collection[str], seconds: float) -> None:
        with self._database.writing(_log_growth(1) + 64 * len(tags)) as connection:
            now = time.time()
            connection.execute("DELETE FROM bars WHERE until < ?", (now - 86400,))
            rows = [(tag, now + seconds) for tag in tags]
            connection.executemany("INSERT OR REPLACE INTO bars VALUES (?, ?)", rows)

    def generation(self) -> object:
        self._database.follow_file()
        [(generation, self._clock)] = self._database.read(_STATE)
        return generation

    def advance(self) -> None:
        with self._database.writing(_log_growth(0)) as connection:
            connection.execute("UPDATE state SET generation = random()")

    def claim(self, name: str) -> Claim:
        if not self._swept:
            self._swept = True
            sweep(self._claims)
        return FileClaim(self._claims / name)

    def close(self) -> None:
        self._database.close()

    def _groups(self, records: Sequence[Record]) -> Iterator[list[Record]]:
        """The records that can be kept, in groups that each fit one transaction."""
        group: list[Record] = []
        for record in records:
            if _room(record) > self._largest:
                continue
            if sum(map(_room, group)) + _room(record) > self._largest:
                yield group
                group = []
            group.append(record)
        if group:
            yield group

    def _insert(self, records: list[Record], tags: Collection[str], began: float) -> bool:
        room = sum(map(_room, records))
        for _ in range(_MOST_STEPS):
            with self._database.writing(_PER_TRANSACTION + room) as connection:
                barred = connection.execute("SELECT tag FROM bars WHERE until >= ?", (began,))
                if any(tag in tags for (tag,) in barred.fetchall()):
                    return False
                whole, taken = _sizes(connection)
                if max(whole, taken + room) <= self._file_limit:
                    self._write(connection, records)
                    return True
            self._make_room(room)
        return True

    def _write(self, connection: sqlite3.Connection, records: list[Record]) -> None:
        _, clock = connection.execute(_STATE).fetchone()
        for name, value, _ in records:
            _remove(connection, name)
            clock += len(value)
            row = connection.execute("INSERT INTO contents (value) VALUES (?)", (value,)).lastrowid
            connection.execute("INSERT INTO names VALUES (?, ?, ?)", (name, row, clock))
        connection.execute("UPDATE state SET clock = ?", (clock,))
        self._clock = clock

    def _make_room(self, room: int) -> None:
        # A little more than is needed, so that most writes find room.
        target = self._file_limit - room - min(self._file_limit // 50, 1_000_000)
        with self._database.writing(_log_growth(self._rows_at_once)) as connection:
            whole, taken = _sizes(connection)
            if whole > self._file_limit and whole > taken:
                # The size has been lowered. Each run of the pragma gives back one free page.
                for _ in range(min(self._rows_at_once, (whole - taken) // PAGE)):
                    connection.execute("PRAGMA incremental_vacuum(1)").fetchall()
                return
            oldest = "SELECT name FROM names ORDER BY used LIMIT ?"
            for (name,) in connection.execute(oldest, (self._rows_at_once,)).fetchall():
                if _sizes(connection)[1] <= target:
                    break
                _remove(connection, name)

    def _note_use(self, name: str) -> None:
        if len(self._noted) < _MOST_NOTED:
            self._noted.add(name)
        # A worker that only reads must still tell those that write what is in use.
        if time.monotonic() >= self._record_at:
            with contextlib.suppress(StoreError):
                self._record_uses()

    def _record_uses(self) -> None:
        self._record_at = time.monotonic() + _RECORD_EVERY
        noted, self._noted = self._noted, set()
        names = iter(noted.copy())
        while some := list(islice(names, self._rows_at_once)):
            with self._database.writing(_log_growth(len(some))) as connection:
                rows = [(self._clock, name) for name in some]
                connection.executemany("UPDATE names SET used = ? WHERE name = ?", rows)


def _room(record: Record) -> int:
    """The most that a record adds to the file or to the log."""
    return (len(record.value) + 2 * len(record.name)) * 102 // 100 + _PER_ROW


def _log_growth(rows: int) -> int:
    return _PER_TRANSACTION + rows * _PER_ROW


def _sizes(connection: sqlite3.Connection) -> tuple[int, int]:
    """The bytes of the whole file, and of its pages that are in use."""
    (pages,) = connection.execute("PRAGMA page_count").fetchone()
    (free,) = connection.execute("PRAGMA freelist_count").fetchone()
    return pages * PAGE, (pages - free) * PAGE


def _remove(connection: sqlite3.Connection, name: str) -> int:
    connection.execute(
        "DELETE FROM contents WHERE id = (SELECT id FROM names WHERE name = ?)", (name,)
    )
    return connection.execute("DELETE FROM names WHERE name = ?", (name,)).rowcount
