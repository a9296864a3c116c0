"""gunicorn, set up for this app: for `facade serve`, and for `deploy/gunicorn.conf.py`."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gunicorn.app.base import BaseApplication

# Requests mostly wait for the upstream. Threads start only when they are needed. A hanging upstream
# may keep about 320 for some seconds, in its queue and waiting for shared fetches and thumbnails.
THREADS = 512
_MOST_WORKERS = 8  # Each has its own connections, and the old server has to bear them all.


def usable_cpus(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """The cores that this process may use; a container's quota counts, not the host's size."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    for names in (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us")):
        try:
            quota, period = map(int, " ".join((cgroup / n).read_text() for n in names).split())
        except (OSError, ValueError):  # No such file, or "max".
            continue
        if quota > 0:
            return min(cores, math.ceil(quota / period))
    return cores


def gunicorn_options(host: str, port: int, workers: int | None = None) -> dict[str, Any]:
    options = {
        "bind": f"[{host}]:{port}" if ":" in host else f"{host}:{port}",
        "workers": workers or min(usable_cpus(), _MOST_WORKERS),
        "worker_class": "facade.cli.worker.Worker",
        "threads": THREADS,
        # The catalog is then read once, and its memory is shared.
        "preload_app": True,
        # Longer than a load balancer's usual 60 s, so that it is never we who close first.
        "keepalive": 75,
        "graceful_timeout": 35,
        # Long boxes and layer lists; gunicorn's own default is half this.
        "limit_request_line": 8190,
        # Proxies are believed by `access.trusted_proxies` alone.
        "forwarded_allow_ips": "",
        "control_socket_disable": True,
        "loglevel": "warning",
    }
    # Heartbeats go to memory: a container's root may be read-only, and its disk slow.
    if os.access("/dev/shm", os.W_OK):
        options["worker_tmp_dir"] = "/dev/shm"
    return options


class Server(BaseApplication):  # type: ignore[misc]
    def __init__(self, app: object, options: Mapping[str, Any]) -> None:
        self._app, self._options = app, options
        super().__init__()

    def load_config(self) -> None:
        for name, value in self._options.items():
            self.cfg.set(name, value)

    def load(self) -> object:
        return self._app
