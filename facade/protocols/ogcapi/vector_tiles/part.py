"""The operations and conformance classes of vector tiles."""

from dataclasses import replace

from facade.model.collection import Collection
from facade.model.feature_requests import has_vector_tiles
from facade.model.formats import Format
from facade.protocols.ogcapi.declarations import Json, Operation, Part
from facade.protocols.ogcapi.features.parameters import COLLECTIONS, PROPERTIES
from facade.protocols.ogcapi.origins import Origin, OriginKind
from facade.protocols.ogcapi.parameters.datetime import DATETIME
from facade.protocols.ogcapi.parameters.subset import SUBSET
from facade.protocols.ogcapi.site import Site
from facade.protocols.ogcapi.tiles.part import tile_operations
from facade.protocols.ogcapi.tiles.tilesets import Tiled, TileKind, list_links
from facade.protocols.ogcapi.vector_tiles import pilot

VECTOR_TILES = TileKind("vector", "/tiles", (Format.MVT, Format.GEOJSON), has_vector_tiles)

_TILE = Operation(
    "getTile",
    "",
    "",
    "Tiles",
    VECTOR_TILES.formats,
    (DATETIME, SUBSET, PROPERTIES),
    (OriginKind.COLLECTION,),
)
_DATASET_TILE = replace(
    _TILE, origins=(OriginKind.DATASET,), parameters=(COLLECTIONS, *_TILE.parameters)
)
OPERATIONS = [tile_operations(VECTOR_TILES, tile) for tile in (_DATASET_TILE, _TILE)]


def _extend_landing(site: Site, document: Json) -> None:
    if any(map(has_vector_tiles, site.catalog.collections.values())):
        document["links"] += [
            *list_links(site, VECTOR_TILES, Origin()),
            site.link("tilingSchemes", VECTOR_TILES.path, title="The tiling schemes"),
        ]


def _extend_collection(site: Site, collection: Collection, document: Json) -> None:
    if has_vector_tiles(collection):
        origin = Origin(collection)
        document["links"] += list_links(site, VECTOR_TILES, origin)
        pilot.extend_collection(site, Tiled(VECTOR_TILES, origin, (collection,)), document)


VECTOR = Part(
    conformance=(
        "http://www.opengis.net/spec/ogcapi-tiles-1/1.0/conf/mvt",
        "http://www.opengis.net/spec/ogcapi-tiles-1/1.0/conf/geojson",
        "http://www.opengis.net/spec/wfs/3.0/vt/conf/core",
        "http://www.opengis.net/spec/wfs/3.0/vt/conf/core/direct-tile-access-path-api",
    ),
    operations=tuple(operation for each in OPERATIONS for operation in each),
    extend_landing=_extend_landing,
    extend_collection=_extend_collection,
)
