"""`bbox`, and the box that it or a spatial `subset` describes."""

from dataclasses import dataclass

from facade.model.box import Box
from facade.model.crs import Crs
from facade.model.errors import BadRequest
from facade.protocols.ogcapi.declarations import Parameter
from facade.protocols.ogcapi.parameters.crs import BBOX_CRS, check_latitude, read_crs
from facade.protocols.ogcapi.parameters.values import numbers
from facade.protocols.ogcapi.parameters.wrapping import unwrapped
from facade.protocols.ogcapi.query import Query


@dataclass(frozen=True, slots=True)
class Area:
    """A box as x and y of `crs`. Across the antimeridian, `max_x` runs on past it.

    `is_wrapped` tells that it was given with its west above its east.
    """

    box: Box
    crs: Crs
    is_wrapped: bool = False


def _corners(text: str) -> tuple[float, ...]:
    given = numbers(text, (4, 6), "four or six numbers, as in west,south,east,north")
    if len(given) == 4:
        return given
    if given[2] > given[5]:
        raise ValueError("give the lower height first")
    return (*given[:2], *given[3:5])  # Extents have no heights, so every height matches.


BBOX = Parameter(
    "bbox",
    "Lower and upper corner, in the axis order of `bbox-crs`: by default west, south, east, "
    "north. With west above east, the box crosses the antimeridian.",
    {"type": "array", "minItems": 4, "maxItems": 6, "items": {"type": "number"}},
    _corners,
)


def read_bbox(query: Query, *, past_poles: bool = False) -> Area | None:
    """`bbox` in its `bbox-crs`. With `past_poles`, a part of it may lie beyond them."""
    corners = query[BBOX]
    if corners is None:
        return None
    crs = read_crs(query, BBOX_CRS)
    box = crs.read_box(*corners)
    if box.height < 0:
        raise BadRequest("bbox has its south above its north; swap them.", locator="bbox")
    nearest_to_equator = max(0.0, box.min_y) + min(0.0, box.max_y)
    for y in (nearest_to_equator,) if past_poles else (box.min_y, box.max_y):
        check_latitude(crs, y, "bbox")
    return Area(unwrapped(box, crs, "bbox"), crs, box.width < 0)
