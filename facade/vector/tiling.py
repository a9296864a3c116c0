"""Features cut to a tile and simplified for its size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from facade.model.box import Box
from facade.model.crs import CRS84, Crs
from facade.model.feature import Feature
from facade.model.tiles import TileMatrix
from facade.model.transform import Floats
from facade.vector.geometries import (
    COLLECTION,
    Geometries,
    clipped,
    geometries_of,
    made_valid,
    moved,
    of_dimension,
    with_geometries,
)
from facade.vector.libraries import shapely
from facade.vector.reprojection import reprojected, reprojected_near, search_boxes, touching

EXTENT = 4096
BUFFER = 64
_TOLERANCE = 1.0  # In cells: a sixteenth of a pixel on a tile of 256.


@dataclass(frozen=True, slots=True)
class Grid:
    """The cells of a tile: `extent` by `extent` over `box`, counted from its top left corner.

    Geometries are kept as far as `reach`, which takes in the buffer.
    """

    crs: Crs
    box: Box
    reach: Box
    extent: int = EXTENT

    @classmethod
    def buffered(cls, crs: Crs, box: Box, within: Box | None = None) -> Grid:
        """With the usual buffer, except where that would leave `within`."""
        reach = box.grown(box.width * BUFFER / EXTENT, box.height * BUFFER / EXTENT)
        return cls(crs, box, (within and reach.intersection(within)) or reach)

    def to_cells(self, points: Floats) -> Floats:
        return np.asarray((points - (self.box.min_x, self.box.max_y)) / self._cell)

    def from_cells(self, points: Floats) -> Floats:
        return np.asarray(points * self._cell + (self.box.min_x, self.box.max_y))

    @property
    def _cell(self) -> tuple[float, float]:
        return self.box.width / self.extent, -self.box.height / self.extent


def on_grid(features: Sequence[Feature], source: Crs, grid: Grid) -> list[Feature]:
    """The features in whole cells: valid, and each of only points, lines or areas."""
    features = _unmixed(features)
    geometries = reprojected_near(geometries_of(features), source, grid.crs, grid.reach)
    if grid.crs.is_geographic and grid.reach.max_x > 180:
        # The tile runs on past the antimeridian, and so must what lies west of its start.
        beyond = moved(geometries, lambda points: points + (360, 0))  # noqa: RUF005
        features, geometries = [*features, *features], np.concatenate((geometries, beyond))
    geometries = clipped(geometries, [grid.reach])
    kept = np.flatnonzero(~shapely.is_missing(geometries))
    cells = _snapped(moved(geometries[kept], grid.to_cells))
    return with_geometries((features[at] for at in kept.tolist()), cells)


def in_degrees(features: Sequence[Feature], source: Crs, grid: Grid) -> list[Feature]:
    """The features that reach into the tile, in CRS84 and about as exact as its cells.

    They are cut in CRS84, where a tile of a polar or transverse set is no rectangle.
    """
    geometries = geometries_of(features)
    geometries[~touching(geometries, source, grid.reach, grid.crs)] = None
    boxes = search_boxes(grid.reach, grid.crs, CRS84)
    geometries = clipped(reprojected(geometries, source, CRS84), boxes)
    kept = np.flatnonzero(~shapely.is_missing(geometries))
    if not len(kept):
        return []
    cell = min(sum(box.width for box in boxes), boxes[0].height) / grid.extent
    decimals = max(6, 1 - math.floor(math.log10(cell)))
    simple = shapely.simplify(geometries[kept], cell * _TOLERANCE)
    rounded = made_valid(moved(simple, lambda points: np.round(points, decimals)))
    lost = shapely.is_missing(rounded)  # Those that are smaller than the last decimal.
    rounded[lost] = made_valid(simple[lost])
    placed = with_geometries((features[at] for at in kept.tolist()), rounded)
    return list(compress(placed, ~shapely.is_missing(rounded)))


def most_in_a_tile(places: Floats, matrix: TileMatrix) -> int:
    """How many of these points are in the fullest tile of a level."""
    tiles = (places - (matrix.left, matrix.top)) // (matrix.span_x, matrix.span_y)
    return int(np.unique(tiles, axis=0, return_counts=True)[1].max(initial=0))


def _unmixed(features: Sequence[Feature]) -> list[Feature]:
    """MVT has no collections, so one becomes up to three features with the same id."""
    kinds = shapely.get_type_id(geometries_of(features))
    result = []
    for feature, kind in zip(features, kinds.tolist(), strict=True):
        if feature.geometry is not None and kind == COLLECTION:
            parts = (of_dimension(feature.geometry, dimension) for dimension in (2, 1, 0))
            result += [Feature(feature.id, part, feature.properties) for part in parts]
        else:
            result.append(feature)
    return result


def _snapped(exact: Geometries) -> Geometries:
    dimensions = shapely.get_dimensions(exact)
    simple = exact.copy()
    areas = dimensions == 2
    # The quick simplifier would lose a lobe of an area that crosses itself.
    simple[areas] = made_valid(exact[areas])
    drawn = dimensions > 0
    simple[drawn] = shapely.simplify(simple[drawn], _TOLERANCE, preserve_topology=False)
    snapped = moved(simple, np.rint)
    # Plain rounding is many times quicker than snap-rounding, and spoils only a few.
    broken = ~shapely.is_valid(snapped) & ~shapely.is_missing(snapped)
    snapped[broken] = shapely.set_precision(made_valid(simple[broken]), 1)
    for at in np.flatnonzero(shapely.get_type_id(snapped) == COLLECTION):
        snapped[at] = of_dimension(snapped[at], dimensions[at])
    gone = shapely.is_empty(snapped) | (shapely.get_dimensions(snapped) != dimensions)
    snapped[gone] = _specks(exact[gone], dimensions[gone] == 2)
    return snapped


def _specks(geometries: Geometries, is_area: Geometries) -> Geometries:
    """One cell for each feature that is smaller than that, so that none goes missing."""
    points, owners = shapely.get_coordinates(geometries, return_index=True)
    x, y = np.floor(points[np.unique(owners, return_index=True)[1]]).T
    dashes = shapely.linestrings(np.column_stack((x, x + 1)), np.column_stack((y, y)))
    return np.where(is_area, shapely.box(x, y, x + 1, y + 1), np.asarray(dashes))
