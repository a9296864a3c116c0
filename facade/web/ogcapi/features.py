"""Features: pages of them, single ones, and what they can be filtered by."""

from flask import Response

from facade.engine.feature_types import feature_type, time_property
from facade.engine.features import feature_page, one_feature
from facade.engine.vector_tiles import free_grid, free_tile
from facade.model.feature_requests import has_features
from facade.model.formats import Format
from facade.protocols.ogcapi.features import documents, part
from facade.protocols.ogcapi.features.parameters import PROPERTIES, all_or_chosen
from facade.protocols.ogcapi.features.requests import answer_crs, items_request, read_resolution
from facade.protocols.ogcapi.query import FORMAT, read_query
from facade.web.api_visit import ApiVisit
from facade.web.routes import Routes

routes = Routes()


@routes.operation(part.ITEMS)
@routes.operation(part.ALL_ITEMS)
def list_features(visit: ApiVisit) -> Response:
    _forgive_capitals(visit)
    site, origin, query = visit.site, visit.origin, visit.query
    request = items_request(site, origin, query, visit.format)
    visit.collections = tuple(collection.id for collection in request.collections)
    if visit.format is Format.MVT:
        grid = free_grid(request, read_resolution(query, request.crs))
        page = feature_page(request, visit.context)
        response = visit.fresh(free_tile(request, page, grid), Format.MVT.media_type)
        response.headers["Content-Bbox"] = documents.box_header(grid.box, grid.crs)
        for link in documents.paging_links(site, origin, query, request, page, Format.MVT):
            response.headers.add("Link", f'<{link["href"]}>; rel="{link["rel"]}"')
    else:
        page = feature_page(request, visit.context)
        response = visit.document(
            lambda: documents.feature_collection(site, origin, query, request, page), cache=False
        )
    response.headers.update(documents.crs_header(request.crs))
    return response


@routes.operation(part.ITEM)
def get_feature(visit: ApiVisit) -> Response:
    site, collection, query = visit.site, visit.collection, visit.query
    crs, feature_id = answer_crs(site, [collection], query), visit.variables["featureId"]
    feature = one_feature(collection, feature_id, visit.context, crs, query[PROPERTIES])
    response = visit.document(
        lambda: documents.feature_document(site, collection, query, feature, crs), cache=False
    )
    response.headers.update(documents.crs_header(crs))
    return response


@routes.operation(part.QUERYABLES)
def get_queryables(visit: ApiVisit) -> Response:
    collection = visit.collection
    schema = feature_type(collection, visit.context).schema
    time = time_property(collection, schema)
    return visit.document(
        lambda: documents.queryables(visit.site, collection, schema, time), cache=False
    )


def _forgive_capitals(visit: ApiVisit) -> None:
    """`LIMIT` is `limit`, as on every other route, unless features have a property `LIMIT`."""
    query, operation = visit.query, visit.operation
    doubtful = {name for name in query.others if name.lower() in (*operation.by_name, FORMAT)}
    if not doubtful:
        return
    for collection in all_or_chosen(visit.catalog, visit.origin, query, has_features, "features"):
        doubtful -= {p.name for p in feature_type(collection, visit.context).schema.properties}
    pairs = [(name.lower() if name in doubtful else name, v) for name, v in query.given.items()]
    visit.query = read_query(
        operation, [*pairs, *([(FORMAT, query.format)] if query.format else [])]
    )
    visit.offer(operation.formats)
