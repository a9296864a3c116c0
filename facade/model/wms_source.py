"""What it takes to ask an upstream WMS for a layer."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from facade.model.crs import Crs
from facade.model.formats import Format

AxisOrder = Literal["standard", "east-first", "only-4326"]


@dataclass(frozen=True, slots=True, eq=False)
class WmsEndpoint:
    """What all layers of one WMS share. `formats` gives the server's own spelling of each.

    `axis_order` says which CRSs it reads northing first. `dpi_params` have `{dpi}` in their values.
    """

    version: str
    map_url: str
    formats: Mapping[Format, str]
    info_url: str | None = None
    info_formats: tuple[str, ...] = ()
    max_width: int | None = None
    max_height: int | None = None
    max_layers: int | None = None
    legend_url: str | None = None
    legend_format: str = "image/png"
    exceptions: str | None = None
    axis_order: AxisOrder = "standard"
    dpi_params: tuple[tuple[str, str], ...] = ()
    info_params: tuple[tuple[str, str], ...] = ()
    json_info_for_groups: bool = True


@dataclass(frozen=True, slots=True, eq=False)
class WmsSource:
    """One named layer. `crs` gives the server's own spelling of each CRS that it offers.

    `crs` may hold thousands, the layer's own first. A look-up is cheap, but going through them
    asks PROJ about each. CRS84 and EPSG:4326 are both there, or neither.

    `default_style` names the style that an empty STYLES draws, and `draws_legend` says whether
    GetLegendGraphic is worth asking where no legend is listed.
    """

    endpoint: WmsEndpoint
    layer: str
    crs: Mapping[Crs, str]
    queryable: bool = False
    opaque: bool = False
    default_style: str = ""
    draws_legend: bool = False
