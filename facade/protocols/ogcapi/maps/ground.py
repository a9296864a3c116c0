"""How a map's plane relates to the ground: its local scale, and where a region lies on it."""

import math
from functools import lru_cache

import numpy as np

from facade.model.box import Box
from facade.model.crs import CRS84, METRES_PER_DEGREE, Crs
from facade.model.transform import project_extent, transform_box, transform_point, transform_points
from facade.protocols.ogcapi.parameters.wrapping import world_width

_STEP = 0.001  # Degrees between two points that measure a scale.
_NEAR_POLE = 89.9
_ROUND_TRIP = 0.01  # Degrees by which a point may move when it is projected there and back.
_WIDEST = 1e8  # Metres; no useful map of the world is larger.
_MOST_ENLARGED = 6  # Mercator reaches this at 80°.


def metres_per_unit(crs: Crs, box: Box) -> tuple[float, float]:
    """True metres in one unit of x and of y, worked out as in Annex B of OGC API - Maps.

    A geographic box is measured at its most equatorial latitude, and any other at its centre.
    """
    unit = crs.metres_per_unit
    if crs.is_geographic:
        latitude = min(max(0.0, box.min_y, -box.max_y) * unit / METRES_PER_DEGREE, _NEAR_POLE)
        return unit * math.cos(math.radians(latitude)), unit
    lon, lat = transform_point(*box.center, crs, CRS84)
    if math.isfinite(lon + lat):
        lat = min(max(lat, -_NEAR_POLE), _NEAR_POLE)
        here = transform_point(lon, lat, CRS84, crs)
        # One of the two neighbours may lie across the projection's cut.
        span = min(
            math.dist(here, transform_point(lon + step, lat, CRS84, crs))
            for step in (_STEP, -_STEP)
        )
        if 0 < span < math.inf:
            unit = _STEP * METRES_PER_DEGREE * math.cos(math.radians(lat)) / span
    return unit, unit


def box_in(box: Box, source: Crs, target: Crs) -> Box | None:
    """The box that a client gave, in the map's CRS; None if no part of it has a place there."""
    if source.same_plane(target):
        return box
    if not source.is_geographic and (width := world_width(source)) and box.width > width / 2:
        degrees = _wide_box_in_degrees(box, source, width)
        return degrees and box_in(degrees, CRS84, target)
    if source.is_geographic:
        on_earth = box.intersection(Box(box.min_x, -90, box.max_x, 90))
        if on_earth is None:
            return None
        box = on_earth
        if not target.is_geographic and (width := world_width(target)):
            return _unrolled(box, source, target, width)
    if target.is_custom and source.same_plane(CRS84):
        return _shown_part(box, target)
    moved = transform_box(box, source, target)
    if source.same_plane(CRS84) and (
        _is_boundless(moved, target) or not has_place(*box.center, target)
    ):
        return _shown_part(box, target)
    return moved


def has_place(lon: float, lat: float, crs: Crs) -> bool:
    """Not so where it is hidden or folded: the Swiss grid puts Bern's antipode on Bern."""
    _, back = transform_point(*transform_point(lon, lat, CRS84, crs), crs, CRS84)
    return abs(back - lat) < _ROUND_TRIP


def extent_in(extent: Box, target: Crs) -> Box | None:
    """A layer's CRS84 extent in the map's CRS, cut to the part that the CRS can show well."""
    is_in_degrees = math.isclose(target.metres_per_unit, METRES_PER_DEGREE, rel_tol=0.01)
    if target.same_plane(CRS84) or (is_in_degrees and extent.width >= 360):
        return extent
    if target.is_custom:
        return _shown_part(extent, target)
    if extent.max_x > 180 and world_width(target):
        return box_in(extent, CRS84, target)
    projected = project_extent(extent, target)
    return _shown_part(extent, target) if _is_boundless(projected, target) else projected


def _is_boundless(box: Box | None, crs: Crs) -> bool:
    """Whether it comes near a point that the projection puts at infinity, such as the far pole."""
    return box is not None and max(box.width, box.height) * crs.metres_per_unit > _WIDEST


def _wide_box_in_degrees(box: Box, source: Crs, width: float) -> Box | None:
    """The corners of a box on a cylinder do not tell how often it runs around the world."""
    x = box.center[0]
    meridian = transform_box(Box(x, box.min_y, x, box.max_y), source, CRS84)
    return meridian and meridian.grown(box.width / width * 180, 0)


def _unrolled(box: Box, source: Crs, target: Crs, width: float) -> Box | None:
    """On a cylinder x follows longitude, so a box runs on past the cut and is not torn by it."""
    lon = box.center[0]
    meridian = transform_box(Box(lon, box.min_y, lon, box.max_y), source, target)
    if meridian is None:
        return None
    if meridian.height > width * 1.001:  # The poles of a Mercator projection are at infinity.
        meridian = meridian.intersection(Box(-math.inf, -width / 2, math.inf, width / 2))
    return meridian and meridian.grown(box.width / 360 * width / 2, 0)


@lru_cache(maxsize=256)
def _shown_part(region: Box, target: Crs) -> Box | None:
    """Leaves out what the projection hides, folds over or enlarges beyond use."""
    lons, lats = np.meshgrid(
        np.linspace(region.min_x, region.max_x, 181), np.linspace(region.min_y, region.max_y, 91)
    )
    xs, ys = transform_points(lons, lats, CRS84, target)
    _, back = transform_points(xs, ys, target, CRS84)
    near_x, near_y = transform_points(lons, lats - np.copysign(_STEP, lats), CRS84, target)
    with np.errstate(invalid="ignore"):
        shown = np.abs(back - lats) < _ROUND_TRIP
        enlarged = np.hypot(near_x - xs, near_y - ys) / (_STEP * METRES_PER_DEGREE)
        useful = shown & (enlarged < _MOST_ENLARGED)
    kept = useful if useful.sum() > 1 else shown
    if not kept.any():
        return None
    return Box(*(float(f(axis[kept])) for f in (np.min, np.max) for axis in (xs, ys)))
