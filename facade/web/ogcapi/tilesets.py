"""Tileset lists and tilesets in each of their formats, for tiles of any kind."""

from collections.abc import Callable

from flask import Response

from facade.model.formats import Format
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.tiles import tilesets, xml
from facade.protocols.ogcapi.tiles.tilejson import tilejson
from facade.protocols.ogcapi.tiles.tilesets import Tiled
from facade.web.api_visit import ApiVisit


def answer_list(visit: ApiVisit, tiled: Tiled) -> Response:
    return answer_document(
        visit, lambda: tilesets.tileset_list(visit.site, tiled), xml.tilesets_xml
    )


def answer_tileset(visit: ApiVisit, tiled: Tiled) -> Response:
    site, tileset = visit.site, tiled.tileset(visit.variables["tileMatrixSetId"])
    visit.offer(tilesets.tileset_formats(tileset.matrix_set))
    describe = tilejson if visit.format is Format.TILEJSON else tilesets.tileset_document
    response = answer_document(visit, lambda: describe(site, tiled, tileset), xml.tileset_xml)
    response.headers.update(tilesets.link_template_header(site, tiled, tileset.matrix_set))
    return response


def answer_document(
    visit: ApiVisit, build: Callable[[], Json], as_xml: Callable[[Json], bytes]
) -> Response:
    if visit.format is not Format.XML:
        return visit.document(build)
    key = (visit.request.path, *visit.query.given.items())
    return visit.cached(key, Format.XML.media_type, lambda: as_xml(build()))
