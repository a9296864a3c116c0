"""A published layer, whichever protocols it came from."""

from __future__ import annotations

from dataclasses import dataclass

from facade.model.box import WORLD, Box
from facade.model.crs import CRS84, Crs
from facade.model.dimensions import Dimension
from facade.model.errors import NotFound, quoted
from facade.model.formats import Format
from facade.model.tiles import Tileset
from facade.model.wfs_source import WfsSource
from facade.model.wms_source import WmsSource
from facade.model.wmts_source import WmtsSource


@dataclass(frozen=True, slots=True)
class Legend:
    url: str  # The upstream's; never shown to clients.
    media_type: str = "image/png"
    width: int | None = None
    height: int | None = None


@dataclass(frozen=True, slots=True)
class Style:
    """`id` is what clients see. The names are the upstream's; None where a service lacks it."""

    id: str
    title: str = ""
    description: str = ""
    wms_name: str | None = None
    wmts_name: str | None = None
    legend: Legend | None = None


@dataclass(frozen=True, slots=True)
class Attribution:
    title: str
    url: str | None = None


@dataclass(frozen=True, slots=True)
class MetadataLink:
    url: str
    media_type: str | None = None
    title: str = ""


@dataclass(frozen=True, slots=True)
class ExternalId:
    """What an authority calls a layer. `scheme` is the authority's URL, or else its name."""

    scheme: str
    value: str


@dataclass(frozen=True, slots=True, eq=False)
class Collection:
    """One layer. A Capabilities reader fills in one source; the catalog merges and completes it.

    `name` is the upstream's name for the layer, and `members` are the names of the layers that a
    group draws. The first style is the default. `tilesets` are the published ones, native first.
    `id_property` and `time_property` belong to its features. `stated_box` is the upstream's own
    box in its storage CRS, which may be wrong: only `extent` has been checked.
    """

    id: str
    name: str
    title: str
    upstream: str = ""
    description: str = ""
    keywords: tuple[str, ...] = ()
    extent: Box = WORLD
    storage_crs: Crs = CRS84
    stated_box: Box | None = None
    styles: tuple[Style, ...] = ()
    dimensions: tuple[Dimension, ...] = ()
    attribution: Attribution | None = None
    metadata: tuple[MetadataLink, ...] = ()
    external_ids: tuple[ExternalId, ...] = ()
    min_scale_denominator: float | None = None
    max_scale_denominator: float | None = None
    members: tuple[str, ...] = ()
    wms: WmsSource | None = None
    wmts: WmtsSource | None = None
    wfs: WfsSource | None = None
    tilesets: tuple[Tileset, ...] = ()
    coverage: bool = False
    raster: bool = False  # Its WMS draws it from pixels, and so has no vector tiles of it.
    ttl: float | None = None
    id_property: str | None = None
    time_property: str | None = None

    @property
    def source_formats(self) -> tuple[Format, ...]:
        """What the upstream's WMTS and WMS can send, the preferred format first."""
        tiled = self.wmts.formats if self.wmts else ()
        drawn = self.wms.endpoint.formats if self.wms else ()
        return tuple(dict.fromkeys((*tiled, *drawn)))

    @property
    def has_maps(self) -> bool:
        return any(format in PICTURE_SOURCES for format in self.source_formats)

    @property
    def is_queryable(self) -> bool:
        """Whether the upstream answers feature info for it."""
        return bool((self.wms and self.wms.queryable) or (self.wmts and self.wmts.info_formats))

    @property
    def time(self) -> Dimension | None:
        return next((dimension for dimension in self.dimensions if dimension.is_time), None)

    def style(self, style_id: str) -> Style:
        for style in self.styles:
            if style.id == style_id:
                return style
        known = ", ".join(style.id for style in self.styles) or "none"
        raise NotFound(
            f"{self.id} has no style {quoted(style_id)}; its styles are: {known}.", locator="Style"
        )

    def tileset(self, set_id: str) -> Tileset:
        for tileset in self.tilesets:
            if tileset.matrix_set.id == set_id:
                return tileset
        known = ", ".join(tileset.matrix_set.id for tileset in self.tilesets) or "none"
        raise NotFound(
            f"{self.id} has no tiles in {quoted(set_id)}; its tile matrix sets are: {known}.",
            locator="TileMatrixSet",
        )


PICTURE_SOURCES = (Format.PNG, Format.JPEG, Format.WEBP, Format.GIF, Format.TIFF)
