"""Maps, styles, legends and custom projections."""

from flask import Response

from facade.engine.legends import legend
from facade.engine.maps import draw_map
from facade.model.formats import Format
from facade.model.requests import Layer
from facade.protocols.ogcapi.maps import documents, part
from facade.protocols.ogcapi.maps.projection import projections_document
from facade.protocols.ogcapi.maps.requests import read_map
from facade.web.api_visit import ApiVisit
from facade.web.routes import Routes

routes = Routes()


def get_map(visit: ApiVisit) -> Response:
    site, origin, query = visit.site, visit.origin, visit.query
    asked = read_map(site, origin, query, visit.formats)
    visit.collections = tuple(layer.collection.id for layer in asked.request.layers)
    if visit.format is Format.HTML:
        page = visit.document(lambda: documents.map_page(site, origin, query, asked), cache=False)
        page.headers.update(asked.headers)
        return page
    return visit.send(draw_map(asked.request, visit.context), asked.headers)


for operation in part.MAP:
    routes.operation(operation)(get_map)


@routes.operation(part.PROJECTIONS)
def projections(visit: ApiVisit) -> Response:
    return visit.document(lambda: projections_document(visit.site))


@routes.operation(part.STYLES)
def list_styles(visit: ApiVisit) -> Response:
    return visit.document(lambda: documents.style_list(visit.site, visit.collection))


@routes.operation(part.STYLE)
def describe_style(visit: ApiVisit) -> Response:
    style = visit.collection.style(visit.variables["styleId"])
    return visit.document(lambda: documents.style_document(visit.site, visit.collection, style))


@routes.operation(part.LEGEND)
def get_legend(visit: ApiVisit) -> Response:
    layer = Layer.of(visit.collection, visit.origin.style)
    return visit.send(legend(layer, visit.context, visit.format))
