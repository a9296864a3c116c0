"""The operations and conformance classes of OGC API - Tiles, for map and coverage tiles."""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from facade.model.collection import Collection
from facade.model.formats import Format
from facade.protocols.ogcapi.declarations import Json, Operation, Part
from facade.protocols.ogcapi.maps.background import BACKGROUND_PARAMETERS
from facade.protocols.ogcapi.maps.parameters import SIZE_PARAMETERS, for_each_origin, has_maps
from facade.protocols.ogcapi.origins import Origin, OriginKind
from facade.protocols.ogcapi.parameters.crs import SUBSET_CRS
from facade.protocols.ogcapi.parameters.datetime import DATETIME
from facade.protocols.ogcapi.parameters.dimensions import TIME_HEADERS
from facade.protocols.ogcapi.parameters.subset import SUBSET
from facade.protocols.ogcapi.site import Site, relation
from facade.protocols.ogcapi.tiles.matrix_sets import DOCUMENT_FORMATS
from facade.protocols.ogcapi.tiles.tilesets import (
    TILESET_FORMATS,
    TileKind,
    list_links,
)

MAP_TILES = TileKind("map", "/map/tiles", (Format.PNG, Format.JPEG, Format.WEBP), has_maps)
COVERAGE_TILES = TileKind(
    "coverage",
    "/coverage/tiles",
    (Format.TIFF, Format.NETCDF),
    lambda collection: collection.coverage and Format.TIFF in collection.source_formats,
)
_CLASSES = (
    "core tileset tilesets-list dataset-tilesets geodata-tilesets collections-selection datetime "
    "oas30 xml png jpeg tiff netcdf"
)


class TileOperations(NamedTuple):
    listing: Operation
    tileset: Operation
    tile: Operation


def tile_operations(kind: TileKind, tile: Operation) -> TileOperations:
    """Named and placed by `kind`, with the tag, origins and parameters of `tile`.

    The documents take a tile's parameters too, and put them into their templates.
    """
    name, path = kind.data_type, kind.path + "/{tileMatrixSetId}"
    return TileOperations(
        replace(
            tile,
            name=f"{name}.getTileSetsList",
            path=kind.path,
            summary=f"The {name} tilesets",
            formats=DOCUMENT_FORMATS,
        ),
        replace(
            tile,
            name=f"{name}.getTileSet",
            path=path,
            summary=f"One {name} tileset; in WebMercatorQuad, also as TileJSON",
            formats=TILESET_FORMATS,
            headers={"Link-Template": "The URL templates of its tiles."},
        ),
        replace(
            tile,
            name=f"{name}.getTile",
            path=path + "/{tileMatrix}/{tileRow}/{tileCol}",
            summary=f"One {name} tile; a file extension may choose its format",
            takes_extension=True,
            responses={204: "There is no data in this tile, or in this subset."},
            headers=TIME_HEADERS,
        ),
    )


_MAP_TILE = Operation(
    "getTile",
    "",
    "",
    "Tiles",
    (*MAP_TILES.formats, Format.JXL, Format.TIFF),
    (DATETIME, SUBSET, SUBSET_CRS, *SIZE_PARAMETERS, *BACKGROUND_PARAMETERS),
)
MAP_OPERATIONS = [tile_operations(MAP_TILES, tile) for tile in for_each_origin(_MAP_TILE)]
COVERAGE_OPERATIONS = tile_operations(
    COVERAGE_TILES,
    Operation(
        "getTile",
        "",
        "",
        "Tiles",
        COVERAGE_TILES.formats,
        (DATETIME, SUBSET),
        (OriginKind.COLLECTION,),
    ),
)
MATRIX_SETS = Operation("getTileMatrixSetsList", "/tileMatrixSets", "The tile matrix sets", "Tiles")
MATRIX_SET = Operation(
    "getTileMatrixSet",
    "/tileMatrixSets/{tileMatrixSetId}",
    "One tile matrix set",
    "Tiles",
    DOCUMENT_FORMATS,
)


def _extend_landing(site: Site, document: Json) -> None:
    if any(map(has_maps, site.catalog.collections.values())):
        document["links"] += list_links(site, MAP_TILES, Origin())
    link = site.link(relation("tiling-schemes"), MATRIX_SETS.path, title=MATRIX_SETS.summary)
    document["links"].append(link)


def _extend_collection(site: Site, collection: Collection, document: Json) -> None:
    for kind in (MAP_TILES, COVERAGE_TILES):
        if kind.has(collection):
            document["links"] += list_links(site, kind, Origin(collection))


TILES = Part(
    conformance=tuple(
        f"http://www.opengis.net/spec/ogcapi-tiles-1/1.0/conf/{name}" for name in _CLASSES.split()
    ),
    operations=(
        MATRIX_SETS,
        MATRIX_SET,
        *chain(*MAP_OPERATIONS, COVERAGE_OPERATIONS),
    ),
    extend_landing=_extend_landing,
    extend_collection=_extend_collection,
)
