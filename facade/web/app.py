"""The app factory."""

import io
from collections.abc import Callable, Sequence

from flask import Flask, Request, Response, request
from werkzeug.exceptions import HTTPException
from werkzeug.wsgi import get_content_length, get_input_stream

from facade.config.loading import ConfigSource
from facade.telemetry.logs import configure_logging
from facade.web.apis import PARTS, ROUTES
from facade.web.dispatch import dispatch
from facade.web.fast_path import FastPath
from facade.web.mount import route_for
from facade.web.routes import Route
from facade.web.runtime import WebRuntime
from facade.web.visit import Visit


def create_app(
    config: ConfigSource | None = None, urls: Sequence[str] = (), *, own_logging: bool = False
) -> Flask:
    """`own_logging` sets up the process's logging too, which an embedded app must not."""
    runtime = WebRuntime(config, urls, PARTS)
    if own_logging:
        configure_logging(runtime.settings.log.level, runtime.settings.log.format)
    runtime.start()
    return _app_for(runtime)


def _app_for(runtime: WebRuntime) -> Flask:
    app = Flask("facade", static_folder=None)
    app.extensions["facade"] = runtime
    app.url_map.strict_slashes = False
    app.url_map.merge_slashes = False
    for number, route in enumerate(ROUTES):
        app.add_url_rule(
            route.rule,
            str(number),
            _view(runtime, route),
            methods=(*route.methods, "OPTIONS"),
            provide_automatic_options=False,
        )

    @app.before_request
    def limited() -> None:
        _limit_body(request, runtime.catalog.settings.limits.max_request_body)

    @app.before_request
    def mounted() -> Response | None:
        route = route_for(runtime.catalog, request)
        return dispatch(runtime, route, request, {}) if route else None

    @app.errorhandler(HTTPException)
    def unrouted(error: HTTPException) -> Response:
        def refuse(visit: Visit) -> Response:
            raise error

        return dispatch(runtime, Route("", refuse, "other", needs_token=False), request, {})

    app.wsgi_app = FastPath(runtime, app.wsgi_app)  # type: ignore[method-assign]
    return app


def _limit_body(request: Request, most: int) -> None:
    """Werkzeug cuts a body of unstated length off at the limit, silently; so give it a length."""
    request.max_content_length, environ = most, request.environ
    if request.method == "POST" and get_content_length(environ) is None:
        body = get_input_stream(environ, max_content_length=most + 1).read()
        environ.pop("HTTP_TRANSFER_ENCODING", None)
        environ.update({"wsgi.input": io.BytesIO(body), "CONTENT_LENGTH": str(len(body))})


def _view(runtime: WebRuntime, route: Route) -> Callable[..., Response]:
    return lambda **variables: dispatch(runtime, route, request, variables)
