"""What is specific to a server product, as `mappings/servers.yaml` gives it."""

from typing import Literal

from pydantic import Field, PositiveFloat, PositiveInt

from facade.config.base import Section, Texts

ScaleHintUnit = Literal["diagonal", "denominator", "either", "ignore"]


class ServerProfile(Section):
    """The defaults are what is assumed of an unknown product."""

    title: str = ""
    """The product's name."""
    signs: Texts = ()
    """Text in a Capabilities document that gives the product away."""
    wmts_paths: dict[str, str] = Field(default_factory=dict)
    """Where its WMTS is, if not at the WMS's address: ends of the WMS's path, and what replaces
    each."""
    dpi_params: dict[str, str] = Field(default_factory=dict)
    """The GetMap parameters that carry the display's resolution, with `{dpi}` for the number."""
    max_size: PositiveInt = 2048
    """The widest and highest map that is asked for where the Capabilities state no limit."""
    scale_hint: ScaleHintUnit = "diagonal"
    """What its ScaleHint holds."""
    scale_hint_dpi: PositiveFloat = 25.4 / 0.28
    """The resolution at which it turns a scale into a pixel's diagonal."""
    first_style_is_default: bool = False
    """Whether it always lists a layer's default style first."""
    needs_style_name: bool = False
    """Whether it refuses the empty STYLES that stands for the default style."""
    inherits_styles: bool = True
    """Whether a layer can be drawn in the styles of its groups, as the standard says."""
    unlisted_legends: bool = True
    """Whether GetLegendGraphic draws something for a layer that lists no legend."""
    info_params: dict[str, str] = Field(default_factory=dict)
    """Parameters that make its feature info complete."""
    json_info_for_groups: bool = True
    """Whether its JSON feature info can hold the features of several layers."""
    draws_any_map: bool = False
    """Whether it answers any GetMap, even where it lists WMS-C TileSets."""
