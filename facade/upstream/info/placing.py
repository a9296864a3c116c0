"""Bringing a feature's geometry to CRS84.

Servers differ on the CRS and axis order of feature info, and often name neither. But a feature
that was hit lies at the point that was asked about, which tells the readings apart.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from facade.model.box import Box
from facade.model.crs import CRS84, Crs
from facade.model.errors import BadRequest
from facade.model.transform import transform_point
from facade.vector.libraries import shapely
from facade.vector.reprojection import reprojected

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

# In pixels. A symbol is hit some way from its geometry; within `_ON`, the usual reading stands.
_ON = 12
_NEAR = 64


@dataclass(frozen=True, slots=True)
class Spot:
    """The point that was asked about, and the size of a pixel there, in the request's CRS."""

    crs: Crs
    x: float
    y: float
    cell_size: float


class _Reading(NamedTuple):
    crs: Crs
    swapped: bool


def in_crs84(
    geometry: BaseGeometry, stated: Crs | None, north_first: bool, spot: Spot
) -> BaseGeometry | None:
    """None if the coordinates make no sense: no geometry is better than a misplaced one.

    `stated` is the CRS that the answer names, and `north_first` its dialect's usual order.
    """
    if shapely.is_empty(geometry):
        return None
    box = Box(*shapely.bounds(geometry).tolist())
    planes = [stated] if stated else [CRS84, spot.crs]
    if not stated and spot.crs.is_geographic:
        planes.reverse()
    readings = [
        reading
        for crs in planes
        for swapped in (north_first, not north_first)
        if _is_possible(box, reading := _Reading(crs, swapped))
    ]
    if not readings:
        return None
    distances = {reading: max(_pixels_away(box, reading, spot), _ON) for reading in readings}
    nearest = min(readings, key=distances.__getitem__)
    crs, swapped = nearest if distances[nearest] <= _NEAR else readings[0]

    if swapped:
        geometry = shapely.transform(geometry, np.fliplr)
    try:
        placed: BaseGeometry | None = reprojected(np.array([geometry], dtype=object), crs, CRS84)[0]
    except BadRequest:
        return None
    return placed


def _as_read(box: Box, reading: _Reading) -> Box:
    return Box(box.min_y, box.min_x, box.max_y, box.max_x) if reading.swapped else box


def _is_possible(written: Box, reading: _Reading) -> bool:
    box = _as_read(written, reading)
    in_degrees = max(-box.min_x, box.max_x) <= 361 and max(-box.min_y, box.max_y) <= 90.001
    return in_degrees or not reading.crs.is_geographic


def _pixels_away(written: Box, reading: _Reading, spot: Spot) -> float:
    box = _as_read(written, reading)
    try:
        x, y = transform_point(spot.x, spot.y, spot.crs, reading.crs)
    except BadRequest:
        return math.inf
    gap = math.hypot(max(box.min_x - x, 0, x - box.max_x), max(box.min_y - y, 0, y - box.max_y))
    return gap * reading.crs.metres_per_unit / (spot.cell_size * spot.crs.metres_per_unit)
