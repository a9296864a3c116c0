"""Our own public address, as links need it."""

import ipaddress
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any
from urllib.parse import quote

from facade.config.settings import Settings
from facade.model.errors import BadRequest

_HOST = re.compile(r"(?:[a-z0-9_][a-z0-9_.-]{0,252}|\[[0-9a-f:.]{2,45}\])(?::\d{1,5})?", re.ASCII)


def base_url(environ: Mapping[str, Any], settings: Settings) -> str:
    """With no slash at its end."""
    if settings.public_url:
        return settings.public_url
    scheme, prefix = environ["wsgi.url_scheme"], environ.get("SCRIPT_NAME", "")
    host = environ.get("HTTP_HOST") or f"{environ['SERVER_NAME']}:{environ['SERVER_PORT']}"
    proxies = settings.access.trusted_proxies
    if proxies and _is_trusted(environ.get("REMOTE_ADDR", ""), proxies):
        scheme = _forwarded(environ, "PROTO") or scheme
        host = _forwarded(environ, "HOST") or host
        prefix = _forwarded(environ, "PREFIX") or prefix
    return _joined(scheme, host[:300], prefix[:1000])


@lru_cache(maxsize=256)
def _joined(scheme: str, host: str, prefix: str) -> str:
    scheme, host = scheme.lower(), host.lower()
    if scheme not in ("http", "https") or not _HOST.fullmatch(host):
        raise BadRequest("The Host header is not a host name; send one like maps.example.org.")
    # WSGI hands over the path's bytes as Latin-1 text.
    path = quote(prefix.strip("/").encode("latin-1", "replace"))
    return f"{scheme}://{host}/{path}".rstrip("/")


def _forwarded(environ: Mapping[str, Any], name: str) -> str:
    """The last value, which is the one that the trusted proxy itself set."""
    return str(environ.get(f"HTTP_X_FORWARDED_{name}", "")).rpartition(",")[2].strip()


@lru_cache(maxsize=1024)
def _is_trusted(peer: str, networks: tuple[str, ...]) -> bool:
    try:
        address = ipaddress.ip_address(peer)
    except ValueError:
        return False
    address = getattr(address, "ipv4_mapped", None) or address
    return any(address in ipaddress.ip_network(network) for network in networks)
