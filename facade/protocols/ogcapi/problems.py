"""Errors as RFC 9457 problem documents, with the members that Features 1.0 wants too."""

from http import HTTPStatus

from facade.model.errors import FacadeError
from facade.protocols.ogcapi.declarations import Json

MEDIA_TYPE = "application/problem+json"


def problem(error: FacadeError, request_id: str) -> Json:
    document = {
        "type": "about:blank",
        "title": HTTPStatus(error.status).phrase,
        "status": error.status,
        "detail": error.message,
        "code": error.code,
        "description": error.message,
        "requestId": request_id,
    }
    return document | {"parameter": error.locator} if error.locator else document
