"""The routes for load balancers and monitoring. They never wait for an upstream."""

import orjson
from flask import Response

from facade.telemetry.metrics import CATALOG_AGE, COLLECTIONS
from facade.web.routes import Routes
from facade.web.runtime import WebRuntime
from facade.web.visit import Visit

routes = Routes()


def _uncached(body: bytes, media_type: str = "application/json") -> Response:
    return Response(body, content_type=media_type, headers={"Cache-Control": "no-store"})


def upstream_states(runtime: WebRuntime) -> list[dict[str, object]]:
    return [
        {
            "id": id,
            "status": health.status,
            "catalogAge": health.age and round(health.age),
            "problem": health.problem,
        }
        for id, health in runtime.keeper.health.items()
    ]


@routes.rule("/healthz", "operations", needs_token=False)
def health(visit: Visit) -> Response:
    return _uncached(orjson.dumps({"status": "ok"}))


@routes.rule("/readyz", "operations", needs_token=False)
def readiness(visit: Visit) -> Response:
    """Ready with any catalog, even while upstreams are down: the cache can still be served."""
    upstreams = upstream_states(visit.runtime)
    return _uncached(orjson.dumps({"status": "ready", "upstreams": upstreams}))


@routes.rule("/metrics", "operations", needs_token=False)
def metrics(visit: Visit) -> Response:
    from facade.telemetry.exposition import MEDIA_TYPE, exposition

    runtime = visit.runtime
    count = len(runtime.catalog.collections)
    ages = {
        (id,): health.age for id, health in runtime.keeper.health.items() if health.age is not None
    }
    body = exposition(runtime.metrics.totals(), {CATALOG_AGE: ages, COLLECTIONS: {(): count}})
    return _uncached(body, MEDIA_TYPE)
