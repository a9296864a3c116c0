"""Reading vector tiles with a library that is not ours, and where things should be in them."""

import math

import mapbox_vector_tile
import pyogrio.raw
import shapely

from tests.support.rig import RIG

MVT = "application/vnd.mapbox-vector-tile"


def decoded(response):
    """Layers by name, with y running down as in the tile."""
    if response.status_code == 204:
        return {}
    assert (response.status_code, response.content_type) == (200, MVT), response.data[:400]
    return mapbox_vector_tile.decode(response.data, default_options={"y_coord_down": True})


def shapes(layer, key="name"):
    return {f["properties"][key]: shapely.geometry.shape(f["geometry"]) for f in layer["features"]}


def truth(name):
    """The geometries in one of the rig's shapefiles, by their `id`."""
    about, _, geometries, columns = pyogrio.raw.read(RIG / f"data/{name}.shp")
    ids = columns[list(about["fields"]).index("id")].tolist()
    return dict(zip(ids, shapely.from_wkb(geometries), strict=True))


def in_mercator(lon, lat, level):
    """Column and row in WebMercatorQuad, with their fractions."""
    down = (1 - math.asinh(math.tan(math.radians(lat))) / math.pi) / 2
    return (lon + 180) / 360 * 2**level, down * 2**level


def in_crs84(lon, lat, level):
    """The same in WorldCRS84Quad."""
    return (lon + 180) / 180 * 2**level, (90 - lat) / 180 * 2**level


def mercator_tile(lon, lat, level):
    col, row = in_mercator(lon, lat, level)
    return f"WebMercatorQuad/{level}/{int(row)}/{int(col)}"
