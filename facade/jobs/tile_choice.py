"""Which tiles an operator means: by collection, set, level, box, dimension value and shard."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from facade.catalog.catalog import Catalog
from facade.catalog.selection import matches
from facade.model.box import Box
from facade.model.collection import Collection
from facade.model.dimensions import Dimension
from facade.model.errors import BadRequest, NotFound, quoted
from facade.model.tiles import TileAddress, TileLimits, TileMatrix, TileMatrixSet
from facade.model.transform import project_extent

_RANGE = re.compile(r"([0-9]{1,4})(?:\s*-\s*([0-9]{1,4}))?")
_LAST_NUMBER = re.compile(r"[0-9]{1,4}$")
_MOST_VALUES = 10_000


class Shard(NamedTuple):
    """Share `number` of `total`, counted from 0."""

    number: int = 0
    total: int = 1


@dataclass(frozen=True, slots=True)
class Patch:
    """One shard's tiles within `limits`. Shards take turns at blocks of `side` by `side` tiles,
    so that no two of them fetch the same metatile."""

    matrix: TileMatrix
    limits: TileLimits
    side: int
    shard: Shard

    @property
    def count(self) -> int:
        """Without listing them, which may take years."""
        limits = self.limits
        return sum(
            self._lines(limits.min_row, limits.max_row, down)
            * self._lines(limits.min_col, limits.max_col, self._first_across(down))
            for down in range(self.shard.total)
        )

    def contains(self, row: int, col: int) -> bool:
        turn = col // self.side % self.shard.total
        return self.limits.contains(row, col) and turn == self._first_across(row // self.side)

    def blocks(self) -> Iterator[list[TileAddress]]:
        limits, side, total = self.limits, self.side, self.shard.total
        first, last = limits.min_col // side, limits.max_col // side
        for down in range(limits.min_row // side, limits.max_row // side + 1):
            rows = self._span(down, limits.min_row, limits.max_row)
            start = first + (self._first_across(down) - first) % total
            for across in range(start, last + 1, total):
                cols = self._span(across, limits.min_col, limits.max_col)
                yield [TileAddress(self.matrix.id, row, col) for row in rows for col in cols]

    def _first_across(self, down: int) -> int:
        """The first of this shard's blocks in that row of blocks."""
        # Each row and each level starts with another shard, so that narrow ones are shared too.
        return (self.shard.number - down - self.matrix.rows.bit_length()) % self.shard.total

    def _span(self, block: int, low: int, high: int) -> range:
        return range(max(low, block * self.side), min(high + 1, (block + 1) * self.side))

    def _lines(self, low: int, high: int, turn: int) -> int:
        """How many rows or columns from `low` to `high` lie in blocks that have this turn."""

        def below(end: int) -> int:
            rounds, rest = divmod(end, self.side * self.shard.total)
            return rounds * self.side + min(max(rest - turn * self.side, 0), self.side)

        return below(high + 1) - below(low)


@dataclass(frozen=True, slots=True)
class TileChoice:
    """What is left empty does not narrow the choice.

    `collections` are ids or patterns, `levels` are ids, numbers or ranges, and `box` is in CRS84.
    """

    collections: Sequence[str]
    matrix_sets: Sequence[str] = ()
    levels: Sequence[str] = ()
    box: Box | None = None
    dimensions: Mapping[str, Sequence[str]] = field(default_factory=dict)
    shard: Shard = field(default_factory=Shard)

    def collections_in(self, catalog: Catalog) -> list[Collection]:
        ids: list[str] = []
        for pattern in self.collections:
            fitting = [id for id in catalog.collections if matches((pattern,), id)]
            ids += fitting if fitting and pattern not in fitting else [pattern]
        return [catalog.collection(id) for id in dict.fromkeys(ids)]

    def values_of(self, collection: Collection) -> dict[str, list[str]]:
        """The upstream's spelling of each chosen value, by axis."""
        known = {dimension.axis: dimension for dimension in collection.dimensions}
        for axis in self.dimensions.keys() - known.keys():
            raise BadRequest(
                f"{collection.id} has no dimension {quoted(axis)}; "
                f"its dimensions are: {', '.join(known) or 'none'}."
            )
        return {
            axis: list(dict.fromkeys(v for text in asked for v in _values(known[axis], text)))
            for axis, asked in self.dimensions.items()
        }

    def matrices_of(self, matrix_set: TileMatrixSet) -> list[TileMatrix]:
        if not self.levels:
            return list(matrix_set.matrices)
        numbers = _level_numbers(matrix_set)
        ranges = [_numbers(text) for text in self.levels if text not in matrix_set.by_id]
        return [
            matrix
            for matrix, number in zip(matrix_set.matrices, numbers, strict=True)
            if matrix.id in self.levels or any(number in chosen for chosen in ranges)
        ]

    def patches(
        self, catalog: Catalog, collection: Collection, matrix_set: TileMatrixSet
    ) -> list[Patch]:
        """From coarse to fine, and whether or not the collection has tiles there."""
        parts = self.box.split_at_antimeridian() if self.box else ()
        boxes = [box for part in parts if (box := project_extent(part, matrix_set.crs))]
        is_drawn = collection.wms and matrix_set.id not in native_set_ids(collection)
        side = catalog.settings.cache.metatile if is_drawn else 1
        return [
            Patch(matrix, limits, side, self.shard)
            for matrix in self.matrices_of(matrix_set)
            for limits in (_covering(matrix, boxes) if self.box else [matrix.limits])
        ]


def native_set_ids(collection: Collection) -> list[str]:
    natives = collection.wmts.tilesets if collection.wmts else ()
    return [native.tileset.matrix_set.id for native in natives]


def _values(dimension: Dimension, text: str) -> list[str]:
    if text == "*":
        values = dimension.newest(_MOST_VALUES + 1)
        if not 0 < len(values) <= _MOST_VALUES:
            raise BadRequest(f"Name the values of {dimension.axis}; {dimension.describe()}.")
        return values
    if "/" in text and not dimension.find(text):
        raise BadRequest(f"{quoted(text)} is a range; list the values of {dimension.axis}.")
    return [dimension.resolve(text) or text]


def _level_numbers(matrix_set: TileMatrixSet) -> Sequence[int]:
    """The number that each id ends in, as `EPSG:4326:7` does; else their places, from 0."""
    ends = [_LAST_NUMBER.search(matrix.id) for matrix in matrix_set.matrices]
    numbers = [int(end[0]) for end in ends if end]
    return numbers if len(set(numbers)) == len(ends) else range(len(ends))


def _numbers(text: str) -> range:
    found = _RANGE.fullmatch(text)
    if found is None:
        raise NotFound(f"There is no level {quoted(text)}; write the levels like 0-8 or 3,5.")
    low, high = int(found[1]), int(found[2] or found[1])
    if low > high:
        raise BadRequest(f"Write the levels {text} as {high}-{low}.")
    return range(low, high + 1)


def _covering(matrix: TileMatrix, boxes: Sequence[Box]) -> list[TileLimits]:
    """Blocks that share no tile: both sides of the antimeridian may reach into the same ones."""
    blocks = [block for box in boxes if (block := matrix.covering(box))]
    if len(blocks) == 2 and blocks[0].intersection(blocks[1]):
        return _covering(matrix, [boxes[0].union(boxes[1])])
    return blocks
