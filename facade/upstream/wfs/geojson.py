"""GeoJSON as servers write it: in any CRS, and not always in UTF-8."""

from __future__ import annotations

import json
from typing import Any

import orjson

from facade.model.errors import UpstreamError
from facade.model.feature import Feature
from facade.upstream.wfs.answer import EVERYTHING, Answer, stated_count
from facade.upstream.wfs.geojson_geometry import read_geometry

_BOM = b"\xef\xbb\xbf"


def is_json(body: bytes) -> bool:
    return body[:200].removeprefix(_BOM).lstrip().startswith(b"{")


def read_geojson(body: bytes, wanted: range = EVERYTHING) -> Answer:
    """A FeatureCollection or a lone Feature. Only the features at `wanted` places are built."""
    try:
        document = _loads(body.removeprefix(_BOM))
        members = [document] if document.get("type") == "Feature" else document["features"]
        members = [] if members is None else members  # What PostgreSQL makes of no rows.
        features = [_feature(member) for member in members[wanted.start : wanted.stop]]
        matched = document.get("numberMatched", document.get("totalFeatures"))
        srs_names = [_srs_name(document.get("crs"))] * len(features)
        return Answer(features, srs_names, len(members), stated_count(matched))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise UpstreamError("The upstream's answer is not complete, valid GeoJSON.") from None


def _loads(body: bytes) -> Any:
    try:
        return orjson.loads(body)
    except orjson.JSONDecodeError:
        # Latin-1, NaN and raw control characters are not JSON, but servers send them.
        try:
            text = body.decode()
        except UnicodeDecodeError:
            text = body.decode("cp1252", "replace")
        document = json.loads(text, strict=False, parse_constant=lambda _: None)
        # Written and read again, it holds nothing that our encoders would refuse.
        return orjson.loads(json.dumps(document, ensure_ascii=False).encode(errors="replace"))


def _srs_name(crs: Any) -> str | None:
    """From the `crs` member of GeoJSON's first edition."""
    properties = crs.get("properties") if isinstance(crs, dict) else None
    if not properties:
        return None
    if "code" in properties:
        return f"EPSG:{properties['code']}"
    name = properties.get("name") or properties.get("urn")
    return name if isinstance(name, str) else None


def _feature(member: dict[str, Any]) -> Feature:
    feature_id = member.get("id")
    if feature_id is not None and type(feature_id) is not int:
        feature_id = str(feature_id) or None
    return Feature(
        feature_id, read_geometry(member.get("geometry")), dict(member.get("properties") or {})
    )
