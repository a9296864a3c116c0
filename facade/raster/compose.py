"""Pictures over one another, and over a background."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from facade.model.requests import Background, Color
from facade.raster.image import Raster, word, words

_ROWS = 64  # Blended at a time, which spares a copy of the whole picture.


def as_image(raster: Raster) -> Image.Image:
    """Pillow's read-only view of a picture."""
    cells = np.ascontiguousarray(raster.cells)
    return Image.frombuffer("RGBA", (raster.width, raster.height), cells, "raw", "RGBA", 0, 1)


def over(below: Raster, above: Raster) -> Raster:
    if above.opaque:
        return above
    blended = Image.alpha_composite(as_image(below), as_image(above))
    return Raster(np.asarray(blended), opaque=below.opaque)


def flattened(raster: Raster, color: Color) -> Raster:
    if raster.opaque:
        return raster
    from facade.raster.opencv import cv2

    # Premultiplied, the blend is picture + (255 - alpha) × colour: a linear map of each pixel.
    shares = np.array([*color, 255]) / 255
    blend = np.column_stack((np.eye(4)[:, :3], np.eye(4)[3] - shares, 255 * shares))
    cells = np.empty(raster.cells.shape, np.uint8)
    for top in range(0, raster.height, _ROWS):
        premultiplied = cv2.cvtColor(raster.cells[top : top + _ROWS], cv2.COLOR_RGBA2mRGBA)
        cv2.transform(premultiplied, blend, cells[top : top + _ROWS])
    return Raster(cells, opaque=True)


def on_background(
    raster: Raster, background: Background, void: NDArray[np.bool_] | None = None
) -> Raster:
    """The picture with its empty parts, and those marked as `void`, as the client wants them.

    Transparent pixels take the background's colour too, for clients that drop alpha.
    """
    if not background.transparent:
        raster = flattened(raster, background.color)
    elif not raster.opaque:
        clear = words(raster.cells) <= 0x00FFFFFF
        raster = _painted(raster, clear, background.color, transparent=True)
    if void is not None and void.any():
        raster = _painted(raster, void, *void_paint(background))
    return raster


def void_paint(background: Background) -> tuple[Color, bool]:
    """The void's colour, and whether it is transparent."""
    transparent = background.void_transparent
    return (
        background.void_color or background.color,
        background.transparent if transparent is None else transparent,
    )


def _painted(raster: Raster, where: NDArray[np.bool_], color: Color, transparent: bool) -> Raster:
    cells = raster.cells.copy()
    np.copyto(words(cells), word(color, transparent), where=where)
    return Raster(cells, opaque=raster.opaque and not transparent)
