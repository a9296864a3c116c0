"""Geometries and search boxes from one CRS to another."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from facade.model.box import WORLD, Box
from facade.model.crs import CRS84, WEB_MERCATOR, Crs
from facade.model.transform import Floats, transform_box, transform_points
from facade.vector.geometries import Geometries, clipped, made_valid, moved, outline
from facade.vector.libraries import shapely

_WIDE = 20.0  # Degrees. Over more than this, a local projection may fold over.
_STEPS = 64  # Pieces to a box's side, so that a long straight edge bends as it should.


def reprojected(geometries: Geometries, source: Crs, target: Crs) -> Geometries:
    """Point by point. One that is partly off the target's map is cut to the area that it is for."""
    if source.same_plane(target):
        return geometries
    result = _transformed(geometries, source, target)
    lost = _is_lost(result)
    if lost.any():
        degrees = _transformed(geometries[lost], source, CRS84)
        degrees[_is_lost(degrees)] = None
        area = target.area_of_use.grown(_WIDE, 0).split_at_antimeridian()
        again = _transformed(clipped(degrees, area), CRS84, target)
        again[_is_lost(again)] = None
        result[lost] = again
    return result


def reprojected_near(geometries: Geometries, source: Crs, target: Crs, box: Box) -> Geometries:
    """What lies in and around `box` of `target`, with edges true to their course in `source`."""
    if source.same_plane(target):
        return geometries
    around = search_boxes(box, target, source)
    near = clipped(geometries, around) if around else geometries.copy()
    step = max((max(part.width, part.height) for part in around), default=np.inf) / _STEPS
    west, south, east, north = shapely.bounds(near).T
    long = (east - west > step) | (north - south > step)
    near[long] = shapely.segmentize(made_valid(near[long]), step) if long.any() else None
    return reprojected(near, source, target)


def touching(geometries: Geometries, source: Crs, box: Box, box_crs: Crs) -> NDArray[np.bool_]:
    """Which of them have a point in the box."""
    area = outline(parts_of(box, box_crs))
    shapely.prepare(area)
    return np.asarray(shapely.intersects(area, reprojected_near(geometries, source, box_crs, box)))


def parts_of(box: Box, crs: Crs) -> tuple[Box, ...]:
    return box.split_at_antimeridian() if crs.is_geographic else (box,)


def search_boxes(box: Box, crs: Crs, target: Crs, extent: Box = WORLD) -> tuple[Box, ...]:
    """Boxes in `target` that hold all of `box` and a little more; none if it has no place there.

    `extent` is where the data is said to be, in CRS84. It only tames a very wide box.
    """
    if crs.same_plane(target):
        return tuple(_padded(part, target, 0) for part in parts_of(box, crs))
    parts = _moved_boxes(parts_of(box, crs), crs, CRS84)
    if target.same_plane(CRS84):
        return parts
    if any(max(part.width, part.height) > _WIDE for part in parts) and not _is_upright(target):
        areas = (target.area_of_use,) if extent == WORLD else (target.area_of_use, extent)
        near = areas[0].union(areas[-1]).grown(_WIDE / 2, _WIDE / 2).split_at_antimeridian()
        parts = tuple(filter(None, (part.intersection(area) for part in parts for area in near)))
    return _moved_boxes(parts, CRS84, target)


def _moved_boxes(boxes: Sequence[Box], source: Crs, target: Crs) -> tuple[Box, ...]:
    # A box is moved by samples, and a bent edge bulges between them.
    share = 0.001 if _is_upright(source) and _is_upright(target) else 0.03
    result: list[Box] = []
    for box in filter(None, (transform_box(box, source, target) for box in boxes)):
        if target.is_geographic and box.width > 300:  # It may have wrapped round unseen.
            box = Box(-180.0, box.min_y, 180.0, box.max_y)
        result.extend(_padded(part, target, share) for part in parts_of(box, target))
    return tuple(result)


def _is_upright(crs: Crs) -> bool:
    """Whether meridians and parallels are straight and run along its axes."""
    return crs.is_geographic or crs in (WEB_MERCATOR, Crs("EPSG:3395"))


def _padded(box: Box, crs: Crs, share: float) -> Box:
    least = 0.25 / crs.metres_per_unit  # Servers round coordinates, and refuse an empty box.
    grown = box.grown(max(box.width * share, least), max(box.height * share, least))
    return (grown.intersection(WORLD) or grown) if crs.is_geographic else grown


def _transformed(geometries: Geometries, source: Crs, target: Crs) -> Geometries:
    def move(points: Floats) -> Floats:
        return np.column_stack(transform_points(points[:, 0], points[:, 1], source, target))

    return moved(geometries, move)


def _is_lost(geometries: Geometries) -> NDArray[np.bool_]:
    return np.asarray(np.isinf(shapely.bounds(geometries)).any(axis=1))
