"""The features of a zone, clipped to it, as GeoJSON."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import orjson

from facade.dggs.library import Grid
from facade.dggs.outlines import outlines, zone_box
from facade.engine.context import Context
from facade.engine.feature_types import feature_type
from facade.engine.features import features_in_box
from facade.engine.vector_sources import features_around
from facade.engine.zone_values import Choice
from facade.model.box import Box
from facade.model.collection import Collection
from facade.model.crs import CRS84, METRES_PER_DEGREE
from facade.model.feature import Feature
from facade.model.feature_requests import Interval, has_features, has_vector_tiles
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.requests import Layer
from facade.vector import tiling
from facade.vector.geojson_writer import feature_objects
from facade.vector.geometries import COLLECTION, geometries_of, made_valid, of_dimension
from facade.vector.libraries import shapely
from facade.vector.reprojection import reprojected

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

_DETAIL = 0.25  # Of a sub-zone's size: how far a generalised edge may stray.


@dataclass(frozen=True, slots=True)
class ZoneFeaturesRequest:
    """With a `depth`, geometries are generalised for sub-zones of that depth."""

    grid: Grid
    zone: int
    layers: tuple[Layer, ...]
    depth: int | None
    interval: Interval | None
    choice: Choice


def has_zone_features(collection: Collection) -> bool:
    """From its WFS; or from its vector tiles, if those are all that it has."""
    return has_features(collection) or (has_vector_tiles(collection) and not collection.has_maps)


def zone_features(request: ZoneFeaturesRequest, context: Context) -> Payload:
    asked = request.grid.system.id, request.zone, request.depth, request.interval, request.choice
    key = context.fetcher.keys.entry(request.layers, "zone features", asked)
    return context.fetcher.make(key, partial(_make, request), context)


def _make(request: ZoneFeaturesRequest, context: Context) -> Payload:
    collections = [layer.collection for layer in request.layers]
    if request.choice.names and all(map(has_features, collections)):
        schemas = (feature_type(collection, context).schema for collection in collections)
        request.choice.check([known.name for schema in schemas for known in schema.properties])
    grid = request.grid
    box, [outline] = zone_box(grid, request.zone), outlines(grid, [request.zone])
    members = []
    for layer in request.layers:
        features = _within(_fetched(layer, box, request, context), outline, request)
        source = {"collection": layer.collection.id} if len(request.layers) > 1 else {}
        members += [member | source for member in feature_objects(features)]
    document = {
        "type": "FeatureCollection",
        "dggrs": grid.system.uri,
        "zoneId": grid.name(request.zone),
        "features": members,
    }
    return Payload(orjson.dumps(document), Format.GEOJSON.media_type)


def _fetched(
    layer: Layer, box: Box, request: ZoneFeaturesRequest, context: Context
) -> list[Feature]:
    if has_features(layer.collection):
        return features_in_box(layer.collection, box, context, interval=request.interval)
    features = []
    for part in box.split_at_antimeridian():
        crs, layers = features_around(layer, tiling.Grid(CRS84, part, part), context)
        found = [feature for its_features in layers.values() for feature in its_features]
        shapes = reprojected(geometries_of(found), crs, CRS84)
        features += [Feature(f.id, s, f.properties) for f, s in zip(found, shapes, strict=True)]
    return features


def _within(
    features: Sequence[Feature], outline: BaseGeometry, request: ZoneFeaturesRequest
) -> list[Feature]:
    shapes = made_valid(geometries_of(features))
    if request.depth is not None:
        size = request.grid.system.zone_size(request.grid.level(request.zone) + request.depth)
        shapes = made_valid(shapely.simplify(shapes, _DETAIL * size / METRES_PER_DEGREE))
    shapely.prepare(outline)
    shapes[~shapely.intersects(outline, shapes)] = None
    for at in np.flatnonzero(~shapely.is_missing(shapes) & ~shapely.covers(outline, shapes)):
        cut = shapely.intersection(shapes[at], outline)
        is_mixed = shapely.get_type_id(shapes[at]) == COLLECTION
        shapes[at] = cut if is_mixed else of_dimension(cut, shapely.get_dimensions(shapes[at]))
    keeps = request.choice.keeps
    return [
        Feature(feature.id, shape, {k: v for k, v in feature.properties.items() if keeps(k)})
        for feature, shape in zip(features, shapes, strict=True)
        if shape is not None
    ]
