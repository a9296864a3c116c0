"""Choosing where to look, since most of a layer may be blank."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from facade.jobs.verify.findings import NoAnswer
from facade.jobs.verify.pictures import detail
from facade.jobs.verify.subject import Subject
from facade.model.box import Box
from facade.model.collection import Collection
from facade.model.requests import View
from facade.model.tiles import TileAddress, TileLimits, TileMatrix, Tileset
from facade.model.transform import transform_box

_ENOUGH_TILES = 16  # At a level with this many, a wrong scale has grown into a visible shift.
_OVERVIEW = 256
_BUSIEST = 3
_SPREAD = [(down, across) for down in (0.5, 0.3, 0.7) for across in (0.5, 0.8, 0.2)]


@dataclass(frozen=True, slots=True)
class Place:
    tileset: Tileset
    matrix: TileMatrix
    address: TileAddress

    @property
    def set_id(self) -> str:
        return self.tileset.matrix_set.id

    @property
    def view(self) -> View:
        box = self.matrix.tile_box(self.address.row, self.address.col)
        crs = self.tileset.matrix_set.crs
        return View(crs, box, self.matrix.tile_width, self.matrix.tile_height)

    def __str__(self) -> str:
        return f"{self.set_id}/{self.address.matrix}/{self.address.row}/{self.address.col}"


def promising_places(collection: Collection, tileset: Tileset, subject: Subject) -> list[Place]:
    """The tiles with the most detail in an overview, then some spread over the extent."""
    levels = _drawn_levels(collection, tileset)
    matrix = next((m for m in levels if tileset.limits[m.id].count >= _ENOUGH_TILES), levels[-1])
    limits = tileset.limits[matrix.id]
    spots = _SPREAD
    if collection.has_maps:
        overview = View(tileset.matrix_set.crs, matrix.block_box(limits), _OVERVIEW, _OVERVIEW)
        with contextlib.suppress(NoAnswer):
            spots = [*_busiest(detail(subject.map(overview))), *spots]
    addresses = dict.fromkeys(_tile_at(matrix, limits, *spot) for spot in spots)
    return [Place(tileset, matrix, address) for address in addresses]


def counterparts(place: Place, collection: Collection, tileset: Tileset) -> list[Place]:
    """The tiles of another set that show the same ground, at the nearest resolution."""
    view = place.view
    box = transform_box(view.box, view.crs, tileset.matrix_set.crs)
    if box is None:
        return []
    cell = math.sqrt(box.width * box.height / (view.width * view.height))
    matrix = min(
        _drawn_levels(collection, tileset), key=lambda m: abs(math.log(m.cell_size / cell))
    )
    block = _within(matrix, tileset.limits[matrix.id], box)
    # Drawings at scales further apart than this differ in what they show.
    if block is None or block.count > 16 or abs(math.log2(matrix.cell_size / cell)) > 1:
        return []
    return [
        Place(tileset, matrix, TileAddress(matrix.id, row, col))
        for row in range(block.min_row, block.max_row + 1)
        for col in range(block.min_col, block.max_col + 1)
    ]


def _within(matrix: TileMatrix, limits: TileLimits, box: Box) -> TileLimits | None:
    block = matrix.covering(box)
    return block.intersection(limits) if block else None


def _drawn_levels(collection: Collection, tileset: Tileset) -> list[TileMatrix]:
    """Those well within the layer's scale limits, if any are."""
    matrix_set = tileset.matrix_set
    levels = [matrix_set.matrix(level) for level in tileset.limits]
    finest = 1.1 * (collection.min_scale_denominator or 0)
    coarsest = 0.9 * (collection.max_scale_denominator or math.inf)
    return [m for m in levels if finest <= matrix_set.scale_denominator(m) <= coarsest] or levels


def _busiest(edges: np.ndarray) -> list[tuple[float, float]]:
    cells = 16
    sums = edges.reshape(cells, _OVERVIEW // cells, cells, -1).sum(axis=(1, 3))
    # The rim often holds the edge of the world, or of the data.
    sums[1:-1, 1:-1] *= 4
    ranked = [divmod(int(n), cells) for n in np.argsort(-sums, axis=None)[:_BUSIEST]]
    return [((row + 0.5) / cells, (col + 0.5) / cells) for row, col in ranked if sums[row, col] > 0]


def _tile_at(matrix: TileMatrix, limits: TileLimits, down: float, across: float) -> TileAddress:
    row = limits.min_row + int(down * (limits.max_row - limits.min_row + 1))
    col = limits.min_col + int(across * (limits.max_col - limits.min_col + 1))
    return TileAddress(matrix.id, row, col)
