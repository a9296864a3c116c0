"""The zones in which collections have data: by their features, or by extent and tile limits."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from facade.dggs.library import Grid, as_zones
from facade.dggs.outlines import zone_box
from facade.dggs.regions import Region, box_shape
from facade.dggs.search import Search
from facade.dggs.systems import Zones
from facade.engine.context import Context
from facade.engine.features import TooManyFeatures, features_in_box
from facade.model.box import WORLD, Box
from facade.model.collection import Collection
from facade.model.crs import CRS84, METRES_PER_DEGREE, Crs
from facade.model.errors import BadRequest, TooLarge, UpstreamUnavailable
from facade.model.feature_requests import Interval, has_features
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.tiles import Tileset
from facade.vector.geometries import geometries_of, made_valid
from facade.vector.libraries import shapely

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

_PAGES = 5  # A search holds, and paging reaches, so many of the largest pages.
_DEFAULT_COUNT = 1000  # About the most zones at the level that is taken when none is asked for.
_SMALLEST_AREA = 1e6  # Square metres, so that a point has a level too.
_DIGITS = 6  # A server's rounded scales put the edges of its tiles a hair off.
_ON_EDGE = 1e-9  # Degrees.


@dataclass(frozen=True, slots=True)
class ZoneListRequest:
    """A page of the zones of `level` that touch `box` and are sub-zones of `parent`."""

    grid: Grid
    collections: tuple[Collection, ...]
    level: int
    limit: int
    offset: int = 0
    compact: bool = True
    parent: int | None = None
    box: Box = WORLD
    box_crs: Crs = CRS84
    interval: Interval | None = None


@dataclass(frozen=True, slots=True)
class ZonePage:
    """`is_rough` tells that a collection had too many features there, and its extent was used."""

    zones: Zones
    has_more: bool
    is_rough: bool


def zone_page(request: ZoneListRequest, context: Context) -> ZonePage:
    if request.offset + request.limit > _reach(context):
        raise TooLarge(
            f"Paging ends at {_reach(context):,} zones; go through a longer list by parent-zone "
            "or bbox."
        )
    if any(map(has_features, request.collections)):
        asked = request.level, request.limit, request.offset, request.compact, request.parent
        where = request.box, request.box_crs, request.interval, context.catalog.revision
        key = context.fetcher.keys.entry(
            request.collections, "zones", request.grid.system.id, asked, where
        )
        found = context.fetcher.make(key, partial(_packed, request), context)
    else:
        found = _packed(request, context)
    zones = np.frombuffer(found.body, "<u8")
    return ZonePage(zones[1:][: request.limit], len(zones) > request.limit + 1, bool(zones[0]))


def default_level(grid: Grid, collections: tuple[Collection, ...], box: Box, crs: Crs) -> int:
    """The finest at which the data within the box makes a short list."""
    extents = shapely.union_all([box_shape(collection.extent) for collection in collections])
    parts = shapely.get_parts(shapely.intersection(extents, box_shape(box, crs)))
    west, south, east, north = np.radians(shapely.bounds(parts[~shapely.is_empty(parts)])).T
    radius = math.degrees(METRES_PER_DEGREE)
    area = ((east - west) * (np.sin(north) - np.sin(south))).sum() * radius**2
    length = np.hypot(east - west, north - south).sum() * radius
    least = max(max(area, _SMALLEST_AREA) / _DEFAULT_COUNT, (length / _DEFAULT_COUNT) ** 2)
    levels = range(grid.system.max_level + 1)
    return max((level for level in levels if grid.system.zone_area(level) >= least), default=0)


def covered_area(grid: Grid, zones: Zones, context: Context) -> float | None:
    """In square metres; None if that is too much work.

    Hexagons of several levels overlap, and are measured by their sub-zones at the finest.
    """
    levels = grid.levels(zones)
    if not grid.system.is_nested and len(set(levels)) > 1:
        finest = max(levels)
        pairs = [(zone, finest - level) for zone, level in zip(zones.tolist(), levels, strict=True)]
        if sum(grid.system.ratio**depth for _, depth in pairs) > _reach(context):
            return None
        try:
            zones = np.unique(np.concatenate([grid.sub_zones(*pair) for pair in pairs]))
        except BadRequest:
            return None
    return float(grid.areas(zones).sum())


def check_time(context: Context) -> None:
    if not context.deadline.remaining:
        raise UpstreamUnavailable(
            "Working out these zones took too long; ask for fewer, or try again.", retry_after=1
        )


def _reach(context: Context) -> int:
    return _PAGES * context.catalog.settings.limits.max_zones


def _packed(request: ZoneListRequest, context: Context) -> Payload:
    """Whether the list is rough, the page's zones, and the one after them if there is one."""
    shapes, is_rough = _data_shapes(request, context)
    check = partial(check_time, context)
    search = Search(
        request.grid, Region(shapes), request.level, request.parent, _reach(context), check
    )
    end = request.offset + request.limit + 1
    zones = (search.compact() if request.compact else search.plain(end))[request.offset : end]
    body = np.concatenate((as_zones([is_rough]), zones)).astype("<u8").tobytes()
    return Payload(body, Format.UINT64.media_type)


