"""Overrides for what is read from an upstream WMS."""

from typing import Literal

from pydantic import Field, PositiveInt

from facade.config.base import Section, Texts
from facade.config.profiles import ScaleHintUnit
from facade.model.wms_source import AxisOrder


class WmsRepairs(Section):
    version: Literal["1.0.0", "1.1.0", "1.1.1", "1.3.0"] | None = None
    """The version that maps are asked for in. Default: that of its Capabilities."""
    axis_order: AxisOrder | None = None
    """Which CRSs its WMS 1.3.0 reads northing first: `standard` for those defined so,
    `east-first` for none, or `only-4326`. Default: standard, but a CRS that its Capabilities
    write the wrong way round is avoided."""
    crs: Texts = ()
    """The CRSs to ask in, in the server's spelling. Default: those that each layer lists."""
    formats: dict[Literal["png", "jpeg", "webp", "gif", "tiff", "svg", "mvt"], str] = Field(
        default_factory=dict
    )
    """The server's name for a format, such as `png: image/png8`; an empty one turns the format
    off. Default: the listed name with the most colours."""
    info_formats: Texts | None = None
    """The formats of its feature info. Default: those listed."""
    max_width: PositiveInt | None = None
    """Widest map that it draws. Default: as listed, or else by its product."""
    max_height: PositiveInt | None = None
    """Highest map that it draws. Default: as listed, or else by its product."""
    max_layers: PositiveInt | None = None
    """Most layers in one GetMap. Default: as listed."""
    ignore_extents: bool = False
    """Give every layer the whole world, for a server whose extents hide data."""
    scale_hint: ScaleHintUnit | None = None
    """What its ScaleHint holds: a pixel's `diagonal` in metres, a scale `denominator`, `either`
    (whole numbers are denominators), or nothing of use (`ignore`). Default: by its product."""
    first_style_is_default: bool | None = None
    """Whether a layer's first style is the one drawn when none is named. If not, a style
    `default` is added for that picture. Default: by its product."""
    needs_style_name: bool | None = None
    """Whether it refuses an empty STYLES, so that the first style is asked for by name.
    Default: by its product."""
    inherits_styles: bool | None = None
    """Whether a layer can be drawn in the styles of its groups. Default: by its product."""
    dpi_params: dict[str, str] | None = None
    """The GetMap parameters that carry the display's resolution, such as `DPI: "{dpi}"`.
    Default: by its product."""
    tiles_only: bool | None = None
    """Whether it is a WMS-C that answers only the tiles of its TileSets. Default: yes, if it
    lists TileSets and its product is not known to draw any map."""
