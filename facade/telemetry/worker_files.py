"""How the workers of one server see each other's counters: a small file for each.

prometheus-client's own multiprocess mode needs an environment variable set before it is
imported, so it would silently count one worker only under a plain `gunicorn facade.wsgi:app`.
"""

import contextlib
import os
import shutil
import socket
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

import orjson

Sample = tuple[str, tuple[str, ...], int]  # Metric, label values, slot.

_ALIVE_FOR = 10
_KEPT_FOR = 86400


class WorkerFiles:
    def __init__(self, folder: Path) -> None:
        self._root = folder
        self._pid: int | None = None

    def write(self, values: Mapping[Sample, float]) -> None:
        """A folder that cannot be written costs only the other workers' share of the counts."""
        own = self._own_file()
        with contextlib.suppress(OSError):
            own.parent.mkdir(parents=True, exist_ok=True)
            draft = own.with_suffix(".draft")
            draft.write_bytes(orjson.dumps(list(values.items())))
            draft.replace(own)

    def others(self) -> Iterator[tuple[dict[Sample, float], bool]]:
        """Each other worker's values, and whether it still runs."""
        own = self._own_file()
        for path in own.parent.glob("*.json"):
            if path == own:
                continue
            try:
                rows = orjson.loads(path.read_bytes())
                is_alive = time.time() - path.stat().st_mtime < _ALIVE_FOR
            except (OSError, ValueError):
                continue
            yield {(name, tuple(labels), slot): n for (name, labels, slot), n in rows}, is_alive

    def _own_file(self) -> Path:
        if self._pid != os.getpid():
            under_gunicorn = os.environ.get("SERVER_SOFTWARE", "").startswith("gunicorn")
            server = os.getppid() if under_gunicorn else os.getpid()
            folder = self._root / f"{socket.gethostname()}-{server}"
            self._file = folder / f"{os.getpid()}-{time.time_ns()}.json"
            self._pid = os.getpid()
            self._forget_ended_servers()
        return self._file

    def _forget_ended_servers(self) -> None:
        with contextlib.suppress(OSError):
            for folder in self._root.iterdir():
                if time.time() - folder.stat().st_mtime > _KEPT_FOR:
                    shutil.rmtree(folder)
