"""Overrides for what is read from an upstream WMTS."""

from typing import Literal

from pydantic import Field, FiniteFloat, PositiveFloat

from facade.config.base import Section, Texts


class MatrixSetRepairs(Section):
    ignore: bool = False
    """Leave the set out."""
    as_stated: bool = False
    """Repair nothing in its geometry, except as the keys below say."""
    crs: str | None = None
    """Its true CRS, such as `EPSG:3035`."""
    corner_order: Literal["xy", "yx"] | None = None
    """Whether `TopLeftCorner` has easting or longitude first (`xy`), or northing or latitude."""
    corner: Literal["top-left", "bottom-left"] | None = None
    """Which corner `TopLeftCorner` really is. Rows count from the top either way."""
    top_left: tuple[FiniteFloat, FiniteFloat] | None = None
    """The true top left corner of every level, with easting or longitude first."""
    pixel_size: PositiveFloat | None = None
    """Millimetres of the pixel that its scales assume: 0.28 by the standard, 0.264583 at 96 dpi."""
    metres_per_unit: PositiveFloat | None = None
    """Metres that its scales assume in a unit of the CRS; the standard's degree is 111319.49."""
    keep_id: bool = False
    """Publish it as it is, under its own id, even if it equals a registered set."""


class WmtsRepairs(Section):
    encoding: Literal["kvp", "rest"] | None = None
    """How to ask for tiles, where a layer allows both. Default: as its Capabilities were asked."""
    limits: Literal["checked", "stated", "extent", "none"] = "checked"
    """Which tiles a layer has: its limits where they are credible (`checked`), its limits always
    (`stated`), those over its extent (`extent`), or every tile of its sets (`none`)."""
    formats: Texts = ()
    """Tile formats to prefer, in the server's spelling, such as `image/png8`."""
    style: str | None = None
    """The style to send for a layer that names none."""
    variables: dict[str, str] = Field(default_factory=dict)
    """Values for variables of its URL templates that its Capabilities do not explain."""
    keep_links: bool = False
    """Show metadata links even if they name the upstream's host or a private one."""
    matrix_sets: dict[str, MatrixSetRepairs] = Field(default_factory=dict)
    """Overrides by the upstream's name for a tile matrix set; `*` is for all the others."""

    def for_set(self, name: str) -> MatrixSetRepairs:
        return self.matrix_sets.get(name) or self.matrix_sets.get("*") or MatrixSetRepairs()
