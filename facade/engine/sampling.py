"""A layer's values at scattered points, from one source image at a fitting resolution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from facade.engine.context import Context
from facade.engine.coverages import no_values
from facade.engine.imagery.easels import on_easel
from facade.engine.imagery.services import source_for
from facade.engine.imagery.sheets import Wish
from facade.model.crs import METRES_PER_DEGREE
from facade.model.payload import Payload
from facade.model.requests import Layer
from facade.raster.image import Cells, Raster, filled
from facade.raster.targets import PointTarget


@dataclass(frozen=True, slots=True)
class Samples:
    """`values` are points × bands: measurements in the upstream's type, or else 8-bit RGBA.

    `missing`, of the same shape, marks no-data; a picture has none, and is transparent instead.
    `parts` are what was fetched, for `combined`.
    """

    values: Cells
    missing: NDArray[np.bool_]
    nodata: float | None
    parts: list[Payload]


def sample(
    layer: Layer, lons: ArrayLike, lats: ArrayLike, spacing: float, context: Context
) -> Samples:
    """The nearest source pixel to each CRS84 point.

    `spacing` is the usual distance between neighbouring points, in metres, and sets the source's
    resolution: for cells of equal area, the square root of that area.
    """
    numeric = layer.collection.coverage
    xs, ys = (np.asarray(values, np.float64).ravel() for values in (lons, lats))
    # At half the spacing no two neighbours share a pixel, however they lie.
    target = PointTarget(xs, ys, spacing / 2 / METRES_PER_DEGREE)
    source = source_for(layer, numeric=numeric)
    sheet = source.sheet(target, Wish(numeric=numeric), context) if len(xs) else None
    found: Raster | None = None
    if sheet:
        limits, pixels = context.catalog.settings.limits, sheet.window.pixels + target.pixels
        found = on_easel(lambda: sheet.sampled(limits, smooth=False), pixels, context.deadline)
    found = found or (no_values(len(xs), 1) if numeric else filled(len(xs), 1))
    values = found.cells[0]
    missing = np.isnan(values)
    if found.nodata is not None:
        missing |= values == found.nodata
    return Samples(values, missing, found.nodata, list(sheet.payloads) if sheet else [])
