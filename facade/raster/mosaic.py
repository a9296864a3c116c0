"""A window's pixels, left in the images that they came in until a part of them is read."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from facade.model.errors import UpstreamError
from facade.raster.image import Cells, Raster
from facade.raster.lattice import Piece, Rect, Window


@dataclass(frozen=True, slots=True)
class Mosaic:
    """Joined whole it would overflow the processor's cache, and take its memory a second time.

    `kind` has no pixels, only their type, bands, opacity and no-data value.
    """

    whole: Rect
    parts: Sequence[tuple[Rect, Cells]]
    kind: Raster
    has_holes: bool = False

    @classmethod
    def of(cls, window: Window, pieces: Iterable[tuple[Piece, Raster]]) -> Mosaic | None:
        """From pieces of one kind, with holes where there is none. Pixels count from its corner."""
        left, top, _, _ = window.rect
        parts, rasters = [], []
        for piece, raster in pieces:
            rasters.append(raster)
            for part, shift in window.parts:
                if shared := piece.kept.within(part):
                    cells = raster.cells[shared.slices(piece.drawn)]
                    parts.append((shared.moved(shift - left, -top), cells))
        if not rasters:
            return None
        if len({(raster.cells.dtype, raster.cells.shape[2]) for raster in rasters}) > 1:
            raise UpstreamError("The upstream's images of one layer differ in their type or bands.")
        has_holes = sum(rect.width * rect.height for rect, _ in parts) < window.pixels
        first = rasters[0]
        kind = Raster(first.cells, all(r.opaque for r in rasters), first.numeric, first.nodata)
        kind = kind.with_cells(first.cells[:0, :0], has_holes=has_holes)
        return cls(window.rect.moved(-left, -top), parts, kind, has_holes)

    def read(self, rect: Rect) -> Cells:
        """The cells of a part of `whole`, which may be shared."""
        left, top, right, bottom = rect
        cells = np.empty((rect.height, rect.width, self.kind.cells.shape[2]), self.kind.cells.dtype)
        if self.has_holes:
            cells.fill(self.kind.hole())
        # Without calls to `max` or Rect, which would take as long as the copying.
        for (west, north, east, south), part in self.parts:
            if west < right and left < east and north < bottom and top < south:
                x, y = west if west > left else left, north if north > top else top
                shared = part[y - north : bottom - north, x - west : right - west]
                if shared.shape == cells.shape:
                    return shared
                cells[y - top : south - top, x - left : east - left] = shared
        return cells
