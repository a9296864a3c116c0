"""Which way round a set's corners are written, judged by where its layers are."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from facade.config.wmts import MatrixSetRepairs
from facade.model.box import Box
from facade.model.crs import Crs
from facade.model.tiles import TileMatrix
from facade.upstream.wmts.footprints import domain, within_domain

Levels = tuple[TileMatrix, ...]

SWAPPED = "TopLeftCorner is not in the axis order of its CRS, so it is swapped"
RAISED = "TopLeftCorner is the bottom left corner, so the grid is placed above it"

_MARGIN = 15.0  # Degrees.


class Oriented(NamedTuple):
    """`reaches` is whether the grid lies over the place that it was judged by."""

    levels: Levels
    repairs: tuple[str, ...] = ()
    reaches: bool = True


def orient(levels: Levels, crs: Crs, extent: Box | None, wanted: MatrixSetRepairs) -> Oriented:
    """`levels` have their corners read in the CRS's axis order, which is believed if it can be.

    `extent` is where the set's layers are, in CRS84. Without one, the CRS's area of use stands in.
    """
    if wanted.top_left:
        left, top = wanted.top_left
        return Oriented(tuple(replace(level, left=left, top=top) for level in levels))
    if wanted.corner_order and (wanted.corner_order == "yx") != crs.north_first:
        levels = _swapped(levels)
    orders: dict[tuple[str, ...], Levels] = {(): levels}
    if not (wanted.as_stated or wanted.corner_order):
        orders[SWAPPED,] = _swapped(levels)
    if wanted.corner == "bottom-left":
        orders = {repairs: _raised(option) for repairs, option in orders.items()}
    # Grids are also used outside the area that their CRS is meant for.
    data = [b for by in (0, _MARGIN) if extent and (b := within_domain(extent, crs, by))]
    area = domain(crs)
    target = next(iter(data), area)
    if target is None:
        return Oriented(orders[()])
    tests = [(box, cover) for box in data or [target]] + [(target, _lies_below_right)]
    for box, test in (*tests, (area, cover)):
        if box and (chosen := _best({key: test(o, box) for key, o in orders.items()})) is not None:
            is_free = len(orders) > 1 and test is cover
            placed, strays = _gathered(orders[chosen], box) if is_free else (orders[chosen], ())
            return Oriented(placed, (*chosen, *strays), (box, test) in tests)
    if not (wanted.as_stated or wanted.corner):
        for repairs, option in orders.items():
            if cover(_raised(option), target) > 0.5:
                return Oriented(_raised(option), (*repairs, RAISED))
    return Oriented(orders[()], reaches=False)


def _best(scores: dict[tuple[str, ...], float]) -> tuple[str, ...] | None:
    """The stated order, unless the swapped one covers far more; None if neither covers any."""
    stated, swapped = scores[()], scores.get((SWAPPED,), 0.0)
    if stated < swapped / 2:
        return (SWAPPED,)
    return () if stated else None


def _gathered(levels: Levels, box: Box) -> tuple[Levels, tuple[str, ...]]:
    """Swap the odd level that is written the other way round from the rest."""
    mended = tuple(
        other if not _lies_below_right([level], box) and cover([other], box) > 0.5 else level
        for level, other in zip(levels, _swapped(levels), strict=True)
    )
    repair = "some levels have TopLeftCorner in the other axis order, so those are swapped"
    return mended, (repair,) if mended != levels else ()


def cover(levels: Sequence[TileMatrix], box: Box) -> float:
    """How much of the box a level covers, on average. A sliver left by rounding is nothing."""
    return sum(_share(level.box, box) for level in levels) / len(levels)


def _lies_below_right(levels: Sequence[TileMatrix], box: Box) -> float:
    """As `cover`, with endless matrices: their sizes or scales may be wrong as well."""
    return sum(_share(Box(m.left, -math.inf, math.inf, m.top), box) for m in levels) / len(levels)


def _share(grid: Box, box: Box) -> float:
    shared = grid.intersection(box)
    if shared is None or min(shared.width / box.width, shared.height / box.height) < 1e-6:
        return 0.0
    return shared.width * shared.height / (box.width * box.height)


def _swapped(levels: Levels) -> Levels:
    return tuple(replace(level, left=level.top, top=level.left) for level in levels)


def _raised(levels: Levels) -> Levels:
    return tuple(replace(level, top=level.top + level.rows * level.span_y) for level in levels)
