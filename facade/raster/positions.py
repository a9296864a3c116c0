"""Where the pixels of an answer lie in a source's CRS."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from facade.model.box import Box
from facade.model.requests import View
from facade.model.transform import Floats
from facade.raster.indices import IndexGrid, to_indices


class Positions(Protocol):
    @property
    def size(self) -> tuple[int, int]:
        """The answer's width and height."""

    @property
    def extent(self) -> Extent: ...

    def on(self, source: View) -> IndexGrid: ...


@dataclass(frozen=True, slots=True)
class Extent:
    """The box around the positions, if any has a place, and whether some have none."""

    box: Box | None
    has_gaps: bool

    @classmethod
    def of(cls, xs: Floats, ys: Floats) -> Extent:
        has_gaps = bool(np.isnan(xs).any() or np.isnan(ys).any())
        if has_gaps:
            xs, ys = xs[~np.isnan(xs)], ys[~np.isnan(ys)]
        if not (xs.size and ys.size):
            return cls(None, True)
        return cls(Box(*map(float, (xs.min(), ys.min(), xs.max(), ys.max()))), has_gaps)


class Axes:
    """Positions where each column has one x, and each row one y."""

    def __init__(self, xs: Floats, ys: Floats) -> None:
        self.xs, self.ys = xs, ys
        self.size = len(xs), len(ys)
        self.extent = Extent.of(xs, ys)

    def on(self, source: View) -> IndexGrid:
        columns, rows = np.broadcast_arrays(*to_indices(self.xs[None], self.ys[:, None], source))
        return IndexGrid(self.size, (columns, rows))


class Points:
    """Scattered positions, as the one row of an answer."""

    def __init__(self, xs: Floats, ys: Floats) -> None:
        self._xs, self._ys = xs[None], ys[None]
        self.size = len(xs), 1
        self.extent = Extent.of(xs, ys)

    def on(self, source: View) -> IndexGrid:
        return IndexGrid(self.size, to_indices(self._xs, self._ys, source))
