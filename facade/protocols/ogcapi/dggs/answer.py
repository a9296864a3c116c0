"""What each writer of zone data is handed."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from facade.config.limits import Limits
from facade.dggs.systems import Zones
from facade.engine.zone_values import Depth, Field, ZoneValuesRequest
from facade.model.formats import Format
from facade.raster.image import Cells


@dataclass(frozen=True, slots=True)
class Looks:
    """How the values are to be written."""

    format: Format
    profile: str = ""
    geometry: str = ""
    scale: float | None = None
    offset: float | None = None

    @property
    def profile_uri(self) -> str:
        return f"https://www.opengis.net/def/profile/ogc/0/{self.profile}"

    @property
    def is_rectangular(self) -> bool:
        """Whether the values lie on a CRS84 grid, and not in a row of sub-zones."""
        is_row = self.format in (Format.JSON, Format.UBJSON, Format.GEOJSON)
        return not is_row and "-dggs" not in self.profile


@dataclass(frozen=True, slots=True)
class Answer:
    request: ZoneValuesRequest
    looks: Looks
    limits: Limits
    depths: Sequence[Depth]

    @property
    def identity(self) -> dict[str, str]:
        grid = self.request.grid
        return {"dggrs": grid.system.uri, "zoneId": grid.name(self.request.zone)}

    @property
    def step_shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self.request.axes)

    @property
    def steps(self) -> list[dict[str, str | float]]:
        """The value on each axis, for each column of a field; with no axis, one empty step."""
        axes = self.request.axes
        places = itertools.product(*(axis.values for axis in axes))
        return [{a.name: value for a, value in zip(axes, place, strict=True)} for place in places]

    def sub_zones(self, depth: Depth) -> Zones:
        return self.request.grid.sub_zones(self.request.zone, depth.depth)


def with_nans(field: Field) -> Cells:
    """Its values, as floats if any is missing: JSON has NaN written as null."""
    if not field.missing.any():
        return field.values
    return np.where(field.missing, math.nan, field.values).astype(
        np.result_type(field.values, np.float32)
    )
