"""From a vector tile's URL to a request of the model."""

from collections.abc import Mapping

from facade.catalog.catalog import Catalog
from facade.model.feature_requests import VectorTileRequest, is_tiled_from_wfs
from facade.model.formats import Format
from facade.model.requests import Layer
from facade.protocols.ogcapi.features.parameters import PROPERTIES, all_or_chosen
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.parameters.dimensions import choose_layers
from facade.protocols.ogcapi.parameters.subset import read_interval
from facade.protocols.ogcapi.query import Query
from facade.protocols.ogcapi.tiles.requests import read_address
from facade.protocols.ogcapi.tiles.tilesets import Tiled
from facade.protocols.ogcapi.vector_tiles.part import VECTOR_TILES


def read_tiled(catalog: Catalog, origin: Origin, query: Query) -> Tiled:
    collections = all_or_chosen(catalog, origin, query, VECTOR_TILES.has, VECTOR_TILES.plural)
    return Tiled(VECTOR_TILES, origin, collections, query.given)


def tile_request(
    tiled: Tiled, variables: Mapping[str, str], query: Query, format: Format
) -> VectorTileRequest:
    tileset = tiled.tileset(variables["tileMatrixSetId"])
    address, matrix_set = read_address(variables, tileset), tileset.matrix_set
    # A WFS has features at any time, not only at the values of its layer's time dimension.
    by_wfs = {c: Layer(c) for c in tiled.collections if is_tiled_from_wfs(c, matrix_set)}
    ready_made = choose_layers(query, [c for c in tiled.collections if c not in by_wfs])
    layers = by_wfs | {layer.collection: layer for layer in ready_made}
    return VectorTileRequest(
        tuple(layers[collection] for collection in tiled.collections if collection in layers),
        matrix_set,
        address,
        format,
        query[PROPERTIES],
        read_interval(query),
    )
