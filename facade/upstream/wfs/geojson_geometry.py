"""Geometries of GeoJSON, and the curves of JSON-FG as lines. Heights are dropped."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from facade.model.transform import Floats
from facade.upstream.wfs.curves import arcs, joined
from facade.vector import shapes

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

_PLAIN = {"curve": "linestring", "surface": "polygon", "linearring": "linestring"}


def read_geometry(member: dict[str, Any] | None) -> BaseGeometry | None:
    """None if it is empty. What is malformed raises one of Python's own errors."""
    if not member:
        return None
    kind = _kind(member)
    if "geometries" in member or kind == "geometrycollection":
        return _composed(kind, member["geometries"])
    coordinates = member.get("coordinates")
    if not coordinates or coordinates == [None, None]:
        return None
    if kind.startswith("multi"):
        return shapes.multi(_single(kind.removeprefix("multi"), part) for part in coordinates)
    return _single(kind, coordinates)


def _kind(member: dict[str, Any]) -> str:
    """Some servers give the database's name for it, such as `POINT` or `PointZ`."""
    return str(member["type"]).lower().rstrip(" zm")


def _composed(kind: str, members: list[Any]) -> BaseGeometry | None:
    if kind == "curvepolygon":
        return shapes.polygon([_curve(ring) for ring in members])
    if kind == "compoundcurve":
        return shapes.line(joined([_curve(piece) for piece in members]))
    parts = map(read_geometry, members)
    return shapes.collection(parts) if kind == "geometrycollection" else shapes.multi(parts)


def _curve(member: dict[str, Any]) -> Floats:
    line = read_geometry(member)
    if line is not None and line.geom_type != "LineString":
        raise ValueError("not a curve")
    return _points([]) if line is None else np.array(line.coords)


def _single(kind: str, coordinates: list[Any]) -> BaseGeometry | None:
    match _PLAIN.get(kind, kind):
        case "point":
            return shapes.point(_points([coordinates]))
        case "linestring":
            return shapes.line(_points(coordinates))
        case "polygon":
            return shapes.polygon([_points(ring) for ring in coordinates])
        case "circularstring":
            return shapes.line(arcs(_points(coordinates)))
    raise ValueError(kind)


def _points(positions: list[Any]) -> Floats:
    if not positions:
        return np.empty((0, 2))
    try:
        points = np.array(positions, dtype=np.float64)[:, :2]
    except ValueError:  # Only some positions have a height.
        points = np.array([position[:2] for position in positions], dtype=np.float64)
    if points.shape[1:] != (2,) or not np.isfinite(points).all():
        raise ValueError("not a position")
    return points
