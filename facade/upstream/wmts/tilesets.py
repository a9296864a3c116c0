"""A layer's native tilesets: its links to sets, with limits that hide none of its data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from facade.config.wmts import WmtsRepairs
from facade.model.box import WORLD, Box
from facade.model.tiles import TileLimits, Tileset
from facade.model.wmts_source import NativeTileset
from facade.model.xml import Element
from facade.upstream.wmts.grids import Grid
from facade.upstream.wmts.limits import (
    LazyLimits,
    LimitsReader,
    Listed,
    StatedLimits,
    around,
    over_extent,
    without_placeholders,
)

_WITNESSES = 50  # Layers that are asked which way the server counts rows.
_WIDEST_REGION = 60  # Degrees; a CRS for less than this says where a service's data is.


@dataclass(frozen=True, slots=True)
class StatedLayer:
    """`links` are by the name of their set. `extent` is None where it states no credible one."""

    name: str
    element: Element
    links: Mapping[str, Element]
    extent: Box | None


class Tilesets:
    """Makes the tilesets of one document. Layers with equal limits share one."""

    def __init__(
        self, grids: Mapping[str, Grid | None], layers: Sequence[StatedLayer], wanted: WmtsRepairs
    ) -> None:
        self._grids, self._mode = grids, wanted.limits
        self._reader = LimitsReader()
        self._made: dict[tuple[Grid, Box | None, Listed], NativeTileset] = {}
        self._region = _region([grid for grid in grids.values() if grid])
        self._counts_upward = any(
            self._is_upward(grid, limits.listed, layer.extent)
            for layer in layers[:_WITNESSES]
            for grid, limits in self._stated(layer).items()
        )

    def of(self, layer: StatedLayer, note: Callable[[str], None]) -> tuple[NativeTileset, ...]:
        """In the document's order, with twins together: the soundest, deepest and fullest first."""
        stated = self._stated(layer)
        extent = None if layer.extent == WORLD or self._mode == "none" else layer.extent
        # A server that miscounts in one place does so in the others, where it does not show.
        is_false = self._mode == "checked" and any(s.is_false for s in stated.values())
        if is_false:
            note("some limits lie outside their matrix, so all are derived from the extent")
        listed: dict[Grid, Listed] = {}
        for grid, limits in stated.items():
            if is_false:
                listed[grid] = tuple((level, None) for level, _ in limits.listed)
                continue
            for repair in limits.repairs:
                note(repair)
            is_checked = self._mode == "checked" and limits.listed
            listed[grid] = (
                self._checked(grid, limits.listed, layer.extent, note)
                if is_checked
                else limits.listed
            )
        return tuple(self._shared(grid, extent, listed[grid]) for grid in _best_first(listed))

    def _stated(self, layer: StatedLayer) -> dict[Grid, StatedLimits]:
        is_read = self._mode in ("checked", "stated")
        stated = {
            grid: self._reader.read(link, grid) if is_read else StatedLimits()
            for name, link in layer.links.items()
            if (grid := self._grids.get(name))
        }
        if self._mode != "checked":
            return stated
        return {g: without_placeholders(limits, g, layer.extent) for g, limits in stated.items()}

    def _checked(
        self, grid: Grid, listed: Listed, extent: Box | None, note: Callable[[str], None]
    ) -> Listed:
        is_upward = self._is_upward(grid, listed, extent)
        if is_upward or (is_upward is None and self._counts_upward):
            turned = tuple(
                (level, block and _turned(grid, level, block)) for level, block in listed
            )
            if is_upward:
                note("the limits count rows from the bottom, so they are turned over")
                return turned
            if turned != listed:
                note("the server counts rows from the bottom elsewhere, so the limits allow both")
                return _around_both(listed, dict(turned))
        level, block = listed[-1]
        over = extent and over_extent(grid, level, extent)
        if block and over and not block.intersection(over):
            note("the limits and the extent do not meet, so the limits are widened to hold both")
            return _around_both(listed, LazyLimits(grid, extent))
        return listed

    def _is_upward(self, grid: Grid, listed: Listed, extent: Box | None) -> bool | None:
        """Whether the deepest limits count rows from the bottom; None if it does not show."""
        level, block = listed[-1] if listed else ("", None)
        place = extent or self._region
        over = block and place and over_extent(grid, level, place)
        if not block or not over:
            return None
        downward, upward = (_likeness(b, over) for b in (block, _turned(grid, level, block)))
        if bool(downward) != bool(upward):
            return bool(upward)
        is_telling = extent and max(downward, upward) > 0.7 and abs(downward - upward) > 0.1
        return upward > downward if is_telling else None

    def _shared(self, grid: Grid, extent: Box | None, listed: Listed) -> NativeTileset:
        key = grid, extent, listed
        if key not in self._made:
            self._made[key] = native_tileset(grid, extent, listed)
        return self._made[key]


def native_tileset(grid: Grid, extent: Box | None, listed: Listed = ()) -> NativeTileset:
    """The `listed` levels, or else all of the grid's. With no extent, levels are whole."""
    tileset = Tileset(grid.matrix_set, extent, LazyLimits(grid, extent, listed))
    return NativeTileset(tileset, grid.name, grid.level_names)


def _region(grids: list[Grid]) -> Box | None:
    region = None
    for area in (grid.matrix_set.crs.area_of_use for grid in grids):
        if area.width < _WIDEST_REGION:
            region = region.union(area) if region else area
    return region


def _turned(grid: Grid, level: str, block: TileLimits) -> TileLimits:
    last = grid.blocks[level].max_row
    return TileLimits(last - block.max_row, last - block.min_row, block.min_col, block.max_col)


def _likeness(one: TileLimits, other: TileLimits) -> float:
    """From 0 for blocks that do not meet to 1 for equal ones."""
    shared = one.intersection(other)
    return shared.count / (one.count + other.count - shared.count) if shared else 0.0


def _around_both(listed: Listed, others: Mapping[str, TileLimits | None]) -> Listed:
    return tuple((level, around(block, others[level])) for level, block in listed)


def _best_first(listed: Mapping[Grid, Listed]) -> list[Grid]:
    places: dict[str, int] = {}
    for grid in sorted(listed, key=lambda grid: grid.doubt):
        places.setdefault(grid.matrix_set.id, len(places))

    def rank(grid: Grid) -> tuple[float, ...]:
        levels = [level for level, _ in listed[grid]] or list(grid.blocks)
        finest = grid.matrix_set.matrix(levels[-1]).cell_size
        return places[grid.matrix_set.id], grid.doubt, finest, -len(levels)

    return sorted(listed, key=rank)
