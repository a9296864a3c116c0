"""Geometries as SVG, and the outline of the continents that lies beneath them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from facade.model.box import WORLD, Box
from facade.model.crs import CRS84
from facade.model.tiles import TileMatrixSet
from facade.model.transform import project_extent
from facade.vector.geometries import Geometries, clipped
from facade.vector.libraries import shapely
from facade.vector.reprojection import reprojected_near
from facade.web.documents import Document
from facade.web.pages.templating import environment

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

WIDTH = 1000  # Of a canvas. Browsers draw SVG in single precision, so map units would jitter.
_KINDS = ("point", "line", "area")


@dataclass(frozen=True, slots=True)
class Canvas:
    """SVG coordinates for a `box`, written with `places` decimals."""

    box: Box
    places: int = 2

    @property
    def height(self) -> float:
        return round(WIDTH * self.box.height / self.box.width, 3)

    def rectangle(self, box: Box) -> dict[str, float]:
        scale = WIDTH / self.box.width
        return {
            "x": round((box.min_x - self.box.min_x) * scale, 3),
            "y": round((self.box.max_y - box.max_y) * scale, 3),
            "width": round(box.width * scale, 3),
            "height": round(box.height * scale, 3),
        }

    def paths(self, geometry: BaseGeometry) -> dict[str, str]:
        """Path data for its points, lines and areas. A point is a line of no length."""
        found: dict[str, str] = {}
        for part in _simple_parts(geometry):
            dimension = int(shapely.get_dimensions(part))
            runs = shapely.get_rings(part) if dimension == 2 else [part]
            data = "".join(f"M{self._points(run)}{'' if dimension == 1 else 'Z'}" for run in runs)
            found[_KINDS[dimension]] = found.get(_KINDS[dimension], "") + data
        return found

    def _points(self, run: BaseGeometry) -> str:
        corner, scale = (self.box.min_x, self.box.max_y), WIDTH / self.box.width
        points = (shapely.get_coordinates(run) - corner) * (scale, -scale)
        return " ".join(map(repr, points.round(self.places).ravel().tolist()))


def _simple_parts(geometry: BaseGeometry) -> list[BaseGeometry]:
    if not hasattr(geometry, "geoms"):
        return [] if shapely.is_empty(geometry) else [geometry]
    return [part for member in geometry.geoms for part in _simple_parts(member)]


def land_box(matrix_set: TileMatrixSet) -> Box:
    """The part of the grid in which the continents can be drawn."""
    grid, usable = matrix_set.matrices[0].box, project_extent(WORLD, matrix_set.crs)
    shared = usable and usable.intersection(grid)
    return shared if shared and shared.width and shared.height else grid


@lru_cache(maxsize=64)
def land_picture(matrix_set: TileMatrixSet) -> Document:
    """The continents within `land_box`."""
    canvas = Canvas(land_box(matrix_set))
    return Document(land_svg(canvas, matrix_set))


def land_svg(canvas: Canvas, matrix_set: TileMatrixSet, marked: Box | None = None) -> bytes:
    near = reprojected_near(_land(), CRS84, matrix_set.crs, canvas.box)
    shown = (part for part in clipped(near, [canvas.box]) if part is not None)
    land = "".join(canvas.paths(part).get("area", "") for part in shown)
    template = environment(None).get_template("parts/land.svg")
    return template.render(canvas=canvas, land=land, marked=marked).encode()


@cache
def _land() -> Geometries:
    """Natural Earth's countries at 1:110 million (public domain), without their borders."""
    lines = Path(__file__).with_name("land.wkt").read_text().splitlines()
    return np.asarray(shapely.from_wkt(lines))
