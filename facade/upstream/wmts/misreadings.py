"""Scale denominators that are off by a large factor, which the sizes of the matrices give away."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from facade.model.box import Box
from facade.model.crs import Crs
from facade.model.tiles import STANDARD_PIXEL, TileMatrix
from facade.upstream.wmts.corners import Levels, cover
from facade.upstream.wmts.footprints import whole_world
from facade.upstream.wmts.scales import times

_USUAL_TILE = 256
_LARGEST_MAP_SCALE = 10  # No map is drawn larger than 1:10.
_TOO_SMALL = 100  # Times that the layers are wider than a matrix.


class Misreading(NamedTuple):
    """`levels` are put right where the document proves the fault, and None where it only hints."""

    clause: str
    levels: Levels | None = None


def misreading(
    levels: Levels, best: Levels, cell: float, crs: Crs, boxes: Sequence[Box], data: Box | None
) -> Misreading | None:
    """`levels` are read with `cell` as the cell size at 1:1, and `best` is the likeliest so far.

    `data` is where the set's layers are.
    """
    if any(_ends_with(best[-1], box) for box in boxes):
        return None
    return (
        _cell_sizes(levels, cell, boxes, data)
        or _smaller_tiles(levels, crs, boxes)
        or _larger_tiles(levels, crs, data)
    )


def _cell_sizes(
    levels: Levels, cell: float, boxes: Sequence[Box], data: Box | None
) -> Misreading | None:
    if data and levels[-1].box.width * _TOO_SMALL > data.width:
        return None
    mended = times(levels, 1 / cell)
    holds_data = data is not None and cover(mended[-1:], data) > 0.9
    if any(_ends_with(mended[-1], box) for box in boxes) or (
        holds_data and mended[-1].cell_size < _LARGEST_MAP_SCALE
    ):
        return Misreading("its ScaleDenominators are cell sizes, and are read as such", mended)
    if holds_data:
        return Misreading(
            "its matrices are far too small for its layers; if its ScaleDenominators are cell "
            "sizes, set `pixel_size: 1000` and `metres_per_unit: 1`"
        )
    return None


def _smaller_tiles(levels: Levels, crs: Crs, boxes: Sequence[Box]) -> Misreading | None:
    size = levels[-1].tile_width
    if size <= _USUAL_TILE or any(level.tile_width != size for level in levels):
        return None
    mended = times(levels, _USUAL_TILE / size)
    fault = f"written for tiles of {_USUAL_TILE} pixels, not {size}"
    world = whole_world(crs)
    # The matrix sizes might be the wrong ones instead, unless the pyramid bears them out.
    if world and _is_numbered_by_size(levels[0]) and all(_spans(m, world) for m in mended):
        return Misreading(f"the scales are {fault}, so cell sizes follow the matrices", mended)
    if any(_ends_with(mended[-1], box) for box in boxes):
        pixel = 1000 * STANDARD_PIXEL * _USUAL_TILE / size
        return Misreading(
            f"its scales may be {fault}; if maps are misplaced, set `pixel_size: {pixel:.10g}`"
        )
    return None


def _larger_tiles(levels: Levels, crs: Crs, data: Box | None) -> Misreading | None:
    """Never proven: matrices that are one level short look just the same."""
    world, doubled = whole_world(crs), times(levels, 2)
    if world and data and cover(levels[-1:], data) < 0.5 and all(_spans(m, world) for m in doubled):
        return Misreading(
            "its matrices reach only halfway across the world, and miss its layers; if its "
            "scales are written for tiles twice as large, set `pixel_size: 0.56`"
        )
    return None


def _ends_with(level: TileMatrix, box: Box) -> bool:
    """Whether it was cut to the box. A tile that is large beside the box proves nothing."""
    grid = level.box
    return all(
        abs(ours - theirs) <= min(span, length / 20) + length * 1e-5
        for ours, theirs, span, length in (
            (grid.max_x, box.max_x, level.span_x, box.width),
            (grid.min_y, box.min_y, level.span_y, box.height),
        )
    )


def _spans(level: TileMatrix, world: Box) -> bool:
    edges = (level.left, world.min_x), (level.box.max_x, world.max_x)
    return all(math.isclose(ours, theirs, rel_tol=1e-3) for ours, theirs in edges)


def _is_numbered_by_size(level: TileMatrix) -> bool:
    """Whether it is the tip of a pyramid, or has the rows of the zoom that it is named for."""
    zoom = re.search(r"(?<!\d)\d\d?$", level.id)
    return level.rows == 1 or (zoom is not None and level.rows == 2 ** int(zoom[0]))
