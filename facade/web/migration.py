"""The migration report, for whoever has the admin token."""

from dataclasses import replace

from flask import Response

from facade.migration.report import DEFAULT_DAYS, migration_report
from facade.migration.report_csv import report_csv
from facade.migration.usage_stores import KEPT_DAYS
from facade.model.errors import BadRequest, NotFound, Unauthorized, quoted
from facade.protocols.ogcapi.negotiation import is_browser_page
from facade.web.access import header_token, is_secret, query_token
from facade.web.api_visit import to_json
from facade.web.operations import upstream_states
from facade.web.pages.rendering import PAGE_TYPE, as_page, render_named_page
from facade.web.routes import Routes
from facade.web.visit import Visit

routes = Routes()

_FORMATS = ("json", "html", "csv")


@routes.rule("/migration", "operations", needs_token=False)
def migration(visit: Visit) -> Response:
    _admit(visit)
    format, runtime = _format(visit), visit.runtime
    report = migration_report(runtime.usage, runtime.catalog.collections.values(), _days(visit))
    report["upstreams"] = upstream_states(runtime)
    if format == "html":
        page = render_named_page(visit, "migration", report)
        response = as_page(Response(page, content_type=PAGE_TYPE))
    elif format == "csv":
        response = Response(report_csv(report), content_type="text/csv; charset=utf-8")
    else:
        response = Response(to_json(report), content_type="application/json")
    response.headers["Cache-Control"] = "no-store"
    return response


def _admit(visit: Visit) -> None:
    catalog, environ = visit.runtime.catalog, visit.request.environ
    secret = catalog.settings.admin_token
    if not secret:
        raise NotFound("/migration is off; set admin_token in the config to turn it on.")
    if not any(is_secret(token(environ), secret) for token in (header_token, query_token)):
        raise Unauthorized(
            "This needs the admin token; send it as `Authorization: Bearer`, "
            "or in a browser as the password of any user name."
        )
    # The admin's token is no client's, and must not be repeated in the page's links.
    visit.catalog = catalog
    visit.site = replace(visit.site, token=None)


def _format(visit: Visit) -> str:
    name = visit.request.args.get("f", "").strip().lower()
    if not name:
        return "html" if is_browser_page(visit.request.headers.get("Accept", "")) else "json"
    if name not in _FORMATS:
        raise BadRequest(f"f={quoted(name)} is not offered; use {', '.join(_FORMATS)}.")
    return name


def _days(visit: Visit) -> int:
    text = visit.request.args.get("days", str(DEFAULT_DAYS)).strip()
    if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= KEPT_DAYS):
        raise BadRequest(f"days={quoted(text)} is no good; give a number from 1 to {KEPT_DAYS}.")
    return int(text)
