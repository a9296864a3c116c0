"""An error, in the form that each of the older protocols gives it."""

from contextlib import suppress

from flask import Response
from werkzeug.exceptions import HTTPException

from facade.model.errors import BadRequest, FacadeError, NotFound, NotSupported, UpstreamError
from facade.protocols.choices import legacy_type
from facade.protocols.kvp import Kvp
from facade.protocols.names import Names
from facade.protocols.wfs_exceptions import wfs_exception_report
from facade.protocols.wms.exceptions import error_picture, service_exception_report
from facade.protocols.wms.versions import negotiated_version
from facade.protocols.wmts import soap
from facade.protocols.wmts.exceptions import exception_report, exception_status
from facade.protocols.wmts.offer import CAPABILITIES_TYPES
from facade.raster.notices import blank_image, message_image
from facade.web.legacy_answers import announced
from facade.web.legacy_requests import is_soap, parameters
from facade.web.visit import Visit


def wms_error(visit: Visit, error: FacadeError) -> Response:
    kvp = Kvp()
    with suppress(FacadeError, HTTPException):
        kvp = parameters(visit)
    is_clients_fault = isinstance(error, BadRequest | NotFound | NotSupported)
    is_about_the_map = is_clients_fault or isinstance(error, UpstreamError)
    picture = error_picture(kvp, Names(visit.runtime.catalog)) if is_about_the_map else None
    if picture is None:
        version = negotiated_version(kvp)
        report = service_exception_report(error, visit.id, version)
        status = 400 if is_clients_fault else error.status
        return announced(visit, Response(report, status, content_type=version.exception_type))
    look = (*picture.size, picture.format, picture.background)
    message = error.message_for(visit.id)
    image = message_image(message, *look) if picture.shows_message else blank_image(*look)
    # An upstream's failure keeps its status, so that no cache takes the picture for a map.
    status = 200 if is_clients_fault else error.status
    return announced(visit, Response(image, status, content_type=legacy_type(picture.format)))


def wmts_error(visit: Visit, error: FacadeError) -> Response:
    status = exception_status(error, restful=False)
    if is_soap(visit):
        report, media_type = soap.fault_envelope(error, visit.id), soap.SOAP_TYPE
    else:
        report, media_type = exception_report(error, visit.id), CAPABILITIES_TYPES[0]
    return announced(visit, Response(report, status, content_type=media_type))


def restful_error(visit: Visit, error: FacadeError) -> Response:
    status, report = exception_status(error, restful=True), exception_report(error, visit.id)
    return announced(visit, Response(report, status, content_type=CAPABILITIES_TYPES[0]))


def wfs_error(visit: Visit, error: FacadeError, version: str) -> Response:
    report = wfs_exception_report(error, visit.id, version)
    return announced(visit, Response(report, error.status, content_type="text/xml"))
