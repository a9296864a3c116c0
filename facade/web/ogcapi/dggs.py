"""Discrete global grids, their zones, and the zones' data."""

from dataclasses import replace
from functools import partial

from flask import Response

from facade.dggs.library import open_grid
from facade.dggs.systems import find_system
from facade.engine.zone_features import zone_features
from facade.engine.zone_lists import check_time, covered_area, zone_page
from facade.engine.zone_values import zone_summary, zone_values
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.protocols.ogcapi.dggs import data, documents, images, part
from facade.protocols.ogcapi.dggs.answer import Looks
from facade.protocols.ogcapi.dggs.links import Place
from facade.protocols.ogcapi.dggs.lists import ZoneList, read_zone_query
from facade.protocols.ogcapi.dggs.parameters import read_zone
from facade.protocols.ogcapi.parameters.dimensions import time_headers
from facade.web.api_visit import ApiVisit
from facade.web.routes import Routes
from facade.web.visit import Visit

routes = Routes()

_OLD_NETCDF = "application/x-netcdf"
# Every zone links to more zones, without end. The first rule is the standard's own spelling.
_ROBOTS = b"User-agent: *\nDisallow: */dggs/*/zones/*\nDisallow: /*dggs/*/zones\n"


@routes.rule("/robots.txt", "operations", needs_token=False)
def robots(visit: Visit) -> Response:
    return Response(_ROBOTS, mimetype="text/plain", headers={"Cache-Control": "max-age=86400"})


def _place(visit: ApiVisit) -> Place:
    return Place(visit.site, visit.origin, open_grid(find_system(visit.variables["dggrsId"])))


def list_grids(visit: ApiVisit) -> Response:
    return visit.document(lambda: documents.grid_list(visit.site, visit.origin))


def describe_grid(visit: ApiVisit) -> Response:
    place = _place(visit)
    return visit.document(lambda: documents.grid_description(place))


def define_grid(visit: ApiVisit) -> Response:
    system = find_system(visit.variables["dggrsId"])
    return visit.document(lambda: documents.grid_definition(visit.site, system))


def list_zones(visit: ApiVisit) -> Response:
    place, format, context = _place(visit), visit.format, visit.context
    request = read_zone_query(place, visit.query, format)
    visit.collections = tuple(collection.id for collection in request.collections)
    found = ZoneList(place, visit.query, format, request, zone_page(request, context))
    if format is Format.UINT64:
        response = visit.fresh(found.binary(), format.media_type)
    elif format is Format.TIFF:
        response = visit.fresh(found.geotiff(partial(check_time, context)), format.media_type)
    else:
        area = covered_area(place.grid, found.page.zones, context)
        response = visit.document(lambda: found.document(area), cache=False)
    if link := found.next_link:
        response.headers.add("Link", f'<{link["href"]}>; rel="next"')
    return response


def describe_zone(visit: ApiVisit) -> Response:
    place, query = _place(visit), visit.query
    zone = read_zone(place.grid, visit.variables["zoneId"])
    layers = data.summarised_layers(place, query)
    summary = zone_summary(place.grid, zone, layers, visit.context) if layers else {}
    return visit.document(
        lambda: documents.zone_document(place, zone, visit.format, query.given, summary),
        cache=False,
    )


def get_zone_data(visit: ApiVisit) -> Response:
    place, query = _place(visit), visit.query
    zone = read_zone(place.grid, visit.variables["zoneId"])
    collections = data.data_collections(place, query)
    visit.collections = tuple(collection.id for collection in collections)
    visit.offer(data.data_formats(collections))
    looks = data.read_looks(query, visit.format)
    if data.wants_features(collections, query, visit.format):
        features = data.read_features(place, zone, collections, query)
        return visit.send(zone_features(features, visit.context), _profile_link(looks))
    request = data.read_values(place, zone, collections, query)
    payload = zone_values(request, looks, data.writer(place, request, looks), visit.context)
    headers = time_headers(request.layers) | _profile_link(looks)
    if looks.is_rectangular:
        headers |= images.box_header(place.grid, zone)
    if looks.format is Format.PNG:
        headers |= images.png_headers(payload.body)
    return visit.send(_in_asked_type(payload, visit), headers)


def _profile_link(looks: Looks) -> dict[str, str]:
    return {"Link": f'<{looks.profile_uri}>; rel="profile"'} if looks.profile else {}


def _in_asked_type(payload: Payload, visit: ApiVisit) -> Payload:
    """The draft has another media type for netCDF; a client that names only that one gets it."""
    asked = (visit.query.format or visit.request.headers.get("Accept", "")).lower()
    is_old = _OLD_NETCDF in asked and payload.media_type not in asked
    return (
        replace(payload, media_type=_OLD_NETCDF)
        if visit.format is Format.NETCDF and is_old
        else payload
    )


_HANDLERS = {
    part.GRIDS: list_grids,
    part.GRID: describe_grid,
    part.DEFINITION: define_grid,
    **dict.fromkeys(part.ZONES, list_zones),
    **dict.fromkeys(part.ZONE, describe_zone),
    **dict.fromkeys(part.DATA, get_zone_data),
}
for operation in part.DGGS.operations:
    routes.operation(operation)(_HANDLERS[operation])
