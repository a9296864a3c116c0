"""Vector tiles that a WMTS or WMS makes: the very tile where it has it, else those around it."""

from __future__ import annotations

from collections.abc import Sequence

from facade.engine.context import Context
from facade.model.box import Box
from facade.model.crs import CRS84, WEB_MERCATOR, Crs
from facade.model.errors import TooLarge
from facade.model.feature import Feature
from facade.model.feature_requests import native_tilesets
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.requests import Layer, View
from facade.model.tiles import TileAddress, TileMatrixSet
from facade.model.wmts_source import NativeTileset
from facade.upstream.call import Call, Reply
from facade.upstream.failures import is_empty_tile, require_success
from facade.upstream.wms.calls import get_map
from facade.upstream.wmts.calls import get_tile
from facade.vector import mvt_tiles
from facade.vector.pieces import rejoined
from facade.vector.reprojection import search_boxes
from facade.vector.tiling import Grid

_FEW_TILES = 16
_MAP_SIZE = 256


def fitting_tile(
    layer: Layer, matrix_set: TileMatrixSet, address: TileAddress, context: Context
) -> Payload | None:
    """The upstream's own tile at this address; None if it has no tiles of that shape."""
    for native in native_tilesets(layer.collection):
        tileset = native.tileset
        if tileset.matrix_set.id == matrix_set.id and address.matrix in tileset.limits:
            return _native_tile(layer, native, address, context)
    wms = layer.collection.wms
    if not (wms and Format.MVT in wms.endpoint.formats and matrix_set.crs in wms.crs):
        return None
    matrix = matrix_set.matrix(address.matrix)
    if matrix.coalescence(address.row) > 1:  # Its pixels would not be square.
        return None
    box = matrix.tile_box(address.row, address.col)
    view = View(matrix_set.crs, box, matrix.tile_width, matrix.tile_height)
    call = get_map([layer], view, Format.MVT, transparent=True)
    return _fetched(layer, call, matrix_set, address, context)


def features_around(
    layer: Layer, grid: Grid, context: Context
) -> tuple[Crs, dict[str, list[Feature]]]:
    """The features in and near a tile that the upstream does not have, by layer, and their CRS."""
    if natives := native_tilesets(layer.collection):
        crs, tiles = _from_tiles(layer, natives, grid, context)
    else:
        crs, tiles = _from_maps(layer, grid, context)
    pieces: dict[str, list[tuple[Box, list[Feature]]]] = {}
    for box, body in tiles:
        for name, features in mvt_tiles.decoded(body, crs, box).items():
            pieces.setdefault(name, []).append((box, features))
    return crs, {name: rejoined(its_pieces) for name, its_pieces in pieces.items()}


def _from_tiles(
    layer: Layer, natives: Sequence[NativeTileset], grid: Grid, context: Context
) -> tuple[Crs, list[tuple[Box, bytes]]]:
    def unsuitability(native: NativeTileset) -> tuple[bool, float]:
        crs = native.tileset.matrix_set.crs
        return not crs.same_plane(grid.crs), -crs.area_of_use.width * crs.area_of_use.height

    native = min(natives, key=unsuitability)
    matrix_set = native.tileset.matrix_set
    boxes = search_boxes(grid.reach, grid.crs, matrix_set.crs, layer.collection.extent)
    addresses = _covering(native, boxes, context.catalog.settings.limits.max_source_tiles)

    def fetch(address: TileAddress) -> tuple[Box, bytes]:
        box = matrix_set.matrix(address.matrix).tile_box(address.row, address.col)
        return box, _native_tile(layer, native, address, context).body

    upstream = layer.collection.upstream
    return matrix_set.crs, context.fetcher.in_parallel(upstream, fetch, addresses, context)


def _covering(native: NativeTileset, boxes: Sequence[Box], most: int) -> list[TileAddress]:
    """The coarsest level that is as fine as the tile wanted, or the nearest that there is."""
    wanted = sum(box.width * box.height for box in boxes)
    chosen = None
    for level, limits in native.tileset.limits.items():
        matrix = native.tileset.matrix_set.matrix(level)
        blocks = [
            b for box in boxes if (c := matrix.covering(box)) and (b := c.intersection(limits))
        ]
        if chosen and sum(block.count for block in blocks) > _FEW_TILES:
            break
        chosen = matrix, blocks
        if matrix.span_x * matrix.span_y <= wanted:
            break
    if chosen is None:
        return []
    matrix, blocks = chosen
    if (count := sum(block.count for block in blocks)) > most:
        raise TooLarge(
            f"This tile would take {count:,} of the upstream's, past the limit of {most:,}; "
            "ask for a deeper level."
        )
    addresses = (
        TileAddress(matrix.id, row, col - col % matrix.coalescence(row))
        for block in blocks
        for row in range(block.min_row, block.max_row + 1)
        for col in range(block.min_col, block.max_col + 1)
    )
    return list(dict.fromkeys(addresses))


def _from_maps(layer: Layer, grid: Grid, context: Context) -> tuple[Crs, list[tuple[Box, bytes]]]:
    collection = layer.collection
    assert collection.wms is not None
    offered = collection.wms.crs
    crs = next((crs for crs in (CRS84, WEB_MERCATOR) if crs in offered), None) or next(
        iter(offered)
    )
    tiles = []
    for box in search_boxes(grid.reach, grid.crs, crs, collection.extent):
        # A square, since servers differ in how they lay a square grid over any other box.
        side = max(box.width, box.height)
        box = Box(box.min_x, box.max_y - side, box.min_x + side, box.max_y)
        call = get_map([layer], View(crs, box, _MAP_SIZE, _MAP_SIZE), Format.MVT, transparent=True)
        reply = context.fetcher.send(collection.upstream, call, context)
        tiles.append((box, _checked(reply, layer, context).body))
    return crs, tiles


def _native_tile(
    layer: Layer, native: NativeTileset, address: TileAddress, context: Context
) -> Payload:
    if not native.tileset.limits[address.matrix].contains(address.row, address.col):
        return Payload(b"", Format.MVT.media_type)
    call = get_tile(layer, native, address, Format.MVT)
    return _fetched(layer, call, native.tileset.matrix_set, address, context, is_tiled=True)


def _fetched(
    layer: Layer,
    call: Call,
    matrix_set: TileMatrixSet,
    address: TileAddress,
    context: Context,
    *,
    is_tiled: bool = False,
) -> Payload:
    def check(reply: Reply) -> Payload:
        if is_tiled and is_empty_tile(reply):
            return Payload(b"", Format.MVT.media_type)
        return _checked(reply, layer, context)

    keys = context.fetcher.keys.tiles([layer], matrix_set, "upstream vector tile")
    key = keys.at(address.matrix, address.row, address.col)
    return context.fetcher.fetch(key, layer.collection.upstream, call, check, context)


def _checked(reply: Reply, layer: Layer, context: Context) -> Payload:
    body = require_success(reply, f"a vector tile of {layer.collection.id}").body
    most = context.catalog.settings.limits.max_response
    return Payload(mvt_tiles.checked(body, most), Format.MVT.media_type)
