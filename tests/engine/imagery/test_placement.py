"""The rig's dots lie where pyproj says, by every route."""

import math

import numpy as np
import pyproj
import pytest

from facade.model.box import Box
from facade.model.requests import Background
from tests.support.drawing import dot, projected, view
from tests.support.pictures import dot_error, found_pixel, rgba, true_pixel
from tests.support.rig import DOTS

ENDPOINTS = ("RIG_WMS", "RIG_WMS_LIMITED", "RIG_WMTS_KVP", "RIG_WMTS_STATIC")
AS_DRAWN, RESAMPLED = 1.0, 1.5
WORLD = [dot.name for dot in DOTS if dot.region == "world"]
EUROPE = ["madrid", "athens", "helsinki", "reykjavik", "lerwick", "penzance"]
SWISS = ["zurich", "geneva", "basel", "lausanne", "lugano", "chur", "zermatt", "scuol"]
MAPS = {
    "4326": (view("EPSG:4326", (-180, -90, 180, 90), 1100, 550), WORLD),
    "3857": (view("EPSG:3857", (-19e6, -9e6, 19e6, 11e6), 950, 500), WORLD),
    "3035": (view("EPSG:3035", (2e6, 1.2e6, 6.8e6, 5.6e6), 600, 550), EUROPE),
    "2056": (view("EPSG:2056", (2.48e6, 1.07e6, 2.84e6, 1.3e6), 720, 460), SWISS),
}
# The static tiles end at 6.7 km a pixel, where the Swiss dots cover one another.
COARSE_SWISS = view("EPSG:2056", (1e6, 0, 4.2e6, 2.8e6), 480, 420), ["madrid", "athens", "lerwick"]
ORTHOGRAPHIC = pyproj.CRS("+proj=ortho +lat_0=40 +lon_0=170 +datum=WGS84").to_wkt()
MOLLWEIDE = "ESRI:54009"


def tolerance(endpoint):
    return AS_DRAWN if endpoint == "RIG_WMS" else RESAMPLED


def worst_error(body, names, shown):
    pixels = rgba(body)
    return max(dot_error(pixels, dot(name), shown.crs.code, shown.box) for name in names)


@pytest.mark.parametrize("code", MAPS)
@pytest.mark.parametrize("endpoint", ENDPOINTS)
def test_dots_are_in_place_in_maps(through, endpoint, code):
    shown, names = COARSE_SWISS if (endpoint, code) == ("RIG_WMTS_STATIC", "2056") else MAPS[code]
    assert worst_error(through(endpoint).map("dots", shown).body, names, shown) <= tolerance(
        endpoint
    )


@pytest.mark.parametrize(
    ("set_id", "level", "names"),
    [
        ("WorldCRS84Quad", 2, ["quito", "tokyo", "cape-town", "helsinki"]),
        ("WebMercatorQuad", 3, ["rio", "sydney", "reykjavik", "svalbard"]),
        ("EuropeanETRS89_LAEAQuad", 1, ["madrid", "athens", "helsinki"]),
    ],
)
@pytest.mark.parametrize("endpoint", ENDPOINTS)
def test_dots_are_in_place_in_tiles(through, endpoint, set_id, level, names):
    for name in names:
        assert tile_error(through(endpoint), set_id, level, name) <= tolerance(endpoint), name


@pytest.mark.parametrize("endpoint", ENDPOINTS)
def test_dots_are_in_place_in_swiss_tiles(rig, make_engine, endpoint):
    service = "wmts" if "WMTS" in endpoint else "wms"
    # The second upstream only lends its grid.
    lender = {"wmts": rig["RIG_WMTS_KVP"], "id": "swiss"}
    engine = make_engine({service: rig[endpoint]}, lender)
    if endpoint == "RIG_WMTS_STATIC":
        # Enlarged from 6.7 km a pixel, so right to a pixel of the source.
        assert tile_error(engine, "SwissLV95", 0, "scuol") <= 6700 / 4000
        return
    for name in ("zurich", "geneva", "scuol"):
        assert tile_error(engine, "SwissLV95", 5, name) <= tolerance(endpoint), name


def tile_error(engine, set_id, level, name):
    matrix_set = engine.tile_request("dots", set_id, level, 0, 0).matrix_set
    place = projected(dot(name).lon, dot(name).lat, matrix_set.crs.code)
    block = matrix_set.matrix(str(level)).covering(Box(*place, *place))
    address = "dots", set_id, level, block.min_row, block.min_col
    return worst_error(engine.tile(*address).body, [name], engine.tile_request(*address).view)


