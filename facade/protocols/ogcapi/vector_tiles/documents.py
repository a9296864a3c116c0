"""Vector tilesets and their lists."""

from collections.abc import Sequence
from dataclasses import replace

from facade.model.collection import Collection
from facade.model.feature import FeatureSchema
from facade.model.tiles import Tileset
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.features.documents import property_schema
from facade.protocols.ogcapi.site import Site
from facade.protocols.ogcapi.tiles import tilesets
from facade.protocols.ogcapi.tiles.tilesets import Tiled
from facade.protocols.ogcapi.vector_tiles import pilot


def tileset_list(site: Site, tiled: Tiled) -> Json:
    return tilesets.tileset_list(site, tiled) | {"tilingSchemes": pilot.tiling_schemes(site, tiled)}


def tileset_document(site: Site, tiled: Tiled, tileset: Tileset) -> Json:
    document = tilesets.tileset_document(site, tiled, tileset)
    return pilot.with_definition(site, tiled, tileset.matrix_set, document)


def with_layers(
    tiled: Tiled,
    layers: Sequence[tuple[Collection, FeatureSchema]],
    properties: Sequence[str] | None,
) -> Tiled:
    """The same tiles, whose documents list these layers with only these properties."""
    return replace(
        tiled,
        layers=lambda collection: [
            _layer(schema, properties) for owner, schema in layers if owner is collection
        ],
    )


def _layer(schema: FeatureSchema, properties: Sequence[str] | None) -> Json:
    layer: Json = {"id": schema.name}
    if schema.dimension is not None:
        layer["geometryDimension"] = schema.dimension
    kept = (p for p in schema.properties if properties is None or p.name in properties)
    members = {known.name: property_schema(known) for known in kept}
    return layer | {"propertiesSchema": {"type": "object", "properties": members}}
