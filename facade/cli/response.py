"""gunicorn's writer of HTTP/1 answers, made cheaper. It costs more than finding a cached tile."""

import time
from collections.abc import Sequence
from functools import lru_cache

from gunicorn import util
from gunicorn.http import wsgi
from gunicorn.http.message import TOKEN_RE

_LARGEST_JOINED = 256_000  # Bytes of a body for which a copy is cheaper than a second write.
_date = lru_cache(maxsize=1)(util.http_date)


class Response(wsgi.Response):  # type: ignore[misc]
    """Checks plain headers all at once, and sends the head in one write with the body."""

    headers_sent: bool
    _head = b""

    def process_headers(self, headers: Sequence[tuple[str, str]]) -> None:
        names, values = zip(*headers, strict=True) if headers else ((), ())
        text, length_at = "".join(values), _place_of_length(names)
        if length_at is not None and text.isascii() and text.isprintable():
            self.response_length = int(values[length_at])
            self.headers += headers
        else:
            super().process_headers(headers)

    def send_headers(self) -> None:
        if self.headers_sent:
            return
        if self.response_length is None or self._omits_body or self.upgrade:
            super().send_headers()
            return
        lines = (
            f"HTTP/1.{self.req.version[1]} {self.status}",
            f"Server: {self.version}",
            f"Date: {_date(int(time.time()))}",
            "Connection: close" if self.should_close() else "Connection: keep-alive",
            *map(": ".join, self.headers),
            "\r\n",
        )
        self._head = "\r\n".join(lines).encode("latin-1")
        self.headers_sent = True

    def can_sendfile(self) -> bool:
        """It would pass by the head that is held back."""
        return False

    def close(self) -> None:
        super().close()
        if self._head:
            self._emit_body(b"")

    def _emit_body(self, data: bytes) -> None:
        head, self._head = self._head, b""
        for part in (head + data,) if len(data) <= _LARGEST_JOINED else (head, data):
            if part:
                util.write(self.sock, part, self.chunked)


@lru_cache(maxsize=256)
def _place_of_length(names: tuple[str, ...]) -> int | None:
    """None also if any of the names is one that gunicorn would refuse or drop."""
    lowered = [name.lower() for name in names]
    is_plain = all(TOKEN_RE.fullmatch(name) and not util.is_hoppish(name) for name in names)
    has_one = lowered.count("content-length") == 1
    return lowered.index("content-length") if is_plain and has_one else None
