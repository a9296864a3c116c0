"""Bilinear sampling of a picture, by patches whose source fits in the processor's cache."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import TypeVar

import numpy as np

from facade.raster.image import Cells
from facade.raster.indices import Area, IndexGrid, Indices, Whole
from facade.raster.lattice import SLACK, Rect
from facade.raster.mosaic import Mosaic

_BAND = 256  # Rows that are stretched from one reading of the source.
_STRAIGHT = 1 / 8  # Pixels of the answer by which rows that count as evenly spaced may be off.
_BLOCK = 32  # Side of the squares for which it is decided how much the source shrinks.
_PATCH = 8  # Blocks along the side of what is warped from one reading.
_LONGEST_PATCH = 512  # Blocks; OpenCV counts pixels in 16 bits.
# Where in a block: off one line and apart, so that no seam or pole can mislead all three.
_SAMPLES = (1, 14), (16, 30), (30, 1)
_STEEPEST = 512  # A greater step between neighbours is a jump, such as at the antimeridian.

_Item = TypeVar("_Item")


def line_through(indices: Indices) -> tuple[float, float]:
    """The start and the step that lead evenly from the first index to the last."""
    start, steps = float(indices[0]), len(indices) - 1
    return start, (float(indices[-1]) - start) / steps if steps else 1.0


def can_stretch(columns: Indices, rows: Indices) -> bool:
    """Whether the source nowhere shrinks so much that it must be averaged down."""
    return abs(line_through(columns)[1]) < 2 and bool(np.abs(np.diff(rows)).max(initial=0) < 2)


def stretch(mosaic: Mosaic, columns: Indices, rows: Indices, answer: Cells) -> None:
    """For evenly spaced columns and any rows. It needs no index for each pixel, so is faster."""
    from facade.raster.opencv import cv2

    flags, border = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, cv2.BORDER_REPLICATE
    left, right = _reach(columns.min(), columns.max(), 1, mosaic.whole.width)
    x, step_x = line_through(columns)
    for first in range(0, len(rows), _BAND):
        own, band = rows[first : first + _BAND], answer[first : first + _BAND]
        top, bottom = _reach(own.min(), own.max(), 1, mosaic.whole.height)
        cells = _premultiplied(mosaic, Rect(left, top, right, bottom))
        count = _even_rows(own)
        for at in range(0, len(own), count):
            (y, step_y), out = line_through(own[at : at + count]), band[at : at + count]
            matrix = np.array([[step_x, 0, x - left], [0, step_y, y - top]])
            cv2.warpAffine(cells, matrix, (len(columns), len(out)), out, flags, border)
        _restore_alpha(mosaic, band)


def warp(mosaic: Mosaic, grid: IndexGrid, answer: Cells) -> None:
    from facade.raster.opencv import cv2

    for area, factor_x, factor_y in _patches(grid):
        left, right = _reach(*grid.bounds(area, 0), factor_x, mosaic.whole.width)
        top, bottom = _reach(*grid.bounds(area, 1), factor_y, mosaic.whole.height)
        cells = _premultiplied(mosaic, Rect(left, top, right, bottom))
        width, height = -((left - right) // factor_x), -((top - bottom) // factor_y)
        if factor_x * factor_y > 1:
            cells = cv2.resize(cells, (width, height), interpolation=cv2.INTER_AREA)
        columns = grid.at(area, 0, left, width / (right - left))
        rows = grid.at(area, 1, top, height / (bottom - top))
        cv2.remap(cells, columns, rows, cv2.INTER_LINEAR, answer[area], cv2.BORDER_REPLICATE)
        _restore_alpha(mosaic, answer[area])


def _premultiplied(mosaic: Mosaic, rect: Rect) -> Cells:
    """Blending straight alpha would let the colour of clear pixels bleed into their neighbours."""
    from facade.raster.opencv import cv2

    cells = mosaic.read(rect)
    return cells if mosaic.kind.opaque else cv2.cvtColor(cells, cv2.COLOR_RGBA2mRGBA)


def _restore_alpha(mosaic: Mosaic, cells: Cells) -> None:
    from facade.raster.opencv import cv2

    if not mosaic.kind.opaque:
        cv2.cvtColor(cells, cv2.COLOR_mRGBA2RGBA, cells)


def _even_rows(rows: Indices) -> int:
    """How many in a row lie on a straight line: a chord of n steps is off by n² / 8 of the bend."""
    bend = float(np.abs(rows[2:] - 2 * rows[1:-1] + rows[:-2]).max(initial=0))
    if not bend:
        return len(rows)
    return 1 + int(math.sqrt(8 * _STRAIGHT * float(np.abs(np.diff(rows)).min()) / bend))


def _reach(low: float, high: float, factor: int, length: int) -> tuple[int, int]:
    """The start and the end of the source pixels that such indices need; never none."""
    # Starting on a multiple of the factor makes neighbouring patches agree.
    start = max(0, int(min(low, length - 1)) // factor - 1) * factor
    return start, min(length, max(start + factor, (int(high) // factor + 2) * factor))


def _patches(grid: IndexGrid) -> Iterator[tuple[Area, int, int]]:
    """Areas of the answer, each with the factors by which its source is to be averaged down."""
    (width, height), factors = grid.size, _shrinkage(grid)
    across = _PATCH if height > 1 else _LONGEST_PATCH
    for top in range(0, factors.shape[0], _PATCH):
        for left in range(0, factors.shape[1], across):
            blocks = factors[top : top + _PATCH, left : left + across].tolist()
            for rows, band in _runs(blocks, top, height):
                for columns, (factor_x, factor_y) in _runs(band, left, width):
                    yield (rows, columns), factor_x, factor_y


def _runs(blocks: list[_Item], first: int, length: int) -> Iterator[tuple[slice, _Item]]:
    """The pixels of each run of equal blocks, on a side of that length."""
    for value, run in itertools.groupby(blocks):
        end = first + len(list(run))
        yield slice(first * _BLOCK, min(end * _BLOCK, length)), value
        first = end


def _shrinkage(grid: IndexGrid) -> Cells:
    """By row of blocks, block and axis, the power of two by which to average the source down."""
    samples = _block_samples(*grid.size)
    slope = np.dstack([grid.slopes(*samples, axis).min(axis=0) for axis in (0, 1)]) + SLACK
    slope[(slope < 1) | (slope > _STEEPEST)] = 1
    factors: Cells = 1 << np.log2(slope).astype(int)
    return factors


@lru_cache(maxsize=64)
def _block_samples(width: int, height: int) -> tuple[Whole, Whole]:
    """The rows and the columns of each block's samples."""
    rows, columns = np.array(_SAMPLES).T[..., None, None]
    down = np.minimum(np.arange(0, height, _BLOCK)[:, None] + rows, height - 1)
    return down, np.minimum(np.arange(0, width, _BLOCK)[None] + columns, width - 1)
