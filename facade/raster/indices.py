"""The source's column and row for each pixel of an answer, worked out for one area at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from facade.model.requests import View
from facade.model.transform import Floats
from facade.raster.image import Cells

Indices = NDArray[np.float32]  # Pixel centres are whole numbers.
Whole = NDArray[np.intp]
Mask = NDArray[np.bool_]
Area = tuple[slice, slice]

NOWHERE = -1e6  # The index of a pixel that has no place; OpenCV does not take NaN.
_FAR_OFF = NOWHERE / 100
SAME_PLACE = 0.01  # Of a pixel; indices have only 32 bits.
_STRIP = 128  # Rows at a time, so that their indices stay in the processor's cache.


def to_indices(xs: Floats, ys: Floats, source: View) -> tuple[Indices, Indices]:
    cell_x, cell_y = source.cell_size
    columns, rows = (xs - source.box.min_x) / cell_x, (source.box.max_y - ys) / cell_y
    # Unlike `clip`, `fmax` replaces NaN.
    return (
        np.fmin(np.fmax(columns - 0.5, NOWHERE), -NOWHERE).astype(np.float32),
        np.fmin(np.fmax(rows - 0.5, NOWHERE), -NOWHERE).astype(np.float32),
    )


class Exceptions(NamedTuple):
    """Pixels that are not to be interpolated, in the order of their rows, and their indices."""

    rows: Whole
    columns: Whole
    indices: tuple[Indices, Indices]


@dataclass(frozen=True, slots=True)
class IndexGrid:
    """`nodes` are those of each pixel, or of the corners of squares of `step` pixels.

    Axis 0 is that of the source's columns, and 1 that of its rows. An area begins on a node.
    """

    size: tuple[int, int]
    nodes: tuple[Indices, Indices]
    step: int = 1
    exceptions: Exceptions | None = None

    def strips(self) -> Iterator[Area]:
        width, height = self.size
        for top in range(0, height, _STRIP):
            yield slice(top, min(top + _STRIP, height)), slice(0, width)

    def at(self, area: Area, axis: int, start: int = 0, scale: float = 1) -> Indices:
        """Counted in a copy of the source that begins at `start` and is scaled."""
        indices = _counted_from(self._nodes_of(area, axis), start, scale)
        if self.step > 1:
            from facade.raster.opencv import cv2

            # `resize` puts each node at the middle of a block, half a step in from the corner.
            (rows, columns), half = area, self.step // 2
            spread: Cells = cv2.resize(indices, None, None, self.step, self.step)[half:, half:]
            indices = spread[: rows.stop - rows.start, : columns.stop - columns.start]
        if own := self._exceptions_in(area):
            indices[own.rows, own.columns] = _counted_from(own.indices[axis], start, scale)
        return indices

    def bounds(self, area: Area, axis: int) -> tuple[float, float]:
        """Of the indices that have a place; far below zero if none has."""
        known = self._nodes_of(area, axis)
        if own := self._exceptions_in(area):
            known = np.append(known, own.indices[axis])
        low, high = known.min(), known.max()
        if low < _FAR_OFF:
            low = known.min(initial=high, where=~is_nowhere(known))
        return float(low), float(high)

    def slopes(self, rows: Whole, columns: Whole, axis: int) -> Indices:
        """How much the index changes from these pixels to their neighbours."""
        nodes, step = self.nodes[axis], self.step
        if step > 1:
            rows, columns = rows // step + 1, columns // step + 1
        here = nodes[rows, columns]
        rise: Indices = np.hypot(here - nodes[rows, columns - 1], here - nodes[rows - 1, columns])
        return rise / np.float32(step)

    def _nodes_of(self, area: Area, axis: int) -> Indices:
        (rows, columns), step = area, self.step
        if step == 1:
            return self.nodes[axis][area]
        bottom, right = -(-rows.stop // step), -(-columns.stop // step)
        return self.nodes[axis][rows.start // step : bottom + 1, columns.start // step : right + 1]

    def _exceptions_in(self, area: Area) -> Exceptions | None:
        if self.exceptions is None:
            return None
        (down, across), (rows, columns, (xs, ys)) = area, self.exceptions
        first, end = np.searchsorted(rows, (down.start, down.stop))
        near = columns[first:end]
        own = first + np.flatnonzero((across.start <= near) & (near < across.stop))
        if not own.size:
            return None
        return Exceptions(rows[own] - down.start, columns[own] - across.start, (xs[own], ys[own]))


def is_nowhere(indices: Indices) -> Mask:
    return indices < _FAR_OFF


def _counted_from(indices: Indices, start: int, scale: float) -> Indices:
    moved: Indices = np.subtract(indices, start, order="C")
    return moved if scale == 1 else moved * np.float32(scale) + np.float32((scale - 1) / 2)
