"""Telling an upstream's failure from its answer, whatever status it came with."""

import html
import re
import time
from email.utils import mktime_tz, parsedate_tz

import orjson

from facade.model.errors import (
    LoginRefused,
    RequestRefused,
    UpstreamError,
    UpstreamTimeout,
    UpstreamUnavailable,
    quoted,
)
from facade.model.xml import (
    attribute,
    descendants,
    looks_like_html,
    parse_xml,
    root_name,
    text,
    texts,
)
from facade.upstream.call import Reply

_REPORTS = ("ServiceExceptionReport", "ExceptionReport", "ServiceException", "WMTException")
_LARGEST_REPORT = 1_000_000
_BINARY = (b"\x89PNG", b"\xff\xd8", b"GIF8", b"RIFF", b"II*\0", b"MM\0*", b"\x1f\x8b")
_URL = re.compile(r"\b(?:[a-z]{2,12}:){1,2}//\S+|\b\d{1,3}(?:\.\d{1,3}){3}\b(?::\d+)?", re.I)
# A database driver's complaint quotes its connection string.
_SETTING = re.compile(r"\b(password|pwd|user|host|dbname)\s*=\s*\S+", re.I)
_OUT_OF_RANGE = re.compile(r"(tile|row|column).{0,40}out(side| of) .{0,20}(range|bound)", re.I)
_ABOUT_THE_REQUEST = re.compile(
    r"Invalid\w+|Missing\w+|\w+NotDefined|\w+NotSupported|\w+OutOfRange|LayerNotQueryable"
    r"|CurrentUpdateSequence|VersionNegotiationFailed|OperationParsingFailed|NotFound"
)
_ADVICE = {
    401: "it wants a login that it accepts; check `auth`",
    403: "it refuses access; check `auth`, and any key in `params` or `headers`",
    407: "the proxy wants a login that it accepts; check `proxy`",
    508: "the request came back to this façade; give the old server's address as `connect_to`",
}


def service_exception(body: bytes) -> tuple[str, str] | None:
    """The code (possibly empty) and text of a WMS, OWS or ArcGIS error; None for anything else."""
    if len(body) > _LARGEST_REPORT or body.startswith(_BINARY):
        return None
    if re.match(rb'\s*\{\s*"error"\s*:', body):
        return _json_exception(body)
    if root_name(body) not in _REPORTS:
        return None
    try:
        root = parse_xml(body)
    except UpstreamError:
        return "", _plain_text(body)
    first = next(iter(descendants(root, "ServiceException") + descendants(root, "Exception")), root)
    code = attribute(first, "code") or attribute(first, "exceptionCode")
    return code, " ".join((" ".join(texts(first, "ExceptionText")) or text(first)).split())


def faults_the_request(body: bytes) -> bool:
    """Whether it is an exception report whose code blames the request, and not the server."""
    report = service_exception(body)
    return bool(report and _ABOUT_THE_REQUEST.fullmatch(report[0]))


def require_success(reply: Reply, what: str, *, allow_html: bool = False) -> Reply:
    """The reply, unless it is an error status, an exception report or a web page.

    `what` names what was asked for, such as `GetMap` or `a tile of roads`.
    """
    if reply.status >= 400:
        raise failure(reply, what)
    body = reply.body
    if not body.startswith(_BINARY) and (
        service_exception(body) or (not allow_html and looks_like_html(body))
    ):
        raise failure(reply, what)
    return reply


def is_empty_tile(reply: Reply) -> bool:
    """Whether a reply to GetTile says that there is no data there, as opposed to a failure."""
    if reply.status == 204 or (reply.status == 200 and not reply.body):
        return True
    if reply.status not in (200, 400, 404):
        return False
    if report := service_exception(reply.body):
        code, message = report
        if code == "TileOutOfRange" or _OUT_OF_RANGE.search(message[:1000]):
            return True
        # A 404 that faults a parameter is about the layer or the grid, not about this one tile.
        return reply.status == 404 and "Parameter" not in code and "NotDefined" not in code
    return reply.status == 404


def failure(reply: Reply, what: str = "") -> UpstreamError:
    """The error to raise for a reply that is not the answer."""
    subject = f"Upstream {reply.upstream}" if reply.upstream else "The upstream"
    asked = f" the request for {what}" if what else ""
    message = f"{subject} answered{asked} with {describe(reply)}."
    if reply.status == 401:
        return LoginRefused(message)
    if reply.status in (429, 503):
        return UpstreamUnavailable(message, retry_after=retry_after(reply))
    if reply.status in (408, 504):
        return UpstreamTimeout(message)
    return RequestRefused(message) if faults_the_request(reply.body) else UpstreamError(message)


def describe(reply: Reply) -> str:
    """What a failed reply is, for a message: such as `HTTP 400 and the error 'No such layer'`."""
    status = f"HTTP {reply.status}"
    if advice := _ADVICE.get(reply.status):
        return f"{status}: {advice}"
    if report := service_exception(reply.body):
        error = f"the error {_excerpt(reply, ': '.join(filter(None, report)))}"
        return error if reply.status < 300 else f"{status} and {error}"
    if reply.status < 300 and looks_like_html(reply.body):
        return "an HTML page"
    if 400 <= reply.status < 500 and reply.media_type == "text/plain" and reply.body.strip():
        return f"{status} and the text {_excerpt(reply, _plain_text(reply.body))}"
    return status


def retry_after(reply: Reply) -> float | None:
    """The seconds that `Retry-After` asks for, whether it gives a number or a date."""
    value = reply.headers.get("retry-after", "").strip()
    if re.fullmatch(r"\d{1,9}(\.\d+)?", value, re.ASCII):
        return float(value)
    try:
        date = parsedate_tz(value)
        return max(0.0, mktime_tz(date) - time.time()) if date else None
    except (ValueError, OverflowError):
        return None


def _json_exception(body: bytes) -> tuple[str, str] | None:
    try:
        error = orjson.loads(body)["error"]
    except orjson.JSONDecodeError:
        return None
    if isinstance(error, dict):
        return str(error.get("code", "")), str(error.get("message", ""))
    return ("", error) if isinstance(error, str) else None


def _plain_text(body: bytes) -> str:
    markup = body[:8192].decode("utf-8", "replace")
    return " ".join(html.unescape(re.sub(r"<[^<>]*>", " ", markup)).split())


def _excerpt(reply: Reply, words: str) -> str:
    words = _URL.sub("[address]", reply.scrub(words[:4000]))
    return quoted(_SETTING.sub(r"\1=[hidden]", words), 300)
