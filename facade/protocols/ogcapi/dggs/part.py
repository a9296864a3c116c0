"""The operations and conformance classes of OGC API - DGGS."""

from dataclasses import replace
from typing import Any

from facade.dggs.library import is_available
from facade.dggs.systems import SYSTEMS
from facade.protocols.ogcapi.declarations import Json, Operation, Parameter, Part
from facade.protocols.ogcapi.dggs import documents, images, parameters
from facade.protocols.ogcapi.origins import OriginKind
from facade.protocols.ogcapi.parameters.bbox import BBOX
from facade.protocols.ogcapi.parameters.collections import COLLECTIONS
from facade.protocols.ogcapi.parameters.crs import BBOX_CRS, SUBSET_CRS
from facade.protocols.ogcapi.parameters.datetime import DATETIME
from facade.protocols.ogcapi.parameters.dimensions import TIME_HEADERS
from facade.protocols.ogcapi.parameters.limit import OFFSET
from facade.protocols.ogcapi.parameters.subset import SUBSET
from facade.protocols.ogcapi.site import Site

_IN_BOTH = (
    "core data-retrieval data-subsetting data-custom-depths zone-query root-dggs collection-dggs "
    "data-geojson data-netcdf data-coveragejson data-jpegxl data-png zone-html zone-uint64 "
    "zone-geojson"
)
_PUBLISHED = f"{_IN_BOTH} data-geotiff zone-geotiff data-json data-ubjson operation-ids"
_DRAFT = f"{_IN_BOTH} data-tiff zone-tiff zone-json oas30"
_CLASSES = "://www.opengis.net/spec/ogcapi-dggs-1/1.0/conf/"

_TAG = "DGGS"
_GRID = "/dggs/{dggrsId}"
_ORIGINS = (OriginKind.DATASET, OriginKind.COLLECTION)


def _at_both(operation: Operation) -> tuple[Operation, Operation]:
    """Only the root has collections to choose among."""
    chooses: tuple[Parameter[Any], ...] = (COLLECTIONS, *operation.parameters)
    return (
        replace(operation, origins=(OriginKind.DATASET,), parameters=chooses),
        replace(operation, origins=(OriginKind.COLLECTION,)),
    )


GRIDS = Operation("getDGGRSList", "/dggs", "The discrete global grids", _TAG, origins=_ORIGINS)
GRID = Operation("getDGGRS", _GRID, "One grid", _TAG, origins=_ORIGINS)
DEFINITION = Operation("getDGGRSDefinition", f"{_GRID}/definition", "A grid's definition", _TAG)
ZONES = _at_both(
    Operation(
        "getDGGRSZones",
        f"{_GRID}/zones",
        "The zones that have data",
        _TAG,
        parameters.LIST_FORMATS,
        (
            *(parameters.ZONE_LEVEL, parameters.COMPACT_ZONES, parameters.PARENT_ZONE),
            *(parameters.LIMIT, OFFSET, BBOX, BBOX_CRS, SUBSET, SUBSET_CRS, DATETIME),
            *(parameters.LIST_GEOMETRY, parameters.LIST_PROFILE),
        ),
        headers={"Link": "The next page, if there is one."},
    )
)
ZONE = _at_both(
    Operation(
        "getDGGRSZoneInfo",
        f"{_GRID}/zones/{{zoneId}}",
        "One zone: its shape, its relatives and, for measurements, their statistics",
        _TAG,
        parameters.ZONE_FORMATS,
        (DATETIME, SUBSET),
    )
)
DATA = _at_both(
    Operation(
        "getDGGRSZoneData",
        f"{_GRID}/zones/{{zoneId}}/data",
        "The values at a zone's sub-zones, or the features within it",
        _TAG,
        parameters.DATA_FORMATS,
        (
            *(parameters.ZONE_DEPTH, DATETIME, SUBSET),
            *(parameters.PROPERTIES, parameters.EXCLUDE_PROPERTIES),
            *(parameters.DATA_GEOMETRY, parameters.DATA_PROFILE),
            *(parameters.VALUES_SCALE, parameters.VALUES_OFFSET),
        ),
        headers={
            images.SCALE: "For PNG, the factor in: stored = value × scale + offset.",
            images.OFFSET: "For PNG, the offset in that sum.",
            images.BBOX: "For an image or a grid, its corners in CRS84.",
            "Link": "The profile, if the format has several.",
            **TIME_HEADERS,
        },
    )
)


def _extend_api(site: Site, document: Json) -> None:
    limits = site.catalog.settings.limits
    stated = {"dggrsId": {"enum": list(SYSTEMS)}, "limit": {"maximum": limits.max_zones}}
    for path, item in document["paths"].items():
        for parameter in item["get"]["parameters"] if _GRID in path else ():
            parameter["schema"] |= stated.get(parameter["name"], {})
    document["info"].setdefault("x-OGC-limits", {})["dggs"] = {
        "maxZones": limits.max_zones,
        "maxValues": limits.max_zone_values,
    }


DGGS = (
    Part(
        conformance=(
            *(f"https{_CLASSES}{name}" for name in _PUBLISHED.split()),
            *(f"http{_CLASSES}{name}" for name in _DRAFT.split()),
        ),
        operations=(GRIDS, GRID, DEFINITION, *ZONES, *ZONE, *DATA),
        extend_landing=documents.extend_landing,
        extend_collection=documents.extend_collection,
        extend_api=_extend_api,
    )
    if is_available()
    else Part((), ())
)
