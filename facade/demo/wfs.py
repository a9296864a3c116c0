"""The demo server's WFS 2.0.0 GetFeature: GeoJSON in degrees, with the simplest filters."""

from collections.abc import Iterable, Mapping
from typing import Any

import shapely
from lxml.etree import QName, _Element
from werkzeug import Response

from facade.demo.layers import Refusal, features, find_layer
from facade.demo.maps import feature_collection
from facade.model.xml import parse_xml


def get_feature(query: Mapping[str, str]) -> Response:
    layer = find_layer(query["TYPENAMES"].rpartition(":")[2])
    pairs = features(layer.name)
    if "RESOURCEID" in query:
        pairs = [pair for pair in pairs if pair[0]["id"] in query["RESOURCEID"].split(",")]
    if "BBOX" in query:
        box = _box(query["BBOX"].split(",")[:4])
        pairs = [pair for pair in pairs if box.intersects(pair[1])]
    if "FILTER" in query:
        condition = parse_xml(query["FILTER"].encode())
        pairs = [pair for pair in pairs if _holds(condition, *pair)]
    if query.get("RESULTTYPE") == "hits":
        return Response(
            '<FeatureCollection xmlns="http://www.opengis.net/wfs/2.0" '
            f'numberMatched="{len(pairs)}" numberReturned="0"/>',
            mimetype="text/xml",
        )
    page = pairs[int(query.get("STARTINDEX", 0)) :][: int(query.get("COUNT", len(pairs)))]
    return feature_collection([feature for feature, _ in page], len(pairs))


def _box(numbers: Iterable[str]) -> shapely.Polygon:
    south, west, north, east = map(float, numbers)
    return shapely.box(west, south, east, north)


def _holds(condition: _Element, feature: dict[str, Any], shape: shapely.Geometry) -> bool:
    def text(name: str) -> str:
        return condition.findtext(f".//{{*}}{name}") or ""

    match QName(condition).localname:
        case "Filter" | "Or":
            return any(_holds(part, feature, shape) for part in condition)
        case "And":
            return all(_holds(part, feature, shape) for part in condition)
        case "ResourceId":
            return bool(feature["id"] == condition.get("rid"))
        case "BBOX":
            return _box(f"{text('lowerCorner')} {text('upperCorner')}".split()).intersects(shape)
        case "PropertyIsEqualTo":
            name = text("ValueReference").rpartition(":")[2]
            return str(feature["properties"][name]) == text("Literal")
        case other:
            raise Refusal(f"The filter {other} is not supported")
