"""Tile matrix sets, and map and coverage tiles."""

from collections.abc import Callable, Iterable

from flask import Response

from facade.engine.context import Context
from facade.engine.coverages import coverage_tile
from facade.engine.tiles import map_tile
from facade.model.payload import Payload
from facade.model.requests import TileRequest
from facade.protocols.ogcapi.parameters.dimensions import time_headers
from facade.protocols.ogcapi.parameters.subset import OutsideRange
from facade.protocols.ogcapi.tiles import matrix_sets, part
from facade.protocols.ogcapi.tiles.part import TileOperations
from facade.protocols.ogcapi.tiles.requests import read_tiled, tile_request
from facade.protocols.ogcapi.tiles.tilesets import Tiled, TileKind
from facade.protocols.ogcapi.tiles.xml import matrix_set_xml
from facade.web.api_visit import ApiVisit
from facade.web.ogcapi.tilesets import answer_document, answer_list, answer_tileset
from facade.web.routes import Routes

routes = Routes()


@routes.operation(part.MATRIX_SETS)
def list_matrix_sets(visit: ApiVisit) -> Response:
    return visit.document(lambda: matrix_sets.matrix_set_list(visit.site))


@routes.operation(part.MATRIX_SET)
def describe_matrix_set(visit: ApiVisit) -> Response:
    matrix_set = visit.catalog.matrix_set(visit.variables["tileMatrixSetId"])
    return answer_document(
        visit, lambda: matrix_sets.matrix_set_document(visit.site, matrix_set), matrix_set_xml
    )


def _serve(
    kind: TileKind,
    operations: Iterable[TileOperations],
    make_tile: Callable[[TileRequest, Context], Payload],
) -> None:
    def tiled(visit: ApiVisit) -> Tiled:
        found = read_tiled(visit.catalog, kind, visit.origin, visit.query)
        visit.collections = tuple(collection.id for collection in found.collections)
        return found

    def get_tile(visit: ApiVisit) -> Response:
        limits = visit.catalog.settings.limits
        try:
            request = tile_request(
                tiled(visit), visit.variables, visit.query, visit.formats, limits
            )
        except OutsideRange:
            return visit.fresh(b"", visit.format.media_type)
        return visit.send_tile(make_tile, request, time_headers(request.layers))

    for each in operations:
        routes.operation(each.listing)(lambda visit: answer_list(visit, tiled(visit)))
        routes.operation(each.tileset)(lambda visit: answer_tileset(visit, tiled(visit)))
        routes.operation(each.tile)(get_tile)


_serve(part.MAP_TILES, part.MAP_OPERATIONS, map_tile)
_serve(part.COVERAGE_TILES, [part.COVERAGE_OPERATIONS], coverage_tile)
