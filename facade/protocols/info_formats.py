"""Feature info as we write it. Whatever the upstream said stays text."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence
from enum import Enum
from typing import TYPE_CHECKING, Any

import orjson

from facade.model.collection import Collection
from facade.model.crs import CRS84
from facade.model.feature import Feature
from facade.model.formats import bare_type
from facade.protocols.xml_writer import XmlWriter, xml_document

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

Findings = Sequence[tuple[Collection, Sequence[Feature]]]

_NAMESPACES = {
    "wfs": "http://www.opengis.net/wfs",
    "gml": "http://www.opengis.net/gml",
    "info": "urn:x-ogcapi-facade:feature-info",
}
_NAME_START = "A-Za-z_\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u3001-\ud7ff"
_NOT_IN_NAME = re.compile(f"[^{_NAME_START}0-9.-]")
_STYLE = "body{font:14px sans-serif}caption,th{text-align:left}caption{font-weight:bold}"


class InfoFormat(Enum):
    """A media type, and its extension in a RESTful URL."""

    GEOJSON = "application/geo+json", "geojson"
    JSON = "application/json", "json"
    GML3 = "application/gml+xml; version=3.1", "gml"
    GML2 = "application/vnd.ogc.gml", "gml2"
    XML = "text/xml", "xml"
    HTML = "text/html", "html"
    TEXT = "text/plain", "txt"

    def __init__(self, media_type: str, extension: str) -> None:
        self.media_type = media_type
        self.extension = extension


def same_media_type(one: str, other: str) -> bool:
    """Spaces do not count, nor does a +, which arrives as one unless it was escaped."""
    return re.sub("[ +]", "", one.lower()) == re.sub("[ +]", "", other.lower())


def find_info_format(asked: str) -> InfoFormat | None:
    bare = bare_type(asked)
    return next((f for f in InfoFormat if same_media_type(bare_type(f.media_type), bare)), None)


def write_info(findings: Findings, format: InfoFormat) -> bytes:
    """The features of each queried layer, in CRS84 and UTF-8."""
    match format:
        case InfoFormat.GEOJSON | InfoFormat.JSON:
            return _geojson(findings, name_crs=format is InfoFormat.JSON)
        case InfoFormat.HTML:
            return _html(findings).encode(errors="replace")
        case InfoFormat.TEXT:
            return _plain(findings).encode(errors="replace")
        case _:
            return _gml(findings, gml3=format is InfoFormat.GML3)


def _geojson(findings: Findings, name_crs: bool) -> bytes:
    document: dict[str, Any] = {"type": "FeatureCollection"}
    if name_crs:
        # Clients from before RFC 7946 would assume the map's CRS.
        document["crs"] = {"type": "name", "properties": {"name": CRS84.urn}}
    document["features"] = [
        {
            "type": "Feature",
            **({} if feature.id is None else {"id": feature.id}),
            "layer": collection.id,
            "geometry": None if feature.geometry is None else feature.geometry.__geo_interface__,
            "properties": dict(feature.properties),
        }
        for collection, features in findings
        for feature in features
    ]
    return orjson.dumps(document)


def _plain(findings: Findings) -> str:
    lines = []
    for collection, features in findings:
        for feature in features:
            lines.append(_heading(collection.id, feature))
            lines += [f"  {name} = {_shown(value)}" for name, value in feature.properties.items()]
    return "".join(" ".join(line.splitlines()) + "\n" for line in lines) or "No features found.\n"


def _html(findings: Findings) -> str:
    tables = [
        f"<table><caption>{html.escape(_heading(collection.title, feature))}</caption>"
        + "".join(
            f"<tr><th>{html.escape(name)}</th><td>{html.escape(_shown(value))}</td></tr>"
            for name, value in feature.properties.items()
        )
        + "</table>"
        for collection, features in findings
        for feature in features
    ]
    # Web maps take an empty body to mean that no popup is to be opened.
    return (
        '<!DOCTYPE html><html><head><meta charset="utf-8"><title>Feature info</title>'
        f"<style>{_STYLE}</style></head><body>{''.join(tables)}</body></html>"
    )


def _heading(layer: str, feature: Feature) -> str:
    return layer if feature.id is None else f"{layer}: {feature.id}"


def _shown(value: Any) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else orjson.dumps(value).decode()


def _gml(findings: Findings, gml3: bool) -> bytes:
    with xml_document("wfs:FeatureCollection", _NAMESPACES) as xml:
        if not gml3:
            with xml.element("gml:boundedBy"):
                xml.leaf("gml:null", "unknown")
        for collection, features in findings:
            for feature in features:
                key = None if feature.id is None else _xml_name(f"{collection.id}.{feature.id}")
                with (
                    xml.element("gml:featureMember"),
                    xml.element(
                        f"info:{_xml_name(collection.id)}", {"gml:id" if gml3 else "fid": key}
                    ),
                ):
                    _gml_properties(xml, feature, gml3)
    return xml.body


def _gml_properties(xml: XmlWriter, feature: Feature, gml3: bool) -> None:
    for name, value in feature.properties.items():
        if value is not None:
            xml.leaf(f"info:{_xml_name(name)}", _shown(value))
    if feature.geometry is not None and not feature.geometry.is_empty:
        with xml.element("info:geometry"):
            _gml_geometry(xml, feature.geometry, gml3, CRS84.urn)


def _gml_geometry(xml: XmlWriter, shape: Any, gml3: bool, crs: str | None = None) -> None:
    kind = shape.geom_type
    name, member = {
        "MultiPoint": ("MultiPoint", "pointMember"),
        "MultiLineString": ("MultiCurve", "curveMember") if gml3 else (kind, "lineStringMember"),
        "MultiPolygon": ("MultiSurface", "surfaceMember") if gml3 else (kind, "polygonMember"),
        "GeometryCollection": ("MultiGeometry", "geometryMember"),
    }.get(kind, (kind, None))
    with xml.element(f"gml:{name}", {"srsName": crs}):
        if member:
            parts: list[tuple[str, BaseGeometry]] = [(member, part) for part in shape.geoms]
        elif kind == "Polygon":
            outer, inner = (
                ("exterior", "interior") if gml3 else ("outerBoundaryIs", "innerBoundaryIs")
            )
            parts = [(outer, shape.exterior), *((inner, ring) for ring in shape.interiors)]
        else:
            parts = []
            holder = ("pos" if kind == "Point" else "posList") if gml3 else "coordinates"
            points = (f"{x}{' ' if gml3 else ','}{y}" for x, y, *_ in shape.coords)
            xml.leaf(f"gml:{holder}", " ".join(points))
        for holder, part in parts:
            with xml.element(f"gml:{holder}"):
                _gml_geometry(xml, part, gml3)


def _xml_name(text: str) -> str:
    name = _NOT_IN_NAME.sub("_", text)
    return name if re.match(f"[{_NAME_START}]", name) else f"_{name}"
