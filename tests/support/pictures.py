"""Judging pictures with nothing but Pillow, tifffile, NumPy and pyproj."""

import io
import math
from functools import cache

import numpy as np
import pyproj
import tifffile
from PIL import Image


def rgba(body):
    return np.asarray(Image.open(io.BytesIO(body)).convert("RGBA"))


def flat_image(color, size=(256, 256), format="PNG"):
    return saved(Image.new("RGBA" if len(color) == 4 else "RGB", size, color), format)


def saved(image, format="PNG", **options):
    buffer = io.BytesIO()
    image.save(buffer, format, **options)
    return buffer.getvalue()


def tiff(cells, nodata=None, **options):
    file = io.BytesIO()
    tags = [] if nodata is None else [(42113, "s", 0, nodata, False)]
    tifffile.imwrite(file, cells, photometric="minisblack", extratags=tags, **options)
    return file.getvalue()


@cache
def from_degrees(crs):
    return pyproj.Transformer.from_crs("OGC:CRS84", crs, always_xy=True)


def true_pixel(dot, crs, box, width, height):
    """Where a dot belongs in a picture of `box` (x, y order), from its top left corner."""
    x, y = from_degrees(crs).transform(dot.lon, dot.lat)
    min_x, min_y, max_x, max_y = box
    return (x - min_x) / (max_x - min_x) * width, (max_y - y) / (max_y - min_y) * height


def found_pixel(pixels, dot):
    """The centre of what has the dot's colour, weighted by opacity; None if nothing has."""
    rows, cols = np.nonzero(pixels[..., 3])
    alike = (np.abs(pixels[rows, cols, :3].astype(int) - dot.color) <= 20).all(axis=-1)
    rows, cols = rows[alike], cols[alike]
    if not len(rows):
        return None
    # Where two other dots touch, a pixel or two of their blend may have this colour.
    middle = np.hypot(rows - np.median(rows), cols - np.median(cols)).argmin()
    near = np.hypot(rows - rows[middle], cols - cols[middle]) < 40
    weights = np.where(near, pixels[rows, cols, 3], 0).astype(float)
    return np.average(cols, weights=weights) + 0.5, np.average(rows, weights=weights) + 0.5


def dot_error(pixels, dot, crs, box):
    """How many pixels a dot lies from its true place."""
    found = found_pixel(pixels, dot)
    assert found, f"{dot.name} is not in the picture"
    return math.dist(found, true_pixel(dot, crs, box, pixels.shape[1], pixels.shape[0]))
