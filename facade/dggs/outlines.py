"""Zones as CRS84 polygons."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from facade.dggs.library import Grid
from facade.dggs.systems import Zones
from facade.model.box import WORLD, Box
from facade.model.crs import METRES_PER_DEGREE
from facade.model.transform import Floats, wrap_longitudes

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

Shapes = NDArray[Any]

_AT_POLE = 90 - 1e-9
_ACROSS_POLE = 120  # A step of more degrees of longitude than this passes over a pole.
_DETAIL = 1 / 1000  # Of a zone's size: how far a drawn edge may stray from the true one.
_DIGITS = 11


def unbroken_outlines(grid: Grid, zones: Sequence[int] | Zones) -> Shapes:
    """Each in one piece around its centroid, and so perhaps running past ±180."""
    import shapely

    if not len(zones):
        return np.empty(0, object)
    lons, lats = grid.centroids(zones)
    points, owners = grid.rings(zones)
    points[:, 0] = wrap_longitudes(points[:, 0], lons[owners])
    shapes = np.asarray(shapely.polygons(shapely.linearrings(points, indices=owners)))
    west, south, east, north = shapely.bounds(shapes).T
    is_polar = (east - west > _ACROSS_POLE) | (north > _AT_POLE) | (south < -_AT_POLE)
    for at in np.flatnonzero(is_polar):
        ring = points[slice(*np.searchsorted(owners, (at, at + 1)))]
        shapes[at] = _polar(ring, lats[at])
    return shapes


def outlines(grid: Grid, zones: Sequence[int] | Zones) -> Shapes:
    """As GeoJSON wants them: split at the antimeridian, counterclockwise, with no idle points."""
    import shapely

    sizes = np.sqrt(grid.areas(zones)) / METRES_PER_DEGREE
    shapes = shapely.simplify(
        unbroken_outlines(grid, zones), sizes * _DETAIL, preserve_topology=False
    )
    shapes = shapely.transform(shapes, lambda points: points.round(_DIGITS))
    west, _, east, _ = shapely.bounds(shapes).T
    for at in np.flatnonzero((west < -180) | (east > 180)):
        shapes[at] = _split(shapes[at])
    return np.asarray(shapely.orient_polygons(shapes))


def zone_box(grid: Grid, zone: int) -> Box:
    """Across the antimeridian, it runs on past 180."""
    box = Box(*(round(edge, _DIGITS) for edge in unbroken_outlines(grid, [zone])[0].bounds))
    return box.shifted(360) if box.min_x < -180 else box


def shifted(shapes: Shapes, degrees: float) -> Shapes:
    import shapely

    return np.asarray(shapely.transform(shapes, lambda points: points + np.array([degrees, 0])))


def _polar(ring: Floats, centroid_lat: float) -> BaseGeometry:
    """On the globe a pole is a point of the ring; in degrees it is a whole edge."""
    import shapely

    pole = np.copysign(90.0, centroid_lat)
    if abs(centroid_lat) > _AT_POLE:
        rim = np.copysign(np.abs(ring[:, 1]).min(), pole)
        return shapely.box(-180, min(rim, pole), 180, max(rim, pole))
    kept = np.flatnonzero(np.abs(ring[:, 1]) <= _AT_POLE)
    points = []
    for at, following in zip(kept, np.roll(kept, -1), strict=True):
        lon, next_lon = ring[at, 0], ring[following, 0]
        points.append(ring[at])
        if following != (at + 1) % len(ring) or abs(next_lon - lon) > _ACROSS_POLE:
            points += [np.array([lon, pole]), np.array([next_lon, pole])]
    return shapely.make_valid(shapely.Polygon(points), method="structure", keep_collapsed=False)


def _split(shape: BaseGeometry) -> BaseGeometry:
    import shapely

    turns = np.concatenate([shifted(np.array([shape]), turn) for turn in (0, -360, 360)])
    parts = shapely.get_parts(shapely.intersection(shapely.make_valid(turns), shapely.box(*WORLD)))
    areas = parts[shapely.area(parts) > 0]
    whole: BaseGeometry = areas[0] if len(areas) == 1 else shapely.MultiPolygon(list(areas))
    return whole
