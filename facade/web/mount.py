"""Answering at the old server's own paths."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from flask import Request, Response
from werkzeug.exceptions import HTTPException

from facade.catalog.catalog import Catalog
from facade.model.errors import FacadeError
from facade.model.xml import attribute
from facade.relay.mounts import Mount, is_below, mounts_at
from facade.web.legacy_answers import announced
from facade.web.legacy_errors import restful_error, wfs_error, wms_error, wmts_error
from facade.web.mount_answers import MountedVisit
from facade.web.mount_requests import Arrival, read_arrival
from facade.web.routes import Route
from facade.web.visit import Visit

_METHODS = ("GET", "POST")
_LEGACY_PATHS = ("/wms", "/wmts")


def route_for(catalog: Catalog, request: Request) -> Route | None:
    """The route of a mounted path. It is looked up for each request, so it follows the config."""
    mounts = mounts_at(catalog, request.path)
    if not mounts or not _is_meant(mounts, request):
        return None
    return Route("", partial(_answer, mounts), "other", _METHODS, partial(_error, mounts))


def _is_meant(mounts: Sequence[Mount], request: Request) -> bool:
    """A mount takes the place of /wms and /wmts, but leaves our other routes their requests."""
    path, mount = request.path, mounts[0]
    if path.startswith(_LEGACY_PATHS):
        is_the_upstreams = any(is_below(path, root) for root in mount.roots if root)
        return bool(mount.path) or is_the_upstreams or request.url_rule is None
    is_ows = request.method == "POST" or "request" in map(str.lower, request.args)
    return is_ows or request.url_rule is None


def _answer(mounts: Sequence[Mount], visit: Visit) -> Response:
    arrival = read_arrival(visit, mounts, visit.catalog)
    _note_protocol(visit, arrival)
    response = MountedVisit(visit, arrival).answer()
    response.vary.update(("Authorization", *arrival.mount.settings.relay.login_headers))
    return announced(visit, response)


def _error(mounts: Sequence[Mount], visit: Visit, error: FacadeError) -> Response:
    arrival = None
    with suppress(FacadeError, HTTPException):
        arrival = read_arrival(visit, mounts, visit.runtime.catalog)
    if arrival is None:  # Only a body can be unreadable, and the OWS report suits most of those.
        return wmts_error(visit, error)
    _note_protocol(visit, arrival)
    request = arrival.request
    if arrival.is_restful:
        return restful_error(visit, error)
    if request.protocol == "WFS":
        return wfs_error(
            visit, error, attribute(request.document, "version") or request.param("version")
        )
    return (wms_error if request.protocol == "WMS" else wmts_error)(visit, error)


def _note_protocol(visit: Visit, arrival: Arrival) -> None:
    if arrival.request.is_of_known_service:
        visit.protocol = arrival.request.protocol.lower()
