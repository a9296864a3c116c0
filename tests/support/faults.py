"""Ways for a scripted upstream to fail: `upstream.on(faults.Hang(), request="GetMap")`.

For a refused connection, stop the upstream. Give an upstream that hangs or drips a short `timeout`.
"""

import socket
import struct
from dataclasses import dataclass

from tests.support.pictures import flat_image
from tests.support.scripted import Answer

PICTURE = flat_image((10, 200, 30))
PAGE = "<!DOCTYPE html><html><head><title>Sign in</title></head><body>Sign in<br></body></html>"


def exception_report(text="The database is gone.", code="NoApplicableCode"):
    return (
        '<?xml version="1.0"?><ServiceExceptionReport version="1.3.0">'
        f'<ServiceException code="{code}">{text}</ServiceException></ServiceExceptionReport>'
    )


@dataclass
class Raw(Answer):
    """Sends `body` in place of a whole HTTP answer, and closes the connection."""

    def send(self, handler):
        handler.wfile.write(self.body)
        handler.close_connection = True


@dataclass
class Truncated(Answer):
    """Sends half of the body, after a Content-Length for all of it unless it is `unannounced`."""

    body: bytes = PICTURE
    content_type: str = "image/png"
    unannounced: bool = False

    def send(self, handler):
        head = _head(self, None if self.unannounced else len(self.body))
        Raw(head + self.body[: len(self.body) // 2]).send(handler)


@dataclass
class Hang(Answer):
    """Says nothing until the upstream is stopped."""

    def send(self, handler):
        handler.server.script.stopped.wait(120)
        handler.close_connection = True


@dataclass
class Slow(Answer):
    """A sound answer, after a while."""

    seconds: float = 0.05

    def send(self, handler):
        handler.server.script.stopped.wait(self.seconds)
        super().send(handler)


@dataclass
class Drip(Answer):
    """Sends a byte at a time: of the body, or with `from_the_start` of the headers too."""

    body: bytes = PICTURE * 10
    content_type: str = "image/png"
    from_the_start: bool = False
    seconds: float = 0.05

    def send(self, handler):
        whole = _head(self, len(self.body)) + self.body
        start = 0 if self.from_the_start else len(whole) - len(self.body)
        handler.close_connection = True
        handler.wfile.write(whole[:start])
        for position in range(start, len(whole)):
            if handler.server.script.stopped.wait(self.seconds):
                return
            handler.wfile.write(whole[position : position + 1])


@dataclass
class Reset(Answer):
    """Ends the connection with a TCP reset."""

    def send(self, handler):
        handler.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        handler.close_connection = True
        handler.rfile.close()
        handler.connection.close()


def redirect(location, status=302):
    return Answer(status=status, headers={"Location": location})


def redirect_loop(seen):
    return redirect(seen.target)


def in_turn(*answers):
    """Each answer once, and then the last for good."""
    left = list(answers)
    return lambda _: left.pop(0) if len(left) > 1 else left[0]


def _head(answer, length):
    framing = "Connection: close" if length is None else f"Content-Length: {length}"
    lines = (f"HTTP/1.1 {answer.status} OK", f"Content-Type: {answer.content_type}", framing)
    return "\r\n".join((*lines, "", "")).encode()


# Each fault, with the status that a request for a picture gets for it. Only a WMTS tile may take
# the 404 for an empty tile.
FAULTS = {
    "404": (Answer(PAGE, "text/html", 404), 502),
    "500": (Answer(PAGE, "text/html", 500), 502),
    "429": (Answer("Slow down.", "text/plain", 429), 503),
    "exception with 200": (Answer(exception_report()), 502),
    "HTML with 200": (Answer(PAGE, "text/html"), 502),
    "mislabelled": (Answer(exception_report(), "image/png"), 502),
    "truncation": (Truncated(), 502),
    "unannounced truncation": (Truncated(unannounced=True), 502),
    "hang": (Hang(), 504),
    "drip": (Drip(), 504),
    "dripping headers": (Drip(from_the_start=True), 504),
    "reset": (Reset(), 502),
    "redirect loop": (redirect_loop, 502),
}
