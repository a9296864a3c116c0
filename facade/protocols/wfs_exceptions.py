"""Errors as each version of WFS reports them. A WFS is spoken only at a mount."""

from facade.model.errors import BadRequest, FacadeError, MissingParameter, NotSupported
from facade.protocols.xml_writer import OWS, xml_document

_CODES = (BadRequest.code, MissingParameter.code, NotSupported.code)


def wfs_exception_report(error: FacadeError, request_id: str, version: str) -> bytes:
    message = error.message_for(request_id)
    code = error.code if error.code in _CODES else FacadeError.code
    if version == "1.0.0":
        namespaces = {"": "http://www.opengis.net/ogc"}
        with xml_document("ServiceExceptionReport", namespaces, {"version": "1.2.0"}) as xml:
            xml.leaf("ServiceException", message, {"code": code, "locator": error.locator})
        return xml.body
    uri, stated = ("http://www.opengis.net/ows", "1.0.0") if version == "1.1.0" else (OWS, "2.0.0")
    with (
        xml_document("ows:ExceptionReport", {"ows": uri}, {"version": stated}) as xml,
        xml.element("ows:Exception", {"exceptionCode": code, "locator": error.locator}),
    ):
        xml.leaf("ows:ExceptionText", message)
    return xml.body
