"""Real processes for tests: Redis, the façade under gunicorn, and the command line."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import requests
import yaml

from facade.cli.server import gunicorn_options
from tests.support.needs import ROOT, free_port, program


def eventually(condition, seconds=20):
    """The first true value of `condition()`."""
    give_up = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < give_up, f"{condition} did not come true in {seconds} s"
        time.sleep(0.01)
    return value


def at_once(function, items):
    """`function` of each item, on threads that all start together."""
    items = list(items)
    start = Barrier(len(items))

    def run(item):
        start.wait()
        return function(item)

    with ThreadPoolExecutor(len(items)) as pool:
        return list(pool.map(run, items))


def bytes_in(folder):
    total = 0
    for path in folder.rglob("*"):
        with contextlib.suppress(FileNotFoundError):
            total += path.stat().st_size
    return total


def write_config(folder, *upstreams, **config):
    """A config file over these upstreams (URLs or entries), with its state beside it."""
    entries = [{"url": entry} if isinstance(entry, str) else entry for entry in upstreams]
    folder.mkdir(exist_ok=True)
    path = folder / "config.yaml"
    path.write_text(
        yaml.safe_dump({"upstreams": entries, "state_dir": str(folder / "state"), **config})
    )
    return path


def run_facade(*arguments):
    command = [sys.executable, "-m", "facade.cli", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)


class _Server:
    """A process group on a loopback port. As a context manager, it runs for the block."""

    def __init__(self, folder):
        self.port = free_port()
        self.log = folder / f"server-{self.port}.log"
        self.process = None

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()

    def send(self, signal_number):
        os.killpg(self.process.pid, signal_number)

    def kill(self):
        """End all its processes as `kill -9` does. It can be started again, on the same port."""
        if self.process:
            with contextlib.suppress(ProcessLookupError):
                self.send(signal.SIGKILL)
            self.process.wait()
            self.process = None
            eventually(lambda: not self._is_listening())

    def _launch(self, command, is_ready, **environment):
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                command,
                cwd=ROOT,
                env={**os.environ, **environment},
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        eventually(lambda: self.process.poll() is not None or is_ready(), 90)
        assert self.process.poll() is None, self.log.read_text()

    def _is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class RedisServer(_Server):
    @property
    def url(self):
        return f"redis://127.0.0.1:{self.port}/0"

    def start(self):
        options = ["--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        command = [program("redis-server"), *options, "--dir", str(self.log.parent)]
        self._launch(command, self._is_listening)


class Gunicorn(_Server):
    """`gunicorn facade.wsgi:app`. Every answer names its worker in `X-Worker`."""

    def __init__(self, config, workers=2):
        super().__init__(config.parent)
        self.url = f"http://127.0.0.1:{self.port}"
        self._config = config
        self._workers = workers

    def start(self):
        hooks = self._config.parent / "gunicorn_hooks.py"
        hooks.write_text(_HOOKS)
        command = [
            *(sys.executable, "-m", "gunicorn", "facade.wsgi:app", "--preload"),
            *("--bind", f"127.0.0.1:{self.port}", "--config", str(hooks), "--no-control-socket"),
            *("--worker-class", gunicorn_options("", 0)["worker_class"]),
            *("--workers", str(self._workers), "--threads", "32", "--keep-alive", "60"),
        ]
        self._launch(
            command,
            lambda: self.log.read_text().count("worker is ready") >= self._workers,
            FACADE_CONFIG=str(self._config),
        )

    def get(self, path, session=requests):
        return session.get(self.url + path, timeout=60)

    def workers(self):
        """Their process ids."""
        found = []
        for path in Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError):
                if int(path.read_text().rpartition(")")[2].split()[1]) == self.process.pid:
                    found.append(int(path.parent.name))
        return sorted(found)

    @contextlib.contextmanager
    def sessions(self, count):
        """Open connections, shared equally among the workers."""
        by_worker = {}

        def connect():
            session = requests.Session()
            worker = self.get("/healthz", session).headers["X-Worker"]
            if len(by_worker.setdefault(worker, [])) < count // self._workers:
                by_worker[worker].append(session)
            else:
                session.close()
            return sum(map(len, by_worker.values())) == count

        try:
            eventually(connect, 60)
            yield [session for group in zip(*by_worker.values(), strict=True) for session in group]
        finally:
            for group in by_worker.values():
                for session in group:
                    session.close()


class Serve(Gunicorn):
    """`facade serve`, with its own choice of threads."""

    def start(self):
        options = f"--config {self._config} --port {self.port} --workers {self._workers}"
        self._launch([sys.executable, "-m", "facade.cli", "serve", *options.split()], self._answers)

    def _answers(self):
        return self._is_listening() and self.get("/healthz").ok


_HOOKS = """
import os


def post_worker_init(worker):
    app = worker.wsgi

    def named(environ, start_response):
        def start(status, headers, *rest):
            return start_response(status, [*headers, ("X-Worker", str(os.getpid()))], *rest)

        return app(environ, start)

    worker.wsgi = named
    print("worker is ready", flush=True)
"""
