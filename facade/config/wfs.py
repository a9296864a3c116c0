"""Settings of features, and overrides for what is read from an upstream WFS."""

from typing import Annotated, Literal

from pydantic import AfterValidator, PositiveInt

from facade.config.base import Section, Texts
from facade.model.crs import parse_crs
from facade.model.errors import BadRequest


def _crs_code(name: str) -> str:
    try:
        return parse_crs(name).code
    except BadRequest as error:
        raise ValueError(error.message.rstrip(".")) from None


CrsCodes = Annotated[Texts, AfterValidator(lambda names: tuple(map(_crs_code, names)))]


class WfsRepairs(Section):
    format: Literal["auto", "gml"] = "auto"
    """`auto` reads GeoJSON where the server has it, with ids; `gml` never asks for it."""
    method: Literal["auto", "get", "post"] = "auto"
    """How GetFeature is sent. `auto` posts only a request that is too long for a URL."""
    axis_order: Literal["auto", "xy", "yx"] = "auto"
    """Order of the coordinates in its answers; `yx` is latitude or northing first."""
    filter_axis_order: Literal["auto", "xy", "yx"] = "auto"
    """Order in which it reads the corners of a box in a filter."""
    max_features: PositiveInt | None = None
    """Most features to ask for in one call. Default: the cap that it declares."""
