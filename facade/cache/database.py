"""One SQLite file that many threads and processes share, and that replaces itself if damaged."""

from __future__ import annotations

import contextlib
import fcntl
import logging
import os
import queue
import sqlite3
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from facade.cache.store import StoreError
from facade.model.forking import before_fork, in_forked_child

log = logging.getLogger(__name__)

PAGE = 4096
_READERS = 4
_PATIENCE = 2.0  # Seconds to wait for a connection or a lock.
_LOG_KEPT = 8_000_000  # Bytes; twice what the log reaches between automatic checkpoints.
_INDEX_BLOCK, _PAGES_PER_BLOCK = 32768, 4062  # The log's index grows by such blocks.
# With fixed statements, a plain SQLITE_ERROR means that a table or column is gone.
_DAMAGE = (
    sqlite3.SQLITE_CORRUPT,
    sqlite3.SQLITE_NOTADB,
    sqlite3.SQLITE_ERROR,
    sqlite3.SQLITE_CONSTRAINT,
)
# The message about a damaged schema quotes it, and Python fails to decode that message.
_FAILURES = sqlite3.Error, UnicodeDecodeError

_FileId = tuple[int, int]


class _Link(NamedTuple):
    connection: sqlite3.Connection
    file: _FileId


_Pool = queue.SimpleQueue[_Link | None]


