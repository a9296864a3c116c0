"""Geometries of GML 2, 3.1 and 3.2. Curves become lines, and heights are dropped.

Coordinates come back in the order in which they are written; `axes` knows what that order means.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from facade.model.errors import UpstreamError, quoted
from facade.model.transform import Floats
from facade.upstream.wfs.curves import arcs, joined
from facade.upstream.wfs.gml_positions import UNSTATED, numbers_of, position, positions
from facade.upstream.xml_names import unescaped
from facade.vector import shapes

if TYPE_CHECKING:
    from lxml.etree import _Element as Element
    from shapely.geometry.base import BaseGeometry

_CURVES = frozenset(
    ("LineString", "LinearRing", "Ring", "Curve", "CompositeCurve", "OrientableCurve")
)
_POLYGONS = frozenset(("Polygon", "PolygonPatch", "Triangle", "Rectangle"))
_SURFACES = frozenset(("Surface", "OrientableSurface"))
_BOXES = frozenset(("Box", "Envelope"))
_COLLECTIONS = frozenset(("MultiGeometry", "GeometryCollection", "GeometricComplex"))
_MULTIS = frozenset(
    (
        *("MultiPoint", "MultiLineString", "MultiCurve", "MultiPolygon", "MultiSurface"),
        *("CompositeSurface", "PolyhedralSurface", "TriangulatedSurface", "Tin"),
        *("Solid", "MultiSolid", "CompositeSolid", "Shell"),
    )
)
_GEOMETRIES = _CURVES | _POLYGONS | _SURFACES | _BOXES | _COLLECTIONS | _MULTIS | {"Point"}
_NO_POINTS = np.empty((0, 2))


class BrokenCoordinates(UpstreamError):
    """The numbers of a geometry do not make positions."""


def _split_tag(tag: object) -> tuple[bool, str]:
    """Whether a tag is GML's (or has no namespace), and its local name. A comment has none."""
    if not isinstance(tag, str):
        return False, ""
    namespace, _, name = tag.rpartition("}")
    return not namespace or "opengis.net/gml" in namespace, unescaped(name)


# Not as a decorator, which would refuse lxml's type of a tag: it allows for an unhashable one.
split_tag: Callable[[Any], tuple[bool, str]] = lru_cache(maxsize=4096)(_split_tag)


def is_geometry(element: Element) -> bool:
    is_gml, name = split_tag(element.tag)
    return is_gml and name in _GEOMETRIES


def srs_name(geometry: Element) -> str | None:
    """The CRS that a geometry or one of its parts names."""
    return next((name for part in geometry.iter("*") if (name := part.get("srsName"))), None)


def read_geometry(element: Element) -> BaseGeometry | None:
    """The geometry of an element for which `is_geometry` holds; None if it is empty."""
    try:
        return _geometry(element, UNSTATED)
    except (ValueError, IndexError, OverflowError):
        name = split_tag(element.tag)[1]
        message = f"The upstream sent a GML {name} with broken coordinates."
        raise BrokenCoordinates(message) from None


def _geometry(element: Element, dimension: int) -> BaseGeometry | None:
    name = split_tag(element.tag)[1]
    dimension = _dimension(element, dimension)
    if name == "Point":
        return shapes.point(_points(element, dimension))
    if name in _POLYGONS:
        return shapes.polygon([_curve(ring, dimension) for ring in _members(element)])
    if name in _CURVES:
        return shapes.line(_curve(element, dimension))
    if name in _BOXES:
        corners = _points(element, dimension)
        return shapes.polygon([corners[[[0, 0], [1, 0], [1, 1], [0, 1]], [0, 1]]])
    members = [_geometry(member, dimension) for member in _members(element)]
    if name in _SURFACES and len(members) == 1:
        return members[0]
    return shapes.collection(members) if name in _COLLECTIONS else shapes.multi(members)


def _members(element: Element) -> Iterator[Element]:
    """The geometries in its properties, such as `exterior`, `surfaceMember` or `patches`."""
    return (member for holder in element for member in holder if is_geometry(member))


