"""Errors as OWS 1.1 exception reports, with the codes and statuses of the WMTS tables."""

from facade.model.errors import BadRequest, FacadeError, NotFound, NotSupported
from facade.protocols.xml_writer import OWS, XSI, xml_document

_WITH_LOCATOR = (
    "OperationNotSupported",
    "MissingParameterValue",
    "InvalidParameterValue",
    "TileOutOfRange",
    "PointIJOutOfRange",
)
_WITHOUT_LOCATOR = ("VersionNegotiationFailed", "InvalidUpdateSequence")
_ROOT = {
    "version": "1.0.0",
    "xml:lang": "en",
    "xsi:schemaLocation": f"{OWS} http://schemas.opengis.net/ows/1.1.0/owsExceptionReport.xsd",
}


def exception_report(error: FacadeError, request_id: str) -> bytes:
    code = "InvalidParameterValue" if error.code == NotFound.code else error.code
    described = {
        "exceptionCode": code if code in _WITH_LOCATOR + _WITHOUT_LOCATOR else "NoApplicableCode",
        "locator": error.locator if code in _WITH_LOCATOR else None,
    }
    with (
        xml_document("ExceptionReport", {"": OWS, "xsi": XSI}, _ROOT) as xml,
        xml.element("Exception", described),
    ):
        xml.leaf("ExceptionText", error.message_for(request_id))
    return xml.body


def exception_status(error: FacadeError, *, restful: bool) -> int:
    """What is wrong in a RESTful path is a missing resource, and in parameters a bad request."""
    if restful and isinstance(error, BadRequest | NotSupported):
        return 404
    return 400 if isinstance(error, NotFound) and not restful else error.status
