"""A layer's geographic extent, from what its Capabilities state. A bad box never hides data."""

import math
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from facade.model.box import WORLD, Box
from facade.model.crs import CRS84, Crs
from facade.model.errors import BadRequest
from facade.model.transform import transform_box, transform_point

Corners = tuple[float, float, float, float]

IMPOSSIBLE = "the geographic extent is empty or impossible"
_SWAPPED = "the geographic extent has latitude first, so its axes are swapped"

_NOISE = 1e-3  # Degrees of overshoot that come from rounding, and deserve no warning.
_OVERSHOOT = 5.0  # Degrees; half a cell of the coarsest world grids.
_LEAST_SIZE = 1e-3  # Degrees; the extent of a single point is widened, so that it can be drawn.
_BOXES_TRIED = 4
# What servers write for a layer whose extent they have not worked out.
_PLACEHOLDERS = ((0, 0, 0, 0), (0, 0, -1, -1), (-1, -1, 0, 0), (-1, -1, -1, -1))


class Extent(NamedTuple):
    """`repair` is a clause without names or numbers, so that equal repairs can be told once."""

    box: Box
    repair: str | None = None


def repair_extent(
    stated: Corners | None,
    others: Iterable[tuple[Crs, Box]] = (),
    inherited: Box | None = None,
) -> Extent:
    """The extent in CRS84, from the `stated` west, south, east and north if they can be true.

    Otherwise it comes from the layer's `others` (boxes as x, y in other CRSs, read only as far as
    needed), then from the `inherited` extent, then it is the world. Stating none is no fault.
    """
    if found := find_extent(stated, others):
        return found
    source = "its parent's" if inherited else "the whole world"
    repair = f"{IMPOSSIBLE}, so {source} is used"
    return Extent(inherited or WORLD, None if stated is None else repair)


def find_extent(stated: Corners | None, others: Iterable[tuple[Crs, Box]]) -> Extent | None:
    """As `repair_extent`, with None where the layer itself says nothing credible."""
    if stated is not None and (mended := _mend(stated)):
        return mended if mended.repair else _checked_for_swap(mended.box, iter(others))
    repair = None if stated is None else f"{IMPOSSIBLE}, so its box in another CRS is used"
    return next((Extent(box, repair) for box in _in_degrees(others)), None)


def _mend(stated: Corners) -> Extent | None:
    if stated in _PLACEHOLDERS or not all(abs(number) <= 720 for number in stated):
        return None
    west, south, east, north = stated
    repair = None
    widest, highest = max(abs(west), abs(east)), max(abs(south), abs(north))
    if widest <= 90 + _NOISE and 90 + _OVERSHOOT < highest <= 360 + _OVERSHOOT:
        west, south, east, north = south, west, north, east
        repair = _SWAPPED
    if south > north:
        south, north = north, south
        west, east = min(west, east), max(west, east)
        repair = "the geographic extent has its corners reversed, so they are swapped"
    if south >= 90 + _NOISE or north <= -90 - _NOISE:
        return None
    if west > east and not west > 0 > east:
        # Reversed corners, or nearly all the way round: only every longitude holds both.
        west, east = -180.0, 180.0
        repair = "the geographic extent ends west of its start, so every longitude is used"
    if max(-south, north) > 90 + _NOISE:
        repair = repair or "the geographic extent runs past a pole, so it is cut there"
    if max(-west, east) > 180 + _NOISE:
        repair = repair or "the geographic extent runs past 180°, so it is brought into range"
    if west > -180 - _OVERSHOOT and east < 180 + _NOISE:
        west, east = min(max(west, -180.0), 180.0), min(east, 180.0)
    box = Box.from_degrees(west, max(south, -90.0), east, min(north, 90.0))
    return Extent(_drawable(box), repair)


def _drawable(box: Box) -> Box:
    """The box with its west edge from -180 to 180, and with some width and height."""
    box = box.grown(*(_LEAST_SIZE if side < 1e-9 else 0.0 for side in (box.width, box.height)))
    south, north = max(box.min_y, -90.0), min(box.max_y, 90.0)
    if box.width >= 360 - _NOISE:
        return Box(-180.0, south, 180.0, north)
    return Box(box.min_x, south, box.max_x, north).wrapped()


def _checked_for_swap(box: Box, others: Iterator[tuple[Crs, Box]]) -> Extent:
    """Latitude first can pass for an extent, but then a projected box lies in its mirror image."""
    swapped = Box(box.min_y, box.min_x, box.max_y, box.max_x)
    witnesses = (other for other in islice(others, _BOXES_TRIED) if not other[0].is_geographic)
    if max(-box.min_x, box.max_x) > 90 or (other := next(witnesses, None)) is None:
        return Extent(box)
    crs, projected = other
    # Only a local CRS is a witness: in a world-wide one, the box may be the swapped one.
    if crs.area_of_use.intersection(box) or not crs.area_of_use.intersection(swapped):
        return Extent(box)
    try:
        centre = transform_point(*projected.center, crs, CRS84)
    except BadRequest:
        return Extent(box)
    if not swapped.contains(*centre):
        return Extent(box)
    return Extent(swapped, _SWAPPED)


def _in_degrees(boxes: Iterable[tuple[Crs, Box]]) -> Iterator[Box]:
    for crs, box in islice(boxes, _BOXES_TRIED):
        if not (0 < box.width < math.inf and 0 < box.height < math.inf) or (*box,) in _PLACEHOLDERS:
            continue
        try:
            moved = transform_box(box, crs, CRS84)
        except BadRequest:
            continue
        if moved and (mended := _mend((moved.min_x, moved.min_y, moved.max_x, moved.max_y))):
            yield mended.box
