"""The operations and conformance classes of OGC API - Features, Parts 1 and 2."""

from dataclasses import replace
from itertools import islice

from facade.model.collection import Collection
from facade.model.crs import CRS84, EPSG_4326, WEB_MERCATOR, Crs
from facade.model.feature_requests import has_features
from facade.model.formats import Format
from facade.protocols.ogcapi.declarations import Json, Operation, Part
from facade.protocols.ogcapi.features.parameters import (
    CLIP_BOX,
    COLLECTIONS,
    CRS,
    ITEM_FORMATS,
    ITEMS_FORMATS,
    LIMIT,
    OFFSET_IN,
    PROPERTIES,
    RESOLUTION,
)
from facade.protocols.ogcapi.origins import Origin, OriginKind
from facade.protocols.ogcapi.parameters.bbox import BBOX
from facade.protocols.ogcapi.parameters.crs import BBOX_CRS
from facade.protocols.ogcapi.parameters.datetime import DATETIME
from facade.protocols.ogcapi.parameters.limit import OFFSET
from facade.protocols.ogcapi.query import FORMAT
from facade.protocols.ogcapi.site import Site

_MOST_UPSTREAM_CRS = 32  # Some servers list thousands.
_COLLECTION = (OriginKind.COLLECTION,)
_HEADERS = {"Content-Crs": "The CRS of the coordinates."}

ITEMS = Operation(
    "getFeatures",
    "/items",
    "Features. Any further parameter is a queryable property, and the value that it must have",
    "Features",
    ITEMS_FORMATS,
    (LIMIT, OFFSET, BBOX, BBOX_CRS, DATETIME, CRS, PROPERTIES, CLIP_BOX, RESOLUTION),
    _COLLECTION,
    takes_extension=True,
    open_ended=True,
    responses={204: "No feature matches, and the format is MVT."},
    headers=_HEADERS,
)
ALL_ITEMS = replace(
    ITEMS, origins=(OriginKind.DATASET,), parameters=(COLLECTIONS, OFFSET_IN, *ITEMS.parameters)
)
ITEM = Operation(
    "getFeature",
    "/items/{featureId}",
    "One feature",
    "Features",
    ITEM_FORMATS,
    (CRS, PROPERTIES),
    _COLLECTION,
    headers=_HEADERS,
)
QUERYABLES = Operation(
    "getQueryables",
    "/queryables",
    "The properties that features can be filtered by",
    "Features",
    (Format.SCHEMA, Format.HTML),
    origins=_COLLECTION,
)


def _items_links(site: Site, origin: Origin) -> list[Json]:
    path = origin.path + ITEMS.path
    return [
        site.link("items", path, Format.GEOJSON, "The features"),
        *(
            site.link("items", path, format, "The features", {FORMAT: format.key})
            for format in ITEMS_FORMATS[1:]
        ),
    ]


def _extend_landing(site: Site, document: Json) -> None:
    if any(map(has_features, site.catalog.collections.values())):
        document["links"] += _items_links(site, Origin())[:2]


def _extend_collection(site: Site, collection: Collection, document: Json) -> None:
    if collection.wfs is None:
        return
    origin, catalog = Origin(collection), site.catalog
    offered = (
        *(CRS84, EPSG_4326, WEB_MERCATOR),
        *islice(collection.wfs.crs, _MOST_UPSTREAM_CRS),
        *(tileset.matrix_set.crs for tileset in collection.tilesets),
        *map(Crs, catalog.settings.feature_crs),
    )
    document["itemType"] = "feature"
    document["crs"] = list(dict.fromkeys((*document["crs"], *(crs.uri for crs in offered))))
    document["links"] += [
        *_items_links(site, origin),
        *site.ogc_links("queryables", origin.path + QUERYABLES.path, Format.SCHEMA, "Queryables"),
    ]


def _extend_api(site: Site, document: Json) -> None:
    limits = site.catalog.settings.limits
    document["info"].setdefault("x-OGC-limits", {})["features"] = {
        "maxItems": limits.max_items,
        "maxCollections": limits.max_collections,
        "maxFeaturesPerTile": limits.max_tile_features,
    }
    for _, path, _ in (*ITEMS.places(), *ALL_ITEMS.places()):
        for parameter in document["paths"][path]["get"]["parameters"]:
            if parameter["name"] == LIMIT.name:
                default = min(parameter["schema"]["default"], limits.max_items)
                parameter["schema"] |= {"default": default, "maximum": limits.max_items}


FEATURES = Part(
    conformance=(
        *(
            f"http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/{name}"
            for name in ("core", "oas30", "geojson", "html")
        ),
        "http://www.opengis.net/spec/ogcapi-features-2/1.0/conf/crs",
        "http://www.opengis.net/spec/wfs/3.0/vt/conf/core/feature-access-path-api",
    ),
    operations=(ITEMS, ALL_ITEMS, ITEM, QUERYABLES),
    extend_landing=_extend_landing,
    extend_collection=_extend_collection,
    extend_api=_extend_api,
)
