"""One HTTP exchange: the route to the server, TLS, and a whole body within a size and a time."""

from __future__ import annotations

import http.client
import os
import re
import threading
from dataclasses import dataclass
from functools import lru_cache
from urllib.parse import quote, urlsplit
from urllib.request import getproxies, proxy_bypass

import urllib3
from cachetools import LRUCache

from facade.config.upstream import UpstreamSettings
from facade.model.deadline import Deadline
from facade.model.errors import ConfigError
from facade.upstream.addresses import HostPolicy
from facade.upstream.compression import GZIP, decompressed
from facade.upstream.connections import ENDS_AT, Pool, Response, SecurePool
from facade.upstream.faults import Fault, FaultKind, fault_of, too_large
from facade.upstream.secrets import basic_login, user_info
from facade.upstream.tls import tls_context
from facade.upstream.urls import Origin, Url, split_url

Answer = tuple[int, dict[str, str], bytes]

_BLOCK = 1 << 18
_MOST_ORIGINS = 32
_NOT_FOR_A_TARGET = re.compile(r"[^\w.~%/?:@!$&'()*+,;=-]+|%(?![0-9A-Fa-f]{2})", re.ASCII)
_NOT_FOR_A_NAME = re.compile(r"[^\w!#$%&'*+.^`|~-]", re.ASCII)
_NOT_FOR_A_VALUE = re.compile(r"[\r\n\0]")
_LOOPBACK = re.compile(r"localhost|127\.[\d.]+|::1")


@dataclass(frozen=True, slots=True)
class _Route:
    """`headers` go with every request. A proxy that forwards wants a `prefix` before the path."""

    pool: Pool
    headers: dict[str, str]
    prefix: str
    is_tunnel: bool
    certificate: tuple[int, ...] | None


