"""Work on many geometries at once. An array may hold None for a feature that has none."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from facade.model.box import Box
from facade.model.feature import Feature
from facade.model.transform import Floats
from facade.vector import shapes
from facade.vector.libraries import shapely

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

Geometries = NDArray[Any]

COLLECTION = 7  # Shapely's type id.


def geometries_of(features: Sequence[Feature]) -> Geometries:
    return np.fromiter((feature.geometry for feature in features), object, len(features))


def with_geometries(features: Iterable[Feature], geometries: Geometries) -> list[Feature]:
    pairs = zip(features, geometries, strict=True)
    return [Feature(feature.id, geometry, feature.properties) for feature, geometry in pairs]


def moved(geometries: Geometries, move: Callable[[Floats], Floats]) -> Geometries:
    """Copies whose points, all in one array of x and y, went through `move`."""
    return np.asarray(shapely.transform(geometries, move))


def swapped(geometries: Geometries) -> Geometries:
    return moved(geometries, lambda points: points[:, ::-1])


def middles(geometries: Geometries) -> Floats:
    """The centre of each one's envelope, as x and y."""
    bounds = shapely.bounds(geometries)
    return np.asarray((bounds[:, :2] + bounds[:, 2:]) / 2)


def outline(boxes: Iterable[Box]) -> BaseGeometry:
    """What the boxes cover. A box with no width or height is a line or a point."""
    around = [[0, 1], [2, 1], [2, 3], [0, 3]]
    corners = [shapely.MultiPoint(np.array([*box])[around]) for box in boxes]
    return shapely.union_all(shapely.convex_hull(corners))


def made_valid(geometries: Geometries) -> Geometries:
    """Parts that have no length or area are dropped; None where that leaves nothing."""
    result = geometries.copy()
    broken = ~shapely.is_valid(geometries) & ~shapely.is_missing(geometries)
    mixed = shapely.get_type_id(geometries) == COLLECTION
    # Mended as a whole, a collection keeps empty parts, on which GEOS crashes later.
    for at in np.flatnonzero(broken & mixed):
        result[at] = shapes.collection(made_valid(shapely.get_parts(geometries[at])))
    broken &= ~mixed
    result[broken] = shapely.make_valid(result[broken], method="structure", keep_collapsed=False)
    # It can fail on a ring that runs back over itself.
    broken[broken] = ~shapely.is_valid(result[broken])
    result[broken] = shapely.buffer(result[broken], 0)
    result[shapely.is_empty(result)] = None
    return result


def clipped(geometries: Geometries, boxes: Sequence[Box]) -> Geometries:
    """The part of each within the boxes; None where that is nothing, or a mere edge or corner."""
    west, south, east, north = shapely.bounds(geometries).T
    inside, near = np.zeros((2, len(geometries)), dtype=bool)
    for min_x, min_y, max_x, max_y in boxes:
        inside |= (west >= min_x) & (east <= max_x) & (south >= min_y) & (north <= max_y)
        near |= (west <= max_x) & (east >= min_x) & (south <= max_y) & (north >= min_y)
    result = geometries.copy()
    result[~near] = None
    crossing, mixed = near & ~inside, shapely.get_type_id(geometries) == COLLECTION
    for at in np.flatnonzero(crossing & mixed):  # GEOS fails on some collections as a whole.
        result[at] = shapes.collection(clipped(shapely.get_parts(geometries[at]), boxes))
    if (crossing := crossing & ~mixed).any():
        whole = geometries[crossing]
        # Unlike the quicker clip_by_rect, this is right for edges that run along the box.
        cut = shapely.intersection(made_valid(whole), outline(boxes))
        wanted = shapely.get_dimensions(whole)
        for at in np.flatnonzero(shapely.get_type_id(cut) == COLLECTION):
            cut[at] = of_dimension(cut[at], wanted[at])
        cut[shapely.is_empty(cut) | (shapely.get_dimensions(cut) != wanted)] = None
        result[crossing] = cut
    return result


def of_dimension(geometry: BaseGeometry, dimension: int) -> BaseGeometry | None:
    """The points, the lines or the areas of a collection."""
    parts = shapely.get_parts(geometry)
    while (shapely.get_type_id(parts) == COLLECTION).any():
        parts = shapely.get_parts(parts)
    kept = (shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)
    return shapes.multi(parts[kept])
