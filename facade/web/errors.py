"""Turning any failure into one of the model's errors, and answering with it."""

import logging
import math

import orjson
from flask import Response
from werkzeug.exceptions import HTTPException

from facade.model import errors
from facade.model.errors import FacadeError
from facade.protocols.ogcapi import problems
from facade.protocols.ogcapi.negotiation import is_browser_page
from facade.web.pages.rendering import PAGE_TYPE, as_page, render_error_page
from facade.web.visit import Visit

log = logging.getLogger(__name__)


def as_facade_error(visit: Visit, error: Exception) -> FacadeError:
    request = visit.request
    if isinstance(error, FacadeError):
        return error
    if not isinstance(error, HTTPException):
        log.error("Unexpected failure at %s", request.path, exc_info=error)
        return FacadeError(f"The façade itself failed; its log has the cause, under {visit.id}.")
    if error.code == 404:
        return errors.NotFound(
            f"There is nothing at {errors.quoted(request.path, 200)}; /api lists what there is."
        )
    if error.code == 405:
        return errors.MethodNotAllowed("This resource is read-only; ask for it with GET.")
    if error.code == 413:
        return errors.TooLarge(
            f"The request's body is larger than {request.max_content_length:,} bytes "
            "(limits.max_request_body)."
        )
    return errors.BadRequest("The request is not well-formed HTTP; check its body and headers.")


def problem_response(visit: Visit, error: FacadeError) -> Response:
    request = visit.request
    document = problems.problem(error, visit.id)
    name = request.args.get("f", "").lower()
    if name == "html" or (not name and is_browser_page(request.headers.get("Accept", ""))):
        page = render_error_page(visit, document)
        return as_page(Response(page, error.status, content_type=PAGE_TYPE))
    return Response(orjson.dumps(document), error.status, content_type=problems.MEDIA_TYPE)


def add_error_headers(response: Response, error: FacadeError) -> None:
    response.headers["Cache-Control"] = "no-store"
    if isinstance(error, errors.Unauthorized):
        for scheme in ("Bearer", "Basic"):
            response.headers.add("WWW-Authenticate", f'{scheme} realm="facade"')
    elif isinstance(error, errors.MethodNotAllowed):
        response.headers["Allow"] = "GET, HEAD, OPTIONS"
    elif isinstance(error, errors.UpstreamUnavailable):
        response.headers["Retry-After"] = str(math.ceil(error.retry_after or 1))
