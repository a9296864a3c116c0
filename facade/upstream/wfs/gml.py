"""The features of a GML answer, read as a stream."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

from lxml import etree

from facade.model import xml_repair
from facade.model.errors import UpstreamError, quoted
from facade.model.feature import Feature, FeatureSchema
from facade.model.xml import PARSER_OPTIONS, Element, parse_xml, root_name
from facade.upstream.wfs.answer import EVERYTHING, Answer, stated_count
from facade.upstream.wfs.gml_geometry import (
    BrokenCoordinates,
    is_geometry,
    read_geometry,
    split_tag,
    srs_name,
)
from facade.upstream.wfs.gml_members import (
    COLLECTIONS,
    HOLDERS,
    HREF,
    IDS,
    flatten,
    is_bare_feature,
    is_collection,
    is_reference,
    resolve_links,
)
from facade.upstream.wfs.gml_positions import drop_false_dimension
from facade.upstream.wfs.values import typed
from facade.upstream.xml_names import parse_with_any_names

_CHUNK = 65536
_WHAT = "The upstream's answer to GetFeature"
_FAILURES = frozenset(("truncatedResponse", "ExceptionReport", "ServiceExceptionReport"))
_NOT_FEATURES = COLLECTIONS | {"boundedBy"}
_COMMON = frozenset(("name", "description", "identifier"))  # What GML gives every feature.
_NIL = "{http://www.w3.org/2001/XMLSchema-instance}nil"


class _Indirect(UpstreamError):
    """A member is a link or another collection, which takes the whole document to read."""

    def __init__(self) -> None:
        super().__init__(f"{_WHAT} has a member that is no feature.")


def read_gml(body: bytes, schema: FeatureSchema, wanted: range = EVERYTHING) -> Answer:
    """A feature collection of any WFS version. Only the features at `wanted` places are built."""
    try:
        try:
            return _read(_streamed(body, schema.name), schema, wanted)
        except (etree.XMLSyntaxError, _Indirect, BrokenCoordinates):
            # The whole-document parser mends what can be mended, and explains the rest.
            root = parse_with_any_names(body, _WHAT)
            drop_false_dimension(root)
            flatten(root)
            resolve_links(root, len(body))
            return _read(chain([root], _finished(root, schema.name, is_whole=True)), schema, wanted)
    except RecursionError:
        raise UpstreamError(f"{_WHAT} is nested too deeply.") from None


def read_hits(body: bytes) -> int | None:
    """The count in an answer to `resultType=hits`."""
    root = parse_xml(body, _WHAT)
    return stated_count(root.get("numberMatched", root.get("numberOfFeatures")))


def read_feature(element: Element, schema: FeatureSchema) -> tuple[Feature, str | None]:
    """One feature, with its coordinates as they are written, and the CRS that it names."""
    types = {known.name: known.type for known in schema.properties}
    return _feature(element, schema.geometry, types)


def _read(elements: Iterator[Element], schema: FeatureSchema, wanted: range) -> Answer:
    """`elements` are the root, then its envelope and its features."""
    root = next(elements)
    if not is_collection(name := split_tag(root.tag)[1]):
        raise UpstreamError(f"{_WHAT} is a {quoted(name)} document, not a feature collection.")
    types = {known.name: known.type for known in schema.properties}
    features, srs_names, count, stated = [], [], 0, None
    for element in elements:
        if (name := split_tag(element.tag)[1]) in _NOT_FEATURES:
            if name in COLLECTIONS:
                raise _Indirect
            stated = srs_name(element)
            continue
        if count in wanted:
            feature, own = _feature(element, schema.geometry, types)
            features.append(feature)
            srs_names.append(own or stated)
        count += 1
    return Answer(features, srs_names, count, stated_count(root.get("numberMatched")))


def _streamed(body: bytes, type_name: str) -> Iterator[Element]:
    """The root, then each feature as soon as it is whole. Those that were read are let go."""
    content, _ = xml_repair.from_root(xml_repair.as_utf8(body, []), [])
    parser = etree.XMLPullParser(("start",), tag="{*}" + (root_name(body) or "*"), **PARSER_OPTIONS)
    root = None
    for start in range(0, len(content), _CHUNK):
        parser.feed(content[start : start + _CHUNK])
        for _, element in parser.read_events():
            if root is None:
                yield (root := element)
        if root is not None:
            yield from _finished(root, type_name, is_whole=False)
    last = parser.close()
    if root is None:
        yield last
    yield from _finished(last, type_name, is_whole=True)


def _finished(root: Element, type_name: str, *, is_whole: bool) -> Iterator[Element]:
    """Takes the finished features out of a tree whose last branch may still be growing."""
    holders = list(root)
    for holder in holders:
        is_open = not is_whole and holder is holders[-1]
        name = split_tag(holder.tag)[1]
        if name in _FAILURES:
            raise UpstreamError(f"{_WHAT} says that it was cut short by a failure.")
        if name in HOLDERS:
            if not is_open and is_reference(holder):
                raise _Indirect
            for member in list(holder)[: -1 if is_open else None]:
                yield member
                member.clear()  # Far cheaper than taking a full element out.
                holder.remove(member)
        elif not is_open and (name in _NOT_FEATURES or is_bare_feature(holder, type_name)):
            yield holder
        if not is_open:
            root.remove(holder)


def _feature(
    element: Element, geometry_name: str | None, types: Mapping[str, str | None]
) -> tuple[Feature, str | None]:
    properties: dict[str, Any] = dict.fromkeys(types)
    shape, stated = None, None
    common: dict[str, Any] | None = None
    for child in element:
        is_gml, name = split_tag(child.tag)
        if not len(child):
            if is_gml and name in _COMMON and child.tag != name:
                common = common or {}
                _add(common, name, _simple(child, types.get(name, "string")))
                properties.setdefault(name)
            elif name != geometry_name:
                _add(properties, name, _simple(child, types.get(name, "string")))
        elif is_gml and name == "boundedBy":
            stated = child
        elif is_geometry(child[0]):
            if shape is None or name == geometry_name:
                shape = child[0]
        else:
            _add(properties, name, _complex(child))
    if common:
        # A feature's own `name` comes first. GeoServer writes that very column as `gml:name`.
        properties |= {name: value for name, value in common.items() if properties[name] is None}
    if shape is None and geometry_name is None:
        # In an application schema the geometry can lie at any depth.
        nested = (inner for child in element if child is not stated for inner in child.iter("*"))
        shape = next((inner for inner in nested if len(inner) and is_geometry(inner)), None)
    feature_id = next(filter(None, map(element.get, IDS)), None)
    if shape is None:
        return Feature(feature_id, None, properties), None
    named = shape.get("srsName") or srs_name(shape)
    if named is None and stated is not None:
        named = srs_name(stated)
    return Feature(feature_id, read_geometry(shape), properties), named


def _add(properties: dict[str, Any], name: str, value: Any) -> None:
    """A property that is repeated becomes a list."""
    earlier = properties.get(name)
    if earlier is None:
        properties[name] = value
    elif isinstance(earlier, list):
        earlier.append(value)
    else:
        properties[name] = [earlier, value]


def _simple(element: Element, kind: str | None) -> Any:
    """The value as its schema types it; as text, if it is not of that type."""
    text = element.text
    if not text:
        is_text = kind == "string" and element.get(_NIL) not in ("true", "1")
        return element.get(HREF, "" if is_text else None)
    return typed(text, kind)


def _complex(element: Element) -> Any:
    if not len(element):
        return _simple(element, None)
    members: dict[str, Any] = {}
    for child in element:
        if not is_geometry(child):
            _add(members, split_tag(child.tag)[1], _complex(child))
    return members or None
