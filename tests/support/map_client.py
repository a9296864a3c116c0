"""A client of OGC API - Maps and Tiles that georeferences answers by their headers alone."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import urlsplit

import pyproj
import pytest

from tests.support.pictures import dot_error, rgba
from tests.support.rig import DOTS

CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
EPSG = "http://www.opengis.net/def/crs/EPSG/0/"
REL = "http://www.opengis.net/def/rel/ogc/1.0/"
SECURE_REL = REL.replace("http", "https")
JAVA_ACCEPT = "text/html, image/gif, image/jpeg, */*; q=0.2"
HALF_WORLD = 20037508.342789244
METRES_PER_DEGREE = 111319.49079327358

DOT = {dot.name: dot for dot in DOTS}
EUROPE, AFRICA = (160, 200, 240, 255), (240, 200, 120, 255)
# The rig's weather: a colour for each time, at the elevations 0, 500 and 1000.
WEATHER = {
    "2024-01-01T00:00:00Z": {0: (255, 0, 0), 500: (128, 0, 0), 1000: (255, 128, 128)},
    "2024-01-01T06:00:00Z": {0: (0, 255, 0), 500: (0, 128, 0), 1000: (128, 255, 128)},
    "2024-01-01T12:00:00Z": {0: (0, 0, 255), 500: (0, 0, 128), 1000: (128, 128, 255)},
    "2024-01-02T00:00:00Z": {0: (255, 255, 0), 500: (128, 128, 0), 1000: (255, 255, 128)},
}
NIGHT, MORNING, NOON, NEXT_DAY = WEATHER


def maps_class(*names):
    base = "https://www.opengis.net/spec/ogcapi-maps-1/1.0/conf/"
    return pytest.mark.conformance(*(base + name for name in names))


def tiles_class(*names):
    base = "http://www.opengis.net/spec/ogcapi-tiles-1/1.0/conf/"
    return pytest.mark.conformance(*(base + name for name in names))


def links(document, rel):
    return [link for link in document["links"] if link["rel"] == rel]


def filled(template, level, row, col):
    return template.format(tileMatrix=level, tileRow=row, tileCol=col)


def mercator_tile_box(level, row, col):
    span = 2 * HALF_WORLD / 2**level
    left, top = col * span - HALF_WORLD, HALF_WORLD - row * span
    return left, top - span, left + span, top


def projected(lon, lat, crs):
    return pyproj.Transformer.from_crs("OGC:CRS84", crs, always_xy=True).transform(lon, lat)


def operation_at(definition, href):
    """What an OpenAPI document says of a link, which may be a template."""
    path = urlsplit(href).path
    found = [
        item["get"]
        for template, item in definition["paths"].items()
        if re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", template), path)
    ]
    assert found, f"{path} is not described"
    return found[0]


def parameters_of(operation):
    return {parameter["name"]: parameter for parameter in operation["parameters"]}


@dataclass
class Picture:
    response: object

    @property
    def headers(self):
        return self.response.headers

    @cached_property
    def pixels(self):
        return rgba(self.response.data)

    @property
    def size(self):
        return self.pixels.shape[1], self.pixels.shape[0]

    @property
    def bbox(self):
        """As the header has it."""
        return tuple(map(float, self.headers["Content-Bbox"].split(",")))

    @property
    def crs(self):
        return pyproj.CRS(self.headers["Content-Crs"].strip("<>"))

    @property
    def box(self):
        """As x and y."""
        a, b, c, d = self.bbox
        return (b, a, d, c) if self.crs.axis_info[0].direction == "north" else (a, b, c, d)

    @property
    def middle(self):
        return self.pixel(self.size[0] // 2, self.size[1] // 2)

    def pixel(self, col, row):
        return tuple(map(int, self.pixels[row, col]))

    def color_at(self, lon, lat):
        x, y = projected(lon, lat, self.crs)
        (west, south, east, north), (width, height) = self.box, self.size
        col, row = (x - west) / (east - west) * width, (north - y) / (north - south) * height
        return self.pixel(math.floor(col), math.floor(row))

    def error(self, name, crs=None):
        """How many pixels a dot of the rig lies from its true place; `crs` is a custom one."""
        return dot_error(self.pixels, DOT[name], crs or self.crs, self.bbox if crs else self.box)


class MapClient:
    def __init__(self, app):
        self.http = app.test_client()

    def get(self, url, accept=None, status=200):
        response = self.http.get(url, headers={"Accept": accept} if accept else {})
        assert response.status_code == status, (url, response.status, response.data[:300])
        return response

    def json(self, url):
        return self.get(url).json

    def picture(self, url, accept=None):
        return Picture(self.get(url, accept))

    def map(self, collection, query="", accept=None):
        return self.picture(f"/collections/{collection}/map?{query}", accept)

    def refusal(self, url, status=400):
        """The sentence with which a request is refused."""
        response = self.get(url, status=status)
        assert response.mimetype == "application/problem+json"
        return response.json["detail"]
