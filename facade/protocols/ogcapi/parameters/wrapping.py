"""Boxes that cross the antimeridian, where x starts again."""

from functools import lru_cache

import numpy as np

from facade.model.box import Box
from facade.model.crs import CRS84, Crs
from facade.model.errors import BadRequest
from facade.model.transform import transform_points


@lru_cache(maxsize=256)
def world_width(crs: Crs) -> float | None:
    """After how many units of x the world repeats, if it does: in cylindrical projections."""
    if crs.is_geographic:
        return 360.0
    lons, lats = np.meshgrid(np.arange(-175.0, 180, 10), (0.0, 45.0))
    xs, _ = transform_points(lons, lats, CRS84, crs)
    if not np.isfinite(xs).all() or not np.allclose(xs[0], xs[1], atol=1e3):
        return None
    return float(np.median(np.diff(xs[0]))) * 36


def unwrapped(box: Box, crs: Crs, locator: str) -> Box:
    """A box whose west was given above its east runs on past the antimeridian."""
    if box.width >= 0:
        return box
    width = world_width(crs)
    if width is None or box.width < -width:
        raise BadRequest(f"{locator} has its west above its east; swap them.", locator=locator)
    return Box(box.min_x, box.min_y, box.max_x + width, box.max_y)
