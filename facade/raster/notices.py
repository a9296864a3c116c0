"""Images that stand in for a map: a message, or nothing at all."""

from __future__ import annotations

import textwrap

import numpy as np
from PIL import ImageDraw, ImageFont

from facade.model.formats import Format
from facade.model.requests import Background
from facade.raster.compose import as_image
from facade.raster.encode import encode
from facade.raster.image import Raster, filled, picture

_FONT_SIZE, _LETTER_WIDTH, _MARGIN = 12, 7, 4
_LONGEST = 2000


def blank_image(width: int, height: int, format: Format, background: Background) -> bytes:
    return encode(_canvas(width, height, format, background), format)


def message_image(
    message: str, width: int, height: int, format: Format, background: Background
) -> bytes:
    """The message, wrapped, in black with a white halo so that it shows on any map."""
    image = as_image(_canvas(width, height, format, background)).copy()
    letters = max(8, (width - 2 * _MARGIN) // _LETTER_WIDTH)
    ImageDraw.Draw(image).multiline_text(
        (_MARGIN, _MARGIN),
        textwrap.fill(message[:_LONGEST], letters),
        fill="black",
        font=ImageFont.load_default(_FONT_SIZE),
        stroke_width=1,
        stroke_fill="white",
    )
    return encode(picture(np.asarray(image)), format)


def _canvas(width: int, height: int, format: Format, background: Background) -> Raster:
    transparent = background.transparent and format is not Format.JPEG
    return filled(width, height, background.color, transparent)
