"""Claims among the processes of one machine, as locked files."""

import contextlib
import os
from pathlib import Path

from facade.cache.database import try_lock
from facade.cache.store import StoreError

_LONGEST_OUTCOME = 65536


class FileClaim:
    """The holder writes its outcome into the file and removes it. Those who wait still have it
    open, and so read the outcome; those who come later make a new file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._descriptor: int | None = None
        self._held = False

    def poll(self) -> bool | bytes:
        try:
            if self._descriptor is None:
                self._descriptor = self._open()
            if not try_lock(self._descriptor):
                return False
            self._held = os.fstat(self._descriptor).st_nlink > 0
            if self._held:
                return True
            outcome = os.pread(self._descriptor, _LONGEST_OUTCOME, 0)
        except OSError as error:
            raise StoreError(f"{self._path.parent} cannot be used: {error.strerror}") from error
        self._close()
        return outcome or False

    def release(self, outcome: bytes) -> None:
        if self._held and self._descriptor is not None:
            with contextlib.suppress(OSError):
                self._path.unlink()
                os.write(self._descriptor, outcome)
        self._close()

    def _open(self) -> int:
        try:
            return os.open(self._path, os.O_RDWR | os.O_CREAT, 0o660)
        except FileNotFoundError:
            self._path.parent.mkdir(mode=0o770, exist_ok=True)
            return os.open(self._path, os.O_RDWR | os.O_CREAT, 0o660)

    def _close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
        self._descriptor, self._held = None, False


def sweep(folder: Path) -> None:
    """Remove the files of holders that were killed."""
    with contextlib.suppress(OSError, StoreError):
        for path in folder.iterdir():
            claim = FileClaim(path)
            claim.poll()
            claim.release(b"")
