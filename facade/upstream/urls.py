"""Taking upstream URLs apart and putting them together, keeping the server's own spelling."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import quote, unquote, urlsplit

_PARTS = re.compile(r"([A-Za-z]+://[^/?#]*)?([^?#]*)\??([^#]*)")
_PLAIN = re.compile(r"[\w.,:/~-]*", re.ASCII)
_PORTS = {"http": 80, "https": 443}
_SECRET_NAME = re.compile(
    r"key$|token|secret|passw|pwd|credential|signature|^(sig|tk|auth|ticket|user|username|login)$"
)

# What a pasted request says about itself, as opposed to what selects or unlocks a service.
_OGC_NAMES = re.compile(
    r"service|request|version|wmtver|acceptversions|acceptformats|sections|updatesequence"
    r"|layers?|styles?|[cs]rs|bbox|width|height|format|transparent|bgcolor|exceptions|time"
    r"|elevation|dim_.*|query_layers|info_format|feature_count|[ijxy]|sld|sld_body|sld_version"
    r"|tilematrixset|tilematrix|tilerow|tilecol|infoformat|tiled|tilesorigin|dpi|map_resolution"
    r"|format_options|typenames?|srsname|outputformat|count|maxfeatures|startindex|resulttype"
    r"|propertyname|sortby|filter|featureid|resourceid|namespaces?"
)


class Origin(NamedTuple):
    scheme: str
    host: str
    port: int

    @property
    def netloc(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return host if self.port == _PORTS[self.scheme] else f"{host}:{self.port}"

    @property
    def secured(self) -> Origin:
        """Where a site on the default port moves to when it turns to https."""
        return Origin("https", self.host, 443) if self[::2] == ("http", 80) else self

    def __str__(self) -> str:
        return f"{self.scheme}://{self.netloc}"


class Url(NamedTuple):
    """`origin` is None unless it is a sound http(s) URL. The rest stays percent-encoded."""

    origin: Origin | None
    path: str
    query: str

    def __str__(self) -> str:
        return f"{self.origin or ''}{self.path}{'?' if self.query else ''}{self.query}"

    @property
    def params(self) -> list[tuple[str, str]]:
        """Decoded names and values."""
        pairs = (field.partition("=") for field in self.query.split("&") if field)
        return [(unquote(name), unquote(value)) for name, _, value in pairs]

    def param(self, name: str) -> str:
        return next((value for key, value in self.params if key.lower() == name), "")

    def without(self, is_dropped: Callable[[str], object]) -> Url:
        """Without the parameters whose lower-case name `is_dropped`."""
        kept = (field for name, field in _fields(self.query).items() if not is_dropped(name))
        return Url(self.origin, self.path, "&".join(kept))

    def merged(self, query: str) -> Url:
        """With the parameters of an encoded `query` in place of those of the same name."""
        if not query:
            return self
        fields = _fields(self.query) | _fields(query)
        return Url(self.origin, self.path, "&".join(fields.values()))

    def with_params(self, params: Iterable[tuple[str, str]]) -> Url:
        """With these parameters in place of those of the same name; each name is there once."""
        fields = _fields(self.query)
        for name, value in params:
            fields[name.lower()] = f"{encode(name)}={encode(value)}"
        return Url(self.origin, self.path, "&".join(fields.values()))


def split_url(url: str) -> Url:
    """Never raises. A user name, password and fragment are dropped."""
    parts = _PARTS.match(url.strip())
    assert parts  # It can match nothing.
    return Url(_origin(parts[1]) if parts[1] else None, parts[2], parts[3])


def encode(value: str) -> str:
    """A space is %20, since not every server reads + as one. The separators of lists stay."""
    return value if _PLAIN.fullmatch(value) else quote(value, safe=",:/", errors="replace")


def is_ogc_name(name: str) -> bool:
    return _OGC_NAMES.fullmatch(name) is not None


def is_secret_name(name: str) -> bool:
    """Whether a parameter of this lower-case name is, going by the name, a key or a login."""
    return _SECRET_NAME.search(name) is not None


def _fields(query: str) -> dict[str, str]:
    if not query:
        return {}
    return {unquote(field.partition("=")[0]).lower(): field for field in query.split("&") if field}


@lru_cache(maxsize=512)
def _origin(start: str) -> Origin | None:
    try:
        parts = urlsplit(start)
        host = (parts.hostname or "").encode("idna").decode()
        port = parts.port or _PORTS[parts.scheme]
    except (ValueError, KeyError):
        return None
    is_sound = parts.scheme in _PORTS and re.fullmatch(r"[\w.:-]+", host) and "\\" not in start
    return Origin(parts.scheme, host, port) if is_sound else None
