"""A feature, as feature info or a WFS gives it, and the schema of its type."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry


@dataclass(frozen=True, slots=True)
class Feature:
    """`geometry` is x, y in the CRS that its container names; `properties` are JSON values."""

    id: str | int | None
    geometry: BaseGeometry | None
    properties: Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Property:
    """`type` and `format` are JSON Schema's. Without a `type`, the values may be anything."""

    name: str
    type: str | None = "string"
    format: str | None = None

    @property
    def is_scalar(self) -> bool:
        return self.type in ("string", "integer", "number", "boolean")

    @property
    def is_temporal(self) -> bool:
        return self.format in ("date", "date-time")


@dataclass(frozen=True, slots=True)
class FeatureSchema:
    """What the features of one type, or of one layer of a vector tile, have in common.

    `geometry` names the property that holds it, and `geometry_type` is GeoJSON's, where known.
    """

    name: str
    properties: tuple[Property, ...] = ()
    geometry: str | None = None
    geometry_type: str | None = None

    @property
    def dimension(self) -> int | None:
        """0 for points, 1 for lines and 2 for areas."""
        kind = (self.geometry_type or "").removeprefix("Multi")
        return {"Point": 0, "LineString": 1, "Polygon": 2}.get(kind)

    def find(self, name: str) -> Property | None:
        return next((found for found in self.properties if found.name == name), None)

    @classmethod
    def from_json(cls, members: Mapping[str, Any]) -> FeatureSchema:
        """The schema whose fields were written as a JSON object."""
        properties = tuple(Property(**entry) for entry in members["properties"])
        return cls(**{**members, "properties": properties})
