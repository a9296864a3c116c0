"""Zones laid out on CRS84 pixels, for the formats that are images or rectangular grids."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from facade.dggs.library import Grid
from facade.dggs.outlines import shifted, unbroken_outlines, zone_box
from facade.dggs.systems import Family, Zones
from facade.model.box import Box
from facade.model.crs import CRS84, METRES_PER_DEGREE
from facade.model.errors import TooLarge
from facade.model.requests import View
from facade.model.transform import Floats, wrap_longitudes

NOTHING = -1

_PIXELS_ACROSS = 2  # To a zone's size: enough for a pixel's centre to fall in the slimmest shape.
_SHORTEST_SIDE = 64  # So that the shapes of a few zones can be made out.
_AROUND = sorted(itertools.product(range(-3, 4), repeat=2), key=lambda step: math.hypot(*step))

Owners = NDArray[np.intp]


@dataclass(frozen=True, slots=True)
class Canvas:
    """`owners` are rows × columns: each pixel's zone as its place in a list, or NOTHING.

    Every zone of the list has at least one pixel.
    """

    view: View
    owners: Owners


def sub_zone_view(grid: Grid, zone: int, depth: int, most_pixels: int) -> View:
    """The zone's bounding box, in pixels fine enough for its sub-zones at this depth."""
    return _view(grid, zone_box(grid, zone), grid.level(zone) + depth, most_pixels)


def sub_zone_canvas(grid: Grid, zone: int, depth: int, view: View) -> Canvas:
    """Pixels outside the zone have no owner."""
    import shapely

    zones, level = grid.sub_zones(zone, depth), grid.level(zone) + depth
    lons, lats = _centres(view)
    outline = unbroken_outlines(grid, [zone])
    [outline] = shifted(outline, 360 * round((view.box.min_x - outline[0].bounds[0]) / 360))
    shapely.prepare(outline)
    within = shapely.contains_xy(outline, lons, lats)
    owners = np.full(lons.shape, NOTHING, np.intp)
    owners[within] = _places(grid.zones_at(level, lons[within], lats[within]), zones)
    return _completed(Canvas(view, owners), grid, zones)


def list_canvas(grid: Grid, zones: Zones, most_pixels: int, check: Callable[[], None]) -> Canvas:
    """Of one or more zones of any levels. Where hexagons overlap, the finer one is on top."""
    import shapely

    levels = np.array(grid.levels(zones))
    box = _box_around(shapely.bounds(unbroken_outlines(grid, zones)))
    view = _view(grid, box, int(levels.max()), most_pixels)
    lons, lats = _centres(view)
    owners = np.full(lons.shape, NOTHING, np.intp)
    # Finer levels are looked up first, and coarser ones only for the pixels that are left.
    for level in np.unique(levels)[::-1].tolist():
        check()
        free = owners == NOTHING
        owners[free] = _places(grid.zones_at(level, lons[free], lats[free]), zones)
    return _completed(Canvas(view, owners), grid, zones)


def _view(grid: Grid, box: Box, level: int, most_pixels: int) -> View:
    if grid.system.family is Family.GNOSIS:  # Its zones are pixels already.
        width, height = (round(side * 2**level / 90) for side in (box.width, box.height))
    else:
        cell = grid.system.zone_size(level) / METRES_PER_DEGREE / _PIXELS_ACROSS
        nearest_to_equator = max(0.0, box.min_y) + min(0.0, box.max_y)
        sides = box.width * math.cos(math.radians(nearest_to_equator)), box.height
        width, height = (max(_SHORTEST_SIDE, math.ceil(side / cell)) for side in sides)
    if width * height > most_pixels:
        raise TooLarge(
            f"These zones would take {width} × {height} pixels, past the limit of {most_pixels:,}; "
            "ask for coarser or fewer ones, or for JSON."
        )
    return View(CRS84, box, width, height)


def _box_around(bounds: Floats) -> Box:
    """The narrower of the box that is cut at 180° and the one that is cut at 0°."""
    west, south, east, north = bounds.T
    turns = (np.zeros(len(west)), 360.0 * (west + east < 0))
    left, right = min((((west + t).min(), (east + t).max()) for t in turns), key=np.ptp)
    if right - left >= 360 - 1e-9:
        left, right = -180, 180
    box = Box(*(round(float(edge), 11) for edge in (left, south.min(), right, north.max())))
    return box.wrapped()


def _centres(view: View) -> tuple[Floats, Floats]:
    cell_x, cell_y = view.cell_size
    lons, lats = np.meshgrid(
        view.box.min_x + (np.arange(view.width) + 0.5) * cell_x,
        view.box.max_y - (np.arange(view.height) + 0.5) * cell_y,
    )
    return lons, lats


def _places(found: Zones, zones: Zones) -> Owners:
    order = np.argsort(zones)
    places = order[np.searchsorted(zones[order], found).clip(max=len(zones) - 1)]
    return np.where(zones[places] == found, places, NOTHING)


def _completed(canvas: Canvas, grid: Grid, zones: Zones) -> Canvas:
    """Give a pixel to each zone that got none, such as one with only a sliver in the picture."""
    view, owners = canvas.view, canvas.owners
    counts = np.bincount(owners[owners != NOTHING], minlength=len(zones))
    lacking = np.flatnonzero(counts == 0)
    lons, lats = grid.centroids(zones[lacking])
    lons = wrap_longitudes(lons, view.box.center[0])
    cell_x, cell_y = view.cell_size
    columns = ((lons - view.box.min_x) / cell_x).clip(0, view.width - 1).astype(int)
    rows = ((view.box.max_y - lats) / cell_y).clip(0, view.height - 1).astype(int)
    for place, row, column in zip(lacking, rows, columns, strict=True):
        for down, across in _AROUND:
            at = row + down, column + across
            if not (0 <= at[0] < view.height and 0 <= at[1] < view.width):
                continue
            if owners[at] == NOTHING or counts[owners[at]] > 1:
                if owners[at] != NOTHING:
                    counts[owners[at]] -= 1
                owners[at] = place
                break
    return canvas
