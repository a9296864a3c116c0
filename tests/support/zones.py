"""What the DGGS tests share. Expected zones come from dggal's own, slow, Python classes."""

from functools import cache

import numpy as np
import pytest

from tests.support.needs import missing

GRIDS = (
    *("GNOSISGlobalGrid", "ISEA3H", "ISEA9R", "ISEA7H", "IVEA3H", "IVEA9R", "IVEA7H"),
    *("HEALPix", "rHEALPix"),
)
CLASSES = "://www.opengis.net/spec/ogcapi-dggs-1/1.0/conf/"
REL = "https://www.opengis.net/def/rel/ogc/1.0/"

each_grid = pytest.mark.parametrize("grid", GRIDS)


def dggs_class(*both, published=(), draft=()):
    uris = [f"https{CLASSES}{name}" for name in (*both, *published)]
    return pytest.mark.conformance(*uris, *(f"http{CLASSES}{name}" for name in (*both, *draft)))


def hrefs(document, rel):
    return [link["href"] for link in document["links"] if link["rel"] == rel]


def elevation(lons, lats):
    """The rig's surface."""
    return 1000 + 10 * np.asarray(lons) + np.asarray(lats)


@cache
def _dggal():
    try:
        import dggal
    except ImportError:
        missing("dggal is not installed")
    application = dggal.Application()
    dggal.pydggal_setup(application)
    return dggal, application


@cache
def oracle(grid):
    return Oracle(grid)


class Oracle:
    """Zones are text ids."""

    def __init__(self, grid):
        self._dggal = _dggal()[0]
        self._grid = getattr(self._dggal, grid)()

    def number(self, zone):
        return int(self._grid.getZoneFromTextID(zone))

    def level(self, zone):
        return self._grid.getZoneLevel(self.number(zone))

    def level_of_size(self, degrees):
        """The first whose zones are smaller than that."""
        return next(n for n in range(40) if self.size(n) < degrees)

    def size(self, level):
        return self._grid.getRefZoneArea(level) ** 0.5 / 111_195

    def at(self, level, lon, lat):
        point = self._dggal.GeoPoint(float(lat), float((lon + 180) % 360 - 180))
        return self._grid.getZoneTextID(self._grid.getZoneFromWGS84Centroid(level, point))

    def centroid(self, zone):
        point = self._grid.getZoneWGS84Centroid(self.number(zone))
        return (float(point.lon) + 180) % 360 - 180, float(point.lat)

    def sub_zones(self, zone, depth):
        if depth == 0:
            return [zone]
        found = self._grid.getSubZones(self.number(zone), depth)
        numbers = np.frombuffer(self._dggal.ffi.buffer(found.array, 8 * found.count), "u8").tolist()
        self._dggal.Instance.delete(found)
        return [self._grid.getZoneTextID(number) for number in numbers]

    def expanded(self, zones, level):
        return {s for zone in zones for s in self.sub_zones(zone, level - self.level(zone))}