class Database:
    """A few readers and one writer for each process, opened on first use.

    The write-ahead log stays within `log_limit` bytes. Every failure is a StoreError.
    """

    def __init__(self, path: Path, version: int, schema: str, log_limit: int) -> None:
        self._path = path
        self._log_path = f"{path}-wal"
        self._index_path = f"{path}-shm"
        self._index = 0, 0  # Its inode, and the largest size that it was seen to have.
        self._version = version
        self._schema = schema
        self._log_limit = log_limit
        self._largest_index = (log_limit // (PAGE * _PAGES_PER_BLOCK) + 1) * _INDEX_BLOCK
        self._file: _FileId | None = None
        self._make_pools()
        # A child that inherited a connection would believe that it holds its parent's locks.
        before_fork(self.close)
        in_forked_child(self._make_pools)

    def read(self, statement: str, values: Sequence[object] = ()) -> list[Any]:
        pool = self._readers
        link = self._take(pool)
        try:
            return link.connection.execute(statement, values).fetchall()
        except _FAILURES as error:
            raise self._failure(error, link.file) from error
        finally:
            pool.put(link)

    @contextlib.contextmanager
    def writing(self, log_bytes: int) -> Iterator[sqlite3.Connection]:
        """A transaction that adds at most `log_bytes` to the log."""
        pool = self._writer
        link = self._take(pool)
        try:
            with link.connection:
                self._begin(link.connection, log_bytes)
                yield link.connection
        except (*_FAILURES, OSError) as error:
            raise self._failure(error, link.file) from error
        finally:
            pool.put(link)

    def follow_file(self) -> None:
        """Let go of a file that has been removed or replaced."""
        if self._file != self._file_on_disk():
            self.close()

    def close(self) -> None:
        """Close the idle connections now, and the others when they are next taken."""
        self._file = None
        self._guard_index()
        for pool in (self._readers, self._writer):
            for _ in range(pool.qsize()):
                with contextlib.suppress(queue.Empty):
                    if link := pool.get_nowait():
                        link.connection.close()
                    pool.put(None)

    def _make_pools(self) -> None:
        self._readers, self._writer = _Pool(), _Pool()
        self._writer.put(None)
        for _ in range(_READERS):
            self._readers.put(None)

    def _take(self, pool: _Pool) -> _Link:
        try:
            link = pool.get(timeout=_PATIENCE)
        except queue.Empty:
            raise StoreError(f"{self._path} is too slow to answer") from None
        self._guard_index()
        if link and link.file == self._file:
            return link
        try:
            if link:
                link.connection.close()
            return self._open()
        except BaseException:
            pool.put(None)
            raise

    def _guard_index(self) -> None:
        """SQLite maps the log's index into memory, so if somebody has emptied that file, its next
        use kills the process with SIGBUS. Filled up with zeros, it is merely rebuilt."""
        try:
            status = os.stat(self._index_path)
            inode, size = self._index
            if status.st_ino != inode or status.st_size > size:
                self._index = status.st_ino, status.st_size
            elif status.st_size < size:
                # By its path: closing a descriptor would drop all of SQLite's locks on it.
                os.truncate(self._index_path, max(size, self._largest_index))
        except OSError:
            pass

    def _begin(self, connection: sqlite3.Connection, log_bytes: int) -> None:
        give_up = time.monotonic() + _PATIENCE
        while time.monotonic() < give_up:
            connection.execute("BEGIN IMMEDIATE")
            size = os.stat(self._log_path).st_size
            if not size or size + log_bytes <= self._log_limit:
                return
            connection.rollback()
            # Automatic checkpoints give way to readers, and so bound nothing on a busy server.
            busy, *_ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
            if busy:
                time.sleep(0.005)
        raise StoreError(f"{self._path} is held by a long reader, so its log cannot be emptied")

    def _open(self) -> _Link:
        try:
            with self._folder_lock():
                if self._file_on_disk() is None:
                    self._remove()
                try:
                    connection = self._connect()
                except _FAILURES as error:
                    if not _is_damage(error):
                        raise
                    self._discard(error)
                    connection = self._connect()
                status = self._path.stat()
                self._file = file = status.st_dev, status.st_ino
                self._guard_index()
                return _Link(connection, file)
        except (sqlite3.Error, OSError) as error:
            raise StoreError(f"{self._path} cannot be opened: {error}") from error

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(
            self._path, timeout=_PATIENCE, isolation_level=None, check_same_thread=False
        )
        try:
            (found,) = connection.execute("PRAGMA user_version").fetchone()
            if found > self._version:
                raise StoreError(
                    f"{self._path} has format {found}, and this version of facade knows only "
                    f"{self._version}; upgrade, remove the file, or choose another state_dir"
                )
            # In WAL mode, NORMAL may lose the last writes at a power cut, but never the file.
            # Some builds overwrite deleted pages by default, which would double the writing.
            connection.executescript(
                "PRAGMA synchronous = NORMAL; PRAGMA secure_delete = OFF;"
                f"PRAGMA journal_size_limit = {min(_LOG_KEPT, self._log_limit // 4)}"
            )
            if found != self._version:
                connection.executescript(
                    f"PRAGMA page_size = {PAGE}; PRAGMA auto_vacuum = INCREMENTAL;"
                    f"PRAGMA journal_mode = WAL; BEGIN IMMEDIATE; {self._schema};"
                    f"PRAGMA user_version = {self._version}; COMMIT"
                )
        except BaseException:
            connection.close()
            raise
        return connection

    def _failure(self, error: Exception, file: _FileId) -> StoreError:
        with contextlib.suppress(OSError, StoreError):
            if _is_damage(error):
                with self._folder_lock():
                    if self._file_on_disk() == file:
                        self._discard(error)
        self.close()
        return StoreError(f"{self._path}: {error}")

    def _discard(self, error: Exception) -> None:
        self._remove()
        log.warning("The cache %s was damaged (%s), and starts again empty.", self._path, error)

    def _remove(self) -> None:
        # Other processes may still have these open. SQLite sees that its file has moved, and
        # leaves the successor's log alone when they close.
        for suffix in ("", "-wal", "-shm", "-journal"):
            Path(f"{self._path}{suffix}").unlink(missing_ok=True)

    def _file_on_disk(self) -> _FileId | None:
        try:
            status = os.stat(self._path)
        except OSError:
            return None
        return status.st_dev, status.st_ino

    @contextlib.contextmanager
    def _folder_lock(self) -> Iterator[None]:
        """Keeps processes from making, opening and removing the file at the same time."""
        self._path.parent.mkdir(mode=0o770, parents=True, exist_ok=True)
        folder = os.open(self._path.parent, os.O_RDONLY)
        give_up = time.monotonic() + _PATIENCE
        try:
            while not try_lock(folder):
                if time.monotonic() > give_up:
                    raise StoreError(f"{self._path} is locked by another process")
                time.sleep(0.002)
            try:
                yield
            finally:
                # Closing alone would not do if a child was forked meanwhile.
                fcntl.flock(folder, fcntl.LOCK_UN)
        finally:
            os.close(folder)


def try_lock(descriptor: int) -> bool:
    """Take the file's lock if it is free. The kernel frees it when its holder dies."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in _DAMAGE or isinstance(error, UnicodeDecodeError)
