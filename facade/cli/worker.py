"""gunicorn's threaded worker, made cheaper for each request and less patient with slow clients."""

import contextlib
import math
import resource
import select
import socket
import struct
import time
from typing import Any

from gunicorn.http import wsgi
from gunicorn.util import close_graceful
from gunicorn.workers.gthread import ThreadWorker

from facade.cli.response import Response

_LINGER_MS = 20
_OPEN_FILES = 16384  # The usual 1024 is less than a full worker has, and it dies of running out.


class Worker(ThreadWorker):  # type: ignore[misc]
    """A thread stays a moment with its connection, since a viewer asks for tiles in bursts and the
    way through the main loop and the pool costs more than a cached tile does.

    It also closes the connection itself. The main loop would wait up to two seconds for a client
    that is slow to hang up, and hold up every other meanwhile.

    gunicorn lets a client keep a thread for ever. Here it has `head_seconds` for the head of its
    request, and may pause for `pause_seconds` in sending a body or in reading the answer.
    """

    head_seconds = 15  # The shorter, or the kernel would end the wait and gunicorn log an error.
    pause_seconds = 30

    def init_process(self) -> None:
        # Connections that have a thread or wait for one. Only the main loop changes the set.
        self._busy: set[Any] = set()
        self._sweep_at = 0.0
        wsgi.Response = Response  # The threaded worker has no other way to choose it.
        _allow_open_files()
        super().init_process()

    def enqueue_req(self, conn: Any) -> None:
        conn.head_due = math.inf
        self._busy.add(conn)
        super().enqueue_req(conn)

    def finish_request(self, conn: Any, fs: Any) -> None:
        self._busy.discard(conn)
        if conn.sock.fileno() < 0:
            self.nr_conns -= 1
        else:
            super().finish_request(conn, fs)

    def murder_pending(self) -> None:
        """Called on each turn of the main loop."""
        if not self.alive:
            # A browser's spare connection, which never asked for anything, must not delay a stop.
            for conn in self.pending_conns:
                conn.timeout = 0
        super().murder_pending()
        if (now := time.monotonic()) >= self._sweep_at:
            self._sweep_at = now + 1
            for conn in self._busy:
                if now > conn.head_due:
                    with contextlib.suppress(OSError):
                        conn.sock.shutdown(socket.SHUT_RDWR)

    def handle(self, conn: Any) -> object:
        """True if the connection is kept alive, False if it has ended."""
        if not conn.initialized:
            _limit_pauses(conn.sock, self.pause_seconds)
        while True:
            conn.head_due = time.monotonic() + self.head_seconds
            if (outcome := super().handle(conn)) is not True:
                break
            if not (self.alive and len(self._busy) <= self.cfg.threads and _has_more_soon(conn)):
                return True
        if outcome is False:
            close_graceful(conn.sock)
        return outcome

    def handle_request(self, req: Any, conn: Any) -> object:
        conn.head_due = math.inf
        try:
            return super().handle_request(req, conn)
        except BlockingIOError:  # The client has paused for too long.
            return False

    def handle_http2(self, conn: Any) -> object:
        conn.head_due = math.inf
        return super().handle_http2(conn)

    def _keepalive_after(self, conn: Any, keepalive: bool) -> object:
        # gunicorn spends two system calls on draining a body, even where there is none.
        if getattr(conn.parser.mesg.body.reader, "length", None) == 0:
            return keepalive
        return super()._keepalive_after(conn, keepalive)


def _has_more_soon(conn: Any) -> bool:
    poll = select.poll()
    poll.register(conn.sock, select.POLLIN)
    return bool(poll.poll(_LINGER_MS))


def _limit_pauses(sock: socket.socket, seconds: int) -> None:
    """In the kernel, since gunicorn resets Python's timeout and that costs a poll for each call."""
    with contextlib.suppress(OSError):
        for option in (socket.SO_RCVTIMEO, socket.SO_SNDTIMEO):
            sock.setsockopt(socket.SOL_SOCKET, option, struct.pack("ll", seconds, 0))


def _allow_open_files() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
