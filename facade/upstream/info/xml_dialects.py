"""Feature info as XML: GML, the forms of MapServer, QGIS, ArcGIS and ncWMS, and named values."""

from __future__ import annotations

import html
import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from facade.model.errors import UpstreamError
from facade.model.feature import Feature, FeatureSchema
from facade.model.xml import (
    Element,
    attribute,
    child,
    children,
    descendants,
    local_name,
    parse_number,
    root_name,
    text,
)
from facade.upstream.info.hit import Hit, esri_record, record
from facade.upstream.wfs.gml import read_feature
from facade.upstream.wfs.gml_geometry import is_geometry, srs_name
from facade.upstream.wfs.gml_members import HOLDERS, flatten, is_bare_feature, is_collection
from facade.upstream.wfs.gml_positions import drop_false_dimension
from facade.upstream.xml_names import escaped, parse_with_any_names, unescaped
from facade.vector.libraries import shapely

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

_NO_SCHEMA = FeatureSchema("")
_ESRI_ROW = re.compile(r'<FIELDS\s((?:[^"<>]++|"[^"]*+")*+)>')
_ESRI_FIELD = re.compile(r'([^="]++)="([^"]*+)"|[^="]++')
_NAME_KEYS = ("name", "ref")


def read_xml(document: str) -> list[Hit]:
    # The text is decoded already, so what the declaration says about that no longer holds.
    document = re.sub(r"^\s*<\?xml[^>]*>", "", document)
    if root_name(document.encode()) == "msGMLOutput":
        document = escaped(document, keep_prefixes=False)
    try:
        root = parse_with_any_names(document.encode(), "The upstream's feature info")
    except UpstreamError:
        if hits := _malformed_esri(document):
            return hits
        raise
    drop_false_dimension(root)
    name = local_name(root)
    if name == "msGMLOutput":
        return list(_mapserver(root))
    if is_collection(name) and child(root, "FeatureInfo") is None:
        flatten(root)  # Some have a collection for each layer.
        return list(_gml(root, _in_member)) or list(_named_rows(root)) or list(_gml(root, _bare))
    if name == "GetFeatureInfoResponse" and child(root, "Layer") is not None:
        return list(_qgis(root))
    if rows := descendants(root, "FIELDS"):
        return [esri_record(_attributes(row)) for row in rows]
    if descendants(root, "FieldName"):
        return [esri_record(_esri_fields(row)) for row in descendants(root, "FeatureInfo")]
    if name == "FeatureInfoResponse" and (descendants(root, "value") or text(root, "longitude")):
        return list(_ncwms(root))
    return list(_named_rows(root)) or list(_rows(root))


def _malformed_esri(document: str) -> list[Hit]:
    """ArcGIS makes attributes of field aliases, which may repeat or be any text."""
    if not document.rstrip().endswith("FeatureInfoResponse>"):
        return []
    return [
        esri_record(
            (name.strip(), html.unescape(value)) for name, value in _ESRI_FIELD.findall(row) if name
        )
        for row in _ESRI_ROW.findall(document)
    ]


def _mapserver(root: Element) -> Iterator[Hit]:
    for element in children(root, "*/*"):
        if unescaped(local_name(element)).endswith("_feature"):
            yield Hit(*read_feature(element, _NO_SCHEMA))


def _named_values(element: Element) -> list[tuple[str, str]]:
    """Its children, if all are of one tag and hold a name and a value, as GeoMedia's do."""
    fields = children(element)
    if len({field.tag for field in fields}) != 1:
        return []
    pairs = []
    for field in fields:
        stated = {key.lower(): value for key, value in _attributes(field)}
        name = next(filter(None, map(stated.get, _NAME_KEYS)), None)
        is_row = len(stated) > 1 and "value" not in stated and not text(field)
        if name is None or len(field) or is_row:
            return []
        pairs.append((name, stated.get("value", text(field))))
    # Without a value among them, they are layers that have nothing there.
    return pairs if any(value for _, value in pairs) else []


def _named_rows(root: Element) -> Iterator[Hit]:
    return (record(pairs) for element in root.iter("*") if (pairs := _named_values(element)))


def _gml(collection: Element, features_in: Callable[[Element], list[Element]]) -> Iterator[Hit]:
    envelope = child(collection, "boundedBy")
    stated = None if envelope is None else srs_name(envelope)
    for part in children(collection):
        if local_name(part) == "boundedBy":
            stated = srs_name(part)
        for element in features_in(part):
            if (pairs := _named_values(element)) and local_name(element) == "Layer":
                yield record(pairs)
            else:
                feature, own = read_feature(element, _NO_SCHEMA)
                yield Hit(feature, own or stated)


def _in_member(part: Element) -> list[Element]:
    return children(part) if local_name(part) in HOLDERS else []


def _bare(part: Element) -> list[Element]:
    """The part itself, if it has an id, a value or a geometry, and is not about the collection."""
    if re.search("boundedBy|metadata", local_name(part), re.IGNORECASE):
        return []
    is_filled = any(is_geometry(f[0]) if len(f) else text(f) for f in children(part))
    return [part] if is_filled or is_bare_feature(part, "") else []


def _qgis(root: Element) -> Iterator[Hit]:
    """A raster's values hang directly under its layer."""
    for layer in children(root, "Layer"):
        for element in children(layer, "Feature") or [layer]:
            fields = {
                attribute(field, "name"): field.get("value", field.text)
                for field in children(element, "Attribute")
            }
            geometry = _from_wkt(fields.get("geometry"))
            if geometry is not None:
                del fields["geometry"]
            box = child(element, "BoundingBox")
            if fields or geometry is not None:
                properties = {k: None if v == "NULL" else v for k, v in fields.items()}
                feature = Feature(attribute(element, "id") or None, geometry, properties)
                yield Hit(feature, attribute(box, "CRS") or attribute(box, "SRS") or None)


def _from_wkt(wkt: str | None) -> BaseGeometry | None:
    # GEOS recurses once for each nested collection.
    if not wkt or wkt.upper().count("COLLECTION") > 100:
        return None
    try:
        # QGIS writes PointZ for POINT Z.
        geometry = shapely.from_wkt(re.sub(r"(?<=[a-z])(ZM|Z|M)\b", r" \1", wkt), "ignore")
    except NotImplementedError:  # Shapely has no curved geometries.
        return None
    return None if geometry is None else shapely.force_2d(geometry)


def _attributes(element: Element) -> Iterator[tuple[str, str]]:
    return ((name.rpartition("}")[2], value) for name, value in element.items())


def _esri_fields(row: Element) -> Iterator[tuple[str, str]]:
    return ((text(f, "FieldName"), text(f, "FieldValue")) for f in children(row, "Field"))


def _ncwms(root: Element) -> Iterator[Hit]:
    """A value for each time; `none` where the grid has no data."""
    for row in descendants(root, "FeatureInfo"):
        fields: dict[str, Any] = {local_name(field): text(field) for field in children(row)}
        value = fields.get("value", "none")
        if value.lower() not in ("none", "nan"):
            number = parse_number(value)
            yield record((fields | {"value": value if number is None else number}).items())


def _rows(element: Element) -> Iterator[Hit]:
    """Any other XML: a feature for each innermost element that holds values."""
    inner = children(element)
    if any(len(field) for field in inner):
        for branch in inner:
            yield from _rows(branch)
    elif any(text(field) for field in inner):
        yield record((unescaped(local_name(field)), text(field)) for field in inner)
    else:
        yield from (record(_attributes(row)) for row in inner if len(row.attrib) > 1)
