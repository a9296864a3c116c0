"""WMTS requests in XML, with or without a SOAP 1.2 envelope, and the enveloped answers."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files

from lxml import etree

from facade.model.errors import BadRequest, FacadeError, MissingParameter, NotSupported, quoted
from facade.model.xml import Element, children, descendants, local_name, parse_xml, text
from facade.protocols.kvp import Kvp
from facade.protocols.wmts.exceptions import exception_report
from facade.protocols.wmts.offer import WMTS
from facade.protocols.xml_writer import DECLARATION, OWS, XmlWriter, xml_document

SOAP = "http://www.w3.org/2003/05/soap-envelope"
SOAP_TYPE = "application/soap+xml; charset=utf-8"

_DIMENSION = "DimensionNameValue"
# The children of each request, in the only order that its schema allows.
_SEQUENCES = {
    "GetCapabilities": ("AcceptVersions", "Sections", "AcceptFormats"),
    "GetTile": (
        *("Layer", "Style", "Format", _DIMENSION),
        *("TileMatrixSet", "TileMatrix", "TileRow", "TileCol"),
    ),
    "GetFeatureInfo": ("GetTile", "J", "I", "InfoFormat"),
}
_ITEMS = {"AcceptVersions": "Version", "Sections": "Section", "AcceptFormats": "OutputFormat"}
_OUR_ROLES = (None, f"{SOAP}/role/next", f"{SOAP}/role/ultimateReceiver")


class EnvelopeFault(BadRequest):
    """A fault that SOAP itself defines; `code` is its name there."""


def read_xml(body: bytes) -> Kvp:
    """The pairs that a request stands for. Unlike in KVP, letter case and order count."""
    try:
        request = parse_xml(body, "The request", error=BadRequest, strict=True)
    except BadRequest as error:
        raise BadRequest(error.message, code="NoApplicableCode") from None
    if local_name(request) == "Envelope":
        request = _content(request)
    name = local_name(request)
    # The standard's own example puts GetCapabilities in the OWS namespace.
    known = (*(f"{{{WMTS}}}{operation}" for operation in _SEQUENCES), f"{{{OWS}}}GetCapabilities")
    if request.tag not in known:
        raise NotSupported(
            f"There is no operation {quoted(str(request.tag))}; use GetCapabilities, GetTile or "
            f"GetFeatureInfo in the namespace {WMTS}.",
            locator=name[:80],
        )
    stated = ((key, request.get(key, "")) for key in ("service", "version", "updateSequence"))
    return Kvp((*_pairs(request), *stated, ("Request", name)))


def _content(envelope: Element) -> Element:
    if envelope.tag != f"{{{SOAP}}}Envelope":
        raise EnvelopeFault(f"Only SOAP 1.2 is spoken; use {SOAP}.", code="VersionMismatch")
    for block in envelope.iterfind(f"{{{SOAP}}}Header/*"):
        is_required = block.get(f"{{{SOAP}}}mustUnderstand") in ("true", "1")
        if is_required and block.get(f"{{{SOAP}}}role") in _OUR_ROLES:
            raise EnvelopeFault(
                f"The header {quoted(local_name(block))} is not understood; leave it out.",
                code="MustUnderstand",
            )
    requests = envelope.findall(f"{{{SOAP}}}Body/*")
    if len(requests) != 1:
        raise MissingParameter("The Body must hold exactly one request.", locator="Request")
    return requests[0]


def _pairs(request: Element) -> Iterator[tuple[str, str]]:
    operation = local_name(request)
    sequence = remaining = _SEQUENCES[operation]
    namespace = OWS if operation == "GetCapabilities" else WMTS
    for element in children(request):
        name = local_name(element)
        if name not in remaining or element.tag != f"{{{namespace}}}{name}":
            raise BadRequest(
                f"{quoted(name)} is out of place in {operation}, which holds "
                f"{', '.join(sequence)}, in that order and in the namespace {namespace}.",
                locator=name[:80],
            )
        remaining = remaining[remaining.index(name) + (name != _DIMENSION) :]
        if name == "GetTile":
            yield from _pairs(element)
        elif name == _DIMENSION:
            yield "DIM_" + element.get("name", "").removeprefix("DIM_"), text(element)
        elif name in _ITEMS:
            yield name, ",".join(_items(element))
        else:
            yield name, text(element)


def _items(holder: Element) -> Iterator[str]:
    name = local_name(holder)
    for item in children(holder):
        if item.tag != f"{{{OWS}}}{_ITEMS[name]}":
            raise BadRequest(f"{name} holds only {_ITEMS[name]} elements.", locator=name)
        yield text(item)


def document_envelope(document: bytes) -> bytes:
    with _envelope() as xml:
        xml.embed(document)
    return xml.body


def tile_envelope(body: bytes, media_type: str) -> bytes:
    with _envelope() as xml:
        _binary_payload(xml, body, media_type)
    return xml.body


def info_envelope(body: bytes, media_type: str) -> bytes:
    with _envelope() as xml, xml.element("wmts:FeatureInfoResponse"):
        try:
            content = body.decode()
        except UnicodeDecodeError:  # An upstream's own bytes may be in any encoding.
            _binary_payload(xml, body, media_type)
        else:
            with xml.element("wmts:TextPayload"):
                xml.leaf("wmts:Format", media_type)
                xml.leaf("wmts:TextContent", content)
    return xml.body


def fault_envelope(error: FacadeError, request_id: str) -> bytes:
    """WMTS fixes the code and the reason, and puts the cause in the detail."""
    code = error.code if isinstance(error, EnvelopeFault) else "Receiver"
    with _envelope() as xml, xml.element("soap:Fault"):
        with xml.element("soap:Code"):
            xml.leaf("soap:Value", f"soap:{code}")
        with xml.element("soap:Reason"):
            xml.leaf("soap:Text", "A server exception was encountered.", {"xml:lang": "en"})
        with xml.element("soap:Detail"):
            xml.embed(exception_report(error, request_id))
    return xml.body


def wsdl(address: str) -> bytes:
    """The description of the SOAP service at `address`; it needs no other file."""
    definitions = parse_xml(files(__package__).joinpath("wmts.wsdl").read_bytes())
    descendants(definitions, "address")[0].set("location", address)
    return DECLARATION + etree.tostring(definitions)


def _binary_payload(xml: XmlWriter, body: bytes, media_type: str) -> None:
    with xml.element("wmts:BinaryPayload"):
        xml.leaf("wmts:Format", media_type)
        xml.cdata("wmts:BinaryContent", base64.b64encode(body).decode())


@contextmanager
def _envelope() -> Iterator[XmlWriter]:
    with (
        xml_document("soap:Envelope", {"soap": SOAP, "wmts": WMTS}) as xml,
        xml.element("soap:Body"),
    ):
        yield xml
