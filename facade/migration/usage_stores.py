"""Where the days' counts are kept: a file for each, or a Redis key that machines share."""

import contextlib
import fcntl
import logging
import os
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from facade.migration.usage_tally import FORMAT_VERSION, NewerFormat, Tally

log = logging.getLogger(__name__)

KEPT_DAYS = 400


class StoreUnusable(Exception):
    """The counts cannot be read or written now; the message says why."""


def _merged(stored: Tally, tally: Tally) -> bytes:
    stored.merge(tally)
    stored.shrink()
    return stored.to_bytes()


def _readable(stored: bytes | None, day: date) -> Tally | None:
    try:
        return Tally.from_bytes(stored)
    except NewerFormat as error:
        raise StoreUnusable(str(error)) from None
    except ValueError:
        log.warning("The usage counts of %s are damaged, and are left out.", day)
        return None


class FolderStore:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def add(self, day: date, tally: Tally) -> None:
        path = self._path(day)
        with self._locked():
            if not path.exists():
                for old in self._days():
                    if old <= day - timedelta(KEPT_DAYS):
                        self._path(old).unlink()
            stored = self._read(day)
            if stored is None:
                path.replace(path.with_suffix(".damaged"))
            draft = path.with_suffix(".draft")
            with draft.open("wb") as file:
                file.write(_merged(stored or Tally(), tally))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)

    def read(self, day: date) -> Tally:
        with _file_errors():
            return self._read(day) or Tally()

    def move_to(self, other: "RedisUsageStore") -> None:
        if self._days():
            with self._locked():
                for day in self._days():
                    other.add(day, self.read(day))
                    self._path(day).unlink()

    def _read(self, day: date) -> Tally | None:
        path = self._path(day)
        return _readable(path.read_bytes() if path.exists() else None, day)

    def _path(self, day: date) -> Path:
        return self._folder / f"{day}.json"

    def _days(self) -> list[date]:
        days = []
        for path in self._folder.glob("????-??-??.json"):
            with contextlib.suppress(ValueError):
                days.append(date.fromisoformat(path.stem))
        return days

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        with _file_errors():
            self._folder.mkdir(parents=True, exist_ok=True)
            with (self._folder / "lock").open("w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                yield


@contextlib.contextmanager
def _file_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreUnusable(f"state_dir: {error.strerror}") from None


class RedisUsageStore:
    """Its keys have no expiry, so that a Redis set to `volatile-lru` never evicts them."""

    def __init__(self, url: str) -> None:
        import redis

        self._errors = redis.RedisError
        self._client: Any = redis.Redis.from_url(url, socket_timeout=2, socket_connect_timeout=2)

    def add(self, day: date, tally: Tally) -> None:
        def update(pipe: Any) -> None:
            stored = pipe.get(_key(day))
            pipe.multi()
            pipe.set(_key(day), _merged(_readable(stored, day) or Tally(), tally))
            if stored is None:
                pipe.delete(*(_key(day - timedelta(KEPT_DAYS + n)) for n in range(KEPT_DAYS)))

        with self._reaching():
            self._client.transaction(update, _key(day), watch_delay=0.01)

    def read(self, day: date) -> Tally:
        with self._reaching():
            return _readable(self._client.get(_key(day)), day) or Tally()

    def close(self) -> None:
        self._client.close()

    @contextlib.contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            yield
        except self._errors as error:
            # Its own message would name the server's address.
            raise StoreUnusable(f"Redis failed ({type(error).__name__})") from None


def _key(day: date) -> str:
    return f"facade:usage:{FORMAT_VERSION}:{day}"
