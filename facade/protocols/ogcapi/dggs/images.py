"""Zone data as an image of the zone's CRS84 bounding box: GeoTIFF, PNG and JPEG XL.

Each pixel has the values of the sub-zone around its centre, and there is a band for each field and
step. Pixels outside the zone are no-data, or transparent in a picture.
"""

from __future__ import annotations

import io
import math
import struct
import zlib
from collections.abc import Sequence

import numpy as np

from facade.config.limits import Limits
from facade.dggs.canvas import NOTHING, Canvas, sub_zone_canvas, sub_zone_view
from facade.dggs.library import Grid
from facade.dggs.outlines import zone_box
from facade.engine.zone_values import COLORS, Depth, Field
from facade.model.errors import BadRequest
from facade.model.formats import Format
from facade.model.requests import View
from facade.protocols.ogcapi.dggs.answer import Answer
from facade.protocols.ogcapi.parameters.values import decimal
from facade.raster.encode import write_jpegxl
from facade.raster.geotiff import TiffImage, write_geotiff
from facade.raster.image import Cells, Raster
from facade.raster.png import write_png

SCALE, OFFSET, BBOX = "Values-Scale", "Values-Offset", "Content-Bbox"

_PIXELS_PER_VALUE = 4
_NULL, _HIGHEST = 0, 65535  # Of a 16-bit PNG.
_AFTER_HEADER = 33  # Bytes of a PNG's signature and first chunk.


def most_pixels(limits: Limits) -> int:
    return _PIXELS_PER_VALUE * limits.max_zone_values


def check_size(answer: Answer) -> None:
    depths = answer.request.depths
    if answer.looks.format is Format.PNG and len(depths) > 1:
        raise BadRequest(
            "A PNG holds one depth; give one zone-depth, or ask for GeoTIFF.", locator="zone-depth"
        )
    view_at(answer, depths[-1])


