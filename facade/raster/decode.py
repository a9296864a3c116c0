"""An upstream's image file as a raster."""

from __future__ import annotations

import io
import math

import numpy as np
from PIL import Image

from facade.model.errors import UpstreamError
from facade.model.formats import Format
from facade.raster.geotiff import NODATA_TAG
from facade.raster.headers import check_image, damaged
from facade.raster.image import Cells, Raster, picture

_TIFF_COLORS = (2, 3, 5, 6)  # Photometric interpretations: RGB, palette, CMYK and YCbCr.


def decode_picture(body: bytes, max_pixels: int) -> Raster:
    """RGBA from any mode of PNG, JPEG, WebP, GIF or TIFF; UpstreamError if it cannot be had."""
    format = check_image(body, max_pixels).format
    if format is Format.JPEG and (cells := _plain_jpeg(body)) is not None:
        return Raster(cells, opaque=True)
    try:
        with Image.open(io.BytesIO(body), formats=[format.name]) as image:
            return _as_rgba(image)
    except (OSError, ValueError, SyntaxError, EOFError, Image.DecompressionBombError):
        raise damaged(format) from None


def decode_values(body: bytes, max_pixels: int) -> Raster:
    """The measurements in a GeoTIFF, in their own type and with their own no-data value."""
    import tifffile

    header = check_image(body, max_pixels)
    if header.format is not Format.TIFF:
        raise _colors_only(header.format.name)
    try:
        with tifffile.TiffFile(io.BytesIO(body)) as file:
            page = file.pages.first
            _check_values(page.size, page.nbytes, math.prod(page.chunks), max_pixels)
            if page.photometric in _TIFF_COLORS and page.bitspersample <= 8:
                raise _colors_only("an RGB or palette TIFF")
            planes, _, rows, columns, samples = page.shaped
            stored = page.asarray(maxworkers=1).reshape(planes, rows, columns, samples)
            nodata = page.tags.valueof(NODATA_TAG)
    except UpstreamError:
        raise
    except Exception:  # Each codec has its own errors.
        raise damaged(Format.TIFF) from None
    cells = np.ascontiguousarray(np.moveaxis(stored, 0, 2).reshape(rows, columns, -1))
    if cells.dtype.kind not in "iuf":
        raise UpstreamError(f"The upstream's TIFF holds {cells.dtype} cells, not real numbers.")
    if cells.dtype == np.float16:  # Which netCDF lacks.
        cells = cells.astype(np.float32)
    return Raster(cells, numeric=True, nodata=_nodata(nodata, cells))


def _plain_jpeg(body: bytes) -> Cells | None:
    """Straight to RGBA, in under half of Pillow's time; None for CMYK and other rare kinds."""
    import imagecodecs

    try:
        cells = imagecodecs.jpeg8_decode(body, outcolorspace=imagecodecs.JPEG8.CS.EXT_RGBA)
    except (imagecodecs.Jpeg8Error, ValueError):
        return None
    return cells if cells.dtype == np.uint8 and cells.shape[2:] == (4,) else None


def _as_rgba(image: Image.Image) -> Raster:
    if image.mode == "RGB" and not image.has_transparency_data:
        image.putalpha(255)  # In place, since Pillow keeps four bytes for each pixel anyway.
        return Raster(np.asarray(image), opaque=True)
    if image.mode.startswith("I;16"):
        # Pillow's own conversion clips at 255 where it should scale.
        deep = np.asarray(image)
        cells = np.repeat((deep >> 8).astype(np.uint8)[..., None], 4, axis=2)
        cells[..., 3] = np.where(deep == image.info.get("transparency"), 0, 255)
        return picture(cells)
    if image.mode in ("I", "F"):
        raise UpstreamError(
            "The upstream sent measurements where a picture was wanted; "
            "mark the collection `coverage: true`."
        )
    return picture(np.asarray(image if image.mode == "RGBA" else image.convert("RGBA")))


def _check_values(count: int, size: int, chunk: int, max_pixels: int) -> None:
    """Bands, deep types and oversized inner tiles all take memory that the size does not show."""
    if max(count, size // 4, chunk) > max_pixels:
        raise UpstreamError(
            f"The upstream's TIFF holds more values than the {max_pixels} of "
            "limits.max_source_pixels."
        )


def _colors_only(what: str) -> UpstreamError:
    return UpstreamError(
        f"The upstream sent colours ({what}) where measurements were wanted; "
        "this layer is not a coverage."
    )


def _nodata(text: object, cells: Cells) -> float | None:
    try:
        value = float(str(text).replace(",", "."))
    except ValueError:
        return None
    if cells.dtype.kind == "f":
        # Rounded in print, the type's extreme can come out just beyond it.
        extreme = float(np.finfo(cells.dtype).max)
        value = min(max(value, -extreme), extreme) if math.isfinite(value) else value
        return float(cells.dtype.type(value))
    limits = np.iinfo(cells.dtype)
    return int(value) if value.is_integer() and limits.min <= value <= limits.max else None
