"""Rectangles, always as x (east) and y (north)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Box:
    """A rectangle with `min_x <= max_x`. Across the antimeridian, `max_x` runs on past 180."""

    min_x: float
    min_y: float
    max_x: float
    max_y: float

    @classmethod
    def from_degrees(cls, west: float, south: float, east: float, north: float) -> Box:
        """A geographic box as protocols write it, where west > east crosses the antimeridian."""
        return cls(west, south, east + 360 if east < west else east, north)

    def __iter__(self) -> Iterator[float]:
        return iter((self.min_x, self.min_y, self.max_x, self.max_y))

    @property
    def width(self) -> float:
        return self.max_x - self.min_x

    @property
    def height(self) -> float:
        return self.max_y - self.min_y

    @property
    def center(self) -> tuple[float, float]:
        return (self.min_x + self.max_x) / 2, (self.min_y + self.max_y) / 2

    def contains(self, x: float, y: float) -> bool:
        return self.min_x <= x <= self.max_x and self.min_y <= y <= self.max_y

    def intersection(self, other: Box) -> Box | None:
        """The shared part, which may be only an edge or a point."""
        shared = Box(
            max(self.min_x, other.min_x),
            max(self.min_y, other.min_y),
            min(self.max_x, other.max_x),
            min(self.max_y, other.max_y),
        )
        return shared if shared.width >= 0 and shared.height >= 0 else None

    def union(self, other: Box) -> Box:
        return Box(
            min(self.min_x, other.min_x),
            min(self.min_y, other.min_y),
            max(self.max_x, other.max_x),
            max(self.max_y, other.max_y),
        )

    def grown(self, by_x: float, by_y: float) -> Box:
        return Box(self.min_x - by_x, self.min_y - by_y, self.max_x + by_x, self.max_y + by_y)

    def shifted(self, by_x: float) -> Box:
        return Box(self.min_x + by_x, self.min_y, self.max_x + by_x, self.max_y)

    def wrapped(self) -> Box:
        """A geographic box, moved by whole turns so that its west edge lies from -180 up to 180."""
        return self.shifted(-360 * ((self.min_x + 180) // 360))

    def split_at_antimeridian(self) -> tuple[Box, ...]:
        """The one or two parts of a geographic box that lie within -180 to 180."""
        if self.width >= 360:
            return (Box(-180, self.min_y, 180, self.max_y),)
        box = self.wrapped()
        if box.max_x <= 180:
            return (box,)
        return (
            Box(box.min_x, box.min_y, 180, box.max_y),
            Box(-180, box.min_y, box.max_x - 360, box.max_y),
        )

    def to_degrees(self) -> tuple[float, float, float, float]:
        """West, south, east and north as protocols write them; the inverse of `from_degrees`."""
        parts = self.split_at_antimeridian()
        return parts[0].min_x, self.min_y, parts[-1].max_x, self.max_y


WORLD = Box(-180.0, -90.0, 180.0, 90.0)
