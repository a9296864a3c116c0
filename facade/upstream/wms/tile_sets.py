"""WMS-C: a WMS that answers only the tiles of the TileSets that it lists.

Such a layer is published as a tile source whose URL template is a GetMap, so that every other
map is put together from those tiles.
"""

from __future__ import annotations

import hashlib
import math
from collections import defaultdict
from dataclasses import dataclass, replace

from facade.model.box import Box
from facade.model.collection import PICTURE_SOURCES, Collection
from facade.model.crs import Crs
from facade.model.formats import Format
from facade.model.tiles import TileMatrix, TileMatrixSet, Tileset
from facade.model.wms_source import WmsSource
from facade.model.wmts_source import NativeTileset, WmtsSource
from facade.model.xml import Element, child, children, number, parse_number, text
from facade.upstream.urls import split_url
from facade.upstream.wms.boxes import box_corners
from facade.upstream.wms.calls import dimension_param
from facade.upstream.wms.document import Document
from facade.upstream.wmts.grids import Grid, publish
from facade.upstream.wmts.routes import make_template

_MOST_LEVELS = 64
_MOST_TILES_ACROSS = 2**40
_LARGEST_TILE = 8192
_OVERHANG = 1e-3  # Of a tile; resolutions are rounded, and that makes no further row.


@dataclass(frozen=True, slots=True)
class _Geometry:
    """Tiles are counted from the bottom left of `box`."""

    crs: Crs
    box: Box
    resolutions: tuple[float, ...]
    width: int
    height: int


@dataclass(frozen=True, slots=True)
class _Listed:
    srs: str
    format: Format
    media_type: str
    style: str
    geometry: _Geometry

    @property
    def request(self) -> tuple[str, str, int, int]:
        """What one URL template holds fixed."""
        return self.style, self.media_type, self.geometry.width, self.geometry.height


def with_tile_sets(
    collections: tuple[Collection, ...], root: Element, document: Document
) -> tuple[tuple[Collection, ...], tuple[TileMatrixSet, ...]]:
    """The collections, those with TileSets now as tile sources, and the sets that they use."""
    tiles_only = document.repairs.tiles_only
    if tiles_only is False or (tiles_only is None and document.profile.draws_any_map):
        return collections, ()
    listed: dict[str, list[_Listed]] = defaultdict(list)
    for element in children(root, "Capability/VendorSpecificCapabilities/TileSet"):
        if tile_set := _read(element, document):
            listed[text(element, "Layers")].append(tile_set)
    grids: dict[_Geometry, Grid] = {}
    tiled = tuple(
        _as_tiles(layer, layer.wms, listed[layer.name], grids)
        if layer.wms and layer.name in listed
        else layer
        for layer in collections
    )
    if grids:
        document.notes.add(
            "The WMS lists WMS-C TileSets, so only those tiles are asked for. If it draws any "
            "map, set `repairs.wms.tiles_only` to false."
        )
    return tiled, tuple({grid.matrix_set.id: grid.matrix_set for grid in grids.values()}.values())


def _read(element: Element, document: Document) -> _Listed | None:
    mappings = document.reading.mappings
    srs, media_type = text(element, "SRS"), text(element, "Format")
    crs, format = mappings.find_crs(srs), mappings.find_format(media_type)
    stated = child(element, "BoundingBox")
    if crs is None or format is None or format not in PICTURE_SOURCES or stated is None:
        return None
    box = Box(*box_corners(stated))
    width, height = (int(number(element, side) or 256) for side in ("Width", "Height"))
    numbers = map(parse_number, text(element, "Resolutions").replace(",", " ").split())
    least = max(box.width, box.height) / _MOST_TILES_ACROSS
    resolutions = sorted({n for n in numbers if n and least < n < 1e9}, reverse=True)[:_MOST_LEVELS]
    is_sound = box.width > 0 < box.height and 0 < min(width, height) <= max(width, height)
    if not (resolutions and is_sound and max(width, height) <= _LARGEST_TILE):
        return None
    geometry = _Geometry(crs, box, tuple(resolutions), width, height)
    return _Listed(srs, format, media_type, text(element, "Styles"), geometry)


def _as_tiles(
    layer: Collection, source: WmsSource, listed: list[_Listed], grids: dict[_Geometry, Grid]
) -> Collection:
    best = min(listed, key=lambda one: (bool(one.style), PICTURE_SOURCES.index(one.format)))
    natives: dict[str, NativeTileset] = {}
    for one in listed:
        if one.request == best.request and one.srs not in natives:
            if one.geometry not in grids:
                grids[one.geometry] = publish(_matrix_set(one.geometry))
            grid = grids[one.geometry]
            tileset = Tileset(grid.matrix_set, layer.extent, grid.blocks)
            natives[one.srs] = NativeTileset(tileset, one.srs, grid.level_names)
    fixed = {
        "SERVICE": "WMS",
        "VERSION": "1.1.1",
        "REQUEST": "GetMap",
        "LAYERS": source.layer,
        "STYLES": best.style,
        "WIDTH": str(best.geometry.width),
        "HEIGHT": str(best.geometry.height),
        "FORMAT": best.media_type,
        "TRANSPARENT": "FALSE" if best.format is Format.JPEG else "TRUE",
        "TILED": "true",
    }
    variable = {"SRS": "TileMatrixSet", "BBOX": "bbox"}
    variable |= {dimension_param(d.axis): d.name for d in layer.dimensions}
    query = "&".join(f"{name}={{{value}}}" for name, value in variable.items())
    url = str(split_url(source.endpoint.map_url).with_params(fixed.items()).merged(query))
    tiles = WmtsSource(
        layer=source.layer,
        tilesets=tuple(natives.values()),
        formats={best.format: best.media_type},
        templates=(make_template("tile", best.media_type, url, ""),),
        dimensions=layer.dimensions,
    )
    return replace(layer, wms=None, wmts=tiles, styles=layer.styles[:1])


def _matrix_set(geometry: _Geometry) -> TileMatrixSet:
    box, matrices = geometry.box, []
    for level, cell_size in enumerate(geometry.resolutions):
        columns = max(1, math.ceil(box.width / (cell_size * geometry.width) - _OVERHANG))
        rows = max(1, math.ceil(box.height / (cell_size * geometry.height) - _OVERHANG))
        top = box.min_y + rows * cell_size * geometry.height
        size = geometry.width, geometry.height
        matrices.append(TileMatrix(str(level), cell_size, box.min_x, top, *size, columns, rows))
    # TileSets have no names, so the id is made from what tells them apart.
    numbers = (*box, *geometry.resolutions, geometry.width, geometry.height)
    digest = hashlib.sha256(repr(numbers).encode()).hexdigest()[:6]
    set_id = f"{geometry.crs.code.replace(':', '')}-{digest}"
    return TileMatrixSet(set_id, geometry.crs, tuple(matrices))
