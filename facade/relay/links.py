"""Turning the upstream's addresses in a text into ours, and taking its secrets out."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import quote, unquote, unquote_plus, urlencode

from facade.relay.mounts import Mount, is_below
from facade.upstream.call import Pairs
from facade.upstream.urls import Url, is_secret_name, split_url

_REST_OF_URL = r"(?:\\/|\\u0026|(?!&(?:quot|apos|lt|gt);|\]\])[^\s\"'<>\\])*"
_SEPARATOR = re.compile(r"&amp;|&#38;|\\u0026|&")
_DECLARES = re.compile(r"(?:xmlns(?::[\w.-]+)?|[nN]amespace)\s*=\s*[\"']$")
_NAMESPACE = re.compile(r"xmlns(?::[\w.-]+)?\s*=\s*[\"']([^\"']+)")
_PLAIN_DECLARATION = re.compile(r"(xmlns(?::[\w.-]+)?=\"[\w:/.-]+\")")
# GeoServer cites its own copies of the OGC's schemas.
_OGC_SCHEMA = re.compile(r"/schemas/((?:wms|wmts|wfs|gml|sld|se|ows|filter)/\d[\w./-]*)$")


@dataclass(frozen=True)
class Links:
    """For one client: `base` is our address, and `added` are the parameters that it needs.

    `redact` takes the secrets out of any text. `advertised` are addresses that the upstream gives
    itself, besides those that the mount knows.
    """

    mount: Mount
    base: str
    added: Pairs
    redact: Callable[[str], str]
    advertised: Iterable[str] = ()

    def rewritten(self, text: str, is_markup: bool) -> str:
        return "".join(self._pieces(text, "&amp;" if is_markup else "&"))

    def _pieces(self, text: str, separator: str) -> Iterator[str]:
        """Our own address is not redacted: a password may well be a word in it."""
        namespaces, end = set(_NAMESPACE.findall(text[:20_000])), 0
        for match in self._pattern.finditer(text):
            url, start = match[0], match.start()
            # A namespace is a name: clients compare it, and send it back.
            if _DECLARES.search(text[max(0, start - 100) : start]) or (
                url in namespaces and text[match.end() : match.end() + 1].isspace()
            ):
                continue
            yield self._redacted(text[end:start])
            if match["nested"]:
                yield quote(self._url(unquote(url), "&"), safe="")
            else:
                used = _SEPARATOR.search(url)
                yield self._url(url.replace("\\/", "/"), used[0] if used else separator)
            end = match.end()
        yield self._redacted(text[end:])

    def _redacted(self, text: str) -> str:
        """GeoServer's first password is a word of its namespace, which must stay a URI."""
        pieces = _PLAIN_DECLARATION.split(text)
        pieces[::2] = map(self.redact, pieces[::2])
        return "".join(pieces)

    def _url(self, written: str, separator: str) -> str:
        address, _, fragment = _SEPARATOR.sub("&", written).partition("#")
        url = split_url(address)
        if schema := _OGC_SCHEMA.search(url.path):
            return f"http://schemas.opengis.net/{schema[1]}"
        fields = [self.redact(field) for field in url.query.split("&") if self._is_kept(field)]
        if self._is_beside_us(url):
            start = f"{url.origin}{self.redact(url.path)}"
        else:
            start = self.base + self._path(url.path)
            fields = [urlencode([pair], safe="/") for pair in self._added] + fields
        # Clients append their parameters to a URL that ends in ? or &.
        fields += [""] if address.endswith(("?", "&")) else []
        query = f"?{separator.join(fields)}" if fields else ""
        return f"{start}{query}#{self.redact(fragment)}" if fragment else start + query

    def _is_beside_us(self, url: Url) -> bool:
        """Whether it is at our public host, once the old server's, but no part of the mount."""
        path = unquote(url.path)
        roots = (*self.mount.roots, *self._advertised_paths)
        is_service = any(is_below(path, root) for root in roots)
        ours = split_url(self.base).origin
        is_here = ours and url.origin and ours in (url.origin, url.origin.secured)
        return bool(
            is_here and not is_service and not self.mount.is_mounted(path) and "{" not in path
        )

    def _path(self, escaped: str) -> str:
        theirs = unquote(escaped, errors="surrogateescape")
        path = self.mount.public_path(theirs)
        if path == theirs:
            return escaped
        if theirs.rstrip("/") in self._advertised_paths:
            path = self.mount.path or "/"
        tail = self.redact(path.removeprefix(self.mount.path))
        return quote(self.mount.path + tail, safe="/{}:,;=@+", errors="surrogateescape")

    def _is_kept(self, field: str) -> bool:
        name, _, value = field.partition("=")
        name = unquote_plus(name).lower()
        is_ours = name in self.mount.own_names or (name, unquote(value)) in self.mount.own_params
        if not field or is_ours or name in self._added_names:
            return False
        return "{" in value or not is_secret_name(name)

    @cached_property
    def _advertised_paths(self) -> set[str]:
        return {unquote(split_url(url).path).rstrip("/") for url in self.advertised} - {""}

    @cached_property
    def _added(self) -> Pairs:
        """Where upstreams share a mount, their URLs must keep what tells them apart."""
        own = self.mount.endpoints[0].params if self.mount.shares_path else ()
        telling = (p for p in own if (p[0].lower(), p[1]) in self.mount.own_params)
        return (*(p for p in telling if not is_secret_name(p[0].lower())), *self.added)

    @cached_property
    def _added_names(self) -> set[str]:
        return {name.lower() for name, _ in self._added}

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        inner = self.mount.settings.connect_to or ""
        known = (*self.advertised, inner if "://" in inner else f"http://{inner}")
        origins = (url.origin for url in (*self.mount.endpoints, *map(split_url, known)))
        names = sorted(
            {
                re.escape(origin.netloc.removesuffix(f":{origin.port}"))
                for origin in origins
                if origin
            }
        )
        host = rf"(?:{'|'.join(names)})(?![\w-]|\.\w)"
        return re.compile(
            rf"https?(?::(?://|\\/\\/)(?:[^\s/@\"'<>]{{1,200}}@)?{host}{_REST_OF_URL}"
            rf"|(?P<nested>%3A%2F%2F){host}[\w.~%+-]*)",
            re.IGNORECASE,
        )
