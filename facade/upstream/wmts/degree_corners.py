"""The corner of a projected grid, written as longitude and latitude."""

import math
from dataclasses import replace

from facade.model.crs import Crs
from facade.upstream.wmts.footprints import whole_world
from facade.upstream.wmts.stated import StatedSet

IN_DEGREES = "TopLeftCorner is the world's corner in degrees, so it is projected"
MAYBE_IN_DEGREES = (
    "TopLeftCorner looks like degrees, which its CRS does not have; "
    "if maps are blank or misplaced, set `top_left` or `crs`"
)


def with_projected_corner(stated: StatedSet, crs: Crs) -> StatedSet | None:
    """The set anchored at the corner of the Mercator world, if that is what its degrees say."""
    world = None if crs.is_geographic else whole_world(crs)
    corners = {level.corner for level in stated.levels}
    if world is None or not all(min(corner) == -180 for corner in corners):
        return None
    # A geographic grid under a wrong CRS starts at the pole too, but it is not square.
    is_square = all(level.columns == level.rows for level in stated.levels)
    if not all(85 <= max(c) < 85.1 or (max(c) == 90 and is_square) for c in corners):
        return None
    corner = world.min_x, -world.min_x
    return replace(stated, levels=tuple(replace(level, corner=corner) for level in stated.levels))


def may_be_in_degrees(stated: StatedSet, crs: Crs) -> bool:
    """Any other corner cannot be projected: a rounded degree is off by many pixels."""
    low, high = sorted(map(math.fabs, stated.levels[0].corner))
    return not crs.is_geographic and 0 < low <= 90 and high <= 180
