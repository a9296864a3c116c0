"""Blocks of tiles that are drawn as one picture, so that labels are whole and requests few."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

from facade.config.cache import CacheSettings
from facade.engine.imagery.drawn import Drawn
from facade.model.box import Box
from facade.model.requests import TileRequest, View
from facade.model.tiles import TileAddress, TileLimits
from facade.raster.lattice import SLACK, Rect
from facade.raster.planes import cylinder

_LONGEST_SIDE = 4096  # Pixels of a block without its buffer, however large its tiles.


@dataclass(frozen=True, slots=True)
class Metatile:
    """`tiles` gives the place of each in `view`, row by row."""

    view: View
    tiles: dict[TileAddress, Rect]


def single_tile(request: TileRequest) -> Metatile:
    view = request.view
    return Metatile(view, {request.address: Rect(0, 0, view.width, view.height)})


def metatile(
    request: TileRequest, sources: Sequence[Drawn], settings: CacheSettings, buffer: int
) -> Metatile:
    """The block that holds the tile: the same for all its tiles, and within the size limits."""
    view, address = request.view, request.address
    matrix = request.matrix_set.matrix(address.matrix)
    widest, highest = (min(sizes) for sizes in zip(*(s.max_size for s in sources), strict=True))
    buffer = max(0, min(buffer, (widest - view.width) // 2, (highest - view.height) // 2))
    rows, columns = (
        max(1, min(settings.metatile, min(limit - 2 * buffer, _LONGEST_SIDE) // side))
        for limit, side in ((highest, view.height), (widest, view.width))
    )
    top, left = address.row // rows * rows, address.col // columns * columns
    own = TileLimits(address.row, address.row, address.col, address.col)
    block = TileLimits(top, top + rows - 1, left, left + columns - 1).intersection(_limits(request))
    if block and block.contains(address.row, address.col):
        is_even = all(matrix.coalescence(row) == 1 for row in _span(block.min_row, block.max_row))
        block = block if is_even else own
    else:
        block = own
    box = view.box if block == own else matrix.block_box(block)
    west, south, east, north = _margins(box, view, buffer)
    cell_x, cell_y = view.cell_size
    first = Rect(0, 0, view.width, view.height).moved(west, north)
    tiles = {
        TileAddress(matrix.id, row, col): first.moved(across * view.width, down * view.height)
        for down, row in enumerate(_span(block.min_row, block.max_row))
        for across, col in enumerate(_span(block.min_col, block.max_col))
    }
    last = next(reversed(tiles.values()))
    box = Box(
        box.min_x - west * cell_x,
        box.min_y - south * cell_y,
        box.max_x + east * cell_x,
        box.max_y + north * cell_y,
    )
    return Metatile(View(view.crs, box, last.right + east, last.bottom + south), tiles)


def _span(first: int, last: int) -> range:
    return range(first, last + 1)


def _limits(request: TileRequest) -> TileLimits:
    """The block around the tiles that any of the layers has at this level."""
    set_id, level = request.matrix_set.id, request.address.matrix
    whole = request.matrix_set.matrix(level).limits
    found = (
        next(
            (t.limits.get(level) for t in layer.collection.tilesets if t.matrix_set.id == set_id),
            None,
        )
        for layer in request.layers
    )
    return reduce(_around, (limits or whole for limits in found))


def _around(a: TileLimits, b: TileLimits) -> TileLimits:
    return TileLimits(
        min(a.min_row, b.min_row),
        max(a.max_row, b.max_row),
        min(a.min_col, b.min_col),
        max(a.max_col, b.max_col),
    )


def _margins(box: Box, view: View, buffer: int) -> list[int]:
    """The buffer on each side, from the west round by the south, cut at the edge of the globe."""
    globe = cylinder(view.crs)
    if globe is None:
        return [buffer] * 4
    rooms = (
        box.min_x - globe.min_x,
        box.min_y - globe.min_y,
        globe.max_x - box.max_x,
        globe.max_y - box.max_y,
    )
    return [
        max(0, min(buffer, math.floor(room / cell + SLACK)))
        for room, cell in zip(rooms, view.cell_size * 2, strict=True)
    ]
