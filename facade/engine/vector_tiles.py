"""Vector tiles, as MVT or GeoJSON: the upstream's own where they fit, else made from features."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import orjson

from facade.engine.context import Context
from facade.engine.feature_types import check_names, feature_type, search_for
from facade.engine.features import TooManyFeatures, gathered, narrowed
from facade.engine.fetch import combined
from facade.engine.vector_sources import features_around, fitting_tile
from facade.model.box import WORLD, Box
from facade.model.collection import Collection
from facade.model.crs import Crs
from facade.model.errors import BadRequest, NotFound
from facade.model.feature import Feature
from facade.model.feature_requests import (
    ItemsRequest,
    Page,
    Selection,
    VectorTileRequest,
    has_vector_tiles,
    is_tiled_from_wfs,
)
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.requests import Layer
from facade.model.transform import project_extent, transform_box, transform_points
from facade.vector import mvt_tiles
from facade.vector.geojson_writer import feature_objects
from facade.vector.geometries import geometries_of, middles
from facade.vector.mvt_writer import write_layer
from facade.vector.pieces import rejoined
from facade.vector.tiling import EXTENT, Grid, in_degrees, most_in_a_tile, on_grid

LARGEST_EXTENT = 2**24


def vector_tile(request: VectorTileRequest, context: Context) -> Payload:
    """The tile, with an empty body if it has no features.

    Each collection's part is cached by itself, so tiles of any choice of collections share them.
    """
    if len(request.layers) == 1:
        return _own_tile(request, context)
    collections = [layer.collection for layer in request.layers]
    if request.properties and all(is_tiled_from_wfs(c, request.matrix_set) for c in collections):
        schemas = [feature_type(collection, context).schema for collection in collections]
        check_names(request.properties, schemas, "properties")

    def part(layer: Layer) -> Payload:
        return _own_tile(replace(request, layers=(layer,)), context, is_alone=False)

    layers = [layer for layer in request.layers if _reaches(layer.collection, request)]
    parts = context.fetcher.in_parallel(collections[0].upstream, part, layers, context)
    bodies = [
        (layer_namer(layer.collection), part.body)
        for layer, part in zip(layers, parts, strict=True)
        if part.body
    ]
    if request.format is Format.MVT:
        body = b"".join(mvt_tiles.edited(body, rename, None) for rename, body in bodies)
    else:
        body = _geojson(
            member | {"layer": rename(member["layer"])}
            for rename, body in bodies
            for member in orjson.loads(body)["features"]
        )
    return combined(parts, body, request.format.media_type)


def free_tile(request: ItemsRequest, page: Page, grid: Grid) -> bytes:
    """A page of features as one MVT, with a layer for each collection."""
    layers = {
        collection.id: [feature for owner, feature in page.features if owner is collection]
        for collection in request.collections
    }
    return _written(layers, request.crs, grid, Format.MVT)


def free_grid(request: ItemsRequest, resolution: tuple[float, float] | None) -> Grid:
    """The grid over the clip box, else the selection's, else the collections' extent.

    With a `resolution` its cells have that size, and it runs on to the east or south to be square.
    """
    box = _free_box(request)
    if box is None or not (box.width > 0 < box.height):
        raise BadRequest(
            f"A vector tile needs a bbox with a width and a height in {request.crs.name}.",
            locator="bbox",
        )
    # A buffer that ran round the world would hold features a second time.
    within = box.union(WORLD) if request.crs.is_geographic else None
    grid = Grid(request.crs, box, box) if request.clip else Grid.buffered(request.crs, box, within)
    if resolution is None:
        return grid
    across, down = resolution
    extent = max(1, math.ceil(max(box.width / across, box.height / down) - 1e-6))
    if extent > LARGEST_EXTENT:
        raise BadRequest(
            f"That resolution makes the tile {extent:,} cells wide, past the limit of "
            f"{LARGEST_EXTENT:,}; a usual one has {EXTENT:,}. It is in the units of crs.",
            locator="resolution",
        )
    square = Box(box.min_x, box.max_y - extent * down, box.min_x + extent * across, box.max_y)
    return replace(grid, box=square, extent=extent)


def _own_tile(request: VectorTileRequest, context: Context, *, is_alone: bool = True) -> Payload:
    """The tile of one collection. Unless it `is_alone`, `properties` may name others' too."""
    [layer], matrix_set, address = request.layers, request.matrix_set, request.address
    if not has_vector_tiles(layer.collection):
        raise NotFound(f"{layer.collection.id} has no vector tiles.", locator="Layer")
    properties = request.properties and tuple(sorted(set(request.properties)))
    maker: Callable[[Context], Payload]
    if is_tiled_from_wfs(layer.collection, matrix_set) or _needs_wfs(request):
        if properties and is_alone:
            check_names(properties, [feature_type(layer.collection, context).schema], "properties")
        # A WFS knows nothing of styles and dimensions, so they must not part its tiles.
        layer, interval = Layer(layer.collection), request.interval
        maker = partial(_from_features, request)
    else:
        is_plain = request.format is Format.MVT and properties is None
        if is_plain and (tile := fitting_tile(layer, matrix_set, address, context)):
            return tile
        interval, maker = None, partial(_from_tiles, request)
    keys = context.fetcher.keys.tiles(
        [layer], matrix_set, "vector tile", request.format, properties, interval
    )
    return context.fetcher.make(keys.at(address.matrix, address.row, address.col), maker, context)


