"""The operations and conformance classes of OGC API - Common."""

from facade.model.formats import Format
from facade.protocols.ogcapi.common import collections
from facade.protocols.ogcapi.declarations import Operation, Part
from facade.protocols.ogcapi.origins import OriginKind

LANDING = Operation("getLandingPage", "/", "The landing page", "Service")
CONFORMANCE = Operation("getConformance", "/conformance", "The classes conformed to", "Service")
API = Operation("getAPI", "/api", "This API definition", "Service", (Format.OPENAPI, Format.HTML))
COLLECTIONS = Operation(
    "getCollectionsList",
    "/collections",
    "The collections",
    "Collections",
    parameters=collections.PARAMETERS,
)
COLLECTION = Operation(
    "getCollection", "", "One collection", "Collections", origins=(OriginKind.COLLECTION,)
)

COMMON = Part(
    conformance=(
        *(
            f"http://www.opengis.net/spec/ogcapi-common-1/1.0/conf/{name}"
            for name in ("core", "landing-page", "json", "html", "oas30")
        ),
        "http://www.opengis.net/spec/ogcapi-common-2/1.0/conf/collections",
    ),
    operations=(LANDING, CONFORMANCE, API, COLLECTIONS, COLLECTION),
)
