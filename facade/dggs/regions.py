"""Parts of the globe, and how zones lie to them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from facade.dggs.library import Grid
from facade.dggs.outlines import Shapes, shifted, unbroken_outlines
from facade.dggs.systems import Zones
from facade.model.box import WORLD, Box
from facade.model.crs import CRS84, METRES_PER_DEGREE, Crs
from facade.model.transform import transform_box, transform_point, transform_points

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

Mask = NDArray[np.bool_]

_HAIR = 1e-10  # Degrees taken off a box, so that a zone that only borders on it does not count.
_DIGITS = 7  # Of a degree. An edge that is meant to lie on the equator or a meridian then does.
_STEPS = 256  # Along each side of a projected box.


class Region:
    """What any of some CRS84 shapes covers."""

    def __init__(self, shapes: Sequence[BaseGeometry] | Shapes) -> None:
        import shapely

        own = np.fromiter(shapes, object, len(shapes))
        own = own[~shapely.is_empty(own)]
        self.is_empty = not len(own)
        self.edge_length = float(shapely.length(own).sum()) * METRES_PER_DEGREE
        # Zones are tested in one piece, and so may lie a turn of the globe further on.
        turns = [shifted(own, turn) for turn in (0, -360, 360)]
        is_seam = np.abs(shapely.bounds(own)[:, ::2]).max(axis=1, initial=0) >= 180
        for at in np.flatnonzero(is_seam & (shapely.get_dimensions(own) == 2)):
            turns[0][at] = shapely.union_all(shapely.make_valid([turn[at] for turn in turns]))
            turns[1][at] = turns[2][at] = None
        self._shapes = np.concatenate(turns)
        self._tree = shapely.STRtree(self._shapes)
        shapely.prepare(self._shapes)

    def near(self, grid: Grid, zones: Zones, level: int) -> Mask:
        """Which zones may touch it: quick, and wrong only by taking too many."""
        import shapely

        return self._any(shapely.intersects, _boxes_around(grid, zones, level))

    def inside(self, grid: Grid, zones: Zones, level: int) -> Mask:
        """Which zones lie inside it: quick, and wrong only by taking too few."""
        import shapely

        return self._any(shapely.covers, _boxes_around(grid, zones, level))

    def touched(self, grid: Grid, zones: Zones, level: int) -> Mask:
        """Which zones have a point in it."""
        import shapely

        touches = self._any(shapely.intersects, shapely.points(*grid.centroids(zones)))
        others = np.flatnonzero(~touches)
        near = others[self.near(grid, zones[others], level)]
        touches[near] = self._any(shapely.intersects, unbroken_outlines(grid, zones[near]))
        return touches

    def _any(self, holds: Any, others: Any) -> Mask:
        """For each of `others`, whether `holds(shape, other)` for one of our shapes."""
        theirs, ours = self._tree.query(others)
        found = np.zeros(len(others), np.bool_)
        found[theirs[holds(self._shapes[ours], others[theirs])]] = True
        return found


def box_shape(box: Box, crs: Crs = CRS84) -> BaseGeometry:
    """A box of any CRS, with its edges bent as they run in CRS84, and split at the antimeridian."""
    import shapely

    if crs.same_plane(CRS84):
        return shapely.union_all([_plain(part) for part in box.split_at_antimeridian()])
    if bent := _bent(box, crs):
        turns = np.concatenate([shifted(np.array([bent]), turn) for turn in (-720, -360, 0, 360)])
        inner = shapely.union_all(turns).buffer(-_HAIR, join_style="mitre")
        return shapely.intersection(inner, shapely.box(*WORLD))
    around = transform_box(box, crs, CRS84)
    return box_shape(around) if around else shapely.Polygon()


def _plain(box: Box) -> BaseGeometry:
    """With no width or height it is a line or a point."""
    import shapely

    west, south, east, north = box
    if box.width > 4 * _HAIR:
        west, east = west + _HAIR * (west > -180), east - _HAIR * (east < 180)
    if box.height > 4 * _HAIR:
        south, north = south + _HAIR * (south > -90), north - _HAIR * (north < 90)
    corners = [(west, south), (east, south), (east, north), (west, north)]
    return shapely.MultiPoint(corners).convex_hull


def _bent(box: Box, crs: Crs) -> BaseGeometry | None:
    """None unless it has an area, and an edge that is on the globe and goes round its middle."""
    import shapely

    if not (box.width and box.height):
        return None
    step = max(box.width, box.height) / _STEPS
    edge = shapely.get_coordinates(shapely.segmentize(shapely.box(*box), step))
    lons, lats = transform_points(edge[:, 0], edge[:, 1], crs, CRS84)
    lon, lat = transform_point(*box.center, crs, CRS84)
    if not np.isfinite(np.r_[lons, lats, lon, lat]).all():
        return None
    lons, lats = np.unwrap(lons, period=360).round(_DIGITS), lats.round(_DIGITS)
    if abs(lons[-1] - lons[0]) > 180:  # It goes round a pole, and is closed beyond it.
        pole = 91 if box.contains(*transform_point(0, 90, CRS84, crs)) else -91
        lons, lats = np.r_[lons, lons[-1], lons[0]], np.r_[lats, pole, pole]
    shape = shapely.make_valid(shapely.Polygon(np.column_stack((lons, lats))), method="structure")
    holds_middle = shapely.intersects_xy(shape, lon + np.array([-360, 0, 360]), lat).any()
    return shape if holds_middle and np.ptp(lons) < 720 else None


def _boxes_around(grid: Grid, zones: Zones, level: int) -> Shapes:
    """Around the circle that each zone is known to lie in."""
    import shapely

    lons, lats = grid.centroids(zones)
    radius = grid.system.reach * grid.system.zone_size(level) / METRES_PER_DEGREE
    holds_pole = np.abs(lats) + radius >= 90
    share = np.sin(np.radians(radius)) / np.cos(np.radians(np.where(holds_pole, 0, lats)))
    half = np.where(holds_pole, 180, np.degrees(np.arcsin(np.minimum(share, 1))))
    south, north = np.maximum(lats - radius, -90), np.minimum(lats + radius, 90)
    return np.asarray(shapely.box(lons - half, south, lons + half, north))
