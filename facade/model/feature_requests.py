"""What a client can ask of features and vector tiles. Values here are already checked."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

from facade.model.box import Box
from facade.model.collection import Collection
from facade.model.crs import CRS84, Crs
from facade.model.feature import Feature
from facade.model.formats import Format
from facade.model.requests import Layer
from facade.model.tiles import TileAddress, TileMatrixSet
from facade.model.wmts_source import NativeTileset


@dataclass(frozen=True, slots=True)
class Interval:
    """Both ends are included, and None is an open end."""

    start: datetime | None
    end: datetime | None


@dataclass(frozen=True, slots=True)
class Selection:
    """The features that touch `box`, fall within `interval` and have the values in `equals`."""

    box: Box | None = None
    box_crs: Crs = CRS84
    interval: Interval | None = None
    equals: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, slots=True)
class Position:
    """Where a page begins: in which of the request's collections, and how far into it."""

    collection: int = 0
    offset: int = 0


@dataclass(frozen=True, slots=True)
class ItemsRequest:
    """A page of features; with no `limit`, all of them. With no `properties`, they keep theirs."""

    collections: tuple[Collection, ...]
    limit: int | None = None
    selection: Selection = Selection()
    start: Position = Position()
    crs: Crs = CRS84
    properties: tuple[str, ...] | None = None
    clip: Box | None = None  # In the selection's `box_crs`.


@dataclass(frozen=True, slots=True)
class Page:
    """The answer to an `ItemsRequest`. `matched` is None where the total is not known."""

    features: tuple[tuple[Collection, Feature], ...]
    next: Position | None
    matched: int | None


@dataclass(frozen=True, slots=True)
class VectorTileRequest:
    """A tile as MVT or GeoJSON.

    `interval` selects among a WFS's features; the time of upstream tiles is in each layer.
    """

    layers: tuple[Layer, ...]
    matrix_set: TileMatrixSet
    address: TileAddress
    format: Format = Format.MVT
    properties: tuple[str, ...] | None = None
    interval: Interval | None = None


def has_features(collection: Collection) -> bool:
    return collection.wfs is not None


def native_tilesets(collection: Collection) -> tuple[NativeTileset, ...]:
    """Those in which its WMTS has vector tiles."""
    wmts = collection.wmts
    return wmts.tilesets if wmts and Format.MVT in wmts.formats else ()


def is_tiled_from_wfs(collection: Collection, matrix_set: TileMatrixSet) -> bool:
    """Ready-made tiles go before a WFS. A WMS's do not: they often lack ids and properties."""
    natives = (native.tileset.matrix_set.id for native in native_tilesets(collection))
    return has_features(collection) and matrix_set.id not in natives


def has_vector_tiles(collection: Collection) -> bool:
    wms, wmts = collection.wms, collection.wmts
    if has_features(collection) or (wmts and Format.MVT in wmts.formats):
        return True
    is_raster = collection.raster or collection.coverage
    return wms is not None and Format.MVT in wms.endpoint.formats and not is_raster
