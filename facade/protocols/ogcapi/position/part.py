"""The position query. It is the only part of its standard here, so no class is declared."""

from facade.model.collection import Collection
from facade.model.formats import Format
from facade.protocols.ogcapi.declarations import Json, Operation, Part
from facade.protocols.ogcapi.origins import Origin, OriginKind
from facade.protocols.ogcapi.parameters.dimensions import TIME_HEADERS
from facade.protocols.ogcapi.parameters.values import decimal
from facade.protocols.ogcapi.position.requests import COORDS, FORMATS, PARAMETERS
from facade.protocols.ogcapi.site import Site

AT_POSITION = Operation(
    "getPosition",
    "/position",
    "The features at a point, from the upstream's feature info",
    "Feature info",
    FORMATS,
    PARAMETERS,
    (OriginKind.COLLECTION,),
    headers=TIME_HEADERS,
)


def _extend_collection(site: Site, collection: Collection, document: Json) -> None:
    if not collection.is_queryable:
        return
    # The link names the middle of the extent, so that it works as it stands.
    lon, lat = collection.extent.center
    point = f"POINT({decimal(round((lon + 180) % 360 - 180, 5))} {decimal(round(lat, 5))})"
    path = Origin(collection).path + AT_POSITION.path
    link = site.link("data", path, Format.GEOJSON, "Feature info", {COORDS.name: point})
    document["links"].append(link)


POSITION = Part((), (AT_POSITION,), extend_collection=_extend_collection)