def _data_shapes(request: ZoneListRequest, context: Context) -> tuple[list[BaseGeometry], bool]:
    area = box_shape(request.box, request.box_crs)
    footprints = [_footprint(c) for c in request.collections if not has_features(c)]
    shapes, is_rough = [], False
    if not shapely.union_all(footprints).covers(area):
        for collection in filter(has_features, request.collections):
            try:
                shapes += _feature_shapes(collection, area, request, context)
            except TooManyFeatures:
                footprints.append(box_shape(collection.extent))
                is_rough = True
    return [shapely.intersection(shapely.union_all(footprints), area), *shapes], is_rough


def _footprint(collection: Collection) -> BaseGeometry:
    extent = box_shape(collection.extent)
    if collection.wms or not collection.wmts:
        return extent
    tilesets = (native.tileset for native in collection.wmts.tilesets)
    tiled = [box_shape(_tiled_box(t), t.matrix_set.crs) for t in tilesets if t.limits]
    return shapely.intersection(extent, shapely.union_all(tiled)) if tiled else extent


def _tiled_box(tileset: Tileset) -> Box:
    """By the finest level, unless a coarser one has more tiles than it takes to cover that."""
    by_id = tileset.matrix_set.by_id
    (matrix, limits), *coarser = ((by_id[id], of) for id, of in [*tileset.limits.items()][::-1])
    box = matrix.block_box(limits)
    for matrix, limits in coarser:
        needed = matrix.covering(box)
        if needed is None or needed.intersection(limits) != limits:
            box = box.union(matrix.block_box(limits))
    return Box(*(round(edge, _DIGITS) for edge in box))


def _feature_shapes(
    collection: Collection, area: BaseGeometry, request: ZoneListRequest, context: Context
) -> list[BaseGeometry]:
    searched = area
    if request.parent is not None:
        around = box_shape(_around_sub_zones(request.grid, request.parent, request.level))
        searched = shapely.intersection(area, around)
    parts = shapely.get_parts(searched)
    boxes = (Box(*edges) for edges in shapely.bounds(parts[~shapely.is_empty(parts)]).tolist())
    features = [
        feature
        for box in boxes
        for feature in features_in_box(
            collection,
            box.grown(_ON_EDGE, _ON_EDGE).intersection(WORLD) or box,
            context,
            interval=request.interval,
            properties=(),
        )
    ]
    shapes = shapely.get_parts(made_valid(geometries_of(features)))
    shapely.prepare(area)
    is_point = shapely.get_dimensions(shapes) == 0
    whole = shapely.covers(area, shapes) | (is_point & shapely.dwithin(area, shapes, _ON_EDGE))
    return [*shapes[whole], *shapely.intersection(shapes[~whole], area)]


def _around_sub_zones(grid: Grid, parent: int, level: int) -> Box:
    box = zone_box(grid, parent)
    if grid.system.is_nested:
        return box
    margin = 2 * grid.system.reach * grid.system.zone_size(level) / METRES_PER_DEGREE
    south, north = max(box.min_y - margin, -90), min(box.max_y + margin, 90)
    sideways = min(180, margin / math.cos(math.radians(max(north, -south))))
    return Box(box.min_x - sideways, south, box.max_x + sideways, north)
