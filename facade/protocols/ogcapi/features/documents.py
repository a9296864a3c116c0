"""Features as GeoJSON, and the schema of their properties."""

from datetime import UTC, datetime
from urllib.parse import quote

from facade.model.box import Box
from facade.model.collection import Collection
from facade.model.crs import Crs
from facade.model.feature import Feature, FeatureSchema, Property
from facade.model.feature_requests import ItemsRequest, Page, Position
from facade.model.formats import Format
from facade.model.times import format_instant
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.features.parameters import (
    COLLECTIONS,
    ITEM_FORMATS,
    ITEMS_FORMATS,
    OFFSET_IN,
)
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.parameters.limit import OFFSET
from facade.protocols.ogcapi.parameters.values import decimal
from facade.protocols.ogcapi.query import FORMAT, Query
from facade.protocols.ogcapi.site import Site
from facade.vector.geojson_writer import feature_objects


def feature_collection(
    site: Site, origin: Origin, query: Query, request: ItemsRequest, page: Page
) -> Json:
    features = feature_objects([feature for _, feature in page.features], request.crs)
    links = [
        *site.self_links(f"{origin.path}/items", ITEMS_FORMATS, _asked(origin, query, request)),
        *paging_links(site, origin, query, request, page, Format.GEOJSON),
    ]
    document: Json = {"type": "FeatureCollection"}
    if origin.collection:
        links.append(site.link("collection", origin.path, title=origin.collection.title))
    else:
        document["collections"] = [collection.id for collection in request.collections]
        for member, (collection, _) in zip(features, page.features, strict=True):
            member["collection"] = collection.id
    if page.matched is not None:
        document["numberMatched"] = page.matched
    return document | {
        "numberReturned": len(features),
        "timeStamp": format_instant(datetime.now(UTC).replace(microsecond=0)),
        "links": links,
        "features": features,
    }


def paging_links(
    site: Site, origin: Origin, query: Query, request: ItemsRequest, page: Page, format: Format
) -> list[Json]:
    start, earlier = request.start, None
    # Within a box, an offset also counts features that only come near it.
    if request.limit and start.offset and not request.selection.box:
        earlier = Position(start.collection, max(0, start.offset - request.limit))
    links = []
    for rel, position in (("prev", earlier), ("next", page.next)):
        if position:
            asked = _asked(origin, query, request) | {OFFSET.name: str(position.offset)}
            if origin.collection is None:
                asked[OFFSET_IN.name] = request.collections[position.collection].id
            if format is Format.MVT:
                asked[FORMAT] = format.key
            links.append(site.link(rel, f"{origin.path}/items", format, query=asked))
    return links


def feature_document(
    site: Site, collection: Collection, query: Query, feature: Feature, crs: Crs
) -> Json:
    path = Origin(collection).path
    own = f"{path}/items/{quote(str(feature.id), safe=':')}"
    [document] = feature_objects([feature], crs)
    document["links"] = [
        *site.self_links(own, ITEM_FORMATS, query.given),
        site.link("collection", path, title=collection.title),
    ]
    return document


def crs_header(crs: Crs) -> dict[str, str]:
    return {"Content-Crs": f"<{crs.uri}>"}


def box_header(box: Box, crs: Crs) -> str:
    """Where an MVT lies, which the format itself cannot say."""
    return ",".join(map(decimal, crs.write_box(box)))


def queryables(
    site: Site, collection: Collection, schema: FeatureSchema, time: Property | None
) -> Json:
    """A JSON Schema of the properties that can be filtered by; `datetime` selects by `time`."""
    properties = {p.name: property_schema(p) for p in schema.properties if p.is_scalar}
    for name, role in ((collection.id_property, "id"), (time and time.name, "primary-instant")):
        if name and name in properties:
            properties[name]["x-ogc-role"] = role
    if schema.geometry:
        shape = (schema.geometry_type or "any").lower()
        properties[schema.geometry] = {
            "title": schema.geometry,
            "format": f"geometry-{shape}",
            "x-ogc-role": "primary-geometry",
        }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$id": f"{site.base}{Origin(collection).path}/queryables",
        "type": "object",
        "title": collection.title,
        "properties": properties,
        "additionalProperties": False,
    }


def property_schema(known: Property) -> Json:
    members = {"title": known.name, "type": known.type, "format": known.format}
    return {name: value for name, value in members.items() if value}


def _asked(origin: Origin, query: Query, request: ItemsRequest) -> dict[str, str]:
    """Links name the collections, so that a catalog that changes does not shift the pages."""
    if origin.collection:
        return query.given
    return query.given | {COLLECTIONS.name: ",".join(c.id for c in request.collections)}
