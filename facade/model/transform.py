"""Moving points and boxes between CRSs, always as x, y."""

import math
import os
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Transformer
from pyproj.exceptions import ProjError
from pyproj.transformer import TransformerGroup

from facade.model.box import Box
from facade.model.crs import CRS84, EPSG_4326, WEB_MERCATOR, Crs
from facade.model.errors import BadRequest

Floats = NDArray[np.float64]

MERCATOR_LIMIT = math.degrees(math.atan(math.sinh(math.pi)))

# PROJ can search for seconds between two of OGC's CRSs, and is quick between these.
_EPSG_TWINS = {"OGC:CRS84": "EPSG:4326", "OGC:CRS83": "EPSG:4269", "OGC:CRS27": "EPSG:4267"}

_Move = Callable[[Any, Any], tuple[Any, Any]]


@lru_cache(maxsize=256)
def _mover(source: Crs, target: Crs) -> _Move:
    """pyproj rebuilds a transformer in every thread, so see that it searches PROJ's database once.

    A single pipeline is rebuilt without a search. A choice of several, made point by point,
    stays on one thread.
    """
    try:
        searched = _search_thread().submit(_search, source, target).result()
    except ProjError:
        raise BadRequest(
            f"No transformation leads from {source.name} to {target.name}; choose another CRS."
        ) from None
    if isinstance(searched, str):
        return Transformer.from_pipeline(searched).transform
    return lambda x, y: _search_thread().submit(searched.transform, x, y).result()


def _search(source: Crs, target: Crs) -> Transformer | str:
    start, end = (_EPSG_TWINS.get(crs.code, crs.code) for crs in (source, target))
    try:
        found = Transformer.from_crs(start, end, always_xy=True)
    except ProjError:
        # Maps of other planets are shown in web grids by taking their degrees for the Earth's.
        start, end = (EPSG_4326.code if crs.is_geographic else crs.code for crs in (source, target))
        found = Transformer.from_crs(start, end, always_xy=True)
    if found.definition.startswith("proj="):
        return found.definition
    # The choice is often none: ETRS89 has one operation for Europe, and its twin for elsewhere.
    with warnings.catch_warnings(action="ignore"):  # Of better grids that are not installed.
        choices = TransformerGroup(start, end, always_xy=True).transformers
    pipelines = {choice.definition for choice in choices}
    return pipelines.pop() if len(pipelines) == 1 else found


@cache
def _search_thread() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1, thread_name_prefix="proj")


os.register_at_fork(after_in_child=_search_thread.cache_clear)


def transform_points(x: ArrayLike, y: ArrayLike, source: Crs, target: Crs) -> tuple[Floats, Floats]:
    """The points in `target`; one that has no place there comes back infinite."""
    xs, ys = np.asarray(x, dtype=np.float64), np.asarray(y, dtype=np.float64)
    if source.same_plane(target):
        return xs, ys
    if xs.size == 1:  # pyproj would take the array for a number.
        moved_x, moved_y = transform_point(xs.item(), ys.item(), source, target)
        return np.full(xs.shape, moved_x), np.full(ys.shape, moved_y)
    return _mover(source, target)(xs, ys)


def wrap_longitudes(lons: Floats, middle: Floats | float = 0) -> Floats:
    """Moved by whole turns to within 180 degrees of `middle`."""
    return np.asarray(lons - 360 * np.round((lons - middle) / 360))


def transform_point(x: float, y: float, source: Crs, target: Crs) -> tuple[float, float]:
    return (x, y) if source.same_plane(target) else _mover(source, target)(x, y)


@lru_cache(maxsize=4096)
def transform_box(box: Box, source: Crs, target: Crs) -> Box | None:
    """The smallest box in `target` around `box`, or None if none of it has a place there."""
    if source.same_plane(target):
        return box
    if source.is_geographic and target == WEB_MERCATOR:
        south, north = (
            min(max(y, -MERCATOR_LIMIT), MERCATOR_LIMIT) for y in (box.min_y, box.max_y)
        )
        box = Box(box.min_x, south, box.max_x, north)
    across, up = _box_samples()
    xs, ys = box.min_x + across * box.width, box.min_y + up * box.height
    xs, ys = transform_points(xs, ys, source, target)
    placed = np.isfinite(xs) & np.isfinite(ys)
    if not placed.any():
        return None
    xs, ys = xs[placed], ys[placed]
    sampled = Box(float(xs.min()), float(ys.min()), float(xs.max()), float(ys.max()))
    if not target.is_geographic:
        return sampled
    south, north = sampled.min_y, sampled.max_y
    if not source.is_geographic:
        south = -90.0 if box.contains(*transform_point(0, -90, target, source)) else south
        north = 90.0 if box.contains(*transform_point(0, 90, target, source)) else north
    if 90 in (north, -south) and not source.is_geographic:
        return Box(-180.0, south, 180.0, north)
    # Across the antimeridian, longitudes counted from 0 to 360 lie closer together.
    eastward = xs % 360
    if sampled.width > 180 > np.ptp(eastward):
        return Box(float(eastward.min()), south, float(eastward.max()), north)
    return sampled


@cache
def _box_samples() -> Floats:
    """Shares of a box's width and height: a sparse grid, and many along its edges, which curve."""
    inside, along = np.indices((21, 21)).reshape(2, -1) / 20, np.linspace(0, 1, 181)
    edges = [(along, np.full_like(along, side)) for side in (0, 1)]
    return np.hstack([inside, *edges, *(edge[::-1] for edge in edges)])


def project_extent(extent: Box, target: Crs) -> Box | None:
    """A CRS84 extent in `target`, cut to the part that the CRS is meant for.

    Far outside its area of use a projection folds over, so only what lies near that area counts.
    """
    area = target.area_of_use
    near = area.grown(area.width / 4, area.height / 4)
    boxes = [
        projected
        for part in extent.split_at_antimeridian()
        for usable in near.split_at_antimeridian()
        if (shared := part.intersection(usable))
        and (projected := transform_box(shared, CRS84, target))
    ]
    if not boxes:
        return None
    whole = boxes[0]
    for box in boxes[1:]:
        whole = whole.union(box)
    return whole
