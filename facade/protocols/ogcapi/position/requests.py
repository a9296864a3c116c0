"""From a point to a feature info request, and from its features to GeoJSON."""

import math
import re
from collections.abc import Sequence

from facade.model.box import Box
from facade.model.collection import Collection
from facade.model.crs import CRS84
from facade.model.errors import BadRequest, NotFound
from facade.model.feature import Feature
from facade.model.formats import Format
from facade.model.requests import InfoRequest, View
from facade.model.tiles import STANDARD_PIXEL
from facade.model.transform import transform_point
from facade.protocols.ogcapi.declarations import Json, Parameter
from facade.protocols.ogcapi.maps.parameters import SCALE_DENOMINATOR, STYLE, styled_origin
from facade.protocols.ogcapi.maps.view import Subject, check_reach, default_scale
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.parameters.crs import CRS, check_latitude
from facade.protocols.ogcapi.parameters.datetime import DATETIME
from facade.protocols.ogcapi.parameters.dimensions import choose_layers
from facade.protocols.ogcapi.parameters.limit import limit_parameter
from facade.protocols.ogcapi.parameters.subset import SUBSET
from facade.protocols.ogcapi.parameters.values import number
from facade.protocols.ogcapi.query import Query
from facade.protocols.ogcapi.site import Site
from facade.vector.geojson_writer import feature_objects

FORMATS = (Format.GEOJSON, Format.HTML)
_POINT = re.compile(r"POINT\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\)", re.IGNORECASE)
_DEFAULT_LIMIT, _MAX_LIMIT = 10, 1000
_COARSEST_DEFAULT = 1_000_000  # At this scale, a tolerance of a few pixels is about a kilometre.
_MARGIN = 50  # Pixels around the point, so that symbols near it are drawn and can be hit.


def _point(text: str) -> tuple[float, float]:
    if match := _POINT.fullmatch(text):
        return number(match[1]), number(match[2])
    raise ValueError("give a point like POINT(8.5 47.4), with longitude first")


COORDS = Parameter(
    "coords",
    "The point as WKT, like `POINT(8.5 47.4)`: in CRS84, or else in the axis order of `crs`.",
    {"type": "string", "example": "POINT(8.5 47.4)"},
    _point,
    required=True,
)
COORDS_CRS = Parameter(
    CRS.name, "The CRS of `coords`. The answer is always in CRS84.", CRS.schema, CRS.parse
)
LIMIT = limit_parameter("features", _DEFAULT_LIMIT, _MAX_LIMIT)
PARAMETERS = (COORDS, COORDS_CRS, DATETIME, SUBSET, SCALE_DENOMINATOR, STYLE, LIMIT)


def info_request(collection: Collection, query: Query) -> InfoRequest:
    """The question that a click in the middle of a small map would ask."""
    if not collection.is_queryable:
        raise NotFound(f"{collection.id} is not queryable: its upstream has no feature info.")
    layers = choose_layers(query, [collection], styled_origin(Origin(collection), query).style)
    crs = query.get(COORDS_CRS, CRS84)
    x, y = crs.reorder(*query.get(COORDS, (0.0, 0.0)))
    check_latitude(crs, y, "coords")
    lon, lat = transform_point(x, y, crs, CRS84)
    if not (math.isfinite(lat) and abs(lon) <= 360):
        raise BadRequest(f"coords is no place on Earth in {crs.name}.", locator="coords")
    scale = query[SCALE_DENOMINATOR] or default_scale(Subject.of([collection]), _COARSEST_DEFAULT)
    size = 2 * _MARGIN + 1
    half = size / 2 * scale * STANDARD_PIXEL / crs.metres_per_unit
    view = View(crs, Box(x, y, x, y).grown(half, half), size, size)
    check_reach(view)
    limit = min(query.get(LIMIT, _DEFAULT_LIMIT), _MAX_LIMIT)
    return InfoRequest(layers, view, _MARGIN, _MARGIN, limit)


def found_features(
    site: Site, collection: Collection, query: Query, features: Sequence[Feature]
) -> Json:
    path = Origin(collection).path
    return {
        "type": "FeatureCollection",
        "features": feature_objects(features) if features else [],
        "numberReturned": len(features),
        "links": [
            *site.self_links(f"{path}/position", FORMATS, query.given),
            site.link("collection", path, title=collection.title),
        ],
    }
