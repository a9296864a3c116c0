"""Feature info at a point."""

from flask import Response

from facade.engine.info import feature_info
from facade.protocols.ogcapi.parameters.dimensions import time_headers
from facade.protocols.ogcapi.position.part import AT_POSITION
from facade.protocols.ogcapi.position.requests import found_features, info_request
from facade.web.api_visit import ApiVisit
from facade.web.routes import Routes

routes = Routes()


@routes.operation(AT_POSITION)
def position(visit: ApiVisit) -> Response:
    request = info_request(visit.collection, visit.query)
    features, cache = visit.context.fetcher.traced(lambda: feature_info(request, visit.context))
    response = visit.document(
        lambda: found_features(visit.site, visit.collection, visit.query, features), cache=False
    )
    response.headers.update(time_headers(request.layers))
    response.headers["X-Cache"] = cache.value
    return response
