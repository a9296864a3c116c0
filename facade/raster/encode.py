"""A picture as a file."""

from __future__ import annotations

import base64
import io

import numpy as np

from facade.model.errors import NotAcceptable
from facade.model.formats import Format
from facade.model.requests import WHITE, View
from facade.raster.compose import as_image, flattened
from facade.raster.geotiff import TiffImage, write_geotiff
from facade.raster.image import Cells, Raster, picture
from facade.raster.png import write_png

_QUALITY = 85
_PNG_FRAME = (
    '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
    'width="{0}" height="{1}" viewBox="0 0 {0} {1}">'
    '<image width="{0}" height="{1}" xlink:href="data:image/png;base64,{2}"/></svg>'
)


def encode(
    raster: Raster,
    format: Format,
    view: View | None = None,
    *,
    keep_alpha: bool = False,
    tight: bool = False,
) -> bytes:
    """`view` georeferences a TIFF. `tight` spends time to save bytes, for what is served often.

    An opaque picture has no alpha band, unless it is a PNG and `keep_alpha` is set. JPEG shows
    white where the picture is transparent.
    """
    if not raster.opaque:
        raster = picture(raster.cells)
    match format:
        case Format.PNG:
            return write_png(raster.cells if keep_alpha else _needed_bands(raster), tight=tight)
        case Format.JPEG:
            return _write_jpeg(flattened(raster, WHITE).cells)
        case Format.WEBP:
            # Without `exact`, transparent pixels would lose the background's colour.
            return _save(raster, "WEBP", quality=_QUALITY, method=2, exact=True)
        case Format.GIF:
            return _save(raster, "GIF")
        case Format.JXL:
            return write_jpegxl(_needed_bands(raster))
        case Format.TIFF:
            return write_geotiff(TiffImage(raster, view))
        case Format.SVG:
            embedded = base64.b64encode(encode(raster, Format.PNG, tight=tight)).decode()
            return _PNG_FRAME.format(raster.width, raster.height, embedded).encode()
    raise NotAcceptable(f"A picture cannot be written as {format.media_type}.")


def write_jpegxl(cells: Cells) -> bytes:
    """Lossless, from rows × columns × bands of 8 or 16 bits, or of 32-bit floats."""
    import imagecodecs

    cells = np.ascontiguousarray(cells)
    return bytes(imagecodecs.jpegxl_encode(cells, lossless=True, effort=1, numthreads=1))


def _write_jpeg(cells: Cells) -> bytes:
    """The same bytes as Pillow's, without its copy of each row."""
    import imagecodecs

    spaces = imagecodecs.JPEG8.CS
    return bytes(
        imagecodecs.jpeg8_encode(
            np.ascontiguousarray(cells),
            _QUALITY,
            colorspace=spaces.EXT_RGBA,
            outcolorspace=spaces.YCbCr,
            subsampling="420",
            optimize=False,
        )
    )


def _needed_bands(raster: Raster) -> Cells:
    if not raster.opaque:
        return raster.cells
    from facade.raster.opencv import cv2

    return cv2.cvtColor(raster.cells, cv2.COLOR_RGBA2RGB)  # Many times as fast as NumPy's copy.


def _save(raster: Raster, format: str, **options: int) -> bytes:
    file = io.BytesIO()
    as_image(raster).save(file, format, **options)
    return file.getvalue()
