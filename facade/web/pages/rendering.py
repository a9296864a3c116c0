"""A JSON document as a page."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

import orjson
from flask import Response

from facade.protocols.ogcapi.declarations import Json
from facade.web.pages.frame import Frame
from facade.web.pages.templating import environment
from facade.web.pages.views import GENERIC, NAMED_PAGES, OPERATION_PAGES, Page

if TYPE_CHECKING:
    from facade.web.api_visit import ApiVisit
    from facade.web.visit import Visit

log = logging.getLogger(__name__)

PAGE_TYPE = "text/html; charset=utf-8"
# Leaflet's and Swagger UI's icons are `data:` images, and Swagger UI shows maps as `blob:` ones.
_POLICY = (
    "default-src 'self'; script-src 'self'; style-src 'self'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'self'"
)


def render_page(visit: ApiVisit, document: Json) -> bytes:
    """An operation that has no page of its own gets one of all its fields and links."""
    page = OPERATION_PAGES.get(visit.operation.name, GENERIC)
    return _render(page, visit, Frame(visit), document)


def render_named_page(visit: Visit, name: str, document: Json) -> bytes:
    """The page of a route that is no OGC API operation."""
    page = NAMED_PAGES[name]
    return _render(page, visit, Frame(visit, anonymous=page.is_for_admin), document)


def render_error_page(visit: Visit, problem: Json) -> bytes:
    # A token that was refused is not handed on; and this may be the admin's.
    frame = Frame(visit, anonymous=problem["status"] == 401 or visit.protocol == "operations")
    try:
        return _render(Page("error.html"), visit, frame, problem)
    except Exception:
        log.exception("A template in pages.templates cannot show an error")
        template = environment(None).get_template("error.html")
        return template.render(frame=frame, document=problem).encode()


def as_page(response: Response) -> Response:
    """Mark a response as one of our own pages, which alone may run our scripts."""
    response.headers["Content-Security-Policy"] = _POLICY
    response.headers["Referrer-Policy"] = "same-origin"  # The address may hold a token.
    return response


def _render(page: Page, visit: Visit, frame: Frame, document: Json) -> bytes:
    template = environment(frame.settings.templates).get_template(page.template)
    # As a client would read it: documents also hold arrays, tuples and ready-made JSON.
    document = orjson.loads(orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY))
    values = page.values(visit, frame, document)
    return template.render(values, frame=frame, document=document).encode(errors="replace")
