"""/wms and /wmts."""

from dataclasses import replace

from flask import Response

from facade.migration.successor import Successor
from facade.model.errors import NotAcceptable
from facade.model.xml import root_name
from facade.protocols.names import Names
from facade.protocols.operations import GetCapabilities, GetMap, GetTile, LegacyOperation
from facade.protocols.wms.capabilities import wms_capabilities
from facade.protocols.wms.defaults import default_warnings
from facade.protocols.wms.requests import read_wms
from facade.protocols.wmts import soap
from facade.protocols.wmts.capabilities import wmts_capabilities
from facade.protocols.wmts.offer import CAPABILITIES_TYPES
from facade.protocols.wmts.requests import read_wmts
from facade.protocols.wmts.rest import read_path
from facade.web.legacy_answers import admit, announced, in_envelope, note, payload_of
from facade.web.legacy_errors import restful_error, wms_error, wmts_error
from facade.web.legacy_requests import is_soap, parameters, posted
from facade.web.routes import Routes
from facade.web.visit import Visit

routes = Routes()


@routes.rule("/wms", "wms", methods=("GET", "POST"), render_error=wms_error)
def wms(visit: Visit) -> Response:
    operation = admit(visit, lambda: read_wms(parameters(visit), Names(visit.catalog)))
    if isinstance(operation, GetCapabilities):
        version = operation.version
        response = visit.cached(
            ("wms", version), operation.media_type, lambda: wms_capabilities(visit.site, version)
        )
    else:
        response = visit.send(payload_of(operation, visit.context))
    if isinstance(operation, GetMap):
        response.headers.extend(default_warnings(operation))
    return announced(visit, response)


@routes.rule("/wmts", "wmts", methods=("GET", "POST"), render_error=wmts_error)
def wmts(visit: Visit) -> Response:
    if "wsdl" in map(str.lower, visit.request.args):
        note(visit, Successor())
        address = visit.site.url("/wmts")
        return announced(visit, visit.cached("wsdl", "text/xml", lambda: soap.wsdl(address)))

    def read() -> LegacyOperation:
        body = posted(visit)
        kvp = soap.read_xml(body) if root_name(body) or is_soap(visit) else parameters(visit)
        return read_wmts(kvp, Names(visit.catalog))

    operation = admit(visit, read)
    return announced(visit, (_soap_answer if is_soap(visit) else _wmts_answer)(visit, operation))


@routes.rule("/wmts/<path:path>", "wmts", render_error=restful_error)
def wmts_resource(visit: Visit, path: str) -> Response:
    names = Names(visit.catalog)
    operation = admit(visit, lambda: read_path(path, names))
    if not isinstance(operation, GetCapabilities):
        return announced(visit, _wmts_answer(visit, operation))
    accepted = visit.request.accept_mimetypes
    media_type = accepted.best_match(CAPABILITIES_TYPES) if accepted else operation.media_type
    if media_type is None:
        raise NotAcceptable(f"The Capabilities come as {' or '.join(CAPABILITIES_TYPES)}.")
    response = _wmts_answer(visit, replace(operation, media_type=media_type))
    response.vary.add("Accept")
    return announced(visit, response)


def _wmts_answer(visit: Visit, operation: LegacyOperation) -> Response:
    if isinstance(operation, GetTile):
        return visit.send_tile(
            lambda tile, context: payload_of(replace(operation, request=tile), context),
            operation.request,
        )
    if not isinstance(operation, GetCapabilities):
        return visit.send(payload_of(operation, visit.context))
    sections = operation.sections
    return visit.cached(
        ("wmts", sections), operation.media_type, lambda: wmts_capabilities(visit.site, sections)
    )


def _soap_answer(visit: Visit, operation: LegacyOperation) -> Response:
    if isinstance(operation, GetCapabilities):
        sections = operation.sections
        return visit.cached(
            ("wmts", sections),
            soap.SOAP_TYPE,
            lambda: soap.document_envelope(wmts_capabilities(visit.site, sections)),
        )
    made = payload_of(operation, visit.context)
    return visit.send(in_envelope(made, is_tile=isinstance(operation, GetTile)))
