"""Tile limits, as a document states them and as an extent implies them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

from facade.model.box import Box
from facade.model.tiles import TileLimits
from facade.model.xml import Element, children, local_name, parse_number
from facade.upstream.wmts.footprints import footprint
from facade.upstream.wmts.grids import Grid

_KEYS = ("MinTileRow", "MaxTileRow", "MinTileCol", "MaxTileCol")
_BOUNDS = itemgetter(*_KEYS)
_FIRST_TILE = TileLimits(0, 0, 0, 0)

# By our level id. None is for a level that has tiles, which are then those over the extent.
Listed = tuple[tuple[str, TileLimits | None], ...]


class StatedLimits(NamedTuple):
    """`listed` is empty where a link has no usable limits. `is_false` if any misses its matrix."""

    listed: Listed = ()
    repairs: tuple[str, ...] = ()
    is_false: bool = False


class LimitsReader:
    """Reads the limits of one document. Equal blocks are one object."""

    def __init__(self) -> None:
        self._blocks: dict[TileLimits, TileLimits] = {}
        self._level_ids: dict[Grid, dict[str, str]] = {}

    def read(self, link: Element, grid: Grid) -> StatedLimits:
        """The TileMatrixSetLimits of a link, cut to the grid's matrices."""
        found: dict[str, TileLimits | None] = {}
        repairs: dict[str, None] = {}
        is_false = False
        entries = children(link, "TileMatrixSetLimits/TileMatrixLimits")
        for entry in entries:
            fields = {local_name(field): field.text or "" for field in entry}
            name = fields.get("TileMatrix", "").strip()
            level = self._level_id(grid, name)
            if level is None:
                continue
            if grid.level_names[level] != name:
                repairs["the limits spell levels unlike their set, and are matched"] = None
            stated = _block(fields)
            whole = grid.blocks[level]
            block = (
                stated if not stated or _is_within(stated, whole) else stated.intersection(whole)
            )
            if stated is None:
                repairs["some limits are not numbers, so the extent is used there"] = None
            elif block is None:
                is_false = True
            elif block is not stated:
                repairs["the limits run past their matrix, so they are cut to it"] = None
            if level in found:
                repairs["a level has several limits, so a block around them all is used"] = None
                block = around(block, found[level])
            found[level] = block and self._blocks.setdefault(block, block)
        if entries and not found:
            repairs["the limits name no level of their set, so the extent is used"] = None
        listed = tuple((level, found[level]) for level in grid.blocks if level in found)
        return StatedLimits(listed, tuple(repairs), is_false)

    def _level_id(self, grid: Grid, name: str) -> str | None:
        if grid not in self._level_ids:
            names = grid.level_names.items()
            loose = {_bare(theirs): ours for ours, theirs in reversed(list(names))}
            self._level_ids[grid] = loose | {theirs: ours for ours, theirs in names}
        ids = self._level_ids[grid]
        return ids.get(name) or ids.get(_bare(name))


class LazyLimits(Mapping[str, TileLimits]):
    """Worked out on first use: most layers of a large service are never asked for."""

    def __init__(self, grid: Grid, extent: Box | None, listed: Listed = ()) -> None:
        self._grid, self._extent, self._listed = grid, extent, listed

    @cached_property
    def _by_level(self) -> dict[str, TileLimits]:
        grid = self._grid
        levels = dict(self._listed) or dict.fromkeys(grid.blocks)
        limits = {}
        for level, block in levels.items():
            over = block or (self._extent and over_extent(grid, level, self._extent))
            # A doubtful extent never hides data.
            limits[level] = (over and over.intersection(grid.blocks[level])) or grid.blocks[level]
        return limits

    def __getitem__(self, level: str) -> TileLimits:
        return self._by_level[level]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_level)

    def __len__(self) -> int:
        return len(self._by_level)


def without_placeholders(limits: StatedLimits, grid: Grid, extent: Box | None) -> StatedLimits:
    """Zeros on every level were never filled in, unless the layer does fit into the first tile."""
    if not limits.listed or any(block != _FIRST_TILE for _, block in limits.listed):
        return limits
    deepest = limits.listed[-1][0]
    over = extent and over_extent(grid, deepest, extent)
    tiles = (over and over.intersection(grid.blocks[deepest])) or grid.blocks[deepest]
    # A rounded extent may reach into the next row and column.
    if max(tiles.max_row, tiles.max_col) <= 1:
        return limits
    if not over:
        doubt = (
            "its limits are 0 on every level; if maps are blank, set `repairs.wmts.limits: none`"
        )
        return limits._replace(repairs=(*limits.repairs, doubt))
    return StatedLimits(
        tuple((level, None) for level, _ in limits.listed),
        ("the limits are 0 on every level, so they are derived from the extent",),
    )


def over_extent(grid: Grid, level: str, extent: Box) -> TileLimits | None:
    """The tiles over a CRS84 extent; None if there are none, or if that cannot be told."""
    box = footprint(extent, grid.matrix_set.crs)
    if box is None:
        return None
    matrix = grid.matrix_set.matrix(level)
    if grid.matrix_set.crs.is_geographic and box.min_x < matrix.left:
        # A grid from 0° to 360° has the west at its far end.
        box = box.union(box.shifted(360)) if matrix.box.max_x > box.min_x + 360 else box
    return matrix.covering(box)


def _block(fields: Mapping[str, str]) -> TileLimits | None:
    try:
        a, b, c, d = map(int, _BOUNDS(fields))
    except (KeyError, ValueError):
        numbers = [n for key in _KEYS if (n := parse_number(fields.get(key))) is not None]
        if len(numbers) < len(_KEYS):
            return None
        a, b, c, d = map(int, numbers)
    # Rows counted from the bottom come out with the greater one first.
    return TileLimits(min(a, b), max(a, b), min(c, d), max(c, d))


def _is_within(block: TileLimits, whole: TileLimits) -> bool:
    return whole.contains(block.min_row, block.min_col) and whole.contains(
        block.max_row, block.max_col
    )


def around(one: TileLimits | None, other: TileLimits | None) -> TileLimits | None:
    """A block that holds both; None, for the tiles over the extent, if either is."""
    if one is None or other is None:
        return None
    return TileLimits(
        min(one.min_row, other.min_row),
        max(one.max_row, other.max_row),
        min(one.min_col, other.min_col),
        max(one.max_col, other.max_col),
    )


def _bare(name: str) -> str:
    """`5` for `EPSG:3857:05`."""
    last = name.rpartition(":")[2]
    return (last.lstrip("0") or "0") if last.isdigit() else last
