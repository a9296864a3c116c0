"""Positions of a whole picture from few transformed points.

A coarse grid of nodes is transformed, and cells are halved wherever interpolating across them
would be off. What is still rough at the finest step (at poles, the antimeridian and the edge of a
projection) is transformed pixel by pixel.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from facade.model.requests import View
from facade.model.transform import Floats
from facade.raster.indices import Exceptions, IndexGrid, Indices, Mask, Whole, to_indices
from facade.raster.positions import Extent

Place = Callable[[Floats, Floats], tuple[Floats, Floats]]

_COARSEST, _FINEST = 32, 4  # Pixels between nodes.
_TOLERANCE = 1 / 8  # Pixels of the answer.


class Mesh:
    """`place` takes columns and rows from the top left corner; it gives NaN for no place.

    `move` does the same more cheaply, for points that are sure to have a place.
    """

    def __init__(self, width: int, height: int, place: Place, move: Place) -> None:
        self.size = width, height
        step = _COARSEST
        while step > _FINEST and max(width, height) < 8 * step:
            step //= 2
        rows, columns = np.indices(
            [max(3, -(-side // step) + 1) for side in (height, width)], float
        )
        nodes = np.array(place(columns * step, rows * step))
        rough = _rough_cells(nodes, step)
        between = place if np.isnan(nodes[0]).any() else move
        while step > _FINEST and rough.any():
            step //= 2
            rough = rough.repeat(2, 0).repeat(2, 1)
            nodes = _halved(nodes)
            new = _corners_of(rough)
            new[::2, ::2] = False
            rows, columns = np.nonzero(new)
            nodes[:, rows, columns] = between(*np.array([columns, rows], float) * step)
            rough &= _rough_cells(nodes, step)
        self._step = step
        self._nodes = nodes[:, : -(-height // step) + 1, : -(-width // step) + 1]
        self._rows, self._columns = _pixels_of(rough, step, width, height)
        self._exact = np.empty((2, 0))
        if len(self._rows):
            self._exact = np.array(place(*np.array([self._columns, self._rows], float) + 0.5))
        self.extent = Extent.of(*np.concatenate((self._nodes.reshape(2, -1), self._exact), 1))

    def on(self, source: View) -> IndexGrid:
        exceptions = None
        if len(self._rows):
            exact = to_indices(self._exact[0], self._exact[1], source)
            exceptions = Exceptions(self._rows, self._columns, exact)
        nodes = to_indices(self._nodes[0], self._nodes[1], source)
        return IndexGrid(self.size, nodes, self._step, exceptions)


def _rough_cells(nodes: Floats, step: int) -> Mask:
    missing = np.isnan(nodes[0])
    if missing.all():  # The domain may be small enough to lie between the nodes.
        return _cells_at(missing) & (step > _FINEST)
    across = (nodes[:, :, 1:] - nodes[:, :, :-1]).astype(np.float32)
    down = (nodes[:, 1:] - nodes[:, :-1]).astype(np.float32)
    east, south = across[:, 1:-1, 1:], down[:, 1:, 1:-1]
    # Interpolation is off by an eighth of the second difference; the slope turns that into pixels.
    sideways, downward = east - across[:, 1:-1, :-1], south - down[:, :-1, 1:-1]
    bend = np.maximum(np.maximum(np.abs(sideways), np.abs(downward)), np.abs(sideways + downward))
    # A missing neighbour makes NaN, which fails this test as it should.
    smooth = bend <= np.sqrt(east * east + south * south) * (8 * _TOLERANCE / step)
    rough = np.empty_like(missing)
    rough[1:-1, 1:-1] = ~(smooth[0] & smooth[1] | missing[1:-1, 1:-1])
    rough[0], rough[-1] = rough[1], rough[-2]
    rough[:, 0], rough[:, -1] = rough[:, 1], rough[:, -2]
    if missing.any():  # The domain's edge may bulge into a cell without reaching any corner.
        rough |= _corners_of(_cells_at(missing)) & _corners_of(_cells_at(~missing))
    return _cells_at(rough) | _jumps(across, down)


def _jumps(across: Indices, down: Indices) -> Mask:
    """Cells whose opposite sides disagree, as where the antimeridian cuts off just a corner."""
    twist = np.abs(across[0, 1:] - across[0, :-1])
    sides = np.abs(across[0, 1:]) + np.abs(down[0, :, 1:])
    jumps: Mask = twist > sides / 4
    return jumps


def _cells_at(nodes: Mask) -> Mask:
    """The cells that have one of these nodes as a corner."""
    pairs = nodes[:-1] | nodes[1:]
    return pairs[:, :-1] | pairs[:, 1:]


def _corners_of(cells: Mask) -> Mask:
    framed = np.zeros((cells.shape[0] + 2, cells.shape[1] + 2), bool)
    framed[1:-1, 1:-1] = cells
    return _cells_at(framed)


def _halved(nodes: Floats) -> Floats:
    _, rows, columns = nodes.shape
    finer = np.empty((2, 2 * rows - 1, 2 * columns - 1))
    finer[:, ::2, ::2] = nodes
    finer[:, ::2, 1::2] = (nodes[:, :, :-1] + nodes[:, :, 1:]) / 2
    finer[:, 1::2] = (finer[:, :-1:2] + finer[:, 2::2]) / 2
    return finer


def _pixels_of(cells: Mask, step: int, width: int, height: int) -> tuple[Whole, Whole]:
    """Their rows, in order, and their columns."""
    cell_rows, cell_columns = np.nonzero(cells)
    down, across = np.indices((step, step)).reshape(2, 1, -1)
    rows = (cell_rows[:, None] * step + down).ravel()
    columns = (cell_columns[:, None] * step + across).ravel()
    inside = (rows < height) & (columns < width)
    rows, columns = rows[inside], columns[inside]
    order = np.argsort(rows, kind="stable")
    return rows[order], columns[order]