def _needs_wfs(request: VectorTileRequest) -> bool:
    """Whether a time was asked for that the upstream's tiles cannot select by."""
    collection = request.layers[0].collection
    return bool(collection.wfs and request.interval and not collection.time)


def _reaches(collection: Collection, request: VectorTileRequest) -> bool:
    address = request.address
    for tileset in collection.tilesets:
        if tileset.matrix_set.id == request.matrix_set.id:
            limits = tileset.limits.get(address.matrix)
            return limits is not None and limits.contains(address.row, address.col)
    return True


def _grid(request: VectorTileRequest) -> Grid:
    matrix = request.matrix_set.matrix(request.address.matrix)
    box = matrix.tile_box(request.address.row, request.address.col)
    # A hair inside the matrix, whose edge could otherwise be taken for the far side of the world.
    within = matrix.box.grown(-box.width * 1e-9, -box.height * 1e-9)
    return Grid.buffered(request.matrix_set.crs, box, within)


def _from_features(request: VectorTileRequest, context: Context) -> Payload:
    collection, grid = request.layers[0].collection, _grid(request)
    kind = feature_type(collection, context)
    selection = Selection(grid.reach, grid.crs, request.interval)
    search = search_for(collection, kind, selection, context) if kind.habits.has_geometry else None
    try:
        features = gathered(collection, kind, search, context) if search else []
    except TooManyFeatures as error:
        raise _with_advice(error, kind.habits.crs, request, context) from None
    layers = {collection.id: [narrowed(feature, request.properties) for feature in features]}
    body = _written(layers, kind.habits.crs, grid, request.format)
    return Payload(body, request.format.media_type)


def _with_advice(
    error: TooManyFeatures, crs: Crs, request: VectorTileRequest, context: Context
) -> TooManyFeatures:
    """Names the level at which they would fit with room to spare, if all lie as those seen do."""
    limit, matrix_set = context.catalog.settings.limits.max_tile_features, request.matrix_set
    x, y = middles(geometries_of(error.seen)).T
    places = np.column_stack(transform_points(x, y, crs, matrix_set.crs))
    places = places[np.isfinite(places).all(axis=1)]
    room = max(1.0, limit / 2 * len(places) / error.count)
    span = matrix_set.matrix(request.address.matrix).span_x
    fitting = (
        m for m in matrix_set.matrices if m.span_x < span and most_in_a_tile(places, m) <= room
    )
    level = next(fitting, matrix_set.matrices[-1])
    advice = f"use level {level.id} or deeper, or raise `limits.max_tile_features`"
    return TooManyFeatures(request.layers[0].collection, error.count, limit, advice, [])


def _from_tiles(request: VectorTileRequest, context: Context) -> Payload:
    layer, grid, media_type = request.layers[0], _grid(request), request.format.media_type
    tile = fitting_tile(layer, request.matrix_set, request.address, context)
    if tile and request.format is Format.MVT:
        return Payload(mvt_tiles.edited(tile.body, str, request.properties), media_type)
    if tile:
        decoded = mvt_tiles.decoded(tile.body, grid.crs, grid.box)
        crs, layers = grid.crs, {name: rejoined([(grid.reach, f)]) for name, f in decoded.items()}
    else:
        crs, layers = features_around(layer, grid, context)
    layers = {name: [narrowed(f, request.properties) for f in fs] for name, fs in layers.items()}
    return Payload(_written(layers, crs, grid, request.format), media_type)


def _written(
    layers: Mapping[str, Sequence[Feature]], crs: Crs, grid: Grid, format: Format
) -> bytes:
    if format is Format.MVT:
        return b"".join(
            write_layer(name, on_grid(features, crs, grid), grid.extent)
            for name, features in layers.items()
        )
    return _geojson(
        member | {"layer": name}
        for name, features in layers.items()
        for member in feature_objects(in_degrees(features, crs, grid))
    )


def _geojson(members: Iterable[object]) -> bytes:
    features = list(members)
    return orjson.dumps({"type": "FeatureCollection", "features": features}) if features else b""


def layer_namer(collection: Collection) -> Callable[[str], str]:
    """Names the layers of a collection so that they clash with no other's in one tile."""
    own = (collection.id, collection.name, collection.name.rpartition(":")[2])
    return lambda name: collection.id if name in own else f"{collection.id}.{name}"


def _free_box(request: ItemsRequest) -> Box | None:
    if box := request.clip or request.selection.box:
        return transform_box(box, request.selection.box_crs, request.crs)
    extent = request.collections[0].extent
    for collection in request.collections:
        extent = extent.union(collection.extent)
    return project_extent(extent, request.crs)
