"""An upstream on loopback that answers as a test tells it to, and records what it was sent."""

import contextlib
import socket
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


@dataclass
class Seen:
    method: str
    target: str
    headers: object
    body: bytes

    @property
    def path(self):
        return urlsplit(self.target).path

    @property
    def query(self):
        """The parameters, with names as they were sent."""
        return dict(parse_qsl(urlsplit(self.target).query, keep_blank_values=True))

    def param(self, name):
        return {key.upper(): value for key, value in self.query.items()}.get(name.upper())


@dataclass
class Answer:
    body: bytes | str = b""
    content_type: str | None = "text/xml"
    status: int = 200
    headers: dict = field(default_factory=dict)

    def send(self, handler):
        """Subclasses override this to misbehave on the socket."""
        body = self.body.encode() if isinstance(self.body, str) else self.body
        handler.send_response(self.status)
        if self.content_type:
            handler.send_header("Content-Type", self.content_type)
        for name, value in {"Content-Length": len(body), **self.headers}.items():
            handler.send_header(name, str(value))
        handler.end_headers()
        handler.wfile.write(body)


class ScriptedUpstream:
    """The newest rule that matches a request answers it; with none, 404."""

    def __init__(self, port=0, tls=None):
        self.seen = []
        self.stopped = threading.Event()
        self._rules = []
        self._connections = set()
        self._server = _Server(("127.0.0.1", port), _Handler)
        self._server.script = self
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.port = self._server.server_port
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def on(self, answer, path="", **params):
        """Answer requests under `path` with these parameters, in any letter case.

        `answer` is an Answer, or a function from the Seen request to one.
        """
        self._rules.insert(0, (answer, path, params))

    def received(self, path="", **params):
        return [seen for seen in self.seen if _matches(seen, path, params)]

    def stop(self):
        self.stopped.set()
        self._server.shutdown()
        self._server.server_close()
        for connection in list(self._connections):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def _answer(self, seen):
        self.seen.append(seen)
        for answer, path, params in self._rules:
            if _matches(seen, path, params):
                return answer(seen) if callable(answer) else answer
        return Answer("not scripted", "text/plain", 404)


def _matches(seen, path, params):
    return seen.path.startswith(path) and all(
        (seen.param(name) or "").lower() == value.lower() for name, value in params.items()
    )


class _Server(ThreadingHTTPServer):
    request_queue_size = 256


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        connections = self.server.script._connections
        connections.add(self.connection)
        with contextlib.suppress(OSError):
            super().handle()
        connections.discard(self.connection)

    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.script._answer(Seen(self.command, self.path, self.headers, body)).send(self)

    do_POST = do_GET

    def log_message(self, *_):
        pass