@pytest.mark.parametrize("endpoint", ENDPOINTS)
def test_orientation_turns_the_map_counterclockwise(through, endpoint):
    shown = view("EPSG:3857", (-4e6, 3e6, 5e6, 11e6), 540, 480, orientation=40)
    pixels = rgba(through(endpoint).map("dots", shown).body)
    for name in ("madrid", "athens", "helsinki", "lerwick"):
        x, y = true_pixel(dot(name), "EPSG:3857", shown.box, 540, 480)
        turned = complex(x - 270, 240 - y) * np.exp(1j * math.radians(40))
        expected = 270 + turned.real, 240 - turned.imag
        assert math.dist(found_pixel(pixels, dot(name)), expected) <= RESAMPLED, name


@pytest.mark.parametrize(
    ("crs", "names"),
    [
        ("EPSG:3995", ["svalbard", "alert", "arctic", "beyond-mercator-north", "chukotka"]),
        ("EPSG:3031", ["mcmurdo", "antarctic", "beyond-mercator-south"]),
    ],
)
@pytest.mark.parametrize("endpoint", ENDPOINTS[:3])
def test_polar_maps_reach_the_pole(through, endpoint, crs, names):
    shown = view(crs, (-3e6, -3e6, 3e6, 3e6), 400, 400)
    assert worst_error(through(endpoint).map("dots", shown).body, names, shown) <= RESAMPLED
    assert (rgba(through(endpoint).map("weather", shown).body) == (0, 0, 255, 255)).all()


@pytest.mark.parametrize("endpoint", ENDPOINTS)
def test_globe_shows_only_its_near_side(through, endpoint):
    shown = view(ORTHOGRAPHIC, (-7e6, -7e6, 7e6, 7e6), 500, 500)
    body = through(endpoint).map("dots", shown).body
    assert worst_error(body, ["tokyo", "honolulu", "aleutians", "edge-east"], shown) <= RESAMPLED
    assert not any(found_pixel(rgba(body), dot(name)) for name in ("rio", "cape-town", "quito"))


@pytest.mark.parametrize("endpoint", ENDPOINTS[:3])
@pytest.mark.parametrize(
    ("crs", "half_width", "half_height"),
    [(ORTHOGRAPHIC, 6378137, 6365600), (MOLLWEIDE, 18040096, 9020048)],
    ids=["orthographic", "Mollweide"],
)
def test_void_begins_at_the_edge_of_the_domain(through, endpoint, crs, half_width, half_height):
    box = -1.25 * half_width, -1.25 * half_height, 1.25 * half_width, 1.25 * half_height
    background = Background((0, 255, 0), transparent=False, void_color=(9, 9, 9))
    pixels = rgba(
        through(endpoint).map("weather", view(crs, box, 300, 300), background=background).body
    )
    radius = np.hypot(*(np.indices((300, 300)) - 149.5))
    assert (pixels[radius < 119] == (0, 0, 255, 255)).all()
    assert (pixels[radius > 121] == (9, 9, 9, 255)).all()
    assert not pixels[..., 1].max() > 9


@pytest.mark.parametrize(
    "shown",
    [
        view("OGC:CRS84", (161.3, -27, 201.3, 13), 333, 333),
        view("EPSG:3857", (18e6, -3e6, 22.5e6, 1.5e6), 333, 333),
        view("EPSG:3857", (-22e6, -3e6, -17.5e6, 1.5e6), 333, 333),
        view("EPSG:3832", (1.2e6, -3e6, 5.7e6, 1.5e6), 333, 333),
    ],
    ids=["degrees", "past the east", "past the west", "Pacific Mercator"],
)
@pytest.mark.parametrize("endpoint", ENDPOINTS)
def test_maps_run_across_the_antimeridian_without_a_seam(through, endpoint, shown):
    pixels = rgba(through(endpoint).map("dots", shown).body)
    turn = 360 if shown.crs.is_geographic else 2 * 20037508.342789244
    for name in ("fiji-east", "tonga"):
        x, _ = projected(dot(name).lon, dot(name).lat, shown.crs.code)
        box = shown.box.shifted(turn * round((x - shown.box.center[0]) / turn))
        assert dot_error(pixels, dot(name), shown.crs.code, box) <= RESAMPLED, name
    assert rgba(through(endpoint).map("earth", shown).body)[..., 3].min() == 255


def test_wide_tiles_of_a_variable_grid_are_in_place(through):
    engine = through("RIG_WMS_LIMITED")
    request = engine.tile_request("dots", "GNOSISGlobalGrid", 2, 0, 9)
    assert tuple(request.view.box) == (0, 67.5, 90, 90)
    tile = engine.tile("dots", "GNOSISGlobalGrid", 2, 0, 9)
    assert worst_error(tile.body, ["svalbard"], request.view) <= RESAMPLED
    assert engine.tile("dots", "GNOSISGlobalGrid", 2, 0, 11).body == tile.body


@pytest.mark.parametrize("endpoint", ENDPOINTS)
def test_stretched_pixels_keep_dots_in_place(through, endpoint):
    shown = view("OGC:CRS84", (-30, 30, 40, 70), 400, 500)
    assert worst_error(through(endpoint).map("dots", shown).body, EUROPE, shown) <= RESAMPLED
