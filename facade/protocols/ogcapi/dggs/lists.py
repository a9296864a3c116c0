"""A zone query: reading it, and writing its answer in each format."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from facade.dggs.canvas import NOTHING, list_canvas
from facade.dggs.library import Grid
from facade.dggs.outlines import Shapes, outlines
from facade.dggs.systems import Zones
from facade.engine.zone_lists import ZoneListRequest, ZonePage, default_level
from facade.model.box import WORLD, Box
from facade.model.collection import Collection
from facade.model.crs import CRS84, Crs
from facade.model.errors import BadRequest, NotFound
from facade.model.feature import Feature
from facade.model.formats import Format
from facade.model.requests import View
from facade.model.transform import project_extent
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.dggs.documents import page_features
from facade.protocols.ogcapi.dggs.images import most_pixels
from facade.protocols.ogcapi.dggs.links import Place, as_templates
from facade.protocols.ogcapi.dggs.parameters import (
    CENTROID,
    COMPACT_ZONES,
    LIMIT,
    LIST_FORMATS,
    LIST_GEOMETRY,
    PARENT_ZONE,
    REGION,
    ZONE_LEVEL,
    read_zone,
)
from facade.protocols.ogcapi.parameters.collections import (
    COLLECTIONS,
    chosen_collections,
    joint_extent,
)
from facade.protocols.ogcapi.parameters.datetime import DATETIME
from facade.protocols.ogcapi.parameters.dimensions import check_axes, matches
from facade.protocols.ogcapi.parameters.limit import OFFSET
from facade.protocols.ogcapi.parameters.subset import (
    SPATIAL_AXES,
    OutsideRange,
    read_area,
    read_interval,
)
from facade.protocols.ogcapi.query import FORMAT, Query
from facade.raster.geotiff import TiffImage, write_geotiff
from facade.raster.image import Raster
from facade.vector.geojson_writer import feature_objects
from facade.vector.libraries import shapely

_DEFAULT_LIMITS = {Format.HTML: 2000, Format.GEOJSON: 20_000, Format.TIFF: 20_000}
# No zone has it, and unlike 2^64 - 1 it survives readers that hold no-data as a double.
_NO_PIXEL = 2**64 - 2**11


def read_zone_query(place: Place, query: Query, format: Format) -> ZoneListRequest:
    grid, catalog = place.grid, place.site.catalog
    collections = chosen_collections(catalog, place.origin, query, lambda _: True, "zones")
    check_axes(query, collections, SPATIAL_AXES)
    interval = read_interval(query)
    box, crs, present = WORLD, CRS84, tuple(c for c in collections if matches(query, c))
    try:
        if area := read_area(query, lambda crs: _whole(collections, crs)):
            box, crs = area.box, area.crs
    except OutsideRange:
        present = ()
    parent = _parent(grid, query)
    level = query[ZONE_LEVEL]
    if level is None and parent is None:
        level = default_level(grid, collections, box, crs)
    most = catalog.settings.limits.max_zones
    return ZoneListRequest(
        grid,
        present,
        _level(grid, level, parent),
        min(query.get(LIMIT, _DEFAULT_LIMITS.get(format, most)), most),
        query.get(OFFSET, 0),
        query.get(COMPACT_ZONES, True),
        parent,
        box,
        crs,
        interval,
    )


def _whole(collections: tuple[Collection, ...], crs: Crs) -> Box:
    if crs.is_geographic:
        return WORLD
    return project_extent(joint_extent(collections), crs) or project_extent(WORLD, crs) or WORLD


def _parent(grid: Grid, query: Query) -> int | None:
    text = query[PARENT_ZONE]
    try:
        return None if text is None else read_zone(grid, text)
    except NotFound as error:
        raise BadRequest(error.message, locator=PARENT_ZONE.name) from None


def _level(grid: Grid, asked: int | None, parent: int | None) -> int:
    first, last = 0 if parent is None else grid.level(parent), grid.system.max_level
    if asked is None:
        return min(first + 1, last)
    if not first <= asked <= last:
        where = f"In {grid.system.id}" if parent is None else "Within that parent-zone"
        raise BadRequest(
            f"{where}, zone-level runs from {first} to {last}; choose one of those.",
            locator=ZONE_LEVEL.name,
        )
    return asked


@dataclass(frozen=True, slots=True)
class ZoneList:
    """One page of an answer."""

    place: Place
    query: Query
    format: Format
    request: ZoneListRequest
    page: ZonePage

    @property
    def next_link(self) -> Json | None:
        if not self.page.has_more:
            return None
        offset = self.request.offset + self.request.limit
        query = {**self._own_query, OFFSET.name: str(offset)}
        return self.place.site.link("next", self.place.zones_path, self.format, query=query)

    def document(self, area: float | None) -> Json:
        """As JSON or GeoJSON, or for a page."""
        place, zones = self.place, self.page.zones
        passed_on = {
            k: v for k, v in self.query.texts.items() if k in (COLLECTIONS.name, DATETIME.name)
        }
        others = (format for format in LIST_FORMATS if format is not self.format)
        own, *alternates = place.site.self_links(
            place.zones_path, (self.format, *others), self._own_query
        )
        links = [own, *alternates, *place.grid_links(), *filter(None, [self.next_link])]
        about = {
            "title": f"Zones of {place.grid.system.id}",
            "zoneLevel": self.request.level,
            **({} if area is None else {"returnedAreaMetersSquare": area}),
            **({"approximate": True} if self.page.is_rough else {}),
            "links": links,
            "linkTemplates": as_templates(place.zone_templates(passed_on)),
        }
        if self.format is Format.GEOJSON:
            return {"type": "FeatureCollection", "features": self._features(), **about}
        if self.format is Format.HTML:
            about["features"] = page_features(place, zones, passed_on)
        return {"zones": place.grid.names(zones), **about}

    def binary(self) -> bytes:
        zones = self.page.zones
        return len(zones).to_bytes(8, "little") + zones.astype("<u8").tobytes()

    def geotiff(self, check: Callable[[], None]) -> bytes:
        """Each pixel holds the 64-bit id of its zone."""
        zones, cells = self.page.zones, np.full((1, 1), _NO_PIXEL, np.uint64)
        view = View(CRS84, WORLD, 1, 1)
        if len(zones):
            limits = self.place.site.catalog.settings.limits
            canvas = list_canvas(self.place.grid, zones, most_pixels(limits), check)
            view, cells = canvas.view, zones[canvas.owners]
            cells[canvas.owners == NOTHING] = _NO_PIXEL
        raster = Raster(cells[..., None], numeric=True, nodata=_NO_PIXEL)
        return write_geotiff(
            TiffImage(raster, view, ["zone"], {"dggrs": self.place.grid.system.uri})
        )

    @property
    def _own_query(self) -> Mapping[str, str]:
        is_default = self.format is LIST_FORMATS[0] and not self.query.format
        return self.query.given | ({} if is_default else {FORMAT: self.format.key})

    def _features(self) -> list[Json]:
        grid, zones = self.place.grid, self.page.zones
        shapes = zone_shapes(grid, zones, self.query.get(LIST_GEOMETRY, REGION))
        rows = zip(grid.names(zones), grid.levels(zones), shapes, strict=True)
        return feature_objects(
            [Feature(id, shape, {"zoneID": id, "level": level}) for id, level, shape in rows]
        )


def zone_shapes(grid: Grid, zones: Zones, geometry: str) -> Shapes:
    """What the parameter `geometry` asks to see of each."""
    if geometry == REGION:
        return outlines(grid, zones)
    if geometry == CENTROID:
        return np.asarray(shapely.points(*np.round(grid.centroids(zones), 11)))
    return np.full(len(zones), None)
