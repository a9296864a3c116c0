"""Coordinate reference systems: their names, units and axis order."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import pyproj
from pyproj.exceptions import CRSError

from facade.model.box import WORLD, Box
from facade.model.errors import BadRequest, quoted

EARTH_RADIUS = 6378137.0
METRES_PER_DEGREE = EARTH_RADIUS * math.pi / 180

_SPELLINGS = tuple(
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        r"https?://(?:www\.)?opengis\.net/def/crs/(\w+)/[\w.]*/([\w.]+)/?",
        r"https?://(?:www\.)?opengis\.net/gml/srs/(epsg)\.xml#(\d+)",
        r"urn:(?:x-)?ogc:def:crs:(\w+):(?:[\d.]*:)*([\w.]+)",
        r"(\w+)::?([\w.]+)",
    )
)
_LONGEST_NAME = 200


@dataclass(frozen=True, slots=True)
class Crs:
    """A two-dimensional CRS, known by `AUTHORITY:code` or, for a custom one, by its WKT."""

    code: str

    @property
    def is_custom(self) -> bool:
        return "[" in self.code

    @property
    def uri(self) -> str:
        authority, _, code = self.code.partition(":")
        version = "1.3" if authority == "OGC" else "0"
        return f"http://www.opengis.net/def/crs/{authority}/{version}/{code}"

    @property
    def urn(self) -> str:
        authority, _, code = self.code.partition(":")
        return f"urn:ogc:def:crs:{authority}:{'1.3' if authority == 'OGC' else ''}:{code}"

    @property
    def name(self) -> str:
        return _facts(self.code).name

    @property
    def is_geographic(self) -> bool:
        return _facts(self.code).is_geographic

    @property
    def north_first(self) -> bool:
        """Whether the CRS's own axis order puts latitude or northing first."""
        return _facts(self.code).north_first

    @property
    def metres_per_unit(self) -> float:
        return _facts(self.code).metres_per_unit

    @property
    def area_of_use(self) -> Box:
        """Where the CRS is meant to be used, in CRS84."""
        return _facts(self.code).area_of_use

    def same_plane(self, other: Crs) -> bool:
        """Whether x and y mean the same in both, as they do in CRS84 and EPSG:4326."""
        return self == other or {self, other} == _WGS84_TWINS

    def reorder(self, first: float, second: float) -> tuple[float, float]:
        """Turn x, y into the CRS's own axis order, or the reverse."""
        return (second, first) if self.north_first else (first, second)

    def write_box(self, box: Box) -> tuple[float, float, float, float]:
        """The box's lower and upper corner, in the CRS's own axis order."""
        return (*self.reorder(box.min_x, box.min_y), *self.reorder(box.max_x, box.max_y))

    def read_box(self, a: float, b: float, c: float, d: float) -> Box:
        """The box of two corners that are in the CRS's own axis order."""
        return Box(*self.reorder(a, b), *self.reorder(c, d))


CRS84 = Crs("OGC:CRS84")
EPSG_4326 = Crs("EPSG:4326")
WEB_MERCATOR = Crs("EPSG:3857")
_WGS84_TWINS = frozenset((CRS84, EPSG_4326))


def crs_code(text: str) -> str | None:
    """`AUTHORITY:code` from a URI, URN, CURIE or safe CURIE; the CRS itself may not exist."""
    name = text.strip().strip("[]<>").strip()
    if len(name) > _LONGEST_NAME:
        return None
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(name):
            authority, code = match[1].upper(), match[2].upper()
            if authority in ("CRS", "OGC"):
                return f"OGC:CRS{code.removeprefix('CRS')}"
            return f"{authority}:{code}"
    return None


def parse_crs(text: str, locator: str | None = None) -> Crs:
    """The CRS that `text` names. PROJ strings are refused, since they can name files."""
    code = crs_code(text)
    if code is None or not _is_usable(code):
        raise BadRequest(
            f"{quoted(text)} is not a known two-dimensional CRS; name one like [EPSG:3857] "
            f"or {WEB_MERCATOR.uri}.",
            locator=locator,
        )
    return Crs(code)


class _Facts(NamedTuple):
    name: str
    is_geographic: bool
    north_first: bool
    metres_per_unit: float
    area_of_use: Box


@lru_cache(maxsize=16384)
def _is_usable(code: str) -> bool:
    try:
        crs = pyproj.CRS.from_authority(*code.split(":"))
    except CRSError:
        return False
    return bool(crs.is_geographic or crs.is_projected)


@lru_cache(maxsize=1024)
def _facts(code: str) -> _Facts:
    # Plain values are kept because pyproj rebuilds its objects in every thread.
    crs = pyproj.CRS.from_user_input(code)
    first, second = crs.axis_info[:2]
    north_first = (first.direction, second.direction) == ("north", "east") or (
        # In polar projections both axes point the same way, and only the name tells.
        first.direction == second.direction and first.name.lower().startswith("northing")
    )
    unit = first.unit_conversion_factor
    if crs.is_geographic:
        unit *= crs.ellipsoid.semi_major_metre if crs.ellipsoid else EARTH_RADIUS
    area = Box.from_degrees(*crs.area_of_use.bounds) if crs.area_of_use else WORLD
    return _Facts(crs.name, crs.is_geographic, north_first, unit, area)
