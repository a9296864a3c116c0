"""Feature info as JSON: GeoJSON, Esri's own, or a plain object of values."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import orjson

from facade.model.errors import UpstreamError
from facade.upstream.info.hit import Hit, record
from facade.upstream.wfs.geojson import read_geojson


def read_json(text: str) -> list[Hit]:
    try:
        document = orjson.loads(text)
    except orjson.JSONDecodeError:
        return _geojson(text.encode())  # Its reader forgives NaN and control characters.
    parts = document if isinstance(document, list) else [document]
    return [hit for part in parts for hit in _hits(part)]


def _hits(document: Any) -> list[Hit]:
    if not isinstance(document, dict):
        raise UpstreamError("The upstream's feature info is JSON, but holds no features.")
    members = document.get("features", document.get("results"))
    if isinstance(members, list) and any(_is_esri(member) for member in members):
        stated = document.get("spatialReference")
        return [hit for member in filter(_is_esri, members) for hit in _esri(member, stated)]
    if members == [] or not document:
        return []
    if "features" in document or document.get("type") == "Feature":
        return _geojson(orjson.dumps(document))
    if isinstance(members, list) and all(isinstance(member, dict) for member in members):
        return [
            record((own if isinstance(own := member.get("properties"), dict) else member).items())
            for member in members
        ]
    return [record(document.items())]


def _geojson(body: bytes) -> list[Hit]:
    answer = read_geojson(body)
    return list(map(Hit, answer.features, answer.srs_names))


def _is_esri(member: Any) -> bool:
    return isinstance(member, dict) and isinstance(member.get("attributes"), dict)


def _esri(member: dict[str, Any], reference: Any) -> list[Hit]:
    shape = member["geometry"] if isinstance(member.get("geometry"), dict) else {}
    feature = {
        "type": "Feature",
        "properties": {k: None if v == "Null" else v for k, v in member["attributes"].items()},
        "geometry": _esri_geometry(shape),
    }
    reference = shape.get("spatialReference", reference)
    if isinstance(reference, dict) and (code := reference.get("latestWkid", reference.get("wkid"))):
        feature["crs"] = {"properties": {"code": code}}
    return _geojson(orjson.dumps(feature))


def _esri_geometry(shape: dict[str, Any]) -> dict[str, Any] | None:
    if shape.get("x") is not None:
        return {"type": "Point", "coordinates": [shape["x"], shape.get("y")]}
    if "points" in shape:
        return {"type": "MultiPoint", "coordinates": shape["points"]}
    if "paths" in shape:
        return {"type": "MultiLineString", "coordinates": shape["paths"]}
    polygons: list[list[Any]] = []
    try:
        for ring in shape.get("rings", ()):
            # An outer ring runs clockwise, and its holes follow it.
            turn = sum((b[0] - a[0]) * (b[1] + a[1]) for a, b in pairwise(ring))
            if turn >= 0 or not polygons:
                polygons.append([])
            polygons[-1].append(ring)
    except (TypeError, LookupError):
        raise UpstreamError("The upstream's feature info has a broken polygon.") from None
    return {"type": "MultiPolygon", "coordinates": polygons}
