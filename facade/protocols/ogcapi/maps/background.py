"""What shows where there is no data, and outside the projection."""

import re

from PIL import ImageColor

from facade.model.requests import WHITE, Background, Color
from facade.protocols.ogcapi.declarations import Parameter
from facade.protocols.ogcapi.parameters.values import boolean
from facade.protocols.ogcapi.query import Query

_HEXADECIMAL = re.compile(r"(?:0x|#)?([0-9a-f]{6})")
_COLOR = {"type": "string", "example": "0xFFFFFF"}
_BOOLEAN = {"type": "boolean"}


def _color(text: str) -> Color:
    name = text.lower().replace("fuschia", "fuchsia")  # As the standard's Annex D spells it.
    if digits := _HEXADECIMAL.fullmatch(name):
        name = f"#{digits[1]}"
    elif name not in ImageColor.colormap:
        raise ValueError("give a colour like 0xFF8000, or a W3C colour name like skyBlue")
    red, green, blue, *_ = ImageColor.getrgb(name)
    return red, green, blue


BGCOLOR = Parameter(
    "bgcolor",
    "The colour where there is no data: hexadecimal, or a W3C name. Default: white.",
    _COLOR,
    _color,
)
TRANSPARENT = Parameter(
    "transparent",
    "Whether the background is transparent. Default: true, or false with a `bgcolor`.",
    _BOOLEAN,
    boolean,
)
VOID_COLOR = Parameter(
    "void-color", "The colour outside the projection. Default: as `bgcolor`.", _COLOR, _color
)
VOID_TRANSPARENT = Parameter(
    "void-transparent",
    "Whether it is transparent outside the projection. Default: as `transparent`.",
    _BOOLEAN,
    boolean,
)
BACKGROUND_PARAMETERS = (BGCOLOR, TRANSPARENT, VOID_COLOR, VOID_TRANSPARENT)


def read_background(query: Query) -> Background | None:
    """None if the client said nothing about it."""
    if not any(parameter in query for parameter in BACKGROUND_PARAMETERS):
        return None
    return Background(
        query.get(BGCOLOR, WHITE),
        query.get(TRANSPARENT, BGCOLOR not in query),
        query[VOID_COLOR],
        query[VOID_TRANSPARENT],
    )
