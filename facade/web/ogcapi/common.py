"""The landing page, conformance, API definition and collections."""

from flask import Response

from facade.model.formats import Format
from facade.protocols.ogcapi.common import collections, landing, part
from facade.protocols.ogcapi.openapi import openapi
from facade.web.api_visit import ApiVisit
from facade.web.routes import Routes

routes = Routes()


@routes.operation(part.LANDING)
def landing_page(visit: ApiVisit) -> Response:
    return visit.document(lambda: landing.landing_page(visit.site))


@routes.operation(part.CONFORMANCE)
def conformance(visit: ApiVisit) -> Response:
    return visit.document(lambda: landing.conformance(visit.site))


@routes.operation(part.API)
def api(visit: ApiVisit) -> Response:
    return visit.document(lambda: openapi(visit.site))


@routes.operation(part.COLLECTIONS)
def list_collections(visit: ApiVisit) -> Response:
    for_page = visit.format is Format.HTML
    return visit.document(lambda: collections.collection_list(visit.site, visit.query, for_page))


@routes.operation(part.COLLECTION)
def describe_collection(visit: ApiVisit) -> Response:
    return visit.document(lambda: collections.describe(visit.site, visit.collection))
