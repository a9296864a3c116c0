"""The demo server's maps. It shares no code with the engine, as a real upstream would not."""

import itertools
import threading
from dataclasses import dataclass
from datetime import datetime
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image, ImageDraw, ImageFont

from facade.demo.layers import DATA, features

Floats = NDArray[np.float64]

RADIUS = 6378137.0
_FINER = 2  # Pillow draws without anti-aliasing, so shapes are drawn larger and then reduced.
_BORDER, _OUTLINE = (90, 95, 105, 255), (200, 0, 0, 255)
_CONTINENTS = {
    "Africa": (244, 214, 160),
    "Asia": (242, 184, 176),
    "Europe": (176, 206, 238),
    "North America": (184, 222, 178),
    "South America": (216, 230, 164),
    "Oceania": (214, 196, 232),
    "Antarctica": (236, 240, 244),
}
_RAMP = {
    -30: (49, 54, 149),
    -15: (116, 173, 209),
    0: (235, 245, 235),
    15: (253, 190, 110),
    30: (200, 40, 40),
}
_PHOTO_WIDTH = 4096
_DECODING = threading.Lock()
_DECLINATION = np.radians(23.44)


@dataclass(frozen=True)
class Sheet:
    """A map's size and its box as x, y: in Web Mercator, or else in degrees."""

    is_mercator: bool
    box: tuple[float, ...]
    width: int
    height: int

    def degrees(self, cols: ArrayLike, rows: ArrayLike) -> tuple[Floats, Floats]:
        left, bottom, right, top = self.box
        x = left + np.asarray(cols, dtype=float) * (right - left) / self.width
        y = top - np.asarray(rows, dtype=float) * (top - bottom) / self.height
        if self.is_mercator:
            return np.degrees(x / RADIUS), np.degrees(np.arctan(np.sinh(y / RADIUS)))
        return x, y

    def centres(self) -> tuple[Floats, Floats]:
        """The longitude of each column, and the latitude of each row."""
        return self.degrees(np.arange(self.width) + 0.5, np.arange(self.height)[:, None] + 0.5)

    def pixels(self, points: ArrayLike) -> Floats:
        x, y = np.asarray(points, dtype=float).T
        if self.is_mercator:
            x, y = RADIUS * np.radians(x), RADIUS * np.arcsinh(np.tan(np.radians(y.clip(-89, 89))))
        left, bottom, right, top = self.box
        cols, rows = (
            (x - left) / (right - left) * self.width,
            (top - y) / (top - bottom) * self.height,
        )
        return np.stack((cols, rows), axis=-1)

    def project(self, points: ArrayLike, scale: int = 1) -> list[float]:
        """Pixel positions in the flat form that Pillow takes."""
        return list((self.pixels(points) * scale).clip(-1e8, 1e8).ravel())


def draw(name: str, style: str, time: datetime, sheet: Sheet) -> Image.Image:
    if name == "world":
        return Image.alpha_composite(_earth(sheet), _countries(sheet, (255, 255, 255, 130)))
    if name == "daylight":
        return Image.alpha_composite(_earth(sheet), _night(sheet, time))
    if name == "countries":
        return (
            _countries(sheet, _OUTLINE)
            if style == "outline"
            else _countries(sheet, _BORDER, filled=True)
        )
    if name == "cities":
        return _cities(sheet)
    values = temperature(sheet)
    bands = [np.interp(values, list(_RAMP), band) for band in zip(*_RAMP.values(), strict=True)]
    return Image.fromarray(np.dstack(bands).astype(np.uint8)).convert("RGBA")


def temperature(sheet: Sheet) -> NDArray[np.float32]:
    lon, lat = map(np.radians, sheet.centres())
    return np.asarray(
        55 * np.cos(lat) - 28 + 4 * np.sin(3 * lon) * np.sin(2 * lat), dtype=np.float32
    )


