"""Geometries from coordinates, as leniently as real servers need. What has no points is None."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from facade.model.transform import Floats
from facade.vector.libraries import shapely

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

_ARC_STEP = math.radians(2)


def point(points: Floats) -> BaseGeometry | None:
    return shapely.Point(points[0]) if len(points) else None


def line(points: Floats) -> BaseGeometry | None:
    if not len(points):
        return None
    return shapely.linestrings(points if len(points) > 1 else points[[0, 0]])  # type: ignore[return-value]


def polygon(rings: Sequence[Floats]) -> BaseGeometry | None:
    """The first ring is the outer one. Open rings are closed."""
    if not rings or len(rings[0]) < 3:
        return None
    holes = [shapely.linearrings(ring) for ring in rings[1:] if len(ring) >= 3]
    return shapely.polygons(shapely.linearrings(rings[0]), holes or None)  # type: ignore[arg-type]


def multi(members: Iterable[BaseGeometry | None]) -> BaseGeometry | None:
    """The members as one multi-geometry, or as a collection if they are of mixed kinds."""
    parts = [member for member in members if member is not None]
    kinds = {type(part) for part in parts}
    for single, plural, make in (
        (shapely.Polygon, shapely.MultiPolygon, shapely.multipolygons),
        (shapely.LineString, shapely.MultiLineString, shapely.multilinestrings),
        (shapely.Point, shapely.MultiPoint, shapely.multipoints),
    ):
        if parts and kinds <= {single, plural}:
            return make(shapely.get_parts(parts) if plural in kinds else parts)  # type: ignore[return-value]
    return collection(parts)


def collection(members: Iterable[BaseGeometry | None]) -> BaseGeometry | None:
    parts = [member for member in members if member is not None]
    return shapely.GeometryCollection(parts) if parts else None


def arc(points: Floats, *, whole: bool = False) -> Floats:
    """Points along the circle through three points: from the first to the last, or all round."""
    start, middle, end = (complex(x, y) for x, y in points)
    if start == end:  # A full circle, given by two opposite points.
        center, turn, whole = (start + middle) / 2, 1.0, True
    else:
        ahead, across = middle - start, end - start
        turn = (ahead.conjugate() * across).imag
        if abs(turn) <= 1e-12 * abs(ahead) * abs(across):
            return points
        center = start + (abs(ahead) ** 2 * across - abs(across) ** 2 * ahead) / (2j * turn)
    first, last = float(np.angle(start - center)), float(np.angle(end - center))
    sign = math.copysign(1, turn)
    sweep = math.tau if whole else (sign * (last - first)) % math.tau
    along = arc_around(center, abs(start - center), first, first + sign * sweep)
    along[0], along[-1] = points[0], points[0 if whole else 2]
    return along


def arc_around(center: complex, radius: float, first: float, last: float) -> Floats:
    """Points along a circle between two angles, in radians."""
    steps = min(max(2, math.ceil(abs(last - first) / _ARC_STEP)), 360)
    along = center + radius * np.exp(1j * np.linspace(first, last, steps + 1))
    return np.column_stack((along.real, along.imag))
