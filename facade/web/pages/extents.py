"""Which part of the world a picture of a collection shows."""

import math
from collections.abc import Sequence

from facade.model.box import Box
from facade.model.collection import Collection
from facade.model.crs import CRS84, METRES_PER_DEGREE
from facade.model.registered_sets import WEB_MERCATOR_QUAD, WORLD_CRS84_QUAD, registered_set
from facade.model.requests import View
from facade.model.tiles import STANDARD_PIXEL, TileMatrixSet, Tileset
from facade.model.transform import MERCATOR_LIMIT, transform_box
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.tiles.part import MAP_TILES
from facade.protocols.ogcapi.tiles.tilesets import Tiled, tileset_box

_SMALLEST = 200  # Metres; a picture of a single point shows this much around it.
_CONTINENTAL = 120  # Degrees. Wider than this, Mercator shows mostly the far north.


def plain_set(extent: Box) -> TileMatrixSet:
    """The world-wide set in which this extent looks most like itself."""
    is_polar = max(extent.max_y, -extent.min_y) > MERCATOR_LIMIT - 5
    is_flat = is_polar or extent.width > _CONTINENTAL
    return registered_set(WORLD_CRS84_QUAD if is_flat else WEB_MERCATOR_QUAD)


def wraps(matrix_set: TileMatrixSet) -> bool:
    """Whether its tiles go exactly once around the Earth."""
    crs, width = matrix_set.crs, matrix_set.matrices[-1].box.width
    area = crs.area_of_use
    is_cylinder = area.width == 360 and area.min_y < 0 < area.max_y
    return is_cylinder and math.isclose(
        width * crs.metres_per_unit, 360 * METRES_PER_DEGREE, rel_tol=1e-5
    )


def data_box(collections: Sequence[Collection], tileset: Tileset) -> Box:
    """Where there are data and tiles; across the antimeridian, it runs on past the grid's edge."""
    tiled, matrix_set = Tiled(MAP_TILES, Origin(), tuple(collections)), tileset.matrix_set
    parts = tiled.extent.split_at_antimeridian()
    if len(parts) == 2 and wraps(matrix_set):
        west, east = (transform_box(part, CRS84, matrix_set.crs) for part in parts)
        if west and east:
            return west.union(east.shifted(matrix_set.matrices[-1].box.width))
    return tileset_box(tiled, tileset)


def fitted(box: Box, aspect: float, matrix_set: TileMatrixSet, margin: float = 0.05) -> Box:
    """A box of this shape around `box`. Where the grid has no room for one, `box` is cropped."""
    grid = matrix_set.matrices[0].box
    least = _SMALLEST / matrix_set.crs.metres_per_unit
    width = max(max(box.width, box.height * aspect) * (1 + 2 * margin), least)
    return _placed(box, min(width, grid.width, grid.height * aspect), aspect, grid)


def overview(collections: Sequence[Collection], tileset: Tileset, width: int, height: int) -> View:
    """Their extent; or its middle, if the first is not drawn at that scale."""
    matrix_set, first, aspect = tileset.matrix_set, collections[0], width / height
    box = fitted(data_box(collections, tileset), aspect, matrix_set)
    per_scale = width * STANDARD_PIXEL / matrix_set.crs.metres_per_unit
    coarsest = matrix_set.matrix(next(iter(tileset.limits))).cell_size * width * 2
    if first.max_scale_denominator:
        coarsest = min(coarsest, first.max_scale_denominator * per_scale * 0.8)
    if box.width > coarsest:
        box = _placed(box, coarsest, aspect, box)
    return View(matrix_set.crs, box, width, height)


def cheapest_tileset(collection: Collection) -> Tileset:
    """The one to draw an overview in: the upstream's own, unless its WMS draws any view at once."""
    wanted = plain_set(collection.extent).id if collection.wms or not collection.wmts else None
    is_local = collection.storage_crs != CRS84
    fitting = (t for t in collection.tilesets if t.matrix_set.id == wanted and not is_local)
    return next(fitting, collection.tilesets[0])


def _placed(around: Box, width: float, aspect: float, within: Box) -> Box:
    x, y = around.center
    across, down = width / 2, width / aspect / 2
    if around.max_x <= within.max_x:
        x = min(max(x, within.min_x + across), within.max_x - across)
    y = min(max(y, within.min_y + down), within.max_y - down)
    return Box(x, y, x, y).grown(across, down)
