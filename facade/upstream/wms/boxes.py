"""The boxes of WMS layers, and what they give away about the server's axis order."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

from facade.model.box import Box
from facade.model.crs import CRS84, Crs
from facade.model.errors import BadRequest
from facade.model.transform import transform_point
from facade.model.xml import Element, attribute, child, children, number, parse_number
from facade.upstream.extents import Corners, Extent, repair_extent
from facade.upstream.wms.document import Document

_SIDES = ("westBoundLongitude", "southBoundLatitude", "eastBoundLongitude", "northBoundLatitude")
_BOXES_READ = 12  # GeoServer can write one for each of its thousands of CRSs.
_LAYERS_SAMPLED = 40
_PROJECTIONS_SAMPLED = 4  # Each takes a search of PROJ's database.


def read_extent(
    layer: Element, inherited: Box | None, document: Document, doubtful: frozenset[str]
) -> Extent:
    stated = _geographic_corners(layer)
    is_flat = stated is not None and (stated[0] == stated[2] or stated[1] == stated[3])
    if is_flat and any(b.width > 0 < b.height for _, b in _other_boxes(layer, document, doubtful)):
        stated = (math.nan,) * 4  # Its own BoundingBox shows that the layer is no point or line.
    return repair_extent(stated, _other_boxes(layer, document, doubtful), inherited)


def stated_box(
    layer: Element, crs: Crs, document: Document, doubtful: frozenset[str]
) -> Box | None:
    """The layer's own or inherited BoundingBox in `crs`, as x and y."""
    for holder in (layer, *layer.iterancestors("{*}Layer")):
        for own, box in _other_boxes(holder, document, doubtful):
            if own == crs:
                return box
    return None


def _geographic_corners(layer: Element) -> Corners | None:
    """West, south, east and north as the layer states them, with NaN for what is no number."""
    box = child(layer, "EX_GeographicBoundingBox")
    if box is not None:
        west, south, east, north = (_or_nan(number(box, side)) for side in _SIDES)
        return west, south, east, north
    box = child(layer, "LatLonBoundingBox")
    return None if box is None else box_corners(box)


def box_spellings(layer: Element) -> list[str]:
    """The CRSs that the layer has a BoundingBox in."""
    return [name for box in children(layer, "BoundingBox") if (name := _spelling(box))]


def _other_boxes(
    layer: Element, document: Document, doubtful: frozenset[str]
) -> Iterator[tuple[Crs, Box]]:
    """The layer's BoundingBoxes, as x and y."""
    order = document.repairs.axis_order or "standard"
    for crs, corners in _stated_boxes(layer, document):
        follows_crs = order == "standard" or (order == "only-4326" and crs.same_plane(CRS84))
        if document.version == "1.3.0" and follows_crs and crs.code not in doubtful:
            yield crs, crs.read_box(*corners)
        else:
            yield crs, Box(*corners)


def doubtful_crs(root: Element, document: Document) -> frozenset[str]:
    """The northing-first CRSs that a 1.3.0 document writes easting first.

    Such a server may read GetMap either way, so only another CRS is sure to give the right map.
    """
    if document.version != "1.3.0" or document.repairs.axis_order:
        return frozenset()
    doubtful: set[str] = set()
    projections: set[Crs] = set()
    for layer in islice(root.iterdescendants("{*}Layer"), _LAYERS_SAMPLED):
        if (extent := _geographic_corners(layer)) is None:
            continue
        for crs, corners in _stated_boxes(layer, document):
            if not crs.north_first or crs.code in doubtful:
                continue
            if crs.is_geographic:
                is_swapped = _is_longitude_first(corners, extent)
            elif extent[2] - extent[0] < 90 and len(projections | {crs}) <= _PROJECTIONS_SAMPLED:
                projections.add(crs)
                is_swapped = _is_easting_first(Box(*corners), crs, Box(*extent))
            else:
                continue
            if is_swapped:
                doubtful.add(crs.code)
    if doubtful and document.repairs.version in (None, "1.3.0"):
        document.notes.add(
            f"Boxes in {', '.join(sorted(doubtful))} are written easting first, against WMS 1.3.0, "
            "so maps are asked for in another CRS where a layer has one. If maps are misplaced, "
            "set `repairs.wms.axis_order`."
        )
    return frozenset(doubtful)


def _is_longitude_first(corners: Corners, extent: Corners) -> bool:
    west, south, east, north = extent
    return 10 * math.dist(corners, extent) + 1 < math.dist(corners, (south, west, north, east))


def _is_easting_first(written: Box, crs: Crs, extent: Box) -> bool:
    first, second = written.center
    try:
        as_written = transform_point(first, second, crs, CRS84)
        by_standard = transform_point(second, first, crs, CRS84)
    except BadRequest:
        return False
    return extent.contains(*as_written) and not extent.contains(*by_standard)


def _stated_boxes(layer: Element, document: Document) -> Iterator[tuple[Crs, Corners]]:
    for box in islice(layer.iterchildren("{*}BoundingBox"), _BOXES_READ):
        corners = box_corners(box)
        if all(map(math.isfinite, corners)) and (
            crs := document.reading.mappings.find_crs(_spelling(box))
        ):
            yield crs, corners


def _spelling(box: Element) -> str:
    return attribute(box, "CRS") or attribute(box, "SRS")


def box_corners(box: Element) -> Corners:
    names = ("minx", "miny", "maxx", "maxy")
    a, b, c, d = (_or_nan(parse_number(attribute(box, name))) for name in names)
    return a, b, c, d


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value
