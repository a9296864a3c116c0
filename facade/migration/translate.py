"""From a legacy URL, ours or the old server's, to its successor."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

from facade.catalog.catalog import Catalog
from facade.config.upstream import UpstreamSettings
from facade.migration.successor import Successor, description_of, successor_of
from facade.migration.successor_features import wfs_successor
from facade.migration.templates import wms_successor, wmts_successor
from facade.model.errors import BadRequest, FacadeError, NotSupported, quoted
from facade.protocols.kvp import Kvp
from facade.protocols.names import Names, UpstreamNames
from facade.protocols.wmts.rest import path_pairs, read_path
from facade.protocols.wmts.upstream_paths import read_upstream_path
from facade.relay.mounts import is_below, mounts_at

DEFAULT_BASE = "http://127.0.0.1:8080"

_OUR_PATH = re.compile(r"(?P<prefix>.*?)/(?:wms/?|wmts/?|wmts/(?P<resource>1\.0\.0/.*))")
# Parameters that parsers may pass over, and that change nothing in the answer.
_HARMLESS = frozenset(
    (
        *("_", "ACCESS_TOKEN", "SERVICE", "VERSION", "EXCEPTIONS", "TILED", "TILESORIGIN"),
        *("SLD_VERSION", "FORMAT", "TRANSPARENT", "BGCOLOR", "WIDTH", "HEIGHT", "DPI"),
        *("MAP_RESOLUTION", "OUTPUTFORMAT", "NAMESPACE", "NAMESPACES", "ACCEPTVERSIONS"),
    )
)


@dataclass(frozen=True, slots=True)
class Translation:
    """With `differences`, the URL is only the nearest that there is."""

    url: str
    differences: tuple[str, ...] = ()


def translate(legacy_url: str, catalog: Catalog, base: str | None = None) -> Translation:
    """Raises a FacadeError if the URL is no request for something that is published.

    `base` is the façade's address; without it, that is taken from the config or the URL.
    """
    url = _split(legacy_url)
    base = base or catalog.settings.public_url
    owners = _owners(url, catalog)
    ours = _OUR_PATH.fullmatch(url.path)
    if ours and not owners:
        try:
            successor = _successor(url, Names(catalog), ours["resource"])
        except FacadeError as error:
            # The old server may have been known by a name that the config does not have.
            try:
                successor = _under_upstream_names(url, catalog, catalog.settings.upstreams)
            except FacadeError:
                raise error from None
        else:
            base = base or (_origin(url) + ours["prefix"] if url.netloc else None)
    else:
        successor = _under_upstream_names(url, catalog, owners or catalog.settings.upstreams)
        if url.netloc and mounts_at(catalog, url.path) and not _is_upstream_host(url, catalog):
            base = base or _origin(url)
    return Translation(successor.url(base or DEFAULT_BASE), successor.differences)


def _split(legacy_url: str) -> SplitResult:
    try:
        # A URL copied out of XML or HTML source has its ampersands escaped.
        return urlsplit(legacy_url.strip().replace("&amp;", "&"))
    except ValueError:
        raise BadRequest(f"{quoted(legacy_url)} is not a URL.") from None


def _origin(url: SplitResult) -> str:
    return f"{url.scheme}://{_host(url)}"


def _host(url: SplitResult) -> str:
    return url.netloc.rpartition("@")[2].lower()


def _is_upstream_host(url: SplitResult, catalog: Catalog) -> bool:
    addresses = (address for entry in catalog.settings.upstreams for address in entry.addresses)
    return any(_host(urlsplit(address)) == _host(url) for address in addresses)


def _owners(url: SplitResult, catalog: Catalog) -> tuple[UpstreamSettings, ...]:
    """The upstreams that the URL leads to: by a mount or their own path, or else by their host."""
    path, host = url.path.rstrip("/"), _host(url)
    ranked: dict[int, list[UpstreamSettings]] = {}
    for entry in catalog.settings.upstreams:
        services = catalog.services.get(entry.id, ())
        known = map(urlsplit, (*entry.addresses, *(service.url for service in services)))
        paths = [k.path.rstrip("/") for k in known if _host(k) == host]
        roots = (*paths, *(mount.rstrip("/") for mount in entry.mount))
        if any(is_below(path, root) for root in roots if root):
            ranked.setdefault(0, []).append(entry)
        elif paths and not url.geturl().startswith(f"{catalog.settings.public_url}/wm"):
            ranked.setdefault(1, []).append(entry)
    return tuple(ranked[min(ranked)]) if ranked else ()


def _under_upstream_names(
    url: SplitResult, catalog: Catalog, entries: tuple[UpstreamSettings, ...]
) -> Successor:
    found: dict[Successor, str] = {}
    errors = []
    for entry in entries:
        try:
            found[_successor(url, UpstreamNames(catalog, entry.id), None)] = entry.id
        except FacadeError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    # Services at one address, told apart by a parameter such as `map`, differ in what is left over.
    fewest = min(len(successor.differences) for successor in found)
    best = [successor for successor in found if len(successor.differences) == fewest]
    if len(best) > 1:
        raise BadRequest(
            f"The URL fits several upstreams ({', '.join(found[each] for each in best)}); "
            "give it with the address that the config has."
        )
    return best[0]


def _successor(url: SplitResult, names: Names, our_resource: str | None) -> Successor:
    implied = b"SERVICE=WMTS" if "tilematrix=" in url.query.lower() else b"SERVICE=WMS"
    kvp = Kvp.parse(implied, url.query.encode(errors="replace"))
    if our_resource and "{" in unquote(our_resource):
        return wmts_successor(path_pairs(unquote(our_resource), names), names)
    if our_resource:
        return successor_of(read_path(unquote(our_resource), names))
    if not kvp.get("REQUEST"):
        return _restful_successor(unquote(url.path), kvp, names)
    match kvp.get("SERVICE").upper():
        case "WMS":
            try:
                successor = wms_successor(kvp, names)
            except NotSupported:
                return _without_equivalent(kvp, names)
        case "WMTS":
            successor = wmts_successor(kvp, names)
        case "WFS":
            successor = wfs_successor(kvp, names)
        case other:
            raise BadRequest(f"The service {quoted(other)} has no equivalent.")
    unread = kvp.unread
    expected = _HARMLESS | _configured(kvp, names)
    lost = [f"{quoted(name)} has no equivalent." for name in unread if name not in expected]
    return replace(successor, differences=(*successor.differences, *lost))


def _without_equivalent(kvp: Kvp, names: Names) -> Successor:
    """For a WMS operation such as DescribeLayer or GetStyles."""
    named = filter(None, (names.collection("WMS", name) for name in kvp.listed("LAYERS", "LAYER")))
    difference = f"The operation {quoted(kvp.get('REQUEST'))} has no equivalent."
    return replace(description_of(tuple(each.id for each in named)), differences=(difference,))


def _restful_successor(path: str, query: Kvp, names: Names) -> Successor:
    if isinstance(names, UpstreamNames):
        mounts = (m for m in mounts_at(names.catalog, path) if m.settings.id == names.upstream)
        for meant in (path, *(each for mount in mounts for each in mount.upstream_paths(path))):
            if pairs := read_upstream_path(meant, query, names):
                return wmts_successor(pairs, names)
    if path.lower().endswith("capabilities.xml"):
        return Successor()
    raise BadRequest(
        "The URL has no REQUEST parameter, and fits no tile template of a published layer; "
        "give a whole request, in quotes."
    )


def _configured(kvp: Kvp, names: Names) -> set[str]:
    """The parameters that the façade sends upstream by itself, such as `map` or a key."""
    if not isinstance(names, UpstreamNames):
        return set()
    entry = next(e for e in names.catalog.settings.upstreams if e.id == names.upstream)
    own = (pair for address in entry.addresses for pair in parse_qsl(urlsplit(address).query))
    same = (name for name, value in own if kvp.get(name) == value)
    return {name.upper() for name in (*same, *entry.params, *entry.param_files)}
