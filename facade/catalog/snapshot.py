"""An upstream's last good Capabilities on disk: how workers share them, and how we start alone.

Each upstream has a folder named by its fingerprint, with `index.json`, the documents under their
digests, and a lock. Only the owner may read them, since Capabilities can repeat a key.
"""

from __future__ import annotations

import contextlib
import fcntl
import hashlib
import logging
import os
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from facade.model.service import Protocol

log = logging.getLogger(__name__)

INDEX_FILE = "index.json"

Stamp = tuple[int, int, int]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Entry(_Record):
    """One service. `failing_since` is set while its document is kept in place of a newer one."""

    protocol: Protocol
    digest: str = Field(pattern=r"^[0-9a-f]{64}$")
    asked: str
    url: str
    etag: str | None = None
    last_modified: str | None = None
    failing_since: float | None = None


class Index(_Record):
    """Times are Unix times. `failures` counts the checks in a row that ended with a `problem`."""

    version: Literal[1] = 1
    entries: tuple[Entry, ...] = ()
    checked_at: float = 0.0
    confirmed_at: float = 0.0
    changed_at: float = 0.0
    failures: int = 0
    problem: str | None = None
    problem_protocol: Protocol | None = None


def digest_of(document: bytes) -> str:
    return hashlib.sha256(document).hexdigest()


def document_file(digest: str) -> str:
    return f"{digest}.xml"


def stamp_of(path: Path) -> Stamp | None:
    """What differs once a file has been written or replaced."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


class SnapshotStore:
    """No method fails for the disk's sake: without it, each worker asks the upstream itself."""

    def __init__(self, state_dir: Path, fingerprint: str) -> None:
        self._folder = state_dir / "snapshots" / fingerprint
        self._index = self._folder / INDEX_FILE
        self._has_warned = False

    @property
    def stamp(self) -> Stamp | None:
        return stamp_of(self._index)

    def read_index(self) -> Index | None:
        try:
            return Index.model_validate_json(self._index.read_bytes())
        except OSError:
            return None
        except ValidationError:
            log.warning("%s is damaged or of another version, and is ignored.", self._index)
            return None

    def read_document(self, digest: str) -> bytes | None:
        try:
            document = (self._folder / document_file(digest)).read_bytes()
        except OSError:
            return None
        return document if digest_of(document) == digest else None

    def write(self, index: Index, documents: Mapping[str, bytes]) -> None:
        """`documents` are by digest. The index goes last, so a reader finds all that it names."""
        try:
            self._make_folder()
            for digest, document in documents.items():
                if self.read_document(digest) is None:
                    self._replace(self._folder / document_file(digest), document)
            self._replace(self._index, index.model_dump_json(indent=1).encode())
            for path in self._folder.iterdir():
                if path.suffix in (".xml", ".draft") and path.stem not in documents:
                    path.unlink(missing_ok=True)
        except OSError as error:
            self._warn(error)

    @contextlib.contextmanager
    def turn(self, patience: float) -> Iterator[bool]:
        """Gives True once this process alone may refresh; False if another still does."""
        try:
            self._make_folder()
            lock = os.open(self._folder / "lock", os.O_RDWR | os.O_CREAT, 0o600)
        except OSError as error:
            self._warn(error)
            lock = None
        try:
            yield lock is None or _acquire(lock, time.monotonic() + patience)
        finally:
            if lock is not None:
                # Closing alone would leave it locked by a child that was forked meanwhile.
                with contextlib.suppress(OSError):
                    fcntl.flock(lock, fcntl.LOCK_UN)
                os.close(lock)

    def _make_folder(self) -> None:
        self._folder.parent.mkdir(0o700, parents=True, exist_ok=True)
        self._folder.mkdir(0o700, exist_ok=True)

    def _replace(self, path: Path, content: bytes) -> None:
        handle, draft = tempfile.mkstemp(".draft", dir=self._folder)
        try:
            with open(handle, "wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(handle)
            os.replace(draft, path)
        finally:
            Path(draft).unlink(missing_ok=True)

    def _warn(self, error: OSError) -> None:
        if not self._has_warned:
            self._has_warned = True
            log.warning(
                "No snapshot can be kept in %s (%s), so each worker asks the upstream itself. "
                "Set `state_dir` to a folder that can be written.",
                self._folder.parent,
                error.strerror,
            )


def _acquire(lock: int, until: float) -> bool:
    while True:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() >= until:
                return False
            time.sleep(0.02)
        except OSError:  # A file system without locks.
            return True
        else:
            return True
