"""From whichever of box, centre, size and scale a client gave, to a view (Maps, tables 5 to 9)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from facade.config.limits import Limits
from facade.model.box import Box
from facade.model.collection import Collection
from facade.model.crs import CRS84, Crs
from facade.model.errors import BadRequest, TooLarge
from facade.model.requests import View
from facade.model.tiles import STANDARD_PIXEL
from facade.protocols.ogcapi.maps.ground import extent_in, metres_per_unit
from facade.protocols.ogcapi.parameters.collections import joint_extent

DEFAULT_SIZE = 1024
_CLOSER = 8  # A map around a centre is this much closer than the map of the whole extent.
_SMALLEST_EXTENT = 1000.0  # Metres; a layer of one point still needs an area to be shown in.
_SMALLEST_CELL = 1e-6  # Metres.
_FARTHEST = 1e9  # Metres from the origin of a CRS.


@dataclass(frozen=True, slots=True)
class Framing:
    """What the client said about the view. `box` and `center` are in `crs`, the map's own."""

    crs: Crs
    box: Box | None = None
    center: tuple[float, float] | None = None
    width: int | None = None
    height: int | None = None
    scale_denominator: float | None = None
    pixel_size: float = STANDARD_PIXEL  # Metres.
    orientation: float = 0.0


@dataclass(frozen=True, slots=True)
class Subject:
    """What is mapped: its CRS84 extent, and the scale denominators between which it is drawn."""

    extent: Box
    min_scale_denominator: float | None = None
    max_scale_denominator: float | None = None

    @classmethod
    def of(cls, collections: Sequence[Collection]) -> Subject:
        if len(collections) > 1:
            return cls(joint_extent(collections))
        only = collections[0]
        return cls(only.extent, only.min_scale_denominator, only.max_scale_denominator)


def settle_view(framing: Framing, subject: Subject, limits: Limits) -> View:
    """The view, with what the client left out worked out so that the ground keeps its shape."""
    check_size(framing.width, framing.height, limits)
    if framing.box:
        box, (width, height) = framing.box, size_of(framing.box, framing, limits)
    elif framing.center or framing.scale_denominator:
        width = framing.width or min(framing.height or DEFAULT_SIZE, limits.max_width)
        height = framing.height or min(framing.width or DEFAULT_SIZE, limits.max_height)
        box = _around_center(width, height, framing, subject)
    else:
        whole = _whole(subject, framing.crs)
        width, height = size_of(whole, framing, limits)
        box = whole
        if framing.width and framing.height:
            box = _padded(whole, width / height, framing.crs)
    check_size(width, height, limits)
    view = View(framing.crs, box, width, height, framing.orientation)
    check_reach(view)
    return view


def check_size(width: int | None, height: int | None, limits: Limits) -> None:
    for name, size, most in (
        ("width", width, limits.max_width),
        ("height", height, limits.max_height),
    ):
        if size and size > most:
            raise TooLarge(
                f"A {name} of {size} pixels is past the limit of {most} (limits.max_{name}); ask "
                "for a smaller picture or a larger scale-denominator.",
                locator=name,
            )


def size_of(box: Box, framing: Framing, limits: Limits) -> tuple[int, int]:
    """The width and height of a picture of `box`; they may be past the limits."""
    width, height, scale = framing.width, framing.height, framing.scale_denominator
    if scale and (width or height):
        raise BadRequest(
            "A box and a scale-denominator already fix the size; leave out width and height, "
            "or one of those two.",
            locator="scale-denominator",
        )
    if width and height:
        return width, height
    across, down = _ground_size(box, framing.crs)
    if not min(across, down) > _SMALLEST_CELL:
        raise BadRequest("The box has no area; give a larger one.", locator="bbox")
    if scale:
        metres_per_pixel = scale * framing.pixel_size
    elif width:
        metres_per_pixel = across / width
    elif height:
        metres_per_pixel = down / height
    else:
        metres_per_pixel = max(
            across / min(DEFAULT_SIZE, limits.max_width),
            down / min(DEFAULT_SIZE, limits.max_height),
        )
    return max(1, round(across / metres_per_pixel)), max(1, round(down / metres_per_pixel))


def _around_center(width: int, height: int, framing: Framing, subject: Subject) -> Box:
    x, y = framing.center or _whole(subject, framing.crs).center
    scale = framing.scale_denominator or default_scale(subject)
    half = scale * framing.pixel_size / 2
    point = Box(x, y, x, y)
    # The height comes first, because it decides the latitude at which the width is measured.
    meridian = point.grown(0, height * half / metres_per_unit(framing.crs, point)[1])
    return meridian.grown(width * half / metres_per_unit(framing.crs, meridian)[0], 0)


def default_scale(subject: Subject, coarsest: float = math.inf) -> float:
    """A scale that shows some detail, and at which the upstream draws the subject."""
    side = max(*_ground_size(subject.extent, CRS84), _SMALLEST_EXTENT)
    scale = min(side / DEFAULT_SIZE / STANDARD_PIXEL / _CLOSER, coarsest)
    # Upstreams work scales out in their own ways, so keep well inside their limits.
    finest, most = subject.min_scale_denominator or 0, subject.max_scale_denominator or math.inf
    if finest * 4 > most:
        return math.sqrt(finest * most)
    return min(max(scale, finest * 2), most / 2)


def _whole(subject: Subject, crs: Crs) -> Box:
    box = extent_in(subject.extent, crs)
    if box is None:
        raise BadRequest(
            f"The data lies outside the area of {crs.name}; choose another CRS, or give a bbox.",
            locator="crs",
        )
    half = _SMALLEST_EXTENT / 2 / crs.metres_per_unit
    return box.grown(0 if box.width else half, 0 if box.height else half)


def _padded(box: Box, aspect: float, crs: Crs) -> Box:
    across, down = _ground_size(box, crs)
    wider = aspect * down / across
    return box.grown(box.width * max(wider - 1, 0) / 2, box.height * max(1 / wider - 1, 0) / 2)


def _ground_size(box: Box, crs: Crs) -> tuple[float, float]:
    along_x, along_y = metres_per_unit(crs, box)
    return box.width * along_x, box.height * along_y


def check_reach(view: View) -> None:
    unit = view.crs.metres_per_unit
    if not max(abs(edge) for edge in view.box) * unit <= _FARTHEST:
        raise BadRequest(
            "The map would reach many times around the Earth; give a smaller box or "
            "scale-denominator.",
            locator="bbox",
        )
    if not min(view.cell_size) * unit >= _SMALLEST_CELL:
        raise BadRequest(
            "A pixel would cover less than a micrometre; give a larger box or scale-denominator.",
            locator="bbox",
        )
