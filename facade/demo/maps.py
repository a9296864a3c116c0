"""The demo server's WMS 1.3.0 and WMTS 1.0.0 operations."""

import io
import json
import math
from collections.abc import Mapping
from datetime import datetime

import shapely
from PIL import Image
from werkzeug import Response

from facade.demo import drawing
from facade.demo.drawing import Sheet
from facade.demo.layers import DEFAULT_TIME, Refusal, features, find_layer

MAX_SIZE = 2048
HALF_WORLD = math.pi * drawing.RADIUS
Query = Mapping[str, str]


def get_map(query: Query) -> Response:
    sheet = _sheet(query)
    if query["FORMAT"] == "image/tiff":
        if query["LAYERS"] != "temperature":
            raise Refusal("Only temperature comes as image/tiff")
        return _encoded(Image.fromarray(drawing.temperature(sheet)), "image/tiff")
    is_clear = query.get("TRANSPARENT", "").upper() == "TRUE" and query["FORMAT"] == "image/png"
    background = "#" + query.get("BGCOLOR", "0xFFFFFF")[2:] + ("00" if is_clear else "FF")
    image = Image.new("RGBA", (sheet.width, sheet.height), background)
    time = datetime.fromisoformat(query.get("TIME", DEFAULT_TIME))
    names = query["LAYERS"].split(",")
    styles = query.get("STYLES", "").split(",") + [""] * len(names)
    for name, style in zip(names, styles, strict=False):
        image.alpha_composite(drawing.draw(find_layer(name).name, style, time, sheet))
    return _encoded(image, query["FORMAT"])


def get_tile(query: Query) -> Response:
    span = 2 * HALF_WORLD / 2 ** int(query["TILEMATRIX"].rpartition(":")[2])
    left, top = int(query["TILECOL"]) * span - HALF_WORLD, HALF_WORLD - int(query["TILEROW"]) * span
    return get_map(
        {
            "LAYERS": query["LAYER"],
            "STYLES": query["STYLE"],
            "FORMAT": query["FORMAT"],
            "TRANSPARENT": "TRUE",
            "CRS": "EPSG:3857",
            "BBOX": f"{left},{top - span},{left + span},{top}",
            "WIDTH": "256",
            "HEIGHT": "256",
        }
    )


def get_feature_info(query: Query) -> Response:
    i, j = int(query["I"]) + 0.5, int(query["J"]) + 0.5
    (lon, beside), lat = _sheet(query).degrees((i, i + 5), j)
    point = shapely.Point(lon, float(lat))
    found = [
        feature
        for name in query["QUERY_LAYERS"].split(",")
        if find_layer(name).fields
        for feature, shape in features(name)
        if shape.dwithin(point, 0 if shape.area else beside - lon)
    ]
    return feature_collection(found[: int(query.get("FEATURE_COUNT", 1))], len(found))


def get_legend(query: Query) -> Response:
    return _encoded(drawing.legend(query["LAYER"], query.get("STYLE", "")), "image/png")


def feature_collection(found: list[dict[str, object]], matched: int) -> Response:
    document = {
        "type": "FeatureCollection",
        "numberMatched": matched,
        "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}},
        "features": found,
    }
    return Response(json.dumps(document), mimetype="application/json")


def _sheet(query: Query) -> Sheet:
    crs, width, height = query["CRS"].upper(), int(query["WIDTH"]), int(query["HEIGHT"])
    a, b, c, d = map(float, query["BBOX"].split(","))
    if crs not in ("EPSG:3857", "EPSG:4326", "CRS:84"):
        raise Refusal(f"{crs} is not offered")
    if not (0 < width <= MAX_SIZE and 0 < height <= MAX_SIZE and a < c and b < d):
        raise Refusal("The size or the box is out of range")
    return Sheet(
        crs == "EPSG:3857", (b, a, d, c) if crs == "EPSG:4326" else (a, b, c, d), width, height
    )


def _encoded(image: Image.Image, media_type: str) -> Response:
    body = io.BytesIO()
    if media_type == "image/jpeg":
        image.convert("RGB").save(body, "JPEG", quality=85)
    else:
        image.save(body, media_type.removeprefix("image/"), compress_level=3)
    return Response(body.getvalue(), mimetype=media_type)