def view_at(answer: Answer, depth: int) -> View:
    request = answer.request
    images = len(request.series) * len(answer.steps)
    if answer.looks.format is Format.JXL:
        images *= len(request.depths)
    # A few layers fit at the default depth of any grid; many must be asked for at a lesser one.
    most = min(most_pixels(answer.limits), 2 * most_pixels(answer.limits) // images)
    return sub_zone_view(request.grid, request.zone, depth, most)


def canvas_of(answer: Answer, depth: Depth, view: View | None = None) -> Canvas:
    view = view or view_at(answer, depth.depth)
    return sub_zone_canvas(answer.request.grid, answer.request.zone, depth.depth, view)


def with_nodata(fields: Sequence[Field]) -> tuple[Cells, float]:
    """Sub-zones × bands of one type, then a last row all of no-data; and the no-data value."""
    values = np.hstack([field.values for field in fields])
    stated = {field.nodata for field in fields}
    nodata = stated.pop() if len(stated) == 1 else None
    if nodata is None or math.isnan(nodata):
        if values.dtype.kind == "f":
            nodata = math.nan
        else:  # Any value of the type may be in use, so take the lowest of the next wider one.
            wider = np.promote_types(values.dtype, f"i{min(8, 2 * values.itemsize)}")
            values, nodata = values.astype(wider), -(2 ** (8 * min(wider.itemsize, 6) - 1))
    values[np.hstack([field.missing for field in fields])] = nodata
    return np.vstack((values, np.full((1, values.shape[1]), nodata, values.dtype))), nodata


def as_geotiff(answer: Answer) -> bytes:
    """One image for each depth, the finest first."""
    images = []
    for depth in reversed(answer.depths):
        canvas = canvas_of(answer, depth)
        if _is_picture(depth.fields):
            raster = Raster(_picture(depth.fields, canvas))
        else:
            rows, nodata = with_nodata(depth.fields)
            raster = Raster(rows[canvas.owners], numeric=True, nodata=nodata)
        names = [
            " ".join((field.name, *(f"{axis}={value}" for axis, value in step.items())))
            for field in depth.fields
            for step in answer.steps
        ]
        about = {**answer.identity, "depth": str(depth.depth)}
        images.append(TiffImage(raster, canvas.view, names, about))
    return write_geotiff(*images)


def as_jpegxl(answer: Answer) -> bytes:
    """Measurements are 32-bit floats with NaN for no-data. Depths are frames, the finest first."""
    view, frames = view_at(answer, answer.depths[-1].depth), []
    for depth in reversed(answer.depths):
        canvas = canvas_of(answer, depth, view)
        if _is_picture(depth.fields):
            frames.append(_picture(depth.fields, canvas))
        else:
            frames.append(_floats(depth.fields).astype(np.float32)[canvas.owners])
    return write_jpegxl(np.stack(frames) if len(frames) > 1 else frames[0])


def as_png(answer: Answer) -> bytes:
    """A picture is 8-bit RGBA. Anything else is scaled to 16 bits, with 0 for no-data."""
    [depth], looks = answer.depths, answer.looks
    bands = len(depth.fields) * len(answer.steps)
    if bands > len(COLORS):
        raise BadRequest(
            f"A PNG holds four bands, and this has {bands}; choose some with properties, or ask "
            "for GeoTIFF.",
            locator="properties",
        )
    canvas, chunks = canvas_of(answer, depth), []
    if _is_picture(depth.fields) and looks.scale is None and looks.offset is None:
        cells, scale, offset = _picture(depth.fields, canvas), 1.0, 0.0
    else:
        values = _floats(depth.fields)
        scale, offset = _scaling(values, looks.scale, looks.offset)
        stored = np.nan_to_num(np.rint(values * scale + offset).clip(1, _HIGHEST), nan=_NULL)
        if bands == 2:  # A second band alone would be taken for alpha.
            stored = np.pad(stored, ((0, 0), (0, 1)))
        cells = stored.astype(np.uint16)[canvas.owners]
        if cells.shape[2] < len(COLORS):
            chunks.append(_chunk(b"tRNS", bytes(2 * cells.shape[2])))
    for name, number in ((SCALE, scale), (OFFSET, offset)):
        chunks.append(_chunk(b"tEXt", f"{name}\0{number + 0.0!r}".encode()))
    png = write_png(cells)
    return b"".join((png[:_AFTER_HEADER], *chunks, png[_AFTER_HEADER:]))


def png_headers(png: bytes) -> dict[str, str]:
    """The file holds its own scale and offset, so that a cached or saved one keeps them."""
    from PIL import PngImagePlugin

    texts = PngImagePlugin.PngImageFile(io.BytesIO(png)).info
    return {name: texts[name].removesuffix(".0") for name in (SCALE, OFFSET)}


def box_header(grid: Grid, zone: int) -> dict[str, str]:
    return {BBOX: ",".join(map(decimal, zone_box(grid, zone)))}


def _is_picture(fields: Sequence[Field]) -> bool:
    return tuple(field.color for field in fields) == COLORS and fields[0].values.shape[1] == 1


def _picture(fields: Sequence[Field], canvas: Canvas) -> Cells:
    cells: Cells = np.hstack([field.values for field in fields])[canvas.owners]
    cells[canvas.owners == NOTHING] = 0
    return cells


def _floats(fields: Sequence[Field]) -> Cells:
    """As `with_nodata`, with NaN."""
    values = np.hstack([np.where(field.missing, np.nan, field.values) for field in fields])
    return np.vstack((values, np.full((1, values.shape[1]), np.nan)), dtype=np.float64)


def _scaling(values: Cells, scale: float | None, offset: float | None) -> tuple[float, float]:
    """What was not asked for is chosen so that the values fit; whole numbers stay whole."""
    held = values[~np.isnan(values)]
    low, high = (float(held.min()), float(held.max())) if held.size else (0.0, 0.0)
    if scale is None:
        span = high - low if offset is None else max(high, 0) if low >= 0 else math.inf
        room = _HIGHEST - (1 if offset is None else offset)
        is_whole = bool((held == np.rint(held)).all())
        fits = not 0 < span < math.inf or room <= 0 or (is_whole and span <= room)
        scale = 1.0 if fits else room / span
    if offset is None:
        offset = 1 - min(low * scale, high * scale)
    return scale, offset


def _chunk(kind: bytes, content: bytes) -> bytes:
    checksum = zlib.crc32(kind + content)
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", checksum)
