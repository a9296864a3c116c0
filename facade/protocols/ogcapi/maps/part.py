"""The operations and conformance classes of OGC API - Maps."""

from facade.model.formats import Format
from facade.protocols.ogcapi.declarations import Json, Operation, Part
from facade.protocols.ogcapi.maps import documents, projection
from facade.protocols.ogcapi.maps.background import BACKGROUND_PARAMETERS
from facade.protocols.ogcapi.maps.parameters import (
    CENTER,
    HEIGHT,
    LEGEND_SCALES,
    ORIENTATION,
    SIZE_PARAMETERS,
    WIDTH,
    for_each_origin,
)
from facade.protocols.ogcapi.origins import OriginKind
from facade.protocols.ogcapi.parameters.bbox import BBOX
from facade.protocols.ogcapi.parameters.crs import BBOX_CRS, CENTER_CRS, CRS, SUBSET_CRS
from facade.protocols.ogcapi.parameters.datetime import DATETIME
from facade.protocols.ogcapi.parameters.dimensions import TIME_HEADERS
from facade.protocols.ogcapi.parameters.subset import SUBSET
from facade.protocols.ogcapi.site import Site

_CLASSES = (
    "core tilesets background collections-selection scaling display-resolution spatial-subsetting "
    "datetime general-subsetting crs orientation projection collection-map dataset-map styled-map "
    "png jpeg jpegxl tiff svg html api-operations cors"
)
_COLLECTION = (OriginKind.COLLECTION,)

MAP = for_each_origin(
    Operation(
        "getMap",
        "/map",
        "A map; a file extension may choose its format",
        "Maps",
        (*documents.PICTURE_FORMATS, Format.HTML),
        (
            *(BBOX, BBOX_CRS, CENTER, CENTER_CRS, SUBSET, SUBSET_CRS, DATETIME, CRS),
            *SIZE_PARAMETERS,
            *BACKGROUND_PARAMETERS,
            ORIENTATION,
            *projection.PROJECTION_PARAMETERS,
        ),
        takes_extension=True,
        headers={
            "Content-Crs": "The CRS, unless it is a custom projection.",
            "Content-Bbox": "The corners, in that CRS's axis order and before any turning.",
            "Content-Attribution": "Whom to credit, as HTML text.",
            "Content-Orientation": "Degrees by which the content is turned counterclockwise.",
            "Content-Crs-Method": "The method of a custom projection.",
            "Content-Crs-Method-Params": "The value of each of that method's parameters.",
            "Content-Crs-Datum": "The datum, if one was asked for.",
            **TIME_HEADERS,
        },
    )
)
PROJECTIONS = Operation(
    "getCustomCRSProjections", projection.PATH, "Methods and datums of custom projections", "Maps"
)
STYLES = Operation("getStylesList", "/styles", "The styles", "Styles", origins=_COLLECTION)
STYLE = Operation("getStyle", "", "One style", "Styles", origins=(OriginKind.STYLE,))
LEGEND = Operation(
    "getLegend",
    "/legend",
    "The legend; a file extension may choose its format",
    "Styles",
    (Format.PNG, Format.JPEG, Format.WEBP),
    LEGEND_SCALES,
    origins=(OriginKind.COLLECTION, OriginKind.STYLE),
    takes_extension=True,
)


def _extend_api(site: Site, document: Json) -> None:
    limits, paths = site.catalog.settings.limits, document["paths"]
    document["info"].setdefault("x-OGC-limits", {})["maps"] = {
        "maxWidth": limits.max_width,
        "maxHeight": limits.max_height,
        "maxPixels": limits.max_width * limits.max_height,
        "maxCollections": limits.max_collections,
    }
    most = {WIDTH.name: limits.max_width, HEIGHT.name: limits.max_height}
    for item in paths.values():
        for parameter in item["get"]["parameters"]:
            if parameter["name"] in most:
                parameter["schema"]["maximum"] = most[parameter["name"]]
    # Collections link to this spelling, and every linked map must be described.
    path = OriginKind.COLLECTION.template + "/map"
    as_jpeg = {"operationId": "facade.jpeg.collection.getMap", "summary": "A map as JPEG"}
    paths[f"{path}.jpg"] = {"get": paths[path]["get"] | as_jpeg}


MAPS = Part(
    conformance=tuple(
        f"https://www.opengis.net/spec/ogcapi-maps-1/1.0/conf/{name}" for name in _CLASSES.split()
    ),
    operations=(*MAP, PROJECTIONS, STYLES, STYLE, LEGEND),
    extend_landing=documents.extend_landing,
    extend_collection=documents.extend_collection,
    extend_api=_extend_api,
)
