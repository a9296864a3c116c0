"""What happens around every route: access, errors, common headers, counters and the log."""

from collections.abc import Mapping

from flask import Request, Response

from facade.telemetry import logs
from facade.upstream.via import refuse_loop
from facade.web import headers
from facade.web.api_visit import ApiVisit
from facade.web.errors import add_error_headers, as_facade_error
from facade.web.records import Asked, record
from facade.web.routes import Route
from facade.web.runtime import WebRuntime
from facade.web.visit import Visit


def dispatch(
    runtime: WebRuntime, route: Route, request: Request, variables: Mapping[str, str]
) -> Response:
    visit = (ApiVisit if route.operation else Visit)(runtime, request, route.protocol)
    outer_id = logs.request_id.set(visit.id)
    error = None
    try:
        response = _handle(visit, route, variables)
    except Exception as raised:
        error = as_facade_error(visit, raised)
        response = route.render_error(visit, error)
        add_error_headers(response, error)
    _add_common_headers(visit, response)
    logs.request_id.reset(outer_id)
    asked = Asked(visit.id, visit.started, visit.protocol, visit.collections, visit.successor)
    cache = response.headers.get("X-Cache")
    record(runtime, request.environ, asked, response.status_code, cache, error)
    return response


def _handle(visit: Visit, route: Route, variables: Mapping[str, str]) -> Response:
    if visit.request.method == "OPTIONS":
        return _preflight(visit.request, route)
    refuse_loop(visit.request.headers.get("Via"), visit.runtime.catalog.settings.upstreams)
    if route.needs_token:
        _ = visit.catalog
    if not (route.operation and isinstance(visit, ApiVisit)):
        return route.handler(visit, **variables)
    visit.read(route.operation, variables)
    response = route.handler(visit)
    if visit.is_negotiated:
        response.vary.add("Accept")
    return response


def _preflight(request: Request, route: Route) -> Response:
    methods = ", ".join((*route.methods, "HEAD", "OPTIONS"))
    return Response(
        status=204,
        headers={
            "Allow": methods,
            "Access-Control-Allow-Methods": methods,
            "Access-Control-Allow-Headers": request.headers.get(
                "Access-Control-Request-Headers", "Authorization, Content-Type"
            ),
            "Access-Control-Max-Age": "86400",
        },
    )


def _add_common_headers(visit: Visit, response: Response) -> None:
    response.headers.extend(headers.ALWAYS)
    response.headers["X-Request-Id"] = visit.id
    media_type = response.content_type or ""
    if "html" in media_type or "xml" in media_type:
        response.headers.setdefault("Content-Security-Policy", headers.SANDBOX)
    if response.status_code == 204:
        del response.headers["Content-Type"]
