"""Whose names a legacy request uses: ours at /wms and /wmts, or the old server's own."""

from __future__ import annotations

from collections.abc import Mapping
from weakref import WeakKeyDictionary

from facade.catalog.catalog import Catalog
from facade.model.collection import Collection, Style
from facade.model.service import Protocol
from facade.model.tiles import Tileset
from facade.model.wmts_source import NativeTileset

DEFAULT_STYLE = "default"
# Limits take some 9 kB for each layer, and only repeat what its bounding box says.
_MOST_LAYERS_WITH_LIMITS = 500

_ANY_CASE = "WMS, folded"  # MapServer takes a layer's name in any letter case.

_Index = dict[tuple[str, str, str], Collection | None]
_indexes: WeakKeyDictionary[Catalog, _Index] = WeakKeyDictionary()


class Names:
    """The ids of the catalog. A method gives None for a name that stands for nothing."""

    def __init__(self, catalog: Catalog) -> None:
        self.catalog = catalog

    def collection(self, protocol: Protocol, name: str) -> Collection | None:
        return self.catalog.collections.get(name)

    def style_name(self, protocol: Protocol, style: Style) -> str | None:
        return style.id

    def tileset(self, collection: Collection, name: str) -> Tileset | None:
        return next((t for t in collection.tilesets if t.matrix_set.id == name), None)

    def level(self, collection: Collection, set_name: str, name: str) -> str | None:
        """Our id of a level in the tileset that `set_name` stands for."""
        return name

    def level_names(self, collection: Collection, set_name: str) -> Mapping[str, str]:
        """What clients call each level of that tileset, by our id."""
        tileset = self.tileset(collection, set_name)
        return {id: id for id in tileset.limits} if tileset else {}

    def announces_limits(self, tileset: Tileset) -> bool:
        """Whether clients were told its limits; only then is a tile beyond them an error."""
        few = len(self.catalog.collections) <= _MOST_LAYERS_WITH_LIMITS
        return few or tileset.stated is not None

    def upstream_info_formats(self, protocol: Protocol, collection: Collection) -> tuple[str, ...]:
        """The feature info formats in which clients expect the upstream's own bytes."""
        return ()


class UpstreamNames(Names):
    """The names in one upstream's own Capabilities. Unpublished layers stay unknown."""

    def __init__(self, catalog: Catalog, upstream: str) -> None:
        super().__init__(catalog)
        self.upstream = upstream

    def collection(self, protocol: Protocol, name: str) -> Collection | None:
        if self.catalog not in _indexes:
            _indexes[self.catalog] = _index(self.catalog)
        index = _indexes[self.catalog]
        if protocol == "WMS" and (self.upstream, protocol, name) not in index:
            return index.get((self.upstream, _ANY_CASE, name.casefold()))
        return index.get((self.upstream, protocol, name))

    def style_name(self, protocol: Protocol, style: Style) -> str | None:
        return style.wms_name if protocol == "WMS" else style.wmts_name

    def tileset(self, collection: Collection, name: str) -> Tileset | None:
        native = _native(collection, name)
        return super().tileset(collection, native.tileset.matrix_set.id) if native else None

    def level(self, collection: Collection, set_name: str, name: str) -> str | None:
        levels = self.level_names(collection, set_name).items()
        return next((ours for ours, theirs in levels if theirs == name), None)

    def level_names(self, collection: Collection, set_name: str) -> Mapping[str, str]:
        native = _native(collection, set_name)
        return native.level_names if native else {}

    def announces_limits(self, tileset: Tileset) -> bool:
        return tileset.stated is not None

    def upstream_info_formats(self, protocol: Protocol, collection: Collection) -> tuple[str, ...]:
        if protocol == "WMS":
            return collection.wms.endpoint.info_formats if collection.wms else ()
        return collection.wmts.info_formats if collection.wmts else ()


def _native(collection: Collection, name: str) -> NativeTileset | None:
    natives = collection.wmts.tilesets if collection.wmts else ()
    return next((native for native in natives if native.name == name), None)


def _index(catalog: Catalog) -> _Index:
    index: _Index = {}
    for collection in catalog.collections.values():
        if collection.wms:
            index[collection.upstream, "WMS", collection.wms.layer] = collection
            folded = collection.upstream, _ANY_CASE, collection.wms.layer.casefold()
            index[folded] = None if folded in index else collection
        if collection.wmts:
            index[collection.upstream, "WMTS", collection.wmts.layer] = collection
        if collection.wfs:
            index[collection.upstream, "WFS", collection.wfs.type_name] = collection
            # Servers take a type name without its namespace prefix, too.
            index.setdefault((collection.upstream, "WFS", collection.wfs.local_name), collection)
    return index