class Transport:
    """The pooled connections of one upstream in one process."""

    def __init__(self, settings: UpstreamSettings, policy: HostPolicy) -> None:
        self._settings = settings
        self._policy = policy
        self._routes: LRUCache[Origin, _Route] = LRUCache(_MOST_ORIGINS)
        self._lock = threading.Lock()

    def exchange(
        self,
        method: str,
        url: Url,
        headers: dict[str, str],
        body: bytes | None,
        deadline: Deadline,
        max_bytes: int,
    ) -> Answer:
        """Status, headers and decompressed body; or a `Fault`. No redirect, no second try."""
        assert url.origin
        route = self._route(url.origin)
        request = _request(method, route.prefix + _target(url), route.headers | headers, body)
        token = ENDS_AT.set(deadline.at)
        try:
            with route.pool.exchange(method, request, tunnel=route.is_tunnel) as response:
                return _read(response, max_bytes)
        except (urllib3.exceptions.HTTPError, http.client.HTTPException, OSError) as error:
            raise fault_of(error) from None
        finally:
            ENDS_AT.reset(token)

    def close(self) -> None:
        """Drop the pools. Each closes its sockets once the last call on it has ended."""
        with self._lock:
            self._routes.clear()

    def _route(self, origin: Origin) -> _Route:
        certificate = self._certificate_stamp()
        with self._lock:
            route = self._routes.get(origin)
            if route is None or route.certificate != certificate:
                try:
                    route = self._routes[origin] = self._new_route(origin, certificate)
                except ConfigError as error:
                    # While a certificate is being replaced, its two files may not match.
                    if route is None:
                        raise Fault(FaultKind.TLS, "has unusable certificate files") from error
            return route

    def _certificate_stamp(self) -> tuple[int, ...] | None:
        if self._settings.cert_file is None:
            return None
        files = filter(None, (self._settings.cert_file, self._settings.key_file))
        try:
            return tuple(os.stat(file).st_mtime_ns for file in files)
        except OSError:
            return ()

    def _new_route(self, origin: Origin, certificate: tuple[int, ...] | None) -> _Route:
        place = self._place(origin)
        proxy = self._proxy(origin) if place == origin else None
        options: dict[str, object] = {"maxsize": self._settings.max_connections}
        if place.scheme == "https":
            identify = self._policy.gets_login(origin) or origin == self._token_origin()
            options["ssl_context"] = tls_context(self._settings, identify=identify)
            options["server_hostname"] = origin.host
        if proxy is None:
            manager = urllib3.PoolManager()
        else:
            login = user_info(proxy)
            manager = urllib3.ProxyManager(
                str(split_url(proxy).origin),
                proxy_headers={"Proxy-Authorization": basic_login(*login)} if login else None,
                proxy_ssl_context=tls_context(self._settings, identify=False)
                if proxy.lower().startswith("https")
                else None,
            )
        manager.pool_classes_by_scheme = {"http": Pool, "https": SecurePool}
        pool = manager.connection_from_host(place.host, place.port, place.scheme, options)
        assert isinstance(pool, Pool)
        if proxy and origin.scheme == "http":
            headers = {"Host": origin.netloc, **pool.proxy_headers}
            return _Route(pool, headers, str(origin), False, certificate)
        return _Route(pool, {"Host": origin.netloc}, "", proxy is not None, certificate)

    def _place(self, origin: Origin) -> Origin:
        """`connect_to` stands in for the host of the first configured address."""
        place, home = self._settings.connect_to, self._policy.configured[0].origin
        if not (place and home and origin.host == home.host and self._policy.is_own(origin)):
            return origin
        if "://" in place:
            return split_url(place).origin or origin
        parts = urlsplit(f"//{place}")
        return Origin(origin.scheme, parts.hostname or origin.host, parts.port or origin.port)

    def _proxy(self, origin: Origin) -> str | None:
        if self._settings.proxy:
            return self._settings.proxy.get_secret_value()
        proxy = getproxies().get(origin.scheme)
        if not proxy or _LOOPBACK.fullmatch(origin.host) or proxy_bypass(origin.netloc):
            return None
        proxy = proxy if "://" in proxy else f"http://{proxy}"
        if split_url(proxy).origin is None:
            variable = f"{origin.scheme.upper()}_PROXY"
            raise Fault(FaultKind.UNREACHABLE, f"cannot be reached: {variable} is no HTTP proxy")
        return proxy

    def _token_origin(self) -> Origin | None:
        auth = self._settings.auth
        return split_url(auth.oauth2.token_url).origin if auth and auth.oauth2 else None


def _target(url: Url) -> str:
    target = f"{url.path or '/'}?{url.query}" if url.query else url.path or "/"
    return _NOT_FOR_A_TARGET.sub(lambda found: quote(found[0], errors="surrogatepass"), target)


def _request(method: str, target: str, headers: dict[str, str], body: bytes | None) -> bytes:
    if body is not None or method not in ("GET", "HEAD"):
        headers = headers | {"Content-Length": str(len(body or b""))}
    fields = "".join(map(_field, headers, headers.values()))
    head = f"{method} {target} HTTP/1.1\r\n{fields}\r\n"
    return head.encode(errors="replace") + (body or b"")


@lru_cache(maxsize=256)
def _field(name: str, value: str) -> str:
    """One line, whatever the name and the value hold."""
    return f"{_NOT_FOR_A_NAME.sub('-', name)}: {_NOT_FOR_A_VALUE.sub(' ', value)}\r\n"


def _read(response: Response, max_bytes: int) -> Answer:
    headers = response.fields
    if (response.length or 0) > max_bytes:
        raise too_large(max_bytes)
    if response.length is not None:
        body = response.read()
    else:
        blocks, size = [], 0
        while block := response.read(_BLOCK):
            blocks.append(block)
            if (size := size + len(block)) > max_bytes:
                raise too_large(max_bytes)
        body = b"".join(blocks)
    if response.status == 206:
        raise Fault(FaultKind.BROKEN, "sent only a part of its answer")
    encoding = headers.pop("content-encoding", "").strip().lower()
    if encoding or body.startswith(GZIP):
        body = decompressed(body, encoding, headers.get("content-type", ""), max_bytes)
        headers.pop("content-length", None)
    return response.status, headers, body
