"""A source's pixels, the window of them that an answer needs, and pieces that fill the window."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from facade.model.box import Box
from facade.model.crs import Crs
from facade.model.requests import View

SLACK = 1e-3  # Of a pixel: rounding errors stay below it, and nothing that shows does.


class Rect(NamedTuple):
    """Whole pixels; `right` and `bottom` are just outside."""

    left: int
    top: int
    right: int
    bottom: int

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.bottom - self.top

    def moved(self, by_x: int, by_y: int = 0) -> Rect:
        return Rect(self.left + by_x, self.top + by_y, self.right + by_x, self.bottom + by_y)

    def grown(self, by: int) -> Rect:
        return Rect(self.left - by, self.top - by, self.right + by, self.bottom + by)

    def within(self, other: Rect) -> Rect | None:
        left, top = max(self.left, other.left), max(self.top, other.top)
        right, bottom = min(self.right, other.right), min(self.bottom, other.bottom)
        return Rect(left, top, right, bottom) if left < right and top < bottom else None

    def slices(self, origin: Rect) -> tuple[slice, slice]:
        """Its place in the cells of `origin`."""
        left, top = origin.left, origin.top
        return slice(self.top - top, self.bottom - top), slice(self.left - left, self.right - left)


@dataclass(frozen=True, slots=True)
class Window:
    """`rect` may run round the globe, so each of its `parts` says how many columns it is moved."""

    view: View
    rect: Rect
    parts: tuple[tuple[Rect, int], ...]

    @property
    def pixels(self) -> int:
        return self.rect.width * self.rect.height


@dataclass(frozen=True, slots=True)
class Lattice:
    """Pixels counted from the corner `left`, `top`. Only those in `valid` exist.

    They repeat after `period` columns, unless that is 0.
    """

    crs: Crs
    left: float
    top: float
    cell_x: float
    cell_y: float
    valid: Rect
    period: int = 0

    def view(self, rect: Rect) -> View:
        box = Box(
            self.left + rect.left * self.cell_x,
            self.top - rect.bottom * self.cell_y,
            self.left + rect.right * self.cell_x,
            self.top - rect.top * self.cell_y,
        )
        return View(self.crs, box, rect.width, rect.height)

    def window(self, needed: Box, margin: int) -> Window | None:
        """What it takes to interpolate anywhere in `needed`; None if no pixel is there."""
        core = Rect(
            math.floor((needed.min_x - self.left) / self.cell_x - 0.5 + SLACK),
            math.floor((self.top - needed.max_y) / self.cell_y - 0.5 + SLACK),
            math.ceil((needed.max_x - self.left) / self.cell_x + 0.5 - SLACK),
            math.ceil((self.top - needed.min_y) / self.cell_y + 0.5 - SLACK),
        )
        wanted = core.grown(margin)
        # The far side of the globe is not fetched for a mere margin.
        if core.width < 0.9 * self.period and core.width > 2:
            core = core._replace(left=core.left + 1, right=core.right - 1)
        shifts = (-self.period, 0, self.period) if self.period else (0,)
        parts = tuple(
            (part, shift)
            for shift in shifts
            if core.moved(-shift).within(self.valid)
            and (part := wanted.moved(-shift).within(self.valid))
        )
        if not parts:
            return None
        (first, west), (last, east) = parts[0], parts[-1]
        rect = first._replace(left=first.left + west, right=last.right + east)
        return Window(self.view(rect), rect, parts)


class Piece(NamedTuple):
    """One image of a source: `drawn` is where it lies, and `kept` the part of that to use."""

    drawn: Rect
    kept: Rect
