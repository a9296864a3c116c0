"""What every answer leaves behind, on either path: metrics, a usage count and a log line."""

import logging
import time
from typing import NamedTuple
from wsgiref.types import WSGIEnvironment

from werkzeug.wsgi import get_path_info

from facade.model.errors import FacadeError
from facade.telemetry import logs
from facade.web.runtime import WebRuntime

log = logging.getLogger("facade.requests")


class Asked(NamedTuple):
    """`started` is a reading of `time.perf_counter`. The rest are as in a Visit."""

    id: str
    started: float
    protocol: str
    collections: tuple[str, ...]
    successor: str | None


def record(
    runtime: WebRuntime,
    environ: WSGIEnvironment,
    asked: Asked,
    status: int,
    cache: str | None,
    error: FacadeError | None = None,
) -> None:
    request_id, started, protocol, collections, successor = asked
    method, seconds = environ["REQUEST_METHOD"], time.perf_counter() - started
    runtime.metrics.request(protocol, status, seconds, cache)
    if method != "OPTIONS":
        agent, referer = environ.get("HTTP_USER_AGENT", ""), environ.get("HTTP_REFERER", "")
        runtime.usage.count(protocol, collections, agent, referer, successor)
    is_failure = error is not None and error.status >= 500
    if is_failure or runtime.settings.log.requests:
        # The query is left out, since it may hold a token.
        path = "/" + get_path_info(environ).lstrip("/")
        outer_id = logs.request_id.set(request_id)
        log.log(
            logging.WARNING if is_failure else logging.INFO,
            "%s %s %d %.0f ms%s",
            *(method, path, status, seconds * 1000, f": {error.message}" if error else ""),
            extra={
                "fields": {"method": method, "path": path, "status": status, "seconds": seconds}
            },
        )
        logs.request_id.reset(outer_id)