def legend(name: str, style: str) -> Image.Image:
    keys: dict[str, tuple[int, ...]] = (
        {"Border": _OUTLINE} if style == "outline" else {**_CONTINENTS}
    )
    if name == "temperature":
        keys = {f"{value} C": color for value, color in reversed(_RAMP.items())}
    image = Image.new("RGB", (130, 20 * len(keys) + 6), "white")
    pen = ImageDraw.Draw(image)
    for row, (label, color) in enumerate(keys.items()):
        pen.rectangle((6, 20 * row + 6, 26, 20 * row + 19), color[:3], _BORDER[:3])
        pen.text((33, 20 * row + 13), label, "black", ImageFont.load_default(12), anchor="lm")
    return image


@cache
def _photo(reduction: int) -> Image.Image:
    with Image.open(DATA / "earth.jpg") as photo:
        # A JPEG decodes at a half, a quarter or an eighth of its size for far less.
        photo.draft("RGB", (photo.width // reduction, photo.height // reduction))
        return photo.convert("RGBA")


def _earth(sheet: Sheet) -> Image.Image:
    (west, east), _ = sheet.degrees((0, sheet.width), 0)
    shrink = (east - west) / 360 * _PHOTO_WIDTH / sheet.width
    with _DECODING:  # A first view asks for a dozen tiles at once.
        photo = _photo(2 ** int(np.clip(np.log2(shrink), 0, 3)))
    left, right = ((lon + 180) / 360 * photo.width for lon in (west, east))
    # Latitude is not linear in Mercator, so each strip of rows is stretched on its own.
    rows = [*range(0, sheet.height, 4), sheet.height]
    edges = (90 - sheet.degrees(0, rows)[1]) / 180 * photo.height
    strips = [
        (
            (0, rows[n], sheet.width, rows[n + 1]),
            (left, top, left, bottom, right, bottom, right, top),
        )
        for n, (top, bottom) in enumerate(itertools.pairwise(edges))
    ]
    return photo.transform(
        (sheet.width, sheet.height), Image.Transform.MESH, strips, Image.Resampling.BILINEAR
    )


def _night(sheet: Sheet, time: datetime) -> Image.Image:
    lon, lat = map(np.radians, sheet.centres())
    hour_angle = lon + np.radians(15 * (time.hour + time.minute / 60 - 12))
    sun = np.sin(lat) * np.sin(_DECLINATION) + np.cos(lat) * np.cos(_DECLINATION) * np.cos(
        hour_angle
    )
    shadow = Image.new("RGBA", (sheet.width, sheet.height), (2, 4, 20))
    shadow.putalpha(Image.fromarray(np.interp(sun, (-0.15, 0.05), (215, 0)).astype(np.uint8)))
    return shadow


def _countries(sheet: Sheet, line: tuple[int, ...], filled: bool = False) -> Image.Image:
    image = Image.new("RGBA", (sheet.width * _FINER, sheet.height * _FINER))
    pen = ImageDraw.Draw(image)
    # Large ones first, so that an enclave is drawn over the country around it.
    for feature, _ in sorted(features("countries"), key=lambda pair: -pair[1].area):
        fill = _CONTINENTS.get(feature["properties"]["continent"], _CONTINENTS["Oceania"])
        for shell, *_ in feature["geometry"]["coordinates"]:
            ring = sheet.project(shell, _FINER)
            if max(ring[::2]) < 0 or min(ring[::2]) > image.width:
                continue
            if filled:
                pen.polygon(ring, fill)
            pen.line(ring, line, _FINER if line == _OUTLINE else 1)
    return image.reduce(_FINER)


def _cities(sheet: Sheet) -> Image.Image:
    image = Image.new("RGBA", (sheet.width * _FINER, sheet.height * _FINER))
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(12 * _FINER)
    (west, east), _ = sheet.degrees((0, sheet.width), 0)
    for feature, _ in features("cities"):
        x, y = sheet.project([feature["geometry"]["coordinates"]], _FINER)
        if not (-300 < x < image.width + 20 and -30 < y < image.height + 30):
            continue
        pen.circle((x, y), 3.5 * _FINER, (30, 30, 30), "white", _FINER)
        if (east - west) / sheet.width < 0.06:
            name = feature["properties"]["name"]
            pen.text(
                (x + 6 * _FINER, y),
                name,
                "black",
                font,
                "lm",
                stroke_width=_FINER,
                stroke_fill="white",
            )
    return image.reduce(_FINER)
