"""Errors as WMS reports them: in XML, or as the picture that the client asked for."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

from facade.model.errors import BadRequest, FacadeError
from facade.model.formats import Format
from facade.model.requests import Background
from facade.protocols.kvp import Kvp
from facade.protocols.names import Names
from facade.protocols.wms.requests import MAP_FORMATS, read_background, read_format, read_size
from facade.protocols.wms.versions import WMS_130, Version
from facade.protocols.xml_writer import XSI, xml_document

_OGC = "http://www.opengis.net/ogc"
_SCHEMA = "http://schemas.opengis.net/wms/1.3.0/exceptions_1_3_0.xsd"
_DTD = "http://schemas.opengis.net/wms/1.1.1/exception_1_1_1.dtd"


@dataclass(frozen=True, slots=True)
class ErrorPicture:
    size: tuple[int, int]
    format: Format
    background: Background
    shows_message: bool


def service_exception_report(error: FacadeError, request_id: str, version: Version) -> bytes:
    root = {"version": version.number}
    described: dict[str, str | None] = {"code": error.code}
    if version is WMS_130:
        root["xsi:schemaLocation"] = f"{_OGC} {_SCHEMA}"
        described["locator"] = error.locator
        document = xml_document("ServiceExceptionReport", {"": _OGC, "xsi": XSI}, root)
    else:
        document = xml_document("ServiceExceptionReport", {}, root, _DTD)
    with document as xml:
        xml.leaf("ServiceException", error.message_for(request_id), described)
    return xml.body


def error_picture(kvp: Kvp, names: Names) -> ErrorPicture | None:
    """The picture that a GetMap wants in place of XML, if its size and format can be read."""
    kind = kvp.get("EXCEPTIONS").lower().removeprefix("application/vnd.ogc.se_")
    if kind not in ("inimage", "blank") or kvp.get("REQUEST").lower() not in ("getmap", "map"):
        return None
    background = Background(transparent=False)
    with suppress(BadRequest):
        background = read_background(kvp)
    try:
        size, format = read_size(kvp, names), read_format(kvp, names, MAP_FORMATS)
    except BadRequest:
        return None
    return ErrorPicture(size, format, background, shows_message=kind == "inimage")