def _curve(element: Element, dimension: int) -> Floats:
    name = split_tag(element.tag)[1]
    dimension = _dimension(element, dimension)
    if name in ("LinearRing", "LineString"):
        return _points(element, dimension, name == "LinearRing")
    if name == "Curve":
        segments = element.iterfind("{*}segments/*")
        return joined([_segment(segment, dimension) for segment in segments])
    points = joined([_curve(member, dimension) for member in _members(element)])
    return points[::-1] if element.get("orientation") == "-" else points


def _segment(element: Element, dimension: int) -> Floats:
    name = split_tag(element.tag)[1]
    if name not in _SEGMENTS:
        raise UpstreamError(
            f"The upstream sent a curve of the kind {quoted(name)}, which cannot be read; "
            "have it send curves as lines."
        )
    return _SEGMENTS[name](_points(element, _dimension(element, dimension)), element)


def _around_center(points: Floats, element: Element) -> Floats:
    x, y = points[0]
    radius = element.find("{*}radius")
    if radius is None:
        raise ValueError("no radius")
    if max(abs(x), abs(y)) <= 180 and not radius.get("uom", "deg").lower().startswith("deg"):
        raise UpstreamError(
            "The upstream sent an arc with its centre in degrees and its radius as a length, "
            "which cannot be read; have it send curves as lines."
        )
    first = math.radians(float(element.findtext("{*}startAngle") or 0))
    last = math.radians(float(element.findtext("{*}endAngle") or 360))
    return _finite(shapes.arc_around(complex(x, y), float(radius.text or ""), first, last))


_SEGMENTS: dict[str, Callable[[Floats, Element], Floats]] = {
    **dict.fromkeys(
        ("LineStringSegment", "GeodesicString", "Geodesic", "CubicSpline"), lambda points, _: points
    ),
    **dict.fromkeys(("Arc", "ArcString"), lambda points, _: arcs(points)),
    "Circle": lambda points, _: shapes.arc(points[:3], whole=True),
    "ArcByCenterPoint": _around_center,
    "CircleByCenterPoint": _around_center,
}


def _dimension(element: Element, inherited: int) -> int:
    stated = element.get("srsDimension")
    return int(stated) if stated else inherited


def _points(element: Element, dimension: int, is_ring: bool = False) -> Floats:
    """The positions directly in an element, in any of GML's spellings."""
    found: list[Floats] = []
    for child in element:
        name = split_tag(child.tag)[1]
        if name == "posList":
            size = _dimension(child, int(child.get("dimension") or dimension))
            found.append(positions(child.text or "", size, is_ring=is_ring))
        elif name in ("pos", "lowerCorner", "upperCorner"):
            found.append(position(child.text or ""))
        elif name == "coordinates":
            found.append(_coordinates(child))
        elif name == "coord":
            found.append(numbers_of(f"{child.findtext('{*}X')} {child.findtext('{*}Y')}")[None])
        elif name in ("pointProperty", "pointRep"):
            found.extend(_points(point, dimension) for point in child)
    points = found[0] if len(found) == 1 else np.concatenate([_NO_POINTS, *found])
    # PostGIS and GDAL hold an empty point as two NaNs.
    is_empty = len(points) == 1 and math.isnan(points[0, 0]) and math.isnan(points[0, 1])
    return _NO_POINTS if is_empty else _finite(points)


def _coordinates(element: Element) -> Floats:
    """GML 2's list, with separators of the server's choosing."""
    within, between = element.get("cs") or ",", element.get("ts") or " "
    text = (element.text or "").strip()
    if within.strip():
        text = within.join(part.strip() for part in text.split(within))
    tuples = text.split(between.strip() or None)
    if not text:
        return _NO_POINTS
    size = len(tuples[0].split(within.strip() or None))
    flat = " ".join(tuples).replace(within, " ").replace(element.get("decimal") or ".", ".")
    # Some servers write a lone point as "x y".
    return numbers_of(flat).reshape(-1, max(size, 2))[:, :2]


def _finite(points: Floats) -> Floats:
    if not np.isfinite(points).all():
        raise ValueError("not a number")
    return points
