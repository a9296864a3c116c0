"""Tile matrix sets, and the part of one that a layer covers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from facade.model.box import Box
from facade.model.crs import Crs
from facade.model.errors import TileOutOfRange, quoted
from facade.model.transform import project_extent

STANDARD_PIXEL = 0.00028  # Metres; the pixel size that OGC scale denominators assume.
_EDGE = 1e-6  # Of a tile: a box that only grazes a tile does not reach into it.


@dataclass(frozen=True, slots=True)
class TileAddress:
    matrix: str  # Text, because upstreams use ids such as "EPSG:4326:7" or "05".
    row: int
    col: int


@dataclass(frozen=True, slots=True)
class TileLimits:
    """A block of tiles in one matrix, both ends included."""

    min_row: int
    max_row: int
    min_col: int
    max_col: int

    @property
    def count(self) -> int:
        return (self.max_row - self.min_row + 1) * (self.max_col - self.min_col + 1)

    def contains(self, row: int, col: int) -> bool:
        return self.min_row <= row <= self.max_row and self.min_col <= col <= self.max_col

    def intersection(self, other: TileLimits) -> TileLimits | None:
        shared = TileLimits(
            max(self.min_row, other.min_row),
            min(self.max_row, other.max_row),
            max(self.min_col, other.min_col),
            min(self.max_col, other.max_col),
        )
        return (
            shared
            if shared.min_row <= shared.max_row and shared.min_col <= shared.max_col
            else None
        )


@dataclass(frozen=True, slots=True)
class Coalescence:
    """Rows of a variable-width matrix in which `factor` columns make one tile."""

    factor: int
    min_row: int
    max_row: int


@dataclass(frozen=True, slots=True)
class TileMatrix:
    """One level. `left` and `top` are its top left corner as x and y."""

    id: str
    cell_size: float
    left: float
    top: float
    tile_width: int
    tile_height: int
    columns: int
    rows: int
    coalescences: tuple[Coalescence, ...] = ()

    @property
    def span_x(self) -> float:
        return self.cell_size * self.tile_width

    @property
    def span_y(self) -> float:
        return self.cell_size * self.tile_height

    @property
    def limits(self) -> TileLimits:
        return TileLimits(0, self.rows - 1, 0, self.columns - 1)

    @property
    def box(self) -> Box:
        return self.block_box(self.limits)

    def coalescence(self, row: int) -> int:
        return next((c.factor for c in self.coalescences if c.min_row <= row <= c.max_row), 1)

    def tile_box(self, row: int, col: int) -> Box:
        factor = self.coalescence(row)
        first = col - col % factor
        return self.block_box(TileLimits(row, row, first, first + factor - 1))

    def block_box(self, block: TileLimits) -> Box:
        return Box(
            self.left + block.min_col * self.span_x,
            self.top - (block.max_row + 1) * self.span_y,
            self.left + (block.max_col + 1) * self.span_x,
            self.top - block.min_row * self.span_y,
        )

    def covering(self, box: Box) -> TileLimits | None:
        """The tiles that `box` reaches into, or None if it lies outside the matrix."""
        min_row = math.floor((self.top - box.max_y) / self.span_y + _EDGE)
        max_row = math.floor((self.top - box.min_y) / self.span_y - _EDGE)
        min_col = math.floor((box.min_x - self.left) / self.span_x + _EDGE)
        max_col = math.floor((box.max_x - self.left) / self.span_x - _EDGE)
        block = TileLimits(min_row, max(min_row, max_row), min_col, max(min_col, max_col))
        return block.intersection(self.limits)


@dataclass(frozen=True)
class TileMatrixSet:
    """Levels from coarse to fine. Only a registered set has a `uri`."""

    id: str
    crs: Crs
    matrices: tuple[TileMatrix, ...]
    title: str = ""
    uri: str | None = None
    well_known_scale_set: str | None = None

    @cached_property
    def by_id(self) -> Mapping[str, TileMatrix]:
        return {matrix.id: matrix for matrix in self.matrices}

    def matrix(self, matrix_id: str) -> TileMatrix:
        if matrix_id not in self.by_id:
            raise TileOutOfRange(
                f"{self.id} has no level {quoted(matrix_id)}; its levels run from "
                f"{self.matrices[0].id} to {self.matrices[-1].id}.",
                locator="TileMatrix",
                code="InvalidParameterValue",
            )
        return self.by_id[matrix_id]

    def scale_denominator(self, matrix: TileMatrix) -> float:
        return matrix.cell_size * self.crs.metres_per_unit / STANDARD_PIXEL


@dataclass(frozen=True, eq=False)
class Tileset:
    """The tiles that a layer has in one set: as `stated`, or else those over its `extent`.

    `extent` is in CRS84; with neither, the layer has every tile of the set.
    """

    matrix_set: TileMatrixSet
    extent: Box | None = None
    stated: Mapping[str, TileLimits] | None = None

    @cached_property
    def limits(self) -> Mapping[str, TileLimits]:
        """The limits of each level that has tiles, from coarse to fine."""
        matrices = self.matrix_set.matrices
        if self.stated is not None:
            return {m.id: self.stated[m.id] for m in matrices if m.id in self.stated}
        box = self.extent and project_extent(self.extent, self.matrix_set.crs)
        # A doubtful extent never hides data.
        return {m.id: (box and m.covering(box)) or m.limits for m in matrices}

    @property
    def box(self) -> Box:
        """What the tiles of its finest level cover, in the set's CRS."""
        finest = list(self.limits)[-1]
        return self.matrix_set.matrix(finest).block_box(self.limits[finest])

    def check(self, address: TileAddress) -> TileMatrix:
        """The address's level; raises TileOutOfRange if the layer has no such tile."""
        matrix = self.matrix_set.matrix(address.matrix)
        limits = self.limits.get(matrix.id)
        if limits is None:
            raise TileOutOfRange(
                f"This layer has no tiles at level {matrix.id} of {self.matrix_set.id}; "
                f"it has levels {', '.join(self.limits)}.",
                locator="TileMatrix",
            )
        for name, locator, value, low, high in (
            ("Row", "TileRow", address.row, limits.min_row, limits.max_row),
            ("Column", "TileCol", address.col, limits.min_col, limits.max_col),
        ):
            if not low <= value <= high:
                raise TileOutOfRange(
                    f"{name} {value} is outside {low} to {high}, the limits of level {matrix.id}.",
                    locator=locator,
                )
        return matrix
