"""Vector tiles and their tilesets."""

from flask import Response

from facade.engine.vector_layers import tile_layers
from facade.engine.vector_tiles import vector_tile
from facade.model.formats import Format
from facade.protocols.ogcapi.features.parameters import PROPERTIES
from facade.protocols.ogcapi.parameters.dimensions import time_headers
from facade.protocols.ogcapi.parameters.subset import OutsideRange
from facade.protocols.ogcapi.tiles import xml
from facade.protocols.ogcapi.tiles.tilejson import tilejson
from facade.protocols.ogcapi.tiles.tilesets import Tiled, link_template_header, tileset_formats
from facade.protocols.ogcapi.vector_tiles import documents, part
from facade.protocols.ogcapi.vector_tiles.requests import read_tiled, tile_request
from facade.web.api_visit import ApiVisit
from facade.web.ogcapi.tilesets import answer_document
from facade.web.routes import Routes

routes = Routes()


def list_tilesets(visit: ApiVisit) -> Response:
    tiled = _tiled(visit)
    return answer_document(
        visit, lambda: documents.tileset_list(visit.site, tiled), xml.tilesets_xml
    )


def describe_tileset(visit: ApiVisit) -> Response:
    """Made anew each time, since its layers come from the upstream and not from the catalog."""
    site, tiled = visit.site, _tiled(visit)
    tileset = tiled.tileset(visit.variables["tileMatrixSetId"])
    visit.offer(tileset_formats(tileset.matrix_set))
    layers = tile_layers(tiled.collections, tileset.matrix_set, visit.context)
    tiled = documents.with_layers(tiled, layers, visit.query[PROPERTIES])
    describe = tilejson if visit.format is Format.TILEJSON else documents.tileset_document
    document = describe(site, tiled, tileset)
    if visit.format is Format.XML:
        response = visit.fresh(xml.tileset_xml(document), Format.XML.media_type)
    else:
        response = visit.document(lambda: document, cache=False)
    response.headers.update(link_template_header(site, tiled, tileset.matrix_set))
    return response


def get_tile(visit: ApiVisit) -> Response:
    try:
        request = tile_request(_tiled(visit), visit.variables, visit.query, visit.format)
    except OutsideRange:
        return visit.fresh(b"", visit.format.media_type)
    shown = [layer for layer in request.layers if layer.dimensions]
    return visit.send_tile(vector_tile, request, time_headers(shown))


def _tiled(visit: ApiVisit) -> Tiled:
    tiled = read_tiled(visit.catalog, visit.origin, visit.query)
    visit.collections = tuple(collection.id for collection in tiled.collections)
    return tiled


for each in part.OPERATIONS:
    routes.operation(each.listing)(list_tilesets)
    routes.operation(each.tileset)(describe_tileset)
    routes.operation(each.tile)(get_tile)
