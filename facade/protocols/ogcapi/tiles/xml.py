"""The XML encoding of OGC 17-083r4, written from the JSON documents so that the two agree."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from lxml import etree
from lxml.etree import _Element as Element

Json = Mapping[str, Any]

_TMS = "{http://www.opengis.net/tms/2.0}"
_COMMON = "{http://www.opengis.net/tms/2.0/common}"
_PREFIXES = {None: _TMS.strip("{}"), "tmsc": _COMMON.strip("{}")}
_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def matrix_set_xml(document: Json) -> bytes:
    return _serialised("TileMatrixSet", _matrix_set, document)


def tileset_xml(document: Json) -> bytes:
    return _serialised("TileSetMetadata", _tileset, document)


def tilesets_xml(document: Json) -> bytes:
    """The standard gives a schema for each entry, and none for the element around them."""

    def write(root: Element, listing: Json) -> None:
        _links(root, listing)
        for entry in listing["tilesets"]:
            _tileset(_add(root, _TMS + "TileSetMetadata"), entry)

    return _serialised("TileSets", write, document)


def _serialised(name: str, write: Callable[[Element, Json], None], document: Json) -> bytes:
    root = etree.Element(_TMS + name, nsmap=_PREFIXES)
    write(root, document)
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _matrix_set(root: Element, document: Json) -> None:
    root.set("id", document["id"])
    _described(root, document)
    _add(root, _COMMON + "Identifier", document["id"])
    if "uri" in document:
        _add(root, _TMS + "uri", document["uri"])
    _crs(root, document)
    _add(root, _TMS + "OrderedAxes", ",".join(document["orderedAxes"]))
    _members(root, document, "wellKnownScaleSet")
    for matrix in document["tileMatrices"]:
        element = _add(root, _TMS + "TileMatrix")
        _add(element, _COMMON + "Identifier", matrix["id"])
        _members(element, matrix, "scaleDenominator", "cellSize", "cornerOfOrigin", "pointOfOrigin")
        _members(element, matrix, "tileWidth", "tileHeight", "matrixWidth", "matrixHeight")
        for rows in matrix.get("variableMatrixWidths", ()):
            _members(_add(element, _TMS + "VariableMatrixWidth"), rows, *rows)


def _tileset(root: Element, document: Json) -> None:
    _described(root, document)
    _members(root, document, "attribution")
    for media_type in document.get("mediaTypes", ()):
        _add(root, _TMS + "MediaType", media_type)
    _members(root, document, "tileMatrixSetURI")
    _crs(root, document)
    for limits in document.get("tileMatrixSetLimits", ()):
        _members(_add(root, _TMS + "TileMatrixSetLimit"), limits, *limits)
    _bounding_box(root, document)
    for layer in document.get("layers", ()):
        _layer(_add(root, _TMS + "Layer"), layer)
    _style(root, document)
    if center := document.get("centerPoint"):
        element = _add(root, _TMS + "CenterPoint")
        _members(element, center, "coordinates")
        _crs(element, center)
        _members(element, center, "scaleDenominator", "cellSize", "tileMatrix")
    _links(root, document)
    _members(root, document, "dataType")


def _layer(root: Element, layer: Json) -> None:
    _described(root, layer)
    _add(root, _COMMON + "Identifier", layer["id"])
    _members(root, layer, "geometryDimension", "attribution")
    _members(root, layer, "minScaleDenominator", "maxScaleDenominator")
    _members(root, layer, "maxTileMatrix", "minTileMatrix")
    _bounding_box(root, layer)
    _style(root, layer)
    for name, schema in layer.get("propertiesSchema", {}).get("properties", {}).items():
        element = _add(root, _TMS + "PropertySchema")
        _described(element, schema)
        _add(element, _TMS + "Type", schema.get("type", "string"))
        _add(element, _COMMON + "Identifier", name)
    _links(root, layer)
    _members(root, layer, "dataType")


def _style(parent: Element, document: Json) -> None:
    if style := document.get("style"):
        element = _add(parent, _TMS + "Style")
        _described(element, style)
        _add(element, _COMMON + "Identifier", style["id"])


def _described(parent: Element, document: Json) -> None:
    _members(parent, document, "title", "description", namespace=_COMMON)
    if keywords := document.get("keywords"):
        element = _add(parent, _COMMON + "Keywords")
        for keyword in keywords:
            _add(element, _COMMON + "Keyword", keyword)


def _crs(parent: Element, document: Json) -> None:
    _add(_add(parent, _COMMON + "CRS"), _COMMON + "URI", document["crs"])


def _bounding_box(parent: Element, document: Json) -> None:
    if box := document.get("boundingBox"):
        element = _add(parent, _COMMON + "BoundingBox")
        element.attrib.update({"crs": box["crs"], "orderedAxes": ",".join(box["orderedAxes"])})
        _members(element, box, "lowerLeft", "upperRight", namespace=_COMMON)


def _links(parent: Element, document: Json) -> None:
    for link in document.get("links", ()):
        names = (name for name in ("href", "rel", "type", "title", "templated") if name in link)
        _add(parent, _TMS + "Link").attrib.update({name: _text(link[name]) for name in names})


def _members(parent: Element, document: Json, *names: str, namespace: str = _TMS) -> None:
    """Those of the named members that are present, each under its name with a capital."""
    for name in names:
        if name in document:
            _add(parent, namespace + name[0].upper() + name[1:], document[name])


def _add(parent: Element, tag: str, value: object = None) -> Element:
    element = etree.SubElement(parent, tag)
    if value is not None:
        element.text = _text(value)
    return element


def _text(value: object) -> str:
    if isinstance(value, list):
        return " ".join(map(str, value))
    return str(value).lower() if isinstance(value, bool) else _NOT_XML.sub("\ufffd", str(value))
