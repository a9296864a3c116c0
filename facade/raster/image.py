"""Pixels in memory: pictures and measurements."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from facade.model.requests import Color, View

Cells = NDArray[Any]
Affine = tuple[float, float, float, float, float, float]


@dataclass(frozen=True, slots=True, eq=False)
class Raster:
    """`cells` are rows × columns × bands, and may be shared: never change another's in place.

    A picture is 8-bit RGBA with straight alpha; `opaque` promises that every alpha is 255.
    A `numeric` raster has any type and number of bands, and `nodata` in its holes.
    """

    cells: Cells
    opaque: bool = False
    numeric: bool = False
    nodata: float | None = None

    @property
    def width(self) -> int:
        return int(self.cells.shape[1])

    @property
    def height(self) -> int:
        return int(self.cells.shape[0])

    def cut(self, left: int, top: int, width: int, height: int) -> Raster:
        cells = self.cells[top : top + height, left : left + width]
        return Raster(cells, self.opaque, self.numeric, self.nodata)

    def hole(self) -> float:
        """What stands for "no data": its own value, else the least likely one of its type."""
        if not self.numeric:
            return 0
        if self.nodata is not None:
            return self.nodata
        if self.cells.dtype.kind == "f":
            return math.nan
        limits = np.iinfo(self.cells.dtype)
        return limits.min or limits.max

    def with_cells(self, cells: Cells, *, has_holes: bool) -> Raster:
        """The same kind of raster; `has_holes` tells whether `hole()` was put in anywhere."""
        nodata = self.hole() if has_holes and self.numeric else self.nodata
        return Raster(cells, self.opaque and not has_holes, self.numeric, nodata)


def picture(cells: Cells) -> Raster:
    """A picture of RGBA cells, after a look at whether it is opaque."""
    return Raster(cells, opaque=bool(words(cells).min() >= 0xFF000000))


def filled(width: int, height: int, color: Color = (0, 0, 0), transparent: bool = True) -> Raster:
    cells = np.empty((height, width, 4), np.uint8)
    words(cells)[:] = word(color, transparent)
    return Raster(cells, opaque=not transparent)


def words(cells: Cells) -> Cells:
    """A view of RGBA cells with one number for each pixel, alpha in its highest byte."""
    return cells.view("<u4")[..., 0]


def word(color: Color, transparent: bool) -> int:
    return int.from_bytes((*color, 0 if transparent else 255), "little")


def placement(view: View) -> Affine:
    """The factors of x = a·column + b·row + c and y = d·column + e·row + f, from the top left.

    Orientation turns the picture rigidly, counterclockwise, whatever the shape of its pixels.
    """
    cell_x, cell_y = view.cell_size
    angle = math.radians(view.orientation)
    cos, sin = math.cos(angle), math.sin(angle)
    a, b, d, e = cell_x * cos, -cell_x * sin, -cell_y * sin, -cell_y * cos
    if not view.orientation:
        return a, 0.0, view.box.min_x, 0.0, e, view.box.max_y
    x, y = view.box.center
    column, row = view.width / 2, view.height / 2
    return a, b, x - a * column - b * row, d, e, y - d * column - e * row
