"""WFS 1.0, 1.1 and 2.0 Capabilities."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from facade.model.box import Box
from facade.model.collection import Collection
from facade.model.crs import CRS84, Crs
from facade.model.errors import UpstreamError, quoted
from facade.model.ids import safe_id
from facade.model.service import Service
from facade.model.wfs_source import WfsEndpoint, WfsSource
from facade.model.xml import (
    Element,
    attribute,
    child,
    children,
    descendants,
    local_name,
    parse_number,
    text,
    texts,
)
from facade.upstream import ows
from facade.upstream.extents import Extent, repair_extent
from facade.upstream.notes import Notes
from facade.upstream.reading import Reading
from facade.upstream.wfs.answer import stated_count

_CRS_ELEMENTS = ("DefaultCRS", "DefaultSRS", "SRS", "OtherCRS", "OtherSRS")
_CAPS = ("CountDefault", "DefaultMaxFeatures")
_NORTH_FIRST = {"auto": None, "xy": False, "yx": True}
# From the surest name to the least; a plain `json` may be some other JSON.
_JSON_FORMATS = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"application/(vnd\.)?geo\+?json(;.*)?|geojson|application/json; ?(sub)?type=geojson",
        r"application/json(; ?charset.*)?",
        r"json",
    )
)


def read_capabilities(root: Element, reading: Reading) -> Service:
    version = attribute(root, "version")
    if version in ("1.0", "1.1", "2.0"):
        version += ".0"
    if not re.fullmatch(r"(1\.[01]|2\.0)\.\d+", version):
        raise UpstreamError(f"WFS {quoted(version)} is not supported; 1.0, 1.1 and 2.0 are.")
    notes = Notes()
    endpoint = _endpoint(root, version, reading)
    formats = _output_formats(root)
    if [value.upper() for value in _constraint(root, "ImplementsAdHocQuery")] == ["FALSE"]:
        notes.add("The WFS says that it answers only stored queries, so its features may fail.")
    collections: dict[str, Collection] = {}
    for element in children(root, "FeatureTypeList/FeatureType"):
        name = text(element, "Name")
        if name in collections:
            notes.repaired(name, "the name occurs twice, so the first is used", "feature type")
        elif name and (collection := _collection(element, endpoint, formats, reading, notes)):
            collections[name] = collection
    service = Service(
        "WFS",
        version,
        reading.url,
        reading.document,
        tuple(collections.values()),
        product=reading.product,
        warnings=notes.sentences(),
    )
    if (about := child(root, "Service")) is None:
        return ows.describe(service, root, reading)
    return replace(
        service,
        title=text(about, "Title"),
        description=text(about, "Abstract"),
        keywords=_keywords(about),
        fees=text(about, "Fees"),
        access_constraints=text(about, "AccessConstraints"),
    )


def _endpoint(root: Element, version: str, reading: Reading) -> WfsEndpoint:
    repairs, usable = reading.settings.repairs.wfs, reading.addresses.usable
    get, post = (_address(root, "GetFeature", method) for method in ("Get", "Post"))
    if repairs.method == "post":
        get, post = None, post or get or ""
    elif repairs.method == "get" or post is None:
        get, post = get or post or "", None
    caps = (stated_count(value) for name in _CAPS for value in _constraint(root, name))
    return WfsEndpoint(
        version,
        usable(_address(root, "DescribeFeatureType", "Get") or get or ""),
        None if get is None else usable(get),
        None if post is None else usable(post),
        repairs.max_features or next(filter(None, caps), None),
        _NORTH_FIRST[repairs.axis_order],
        _NORTH_FIRST[repairs.filter_axis_order],
    )


def _operation(root: Element, name: str) -> Element | None:
    listed = children(root, "OperationsMetadata/Operation")
    named = (operation for operation in listed if attribute(operation, "name") == name)
    return next(named, child(root, "Capability/Request", name))


def _address(root: Element, operation: str, method: str) -> str | None:
    for element in descendants(_operation(root, operation), method):
        return attribute(element, "href") or attribute(element, "onlineResource")
    return None


def _constraint(root: Element, name: str) -> list[str]:
    """The values of a constraint or parameter, wherever it is stated for GetFeature."""
    holders = (
        _operation(root, "GetFeature"),
        child(root, "OperationsMetadata"),
        child(root, "Filter_Capabilities/Conformance"),
    )
    return [value for holder in holders for value in ows.allowed_values(holder, name)]


def _output_formats(root: Element) -> list[str]:
    first_edition = children(_operation(root, "GetFeature"), "ResultFormat/*")
    return [*_constraint(root, "outputFormat"), *map(local_name, first_edition)]


def _collection(
    element: Element, endpoint: WfsEndpoint, formats: Sequence[str], reading: Reading, notes: Notes
) -> Collection | None:
    name = text(element, "Name")
    spellings = [spelling for tag in _CRS_ELEMENTS for spelling in texts(element, tag)]
    offered: dict[Crs, str] = {}
    for spelling in spellings or [CRS84.urn]:  # A table without geometries may name none.
        if crs := reading.mappings.find_crs(spelling):
            offered.setdefault(crs, spelling)
    if not offered:
        notes.unserved(name, f"its CRS {quoted(spellings[0])} is unknown; add it to crs.yaml")
        return None
    prefix, named = name.rpartition(":")[0], child(element, "Name")
    wants_json = reading.settings.repairs.wfs.format == "auto"
    source = WfsSource(
        endpoint,
        name,
        offered,
        namespace=None if named is None else named.nsmap.get(prefix),
        json_format=_json_format([*texts(element, "OutputFormats/Format"), *formats])
        if wants_json
        else None,
    )
    extent = _extent(element, offered)
    notes.repaired(name, extent.repair, "feature type")
    return Collection(
        safe_id(name),
        name,
        ows.wording(element, "Title") or name,
        description=ows.wording(element, "Abstract"),
        keywords=_keywords(element),
        extent=extent.box,
        metadata=ows.metadata_links(element, reading),
        wfs=source,
    )


def _json_format(formats: Sequence[str]) -> str | None:
    matching = (name for pattern in _JSON_FORMATS for name in formats if pattern.fullmatch(name))
    return next(matching, None)


def _keywords(element: Element) -> tuple[str, ...]:
    """WFS 1.0 has them all in one text."""
    if children(element, "Keywords/Keyword"):
        return ows.keywords(element)
    words = (word.strip() for word in re.split(r"[,\n]", text(element, "Keywords")))
    return tuple(dict.fromkeys(filter(None, words)))


def _extent(element: Element, offered: Mapping[Crs, str]) -> Extent:
    boxes = list(_first_edition_boxes(element))
    crs = next(iter(offered))
    if not boxes:
        return repair_extent(ows.wgs84_corners(element))
    # Despite its name, WFS 1.0 defines LatLongBoundingBox in the type's own CRS. Many use degrees.
    west, south, east, north = boxes[0]
    if crs.is_geographic or max(map(abs, boxes[0])) <= 360:
        return repair_extent((west, south, east, north))
    return repair_extent(None, [(crs, boxes[0])])


def _first_edition_boxes(element: Element) -> Iterator[Box]:
    for box in children(element, "LatLongBoundingBox"):
        corners = [parse_number(attribute(box, name)) for name in ("minx", "miny", "maxx", "maxy")]
        if None not in corners:
            yield Box(*(corner or 0.0 for corner in corners))
