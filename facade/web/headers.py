"""Headers that every route and the fast path must agree on."""

import itertools
import os
import re
import time
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from werkzeug.http import parse_accept_header

EXPOSED = (
    "Content-Bbox, Content-Crs, Content-Datetime, Content-Orientation, Content-Attribution, "
    "Content-Crs-Method, Content-Crs-Method-Params, Content-Crs-Datum, OGCAPI-datetime, "
    "Values-Scale, Values-Offset, Link, Link-Template, Deprecation, Sunset, ETag, Retry-After, "
    "X-Cache, X-Request-Id"
)
ALWAYS = (
    ("Access-Control-Allow-Origin", "*"),
    ("Access-Control-Expose-Headers", EXPOSED),
    ("X-Content-Type-Options", "nosniff"),
)
# For markup that is not one of our pages, such as an upstream's SVG: nothing in it can run.
SANDBOX = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"

_REQUEST_ID = re.compile(r"[A-Za-z0-9_.:-]{1,64}")
_STARTED = int.from_bytes(os.urandom(4)) << 24
_serial = itertools.count(_STARTED)


def request_id(environ: Mapping[str, Any]) -> str:
    """The id that a proxy or client gave the request, if it is plain; otherwise a new one."""
    given: str | None = environ.get("HTTP_X_REQUEST_ID")
    if given and _REQUEST_ID.fullmatch(given):
        return given
    return f"{next(_serial):014x}{os.getpid():x}"


def cache_control(expires: float | None, private: bool) -> str:
    if expires is None:
        return "no-store"
    return f"{'private' if private else 'public'}, max-age={max(0, int(expires - time.time()))}"


def has_etag(environ: Mapping[str, Any], etag: str) -> bool:
    """Whether `If-None-Match` names this unquoted tag, weakly or strongly."""
    held: str = environ.get("HTTP_IF_NONE_MATCH", "")
    return f'"{etag}"' in held or held == "*"


def takes_gzip(environ: Mapping[str, Any]) -> bool:
    return _names_gzip(environ.get("HTTP_ACCEPT_ENCODING", "")[:200])


@lru_cache(maxsize=64)
def _names_gzip(accept_encoding: str) -> bool:
    return parse_accept_header(accept_encoding).quality("gzip") > 0
