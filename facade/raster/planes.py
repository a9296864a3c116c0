"""The shape of a CRS's plane: where it ends, and whether it repeats."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
import pyproj

from facade.model.box import WORLD, Box
from facade.model.crs import CRS84, Crs
from facade.model.transform import Floats, project_extent, transform_points

# Metres by which a point may miss its start after a round trip. Datum shifts and iterated inverses
# miss by less, and a point outside a projection's domain by far more.
_ROUND_TRIP = 2000.0
_BEYOND_AREA = 2_000_000.0  # Metres past its area of use up to which a CRS is still asked for.
_FALSE_EASTING = "8806"
_POLE_TO_POLE = np.array([-0.5, 0, 0.5]) * (1 - 1e-9)  # Of a half turn; Mercator has no pole.


@lru_cache(maxsize=1024)
def cylinder(crs: Crs) -> Box | None:
    """The whole globe in a CRS that repeats from west to east; None for any other CRS."""
    definition = pyproj.CRS.from_user_input(crs.code)
    unit = definition.axis_info[0].unit_conversion_factor
    if definition.is_geographic:
        half = round(math.pi / unit, 9)
        return Box(-half, -half / 2, half, half / 2)
    geographic, operation = definition.geodetic_crs, definition.coordinate_operation
    if geographic is None or operation is None:
        return None
    half = math.pi / geographic.axis_info[0].unit_conversion_factor
    lons, lats = np.meshgrid(np.linspace(-0.9, 0.9, 10) * half, _POLE_TO_POLE * half)
    try:
        xs, ys = pyproj.Transformer.from_crs(geographic, definition, always_xy=True).transform(
            lons, lats
        )
    except pyproj.exceptions.ProjError:
        return None
    if not (np.isfinite(xs).all() and _keeps_axes(xs, ys, 1e-3)):
        return None
    reach = 5 * float(np.median(np.diff(xs[1])))
    middle = next((float(p.value) for p in operation.params if p.code == _FALSE_EASTING), 0.0)
    # Mercator never reaches the poles, and by custom ends where the world is square.
    south, north = (float(ys[1, 0] + np.clip(y - ys[1, 0], -reach, reach)) for y in ys[::2, 0])
    return Box(middle - reach, south, middle + reach, north) if reach > 0 else None


@lru_cache(maxsize=1024)
def crs_range(crs: Crs) -> Box:
    """The part of the plane that a server can be expected to draw."""
    if globe := cylinder(crs):
        return globe
    margin = _BEYOND_AREA / crs.metres_per_unit
    area = project_extent(WORLD, crs)
    return area.grown(margin, margin) if area else Box(0, 0, 0, 0).grown(10 * margin, 10 * margin)


@lru_cache(maxsize=1024)
def are_parallel(first: Crs, second: Crs) -> bool:
    """Whether both are cylinders in which x depends only on the other's x, and y on its y."""
    if not (cylinder(first) and cylinder(second)):
        return False
    shares = np.array([0.3, 0.5, 0.7])
    for area in (first.area_of_use, second.area_of_use):
        lons, lats = area.min_x + shares * area.width, area.min_y + shares * area.height
        grid = np.meshgrid(*transform_points(lons, lats, CRS84, first))
        if not _keeps_axes(*transform_points(*grid, first, second), 1e-3 / second.metres_per_unit):
            return False
    return True


def locate(
    xs: Floats, ys: Floats, crs: Crs, source: Crs, *, doubt: bool = True
) -> tuple[Floats, Floats]:
    """Points of `crs` in `source`, with NaN for those that lie outside the domain of either.

    Outside its domain a projection often gives some other place, not an error. Only the way
    back shows that, and it is taken only in `doubt`.
    """
    globe = cylinder(crs)
    same = crs.same_plane(source)
    with np.errstate(invalid="ignore"):
        if (same and globe) or not doubt:
            there = transform_points(xs, ys, crs, source)
            good = np.isfinite(there[0] + there[1])
        else:
            via = CRS84 if same else source
            there = transform_points(xs, ys, crs, via)
            back_x, back_y = transform_points(*there, via, crs)
            miss = np.hypot(shortest(back_x - xs, globe), back_y - ys)
            good = miss <= _ROUND_TRIP / crs.metres_per_unit
        if globe and (crs.is_geographic or globe.height < 0.99 * globe.width):
            good &= np.abs(ys - globe.center[1]) <= globe.height / 2 * (1 + 1e-12)
    found_x, found_y = (xs, ys) if same else there
    return np.where(good, found_x, np.nan), np.where(good, found_y, np.nan)


def shortest(distances: Floats, globe: Box | None) -> Floats:
    """Distances along x, taken the short way round."""
    if globe is None:
        return distances
    return distances - globe.width * np.round(distances / globe.width)


def _keeps_axes(xs: Floats, ys: Floats, tolerance: float) -> bool:
    return bool(np.ptp(xs, axis=0).max() <= tolerance and np.ptp(ys, axis=1).max() <= tolerance)
