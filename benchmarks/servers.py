"""Starting servers on loopback, and reading from Linux's /proc what they use."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from string import Template
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
WORKERS = 2
_PATIENCE = 180.0
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))

Command = Sequence[object]


@dataclass(frozen=True)
class Server:
    """Each of `sessions` is a process that we started, with all its children."""

    url: str
    sessions: tuple[int, ...]
    start_seconds: float

    def get(self, path: str) -> bytes:
        with _DIRECT.open(self.url + path, timeout=_PATIENCE) as response:
            return bytes(response.read())

    def cpu_seconds(self) -> float:
        """User and system time so far, read once it has all but stopped rising."""
        ticks = -2
        while (now := sum(int(f[11]) + int(f[12]) for f in self._stats().values())) > ticks + 1:
            ticks = now
            time.sleep(0.1)
        return now / os.sysconf("SC_CLK_TCK")

    def worker_megabytes(self) -> float:
        """The resident memory of the largest worker, shared pages included."""
        stats = self._stats()
        parents = {int(fields[1]) for fields in stats.values()}
        pages = max(int(fields[21]) for pid, fields in stats.items() if pid not in parents)
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6

    def _stats(self) -> dict[int, list[str]]:
        """By process id, the fields of its `stat` file that follow its name."""
        stats = {}
        for path in Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError):
                fields = path.read_text().rpartition(")")[2].split()
                if int(fields[3]) in self.sessions:
                    stats[int(path.parent.name)] = fields
        return stats


@contextlib.contextmanager
def facade(config: Mapping[str, Any]) -> Iterator[Server]:
    """`facade serve` with this config, two workers and a state folder of its own."""
    with scratch() as folder:
        port, file = free_port(), folder / "facade.yaml"
        file.write_text(json.dumps({"state_dir": str(folder / "state"), **config}))
        program = Path(sys.executable).with_name("facade")
        command = [program, "serve", "--config", file, "--port", port, "--workers", WORKERS]
        with running([command], folder, port, "/readyz") as server:
            yield server


@contextlib.contextmanager
def running(
    commands: Sequence[Command], folder: Path, port: int, ready_path: str, **variables: object
) -> Iterator[Server]:
    """The commands as one server, from its first answer at `ready_path`."""
    environment = {"PATH": f"{os.environ['PATH']}:/usr/sbin", "HOME": folder, **variables}
    log, began = folder / "output.log", time.monotonic()
    with contextlib.ExitStack() as stack:
        output, processes = stack.enter_context(log.open("ab")), []
        for command in commands:
            process = subprocess.Popen(
                [str(word) for word in command],
                cwd=folder,
                env={name: str(value) for name, value in environment.items()},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
            stack.callback(_stop, process)
            processes.append(process)
        url = f"http://127.0.0.1:{port}"
        while not _answers(url + ready_path):
            if time.monotonic() > began + _PATIENCE or any(p.poll() is not None for p in processes):
                raise SystemExit(f"{commands[-1][0]} did not start:\n{log.read_text()[-4000:]}")
            time.sleep(0.02)
        yield Server(url, tuple(process.pid for process in processes), time.monotonic() - began)


@contextlib.contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="bench-", ignore_cleanup_errors=True) as name:
        yield Path(name)


def configured(name: str, folder: Path, /, **values: object) -> Path:
    """A file of `conf/`, filled in and written to the folder."""
    template = Template((ROOT / "benchmarks/conf" / name).read_text())
    (folder / name).write_text(template.substitute(values, folder=folder))
    return folder / name


def nginx(folder: Path, site: Path) -> Command:
    user = "user root;" if os.getuid() == 0 else ""
    return ["nginx", "-e", "stderr", "-c", configured("nginx.conf", folder, user=user, site=site)]


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def _answers(url: str) -> bool:
    try:
        _DIRECT.open(url, timeout=_PATIENCE).close()
    except OSError:
        return False
    return True


def _stop(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
