"""The one sampling operation: for these positions, what does the source hold?"""

from __future__ import annotations

import numpy as np

from facade.model.requests import View
from facade.raster import bilinear
from facade.raster.image import Cells, Raster, words
from facade.raster.indices import SAME_PLACE, IndexGrid, Indices, Mask, to_indices
from facade.raster.lattice import Rect
from facade.raster.mosaic import Mosaic
from facade.raster.positions import Axes, Positions


def resample(mosaic: Mosaic, source: View, positions: Positions, *, smooth: bool) -> Raster:
    """`mosaic` lies at `source`; positions outside it become holes.

    Smooth sampling of a picture is bilinear, from a copy averaged down where it shrinks by two or
    more. Otherwise the nearest pixel is taken, so that no value is invented.
    """
    axes = _even_columns(source, positions)
    if axes and (same := _same_pixels(*axes)) and same.within(mosaic.whole) == same:
        return mosaic.kind.with_cells(mosaic.read(same), has_holes=False)
    width, height = positions.size
    answer = np.empty((height, width, mosaic.kind.cells.shape[2]), mosaic.kind.cells.dtype)
    if not smooth:
        return _nearest(mosaic, positions.on(source), answer)
    box, has_holes = positions.extent.box, False
    is_inside = not positions.extent.has_gaps and box and source.box.intersection(box) == box
    if axes and is_inside and bilinear.can_stretch(*axes):
        bilinear.stretch(mosaic, *axes, answer)
        return mosaic.kind.with_cells(answer, has_holes=False)
    grid = positions.on(source)
    bilinear.warp(mosaic, grid, answer)
    for strip in () if is_inside else grid.strips():
        if (outside := _outside(grid.at(strip, 0), grid.at(strip, 1), mosaic.whole)).any():
            np.copyto(words(answer[strip]), 0, where=outside)
            has_holes = True
    return mosaic.kind.with_cells(answer, has_holes=has_holes)


def _even_columns(source: View, positions: Positions) -> tuple[Indices, Indices] | None:
    """The index of each column and of each row, if the columns are upright and evenly spaced."""
    if not isinstance(positions, Axes) or positions.extent.has_gaps:
        return None
    columns, rows = to_indices(positions.xs, positions.ys, source)
    start, step = bilinear.line_through(columns)
    return (columns, rows) if _follows(columns, start, step) else None


def _same_pixels(columns: Indices, rows: Indices) -> Rect | None:
    """The part of the source that is the answer already, if its pixels are the answer's."""
    left, top = round(float(columns[0])), round(float(rows[0]))
    if _follows(columns, left, 1) and _follows(rows, top, 1):
        return Rect(left, top, left + len(columns), top + len(rows))
    return None


def _follows(indices: Indices, start: float, step: float) -> bool:
    return bool(np.abs(indices - (start + step * np.arange(len(indices)))).max() <= SAME_PLACE)


def _outside(columns: Indices, rows: Indices, whole: Rect) -> Mask:
    edge = 0.5 + SAME_PLACE
    outside: Mask = (columns < -edge) | (columns > whole.width - 1 + edge)
    outside |= (rows < -edge) | (rows > whole.height - 1 + edge)
    return outside


def _nearest(mosaic: Mosaic, grid: IndexGrid, answer: Cells) -> Raster:
    whole, has_holes = mosaic.whole, False
    pixels = mosaic.read(whole).reshape(-1, answer.shape[2])
    for strip in grid.strips():
        columns, rows = grid.at(strip, 0), grid.at(strip, 1)
        column = np.clip(columns + 0.5, 0, whole.width - 1).astype(np.intp)
        row = np.clip(rows + 0.5, 0, whole.height - 1).astype(np.intp)
        pixels.take(row * whole.width + column, axis=0, out=answer[strip], mode="clip")
        if (outside := _outside(columns, rows, whole)).any():
            answer[strip][outside] = mosaic.kind.hole()
            has_holes = True
    return mosaic.kind.with_cells(answer, has_holes=has_holes)
