"""The upstream's own documents, as a client of the mount gets them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from urllib.parse import unquote
from weakref import WeakKeyDictionary

from lxml import etree

from facade.model.service import Service
from facade.model.xml import (
    Element,
    attribute,
    children,
    descendants,
    local_name,
    parse_xml,
    root_name,
)
from facade.relay.links import Links
from facade.relay.listings import prune
from facade.relay.mounts import Mount
from facade.relay.request import Mounted
from facade.relay.visibility import Visibility
from facade.upstream.addresses import Addresses
from facade.upstream.urls import split_url

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_DOCTYPE = re.compile(rb"<!DOCTYPE\s[^\[>]*(?:\[[^\]]*\]\s*)?>")
_FILE_HOLDERS = ("LegendURL", "LogoURL", "MetadataURL", "Metadata", "StyleURL", "StyleSheetURL")
_SELECTING = (
    *("version", "wmtver", "acceptversions", "sections", "updatesequence", "language"),
    *("acceptlanguages", "namespace", "tiled"),
)

_files: WeakKeyDictionary[Visibility, dict[str, str]] = WeakKeyDictionary()
_advertised: WeakKeyDictionary[Mount, tuple[str, ...]] = WeakKeyDictionary()


def is_listing(body: bytes) -> bool:
    return root_name(body).endswith(("Capabilities", "StoredQueriesResponse"))


def is_asked_for(service: Service, request: Mounted) -> bool:
    """Whether a GetCapabilities would get the very document that the catalog was made from."""
    if request.document is not None:
        return False
    return all(
        not value
        or name.lower() not in _SELECTING
        or (name.lower().endswith(("version", "versions")) and value == service.version)
        for name, value in request.params
    )


def published(document: bytes, visibility: Visibility, links: Links) -> bytes:
    """Capabilities or a list of stored queries, without hidden layers, comments or secrets."""
    root = parse_xml(document, "The upstream's answer")
    prune(root, visibility)
    for element, name in _operation_links(root):
        if split_url(element.get(name, "")).origin is None:  # Empty, relative or malformed.
            element.set(name, f"{links.mount.endpoints[0]._replace(query='')}?")
    links = replace(links, advertised=(*links.advertised, *_own_addresses(root)))
    doctype = _DOCTYPE.search(document[:8192])
    is_plain = doctype and doctype[0].isascii() and b"ENTITY" not in doctype[0]
    text = etree.tostring(root, encoding="unicode")
    text = f"{doctype[0].decode()}\n{text}" if doctype and is_plain else text
    return (_DECLARATION + links.rewritten(text, is_markup=True)).encode()


def advertised_addresses(mount: Mount) -> tuple[str, ...]:
    """What the upstream calls itself, which need not be how we reach it."""
    if mount not in _advertised:
        found = (url for s in mount.services for url in _own_addresses(parse_xml(s.document)))
        _advertised[mount] = tuple(set(found))
    return _advertised[mount]


def advertised_file(path: str, mount: Mount, visibility: Visibility) -> str | None:
    """Where to get a legend, logo or metadata record that the client's Capabilities link to."""
    if visibility not in _files:
        _files[visibility] = dict(
            p for s in mount.services for p in _files_of(s, mount, visibility)
        )
    return next(filter(None, map(_files[visibility].get, mount.upstream_paths(path))), None)


def _files_of(service: Service, mount: Mount, visibility: Visibility) -> Iterator[tuple[str, str]]:
    root = parse_xml(service.document)
    prune(root, visibility)
    addresses = Addresses(mount.settings, service.url)
    origins = (url.origin for url in (*mount.endpoints, *map(split_url, _own_addresses(root))))
    hosts = {origin.host for origin in origins if origin}
    for holder in root.iter(*(f"{{*}}{name}" for name in _FILE_HOLDERS)):
        for link in filter(None, (attribute(part, "href") for part in (holder, *children(holder)))):
            url = split_url(link)
            if url.origin and url.origin.host in hosts and not url.param("request"):
                yield unquote(url.path), addresses.usable(link)


def _own_addresses(root: Element) -> set[str]:
    templates = (attribute(resource, "template") for resource in descendants(root, "ResourceURL"))
    own = (attribute(link, "href") for link in children(root, "ServiceMetadataURL"))
    hosts = (split_url(url)._replace(path="") for url in (*templates, *own))
    operations = (split_url(element.get(name, "")) for element, name in _operation_links(root))
    # A RESTful operation's URL is a file, or the beginning of longer ones.
    endpoints = (u._replace(path="") if u.path.endswith(("/", ".xml")) else u for u in operations)
    return {f"{url.origin}{url.path}" for url in (*hosts, *endpoints) if url.origin}


def _operation_links(root: Element) -> Iterator[tuple[Element, str]]:
    for http in descendants(root, "HTTP"):
        for element in http.iterdescendants(etree.Element):
            is_link = local_name(element) in ("Get", "Post", "OnlineResource")
            for name in element.keys() if is_link else ():
                if name.rpartition("}")[2] in ("href", "onlineResource"):
                    yield element, name
