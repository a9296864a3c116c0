"""The layers in a collection's vector tiles, and their properties."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace

import orjson

from facade.engine.context import Context
from facade.engine.feature_types import feature_type
from facade.engine.vector_tiles import layer_namer, vector_tile
from facade.model.collection import Collection
from facade.model.errors import UpstreamError
from facade.model.feature import FeatureSchema
from facade.model.feature_requests import VectorTileRequest, is_tiled_from_wfs, native_tilesets
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.requests import Layer
from facade.model.tiles import TileAddress, TileMatrixSet
from facade.vector import mvt_tiles

log = logging.getLogger(__name__)

_SAMPLED_LEVELS = (0, 4, 8, 11, 14)  # A layer may be in the tiles of only some levels.


def tile_layers(
    collections: Sequence[Collection], matrix_set: TileMatrixSet, context: Context
) -> list[tuple[Collection, FeatureSchema]]:
    """The layers that tiles of these collections have, each schema under its layer's name."""

    def describe(collection: Collection) -> list[tuple[Collection, FeatureSchema]]:
        rename = layer_namer(collection) if len(collections) > 1 else str
        schemas = _schemas(collection, matrix_set, context)
        return [(collection, replace(schema, name=rename(schema.name))) for schema in schemas]

    described = context.fetcher.in_parallel(collections[0].upstream, describe, collections, context)
    return [entry for entries in described for entry in entries]


def _schemas(
    collection: Collection, matrix_set: TileMatrixSet, context: Context
) -> Sequence[FeatureSchema]:
    """While the upstream cannot say more, a tileset still names its layer."""
    is_from_wfs = is_tiled_from_wfs(collection, matrix_set)
    unknown = FeatureSchema(collection.id if is_from_wfs else collection.name.rpartition(":")[2])
    try:
        if is_from_wfs:
            return [replace(feature_type(collection, context).schema, name=collection.id)]
        return _sampled(Layer.of(collection), context) or [unknown]
    except UpstreamError as error:
        log.warning("The layers of %s are listed without properties: %s", collection.id, error)
        return [unknown]


def _sampled(layer: Layer, context: Context) -> list[FeatureSchema]:
    """From the upstream's tiles at the middle of a few levels. Nothing else says what they hold."""
    natives = [native.tileset for native in native_tilesets(layer.collection)]
    tileset = (natives or layer.collection.tilesets)[0]
    levels = list(tileset.limits.items())
    addresses = [
        TileAddress(level, (at.min_row + at.max_row) // 2, (at.min_col + at.max_col) // 2)
        for level, at in (levels[index] for index in _SAMPLED_LEVELS if index < len(levels))
    ]

    def describe(context: Context) -> Payload:
        def fetch(address: TileAddress) -> bytes:
            request = VectorTileRequest((layer,), tileset.matrix_set, address)
            return vector_tile(request, context).body

        tiles = context.fetcher.in_parallel(layer.collection.upstream, fetch, addresses, context)
        return Payload(orjson.dumps(mvt_tiles.described(tiles)), Format.JSON.media_type)

    key = context.fetcher.keys.entry([layer], "vector layers")
    described = orjson.loads(context.fetcher.make(key, describe, context).body)
    return [FeatureSchema.from_json(members) for members in described]
