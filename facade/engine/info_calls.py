"""Turning a pixel of any view into a question that a layer's WMS or WMTS can answer."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

from facade.model.box import Box
from facade.model.crs import CRS84, EARTH_RADIUS, Crs
from facade.model.requests import InfoRequest, Layer, View
from facade.model.tiles import TileAddress, TileMatrix
from facade.model.transform import transform_point
from facade.model.wms_source import WmsSource
from facade.model.wmts_source import NativeTileset
from facade.raster.image import placement
from facade.upstream.call import Call
from facade.upstream.info.placing import Spot
from facade.upstream.wms import calls as wms
from facade.upstream.wmts import calls as wmts

_REACH = 50  # Pixels around the point: room for the symbols that may be hit.
_LEAST_SIZE = 8
_CRSS_TRIED = 32


@dataclass(frozen=True, slots=True)
class Question:
    """`call` makes the request for an info format; `spot` is what it asks about."""

    spot: Spot
    call: Callable[[str], Call]


def ask_wms(layers: Sequence[Layer], request: InfoRequest) -> Question | None:
    """About layers of one WMS; None if the pixel is off the map in every CRS that they share."""
    sources = [layer.collection.wms for layer in layers if layer.collection.wms]
    view, i, j = request.view, request.i, request.j
    here = _spot_in(CRS84, request)
    spots = (_spot_in(crs, request) for crs in _shared_crss(sources, view.crs, here))
    spot = next(filter(None, spots), None)
    if spot is None:
        return None
    if not _can_be_asked_as_it_is(request, spot, sources[0]):
        side = 2 * _REACH + 1
        half = side * spot.cell_size / 2
        view = View(spot.crs, Box(spot.x, spot.y, spot.x, spot.y).grown(half, half), side, side)
        i = j = _REACH
    return Question(
        spot, lambda format: wms.get_feature_info(layers, view, i, j, format, request.limit)
    )


def ask_wmts(layer: Layer, request: InfoRequest) -> Question | None:
    """In the level nearest to the view's scale; None if the layer has no tile there."""
    natives = layer.collection.wmts.tilesets if layer.collection.wmts else ()
    for native in sorted(natives, key=lambda n: not _crs(n).same_plane(request.view.crs)):
        spot = _spot_in(_crs(native), request)
        if spot and (question := _ask_tile(layer, native, spot)):
            return question
    return None


def _ask_tile(layer: Layer, native: NativeTileset, spot: Spot) -> Question | None:
    tileset = native.tileset
    levels = [tileset.matrix_set.matrix(level) for level in tileset.limits]
    if not levels:
        return None
    matrix = min(levels, key=lambda level: abs(math.log(level.cell_size / spot.cell_size)))
    row, j = divmod(_pixel(matrix.top - spot.y, matrix, matrix.box.height), matrix.tile_height)
    col, i = divmod(_pixel(spot.x - matrix.left, matrix, matrix.box.width), matrix.tile_width)
    if not tileset.limits[matrix.id].contains(row, col):
        return None
    address = TileAddress(matrix.id, row, col)
    return Question(
        Spot(spot.crs, spot.x, spot.y, matrix.cell_size),
        lambda format: wmts.get_feature_info(layer, native, address, i, j, format),
    )


def _pixel(offset: float, matrix: TileMatrix, length: float) -> int:
    """A point on the matrix's far edge belongs to its last pixel."""
    on_edge = abs(offset - length) < matrix.cell_size * 1e-3
    return math.floor(offset / matrix.cell_size - (0.5 if on_edge else 0))


def _crs(native: NativeTileset) -> Crs:
    return native.tileset.matrix_set.crs


def _shared_crss(sources: Sequence[WmsSource], wanted: Crs, here: Spot | None) -> Iterable[Crs]:
    """The view's own, CRS84, and then the others, led by those that are meant for the place."""

    def is_shared(crs: Crs) -> bool:
        return all(crs in source.crs for source in sources)

    def is_meant_for_here(crs: Crs) -> bool:
        parts = crs.area_of_use.split_at_antimeridian()
        return here is not None and any(part.contains(here.x, here.y) for part in parts)

    yield from filter(is_shared, (wanted, CRS84))
    others = filter(is_shared, islice(sources[0].crs, _CRSS_TRIED))
    yield from sorted(others, key=is_meant_for_here, reverse=True)


def _can_be_asked_as_it_is(request: InfoRequest, spot: Spot, source: WmsSource) -> bool:
    view, endpoint = request.view, source.endpoint
    return (
        spot.crs == view.crs
        and not view.orientation
        and view.box.contains(spot.x, spot.y)  # Not so for a pixel past the antimeridian.
        and _LEAST_SIZE <= view.width <= (endpoint.max_width or view.width)
        and _LEAST_SIZE <= view.height <= (endpoint.max_height or view.height)
    )


def _spot_in(crs: Crs, request: InfoRequest) -> Spot | None:
    """The centre and size of the request's pixel in `crs`; None if it has no place there."""
    view = request.view
    a, b, c, d, e, f = placement(view)

    def moved(across: float, down: float) -> tuple[float, float]:
        column, row = request.i + 0.5 + across, request.j + 0.5 + down
        x, y = a * column + b * row + c, d * column + e * row + f
        if view.crs == crs and _is_past_the_edge(x, crs):
            return transform_point(*transform_point(x, y, crs, CRS84), CRS84, crs)
        x, y = transform_point(x, y, view.crs, crs)
        return ((x + 180) % 360 - 180 if crs.is_geographic and abs(x) > 180 else x), y

    centre = moved(0, 0)
    if not all(map(math.isfinite, centre)) or (crs.is_geographic and abs(centre[1]) > 90):
        return None
    # Of two opposite neighbours, one may lie off the map or across the antimeridian.
    width, height = (
        min(_finite(math.dist(centre, moved(way * x, way * y))) for way in (1, -1))
        for x, y in ((1, 0), (0, 1))
    )
    size = math.sqrt(width * height)
    if not 0 < size < math.inf:
        size = view.cell_size[0] * view.crs.metres_per_unit / crs.metres_per_unit
    return Spot(crs, *centre, size)


def _is_past_the_edge(x: float, crs: Crs) -> bool:
    """Whether a point of a Mercator map lies in one of its repeats to the east or west."""
    return crs.code in ("EPSG:3857", "EPSG:3395") and abs(x) > math.pi * EARTH_RADIUS


def _finite(distance: float) -> float:
    return distance if math.isfinite(distance) else math.inf
