"""GeoJSON geometries on a map: SVG that stands alone, and from which the script takes them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import orjson

from facade.model.box import WORLD, Box
from facade.model.collection import Collection
from facade.model.crs import CRS84, Crs
from facade.model.registered_sets import WORLD_CRS84_QUAD, registered_set
from facade.model.tiles import Tileset
from facade.model.transform import Floats, transform_box
from facade.protocols.ogcapi.declarations import Json
from facade.vector.geometries import Geometries, moved, swapped
from facade.vector.libraries import shapely
from facade.vector.reprojection import reprojected
from facade.web.pages.drawing import WIDTH, Canvas, land_box
from facade.web.pages.extents import fitted, plain_set
from facade.web.pages.frame import Frame
from facade.web.pages.viewer import grid, land_url, underlay

_ASPECT = 2
_PRECISION = 0.1  # Metres.
_LAND_FROM = 500_000  # Metres across. In a narrower view the coarse coast would mislead.
_AROUND_A_POINT = 4  # Degrees.


class Shape(NamedTuple):
    geometry: Json | None
    label: str
    url: str | None = None


def sketch(
    frame: Frame, shapes: Sequence[Shape], crs: Crs = CRS84, over: Collection | None = None
) -> Json | None:
    """The geometries are in the axis order of `crs`. None if there is nothing to draw."""
    degrees = _in_degrees(shapes, crs)
    if not len(shapely.get_coordinates(degrees)):
        return None
    degrees = _on_one_side(degrees)
    extent = Box(*shapely.total_bounds(degrees).tolist())
    if not (extent.width or extent.height):
        extent = extent.grown(_AROUND_A_POINT, _AROUND_A_POINT / _ASPECT)
    matrix_set = registered_set(WORLD_CRS84_QUAD) if extent.max_x > 180 else plain_set(extent)
    placed = reprojected(degrees, CRS84, matrix_set.crs)
    box = transform_box(extent, CRS84, matrix_set.crs) or WORLD
    shown = fitted(box, _ASPECT, matrix_set)
    metres = shown.width * matrix_set.crs.metres_per_unit
    canvas = Canvas(shown, max(1, math.ceil(math.log10(metres / WIDTH / _PRECISION))))
    described = grid(frame, Tileset(matrix_set), box)
    if over and (beneath := underlay(frame, over, matrix_set)):
        described["basemap"] = beneath
    land = land_box(matrix_set)
    lands = (land, land.shifted(land.width)) if metres > _LAND_FROM else ()
    return {
        "canvas": canvas,
        "land_url": land_url(frame, matrix_set),
        "lands": [canvas.rectangle(each) for each in lands if each.min_x < shown.max_x],
        "shapes": [
            {"number": number, "label": shape.label, "url": shape.url, "paths": canvas.paths(found)}
            for number, (shape, found) in enumerate(zip(shapes, placed, strict=True))
            if found is not None
        ],
        "config": {"grids": [described], "canvas": list(shown)},
    }


def _in_degrees(shapes: Sequence[Shape], crs: Crs) -> Geometries:
    texts = np.array([orjson.dumps(shape.geometry) for shape in shapes], object)
    geometries = np.asarray(shapely.from_geojson(texts, on_invalid="ignore"))
    return reprojected(swapped(geometries) if crs.north_first else geometries, crs, CRS84)


def _on_one_side(geometries: Geometries) -> Geometries:
    """What lies around the antimeridian is kept together, east of it running on past 180."""
    longitudes = shapely.get_coordinates(geometries)[:, 0]
    if not np.ptp(longitudes) > 180 > np.ptp(longitudes % 360):
        return geometries
    # A cap around a pole has corners on the antimeridian only, and does span the world.
    west, _, east, _ = shapely.bounds(shapely.get_parts(geometries)).T
    if (east - west > 180).any():
        return geometries

    def eastward(points: Floats) -> Floats:
        return np.column_stack((points[:, 0] % 360, points[:, 1]))

    return moved(geometries, eastward)
