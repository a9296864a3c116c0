"""The zones that touch a region, found by descending from coarse zones to their children.

The library's own search is slow on some grids and leaves zones out on others. Here every level but
the last is sifted generously, and only the last is decided by true outlines.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from facade.dggs.library import NO_ZONE, Grid, as_zones
from facade.dggs.regions import Region
from facade.dggs.systems import Zones
from facade.model.errors import TooLarge

_FIRST_BATCH, _LARGEST_BATCH = 16, 1024  # Parents at a time: few at first, for a short page.
_BAND = 4  # Zones across the strip that is searched along an edge.
_TELLING = 1000  # So many zones lie on a level's edge only if the region has one.


@dataclass(frozen=True, slots=True)
class Search:
    """For zones of `level`; with a `parent`, which must not be finer, only among its sub-zones.

    `most` bounds the zones that are held at once. `check` is called between steps, and may raise.
    """

    grid: Grid
    region: Region
    level: int
    parent: int | None
    most: int
    check: Callable[[], None]

    def plain(self, count: int) -> Zones:
        """The first `count` zones, always in the same order; below a parent, in sub-zone order."""
        found, total, tried = [as_zones(())], 0, 0
        for zones in () if self.region.is_empty else self._candidates():
            self.check()
            found.append(zones[self.region.touched(self.grid, zones, self.level)])
            total, tried = total + len(found[-1]), tried + len(zones)
            if total >= count:
                break
            if tried - total > self.most:
                raise self._too_many()
        return np.concatenate(found)[:count]

    def compact(self) -> Zones:
        """Coarse ones first: zones whose sub-zones at `level` are exactly the plain list."""
        if self.region.is_empty:
            return as_zones(())
        if self.parent is not None and self._has_all_sub_zones():
            return as_zones([self.parent])
        top, zones = self._start()
        tiers = []
        for level in range(top, self.level):
            tiers.append(self._tier(zones, level))
            zones = self._within_parent(_distinct(tiers[-1].children), level + 1)
        # Upwards: a zone is whole if it lies inside, or if all its children are whole.
        full = [zones[self.region.touched(self.grid, zones, self.level)]]
        for tier in reversed(tiers):
            complete = (np.isin(tier.children, full[0]) | (tier.children == NO_ZONE)).all(axis=1)
            full.insert(0, np.concatenate((tier.inside, tier.partial[complete])))
        # Downwards again: take the whole zones, and go on only below the others.
        chosen, zones = [], self._start()[1]
        for tier, whole in zip(tiers, full, strict=False):
            is_whole = np.isin(zones, whole)
            chosen.append(zones[is_whole])
            zones = _distinct(tier.children[np.isin(tier.partial, zones[~is_whole])])
        return np.concatenate((*chosen, zones[np.isin(zones, full[-1])]))

    def _start(self) -> tuple[int, Zones]:
        if self.parent is None:
            return 0, self.grid.roots
        return self.grid.level(self.parent), as_zones([self.parent])

    @property
    def _is_fenced(self) -> bool:
        """Whether descendants of the parent reach outside it, and so are not all its sub-zones."""
        return self.parent is not None and not self.grid.system.is_nested

    def _candidates(self) -> Iterator[Zones]:
        top, zones = self._start()
        if self.parent is not None and (self._is_fenced or self._can_hold(self.parent, self.level)):
            listed = self._sub_zones(self.parent, self.level)
            return iter(np.array_split(listed, len(listed) // _LARGEST_BATCH + 1))
        batches = iter([zones])
        for level in range(top, self.level):
            batches = self._descended(batches, level)
        return batches

    def _descended(self, batches: Iterable[Zones], level: int) -> Iterator[Zones]:
        """The children of those that may touch, each once. Lazy, since a list may be endless."""
        seen: set[int] = set()
        size = _FIRST_BATCH
        for batch in batches:
            self.check()
            touches = self.region.touched(self.grid, batch, level)
            # One that only borders on the region has descendants all along that border, which
            # would hold up the first page.
            others = batch[~touches]
            left = np.concatenate(
                (batch[touches], others[self.region.near(self.grid, others, level)])
            )
            while len(left):
                zones, left, size = left[:size], left[size:], min(2 * size, _LARGEST_BATCH)
                children = _distinct(self.grid.children(zones, level))
                if not self.grid.system.is_nested:
                    children = as_zones(zone for zone in children.tolist() if zone not in seen)
                    seen.update(children.tolist())
                yield children

    def _tier(self, zones: Zones, level: int) -> _Tier:
        self.check()
        near = zones[self.region.near(self.grid, zones, level)]
        inside = self.region.inside(self.grid, near, level) & (not self._is_fenced)
        partial = near[~inside]
        system = self.grid.system
        # Along an edge, zones multiply by the root of the ratio from level to level.
        foreseen = min(
            len(partial) * system.ratio ** ((self.level - level + 1) / 2),
            _BAND * self.region.edge_length / system.zone_size(self.level),
        )
        if len(partial) * system.ratio > self.most or (
            len(partial) > _TELLING and foreseen > self.most
        ):
            raise self._too_many()
        return _Tier(near[inside], partial, self.grid.children(partial, level))

    def _has_all_sub_zones(self) -> bool:
        top, zones = self._start()
        if self.region.inside(self.grid, zones, top)[0]:
            return True
        if not self._is_fenced:
            return False
        return all(self.region.touched(self.grid, z, self.level).all() for z in self._candidates())

    def _within_parent(self, zones: Zones, level: int) -> Zones:
        if self.parent is None or not self._is_fenced:
            return zones
        return zones[np.isin(zones, self._sub_zones(self.parent, level))]

    def _can_hold(self, parent: int, level: int) -> bool:
        return self.grid.sub_zone_count(parent, level - self.grid.level(parent)) <= self.most

    def _sub_zones(self, parent: int, level: int) -> Zones:
        if not self._can_hold(parent, level):
            raise self._too_many()
        return self.grid.sub_zones(parent, level - self.grid.level(parent))

    def _too_many(self) -> TooLarge:
        return TooLarge(
            f"This list would take a search through more than {self.most:,} zones; ask for a "
            "coarser zone-level, a smaller area or a smaller parent-zone."
        )


@dataclass(frozen=True, slots=True)
class _Tier:
    """A level's zones inside the region and on its edge; `children` has a row for each of those."""

    inside: Zones
    partial: Zones
    children: Zones


def _distinct(rows: Zones) -> Zones:
    """In the order of their first appearance."""
    zones: Zones = rows[rows != NO_ZONE]
    return zones.take(np.sort(np.unique(zones, return_index=True)[1]))
