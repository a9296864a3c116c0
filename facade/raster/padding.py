"""Giving a picture a margin."""

from facade.raster.decode import decode_picture
from facade.raster.encode import encode
from facade.raster.headers import check_image
from facade.raster.image import filled


def padded(body: bytes, size: tuple[int, int], max_pixels: int) -> bytes:
    """The image at the top left of one at least that large; its own bytes, if it is already."""
    format, width, height = check_image(body, max_pixels)
    if width >= size[0] and height >= size[1]:
        return body
    canvas = filled(max(width, size[0]), max(height, size[1]), (255, 255, 255))
    canvas.cells[:height, :width] = decode_picture(body, max_pixels).cells
    return encode(canvas, format)
