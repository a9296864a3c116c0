"""The parts of an HTTP request that the older protocols read."""

from contextlib import suppress

from werkzeug.exceptions import HTTPException

from facade.model.errors import FacadeError
from facade.model.formats import bare_type
from facade.model.xml import root_name
from facade.protocols.kvp import Kvp
from facade.protocols.wmts.rest import layer_in
from facade.protocols.wmts.soap import SOAP_TYPE
from facade.web.visit import Visit


def posted(visit: Visit) -> bytes:
    return visit.request.get_data() if visit.request.method == "POST" else b""


def parameters(visit: Visit) -> Kvp:
    return Kvp.parse(visit.request.query_string, posted(visit))


def named_collections(visit: Visit) -> tuple[str, ...]:
    """The ids that a request to /wms or /wmts names, however wrong the rest of it is."""
    names = [layer_in(visit.request.path.removeprefix("/wmts/"))]
    with suppress(FacadeError, HTTPException):
        names += parameters(visit).listed("LAYERS", "LAYER")
    catalog = visit.catalog
    known = [name for name in dict.fromkeys(names) if name in catalog.collections]
    return tuple(known[: catalog.settings.limits.max_collections])


def is_soap(visit: Visit) -> bool:
    request = visit.request
    if request.method == "POST" and request.mimetype == bare_type(SOAP_TYPE):
        return True
    with suppress(HTTPException):  # The body may be past the limit.
        return root_name(posted(visit)) == "Envelope"
    return False
