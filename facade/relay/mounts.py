"""Which paths are mounted, and how they correspond to the upstream's own."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import unquote
from weakref import WeakKeyDictionary

from facade.catalog.catalog import Catalog
from facade.config.upstream import UpstreamSettings
from facade.model.service import Service
from facade.upstream.secrets import PLAIN_HEADERS, user_info
from facade.upstream.urls import Url, is_ogc_name, is_secret_name, split_url

_CAPABILITIES_FILE = re.compile(r"(?:/1\.0\.0)?/[\w.-]*capabilities\.xml$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Mount:
    """One mounted path of an upstream. Paths are unescaped, with no slash at their end.

    `shares_path` says that another upstream is mounted here too, so that only a parameter such
    as `map` tells them apart.
    """

    settings: UpstreamSettings
    path: str
    services: tuple[Service, ...]
    shares_path: bool = False

    def service(self, protocol: str) -> Service | None:
        return next((service for service in self.services if service.protocol == protocol), None)

    @cached_property
    def endpoints(self) -> tuple[Url, ...]:
        """Where the upstream's services are: as configured, as found and as advertised."""
        found = (url for service in self.services for url in _endpoints(service))
        return tuple(map(split_url, dict.fromkeys((*self.settings.addresses, *found))))

    @cached_property
    def own_params(self) -> frozenset[tuple[str, str]]:
        """The lower-case names and the values that we send by ourselves, such as `map`."""
        configured = ((n, value.get_secret_value()) for n, value in self.settings.params.items())
        in_urls = (p for url in self.endpoints for p in url.without(is_ogc_name).params)
        return frozenset((name.lower(), value) for name, value in (*configured, *in_urls))

    @cached_property
    def own_names(self) -> frozenset[str]:
        """The parameters whose values the config fixes, in lower case."""
        settings = self.settings
        urls = (split_url(address).without(is_ogc_name) for address in settings.addresses)
        in_urls = (name for url in urls for name, _ in url.params)
        return frozenset(map(str.lower, (*settings.params, *settings.param_files, *in_urls)))

    @property
    def has_login(self) -> bool:
        """Whether the config logs us in, so that a refusal is our trouble and not the client's."""
        settings = self.settings
        in_urls = any(map(user_info, settings.addresses))
        headers = (name.lower() for name in (*settings.headers, *settings.header_files))
        has_key = any(map(is_secret_name, self.own_names)) or set(headers) - set(PLAIN_HEADERS)
        return bool(settings.auth or in_urls or has_key)

    @cached_property
    def roots(self) -> tuple[str, ...]:
        """The paths of the endpoints, the longest first."""
        paths = {_root(unquote(url.path)) for url in self.endpoints}
        return tuple(sorted(paths, key=len, reverse=True))

    def public_path(self, upstream_path: str) -> str:
        """Where clients find what the upstream has at a path."""
        if self.is_mounted(upstream_path):
            return upstream_path
        root = next((root for root in self.roots if is_below(upstream_path, root)), "")
        return self.path + upstream_path.removeprefix(root) or "/"

    def upstream_paths(self, public_path: str) -> Iterator[str]:
        """The paths that `public_path` may have been made from. They are looked up, never sent."""
        tail = public_path.removeprefix(self.path)
        yield from dict.fromkeys((public_path, *(root + tail for root in self.roots), tail))

    def is_mounted(self, path: str) -> bool:
        """Whether the façade answers for this upstream at that very path."""
        return any(is_below(path, _root(mounted)) for mounted in self.settings.mount)


_mounts: WeakKeyDictionary[Catalog, list[Mount]] = WeakKeyDictionary()


def mounts_at(catalog: Catalog, path: str) -> list[Mount]:
    """The mounts nearest above a path: several, if upstreams share one."""
    if catalog not in _mounts:
        _mounts[catalog] = _all_mounts(catalog)
    above = [mount for mount in _mounts[catalog] if is_below(path, mount.path)]
    return [mount for mount in above if mount.path == above[0].path]


def is_below(path: str, root: str) -> bool:
    return f"{path}/".startswith(f"{root}/")


def is_capabilities_file(path: str) -> bool:
    return _CAPABILITIES_FILE.search(path[-200:]) is not None


def _all_mounts(catalog: Catalog) -> list[Mount]:
    places = [
        (entry, path)
        for entry in catalog.settings.upstreams
        for path in dict.fromkeys(map(_root, entry.mount))
    ]
    paths = [path for _, path in places]
    mounts = (
        Mount(entry, path, catalog.services.get(entry.id, ()), paths.count(path) > 1)
        for entry, path in places
    )
    return sorted(mounts, key=lambda mount: -len(mount.path))


def _endpoints(service: Service) -> Iterator[str]:
    yield service.url
    for layer in service.collections[:1]:
        if layer.wms:
            wms = layer.wms.endpoint
            yield from filter(None, (wms.map_url, wms.info_url, wms.legend_url))
        if layer.wmts:
            yield from filter(None, (layer.wmts.endpoint.tile_url, layer.wmts.endpoint.info_url))
        if layer.wfs:
            yield from filter(None, (layer.wfs.endpoint.get_url, layer.wfs.endpoint.post_url))


def _root(path: str) -> str:
    """A RESTful WMTS is known by its Capabilities, and its tiles lie beside them."""
    return _CAPABILITIES_FILE.sub("", path).rstrip("/")
