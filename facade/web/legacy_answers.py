"""Answering a WMS or WMTS operation, whichever address and names it came by."""

from collections.abc import Callable
from dataclasses import replace

from flask import Response

from facade.engine.context import Context
from facade.engine.coverages import coverage_tile
from facade.engine.info import feature_info, feature_info_as
from facade.engine.legends import legend
from facade.engine.maps import draw_map
from facade.engine.tiles import map_tile
from facade.engine.vector_tiles import vector_tile
from facade.migration.successor import Successor, description_of, successor_of
from facade.migration.successor_headers import refuse_if_ended, successor_headers
from facade.model.errors import FacadeError
from facade.model.feature_requests import VectorTileRequest
from facade.model.formats import bare_type
from facade.model.legends import listed_legend
from facade.model.payload import Payload
from facade.protocols.info_formats import InfoFormat, write_info
from facade.protocols.operations import GetFeatureInfo, GetLegend, GetMap, GetTile, LegacyOperation
from facade.protocols.wmts import soap
from facade.raster.padding import padded
from facade.web.legacy_requests import named_collections
from facade.web.visit import Visit


def admit(visit: Visit, read: Callable[[], LegacyOperation]) -> LegacyOperation:
    """Read the request and note it on the visit; raises Gone if its protocol has ended."""
    try:
        operation = read()
        successor = successor_of(operation)
    except FacadeError:
        note(visit, description_of(named_collections(visit)))
        raise
    note(visit, successor)
    return operation


def note(visit: Visit, successor: Successor) -> None:
    """Note what a legacy request reads; raises Gone if its protocol has ended."""
    visit.collections = successor.collections
    visit.successor = successor.url(visit.site.base)
    refuse_if_ended(visit.catalog.settings.legacy, visit.protocol, visit.successor)


def announced(visit: Visit, response: Response) -> Response:
    """The response, with its successor link and the days of its protocol's end."""
    settings = visit.runtime.catalog.settings.legacy
    response.headers.extend(successor_headers(settings, visit.successor))
    return response


def payload_of(
    operation: GetMap | GetTile | GetFeatureInfo | GetLegend, context: Context
) -> Payload:
    match operation:
        case GetFeatureInfo(request, _, str() as upstream_format):
            return feature_info_as(request, upstream_format, context)
        case GetFeatureInfo(_, _, InfoFormat() as format):
            return _feature_info(operation, format, context)
        case GetLegend():
            made = _legend(operation, context)
        case GetMap(request):
            made = draw_map(request, context)
        case GetTile(tile) if operation.is_vector:
            made = vector_tile(
                VectorTileRequest(tile.layers, tile.matrix_set, tile.address), context
            )
        case GetTile(tile):
            made = (coverage_tile if operation.is_coverage else map_tile)(tile, context)
    # Old clients compare the type with the one that the Capabilities list.
    return replace(made, media_type=bare_type(made.media_type))


def in_envelope(made: Payload, *, is_tile: bool) -> Payload:
    """A tile or feature info, as a SOAP message."""
    body = (soap.tile_envelope if is_tile else soap.info_envelope)(made.body, made.media_type)
    return replace(made, body=body, media_type=soap.SOAP_TYPE, etag=None)


def _legend(operation: GetLegend, context: Context) -> Payload:
    layer, format = operation.layer, operation.format
    made = legend(layer, context, format)
    stated = listed_legend(layer.collection, layer.style) if operation.is_padded else None
    if stated is None or not (stated.width and stated.height):
        return made
    limits = context.catalog.settings.limits
    size = min(stated.width, limits.max_width), min(stated.height, limits.max_height)
    return replace(made, body=padded(made.body, size, limits.max_source_pixels), etag=None)


def _feature_info(operation: GetFeatureInfo, format: InfoFormat, context: Context) -> Payload:
    requests = [replace(operation.request, layers=(layer,)) for layer in operation.layers]
    findings, cache = context.fetcher.traced(
        lambda: [(r.layers[0].collection, feature_info(r, context)) for r in requests]
    )
    charset = "; charset=utf-8" if format in (InfoFormat.HTML, InfoFormat.TEXT) else ""
    return Payload(write_info(findings, format), format.media_type + charset, cache)
