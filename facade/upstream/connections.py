"""urllib3 connections that keep to a total deadline.

A socket's timeout applies to each read, so a server that drips a byte now and then never meets it,
and name resolution has no timeout at all. Here every step gets only the time that is left.

urllib3 pools the connections and sets up TLS and tunnels, and http.client reads the bodies. Their
request and response objects are passed by, since they cost a third of a relayed tile.
"""

from __future__ import annotations

import contextlib
import http.client
import io
import ipaddress
import math
import re
import socket
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextvars import ContextVar
from typing import Any

from urllib3 import HTTPConnectionPool, HTTPSConnectionPool
from urllib3.connection import HTTPConnection, HTTPSConnection
from urllib3.exceptions import ProxyError

ENDS_AT: ContextVar[float | None] = ContextVar("ends_at", default=None)
"""The monotonic time by which the exchange that this thread is in must end."""

_SLACK = 0.02
_LONGEST_CONNECT = 10.0
_LONGEST_LINE = 65536
_MOST_HEADERS = 200
_STATUS_LINE = re.compile(r"HTTP/1\.(\d) +([1-9]\d\d)\b", re.ASCII)
_LENGTH = re.compile(r"\d{1,18}", re.ASCII)


class ConnectError(OSError):
    """No connection was made, so nothing was sent. Its cause says why."""


def _time_left() -> float:
    left = (ENDS_AT.get() or 0.0) - time.monotonic()
    if left <= 0:
        raise TimeoutError
    return left


def _limit_wait(sock: socket.socket) -> None:
    left = _time_left()
    if abs((sock.gettimeout() or math.inf) - left) > _SLACK:
        sock.settimeout(left)


class _TimedReader(io.RawIOBase):
    def __init__(self, sock: socket.socket) -> None:
        self._sock = sock

    def makefile(self, _mode: str) -> io.BufferedReader[_TimedReader]:
        return io.BufferedReader(self, 65536)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int | None:
        _limit_wait(self._sock)
        return self._sock.recv_into(buffer)


class Response(http.client.HTTPResponse):
    """Reads the head itself. http.client's mail parser is slow, drops every header after a
    malformed one, and takes a closed connection for the end of the headers.

    `fields` are the headers, by their names in lower case; repeated ones are joined by commas.
    """

    def __init__(self, sock: socket.socket, debuglevel: int = 0, method: str | None = None) -> None:
        super().__init__(_TimedReader(sock), debuglevel, method)  # type: ignore[arg-type]
        self._is_head = method == "HEAD"

    def begin(self) -> None:
        self._read_head()
        while self.status in (100, 102, 103):
            self._read_head()
        headers = self.fields
        lengths = {length.strip() for length in headers.get("content-length", "").split(",")}
        is_empty = self._is_head or self.status in (101, 204, 304)
        self.chunked = not is_empty and "chunked" in headers.get("transfer-encoding", "").lower()
        self.chunk_left = None
        self.length = 0 if is_empty else None
        if not (is_empty or self.chunked) and _LENGTH.fullmatch(length := ",".join(lengths)):
            self.length = int(length)
        wish = headers.get("connection", "").lower()
        is_kept = "close" not in wish if self.version == 11 else "keep-alive" in wish
        self.will_close = not is_kept or (self.length is None and not self.chunked)

    def _read_head(self) -> None:
        if not self.fp.peek(1):
            raise http.client.RemoteDisconnected("")
        first = _STATUS_LINE.match(self._line() or self._line())
        if first is None:
            raise http.client.BadStatusLine("")
        self.version = 10 if first[1] == "0" else 11
        self.code = self.status = int(first[2])
        self.fields: dict[str, str] = {}
        name = ""
        for _ in range(_MOST_HEADERS):
            line = self._line()
            if not line:
                return
            if line[0] in " \t" and name:
                self.fields[name] = f"{self.fields[name]} {line.strip()}".lstrip()
            elif ":" in line:
                name, _, value = line.partition(":")
                name, value = name.strip().lower(), value.strip(" \t")
                earlier = self.fields.get(name)
                self.fields[name] = value if earlier is None else f"{earlier}, {value}"
        raise http.client.HTTPException("too many headers")

    def _read_next_chunk_size(self) -> int:
        """http.client would take a negative size to mean all that follows, whatever the limit."""
        size: int = super()._read_next_chunk_size()  # type: ignore[misc]
        if size < 0:
            raise http.client.HTTPException("negative chunk size")
        return size

    def _line(self) -> str:
        line = self.fp.readline(_LONGEST_LINE)
        if len(line) == _LONGEST_LINE:
            raise http.client.LineTooLong("header")
        if not line.endswith(b"\n"):
            raise http.client.IncompleteRead(b"")
        return line.replace(b"\r", b"").decode("latin-1")[:-1]


class _Connection(HTTPConnection):
    response_class = Response  # For the answer of a proxy that is asked for a tunnel.

    def _new_conn(self) -> socket.socket:
        try:
            sock = _connect(self._dns_host.strip("[]"), self.port)
        except OSError as error:
            raise ConnectError from error
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return sock


class _SecureConnection(_Connection, HTTPSConnection):
    pass


class Pool(HTTPConnectionPool):
    ConnectionCls = _Connection

    @contextlib.contextmanager
    def exchange(self, method: str, request: bytes, *, tunnel: bool) -> Iterator[Response]:
        """Send a whole request. The block must read all of the answer's body, or raise."""
        connection: Any = self._get_conn()
        try:
            if connection.is_closed:
                self._open(connection, tunnel)
            _limit_wait(connection.sock)
            # A server may answer, and hang up, before it has read the request.
            with contextlib.suppress(BrokenPipeError, ConnectionResetError):
                connection.sock.sendall(request)
            response = Response(connection.sock, method=method)
            response.begin()
            yield response
            if response.will_close:
                connection.close()
        except BaseException:
            connection.close()
            raise
        finally:
            self._put_conn(connection)

    def _open(self, connection: Any, tunnel: bool) -> None:
        try:
            if tunnel:
                self._prepare_proxy(connection)
            else:
                connection.connect()
        except OSError as error:
            if self.proxy and not connection.has_connected_to_proxy:
                raise ProxyError("", error) from error
            raise


class SecurePool(Pool, HTTPSConnectionPool):
    ConnectionCls = _SecureConnection


def _connect(host: str, port: int) -> socket.socket:
    """Each address gets a share of the time, so that a dead IPv6 route does not use it all."""
    *others, last = _resolve(host, port)
    for address in others:
        try:
            return _open(address, port, 1 / (len(others) + 1))
        except OSError:
            continue
    return _open(last, port, 1)


def _open(address: str, port: int, share: float) -> socket.socket:
    left = _time_left()
    sock = socket.create_connection((address, port), min(left, _LONGEST_CONNECT) * share)
    # For the TLS handshake, which counts its timeout over all its reads.
    sock.settimeout(max(_SLACK, (ENDS_AT.get() or 0.0) - time.monotonic()))
    return sock


def _resolve(host: str, port: int) -> list[str]:
    try:
        return [str(ipaddress.ip_address(host))]
    except ValueError:
        answer: Future[list[str]] = Future()

    def look_up() -> None:
        try:
            found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
            answer.set_result(list(dict.fromkeys(str(entry[4][0]) for entry in found)))
        except OSError as error:
            answer.set_exception(error)

    threading.Thread(target=look_up, name="resolver", daemon=True).start()
    return answer.result(min(_time_left(), _LONGEST_CONNECT))
