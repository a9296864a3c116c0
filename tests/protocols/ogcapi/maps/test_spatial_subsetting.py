"""Annex A of OGC API - Maps: spatial-subsetting and crs."""

import math

import pytest

from tests.support.map_client import CRS84, DOT, EPSG, EUROPE, HALF_WORLD, maps_class, projected
from tests.support.pictures import found_pixel

subsetting = maps_class("spatial-subsetting")
MAP = "/collections/dots/map"
SIZE = "width=200&height=200"
BOX = (-10, 35, 0, 45)  # Madrid is the only dot in it.
SWISS = "2550000,1150000,2750000,1350000"
SPELLINGS = (CRS84, CRS84.replace("http", "https"), "[OGC:CRS84]", "OGC:CRS84")


def madrid(api, query):
    picture = api.map("dots", f"{query}&{SIZE}")
    assert picture.error("madrid") <= 1.5
    return picture.bbox


@subsetting
def test_conf_spatial_subsetting_bbox_crs(api):
    for crs in SPELLINGS:
        assert madrid(api, f"bbox=-10,35,0,45&bbox-crs={crs}") == BOX
    assert madrid(api, "bbox=35,-10,45,0&bbox-crs=[EPSG:4326]") == BOX
    corners = (*projected(-10, 35, 3857), *projected(0, 45, 3857))
    query = f"bbox={','.join(map(str, corners))}&bbox-crs={EPSG}3857"
    assert madrid(api, query) == pytest.approx(BOX, abs=1e-9)
    assert madrid(api, query + "&crs=[EPSG:3857]") == pytest.approx(corners)
    assert api.map("dots", "bbox-crs=nonsense&width=8").bbox == (-180, -90, 180, 90)
    assert "known" in api.refusal(f"{MAP}?bbox=0,0,1,1&bbox-crs=[EPSG:1]")


@subsetting
def test_conf_spatial_subsetting_subset_crs(api):
    for crs in (*SPELLINGS, "[EPSG:4326]"):
        assert madrid(api, f"subset=Lon(-10:0),Lat(35:45)&subset-crs={crs}") == BOX
    query = "subset=E(2550000:2750000),N(1150000:1350000)&subset-crs=[EPSG:2056]&crs=[EPSG:2056]"
    picture = api.map("dots", f"{query}&{SIZE}")
    assert picture.headers["Content-Bbox"] == SWISS
    assert picture.error("zurich") <= 1.5
    api.map("weather", "subset=elevation(500)&subset-crs=nonsense&width=8")


@subsetting
def test_conf_spatial_subsetting_center_crs(api):
    around = "scale-denominator=2e7&center="
    expected = pytest.approx(madrid(api, around + "-4,40"))
    for crs in SPELLINGS:
        assert madrid(api, f"{around}-4,40&center-crs={crs}") == expected
    assert madrid(api, f"{around}40,-4&center-crs=[EPSG:4326]") == expected
    x, y = projected(-4, 40, 3857)
    assert madrid(api, f"{around}{x},{y}&center-crs={EPSG}3857") == expected
    assert madrid(api, "bbox=-10,35,0,45&center-crs=nonsense") == BOX


@subsetting
def test_conf_spatial_subsetting_bbox_definition(api):
    assert madrid(api, "bbox=-10,35,0,45") == madrid(api, "bbox=-1e1,35.0,+0,4.5E1") == BOX
    assert madrid(api, "bbox=-10,35,0,0,45,100&bbox-crs=[OGC:CRS84h]") == BOX
    for other in ("center=0,0", "subset=Lat(0:10)", "subset=Lon(0:10)"):
        assert "keep one" in api.refusal(f"{MAP}?bbox=-10,35,0,45&{other}")
    for wrong in ("1,2,3", "1,2,3,4,5", "a,b,c,d", "0,10,10,0", "0,0,0,0", "0,0,nan,1", ""):
        assert "box" in api.refusal(f"{MAP}?bbox={wrong}")


@subsetting
def test_conf_spatial_subsetting_subset_definition(api):
    assert madrid(api, "subset=Lat(35:45),Lon(-10:0)") == BOX
    assert madrid(api, "subset=Lat(35:45)&subset=Lon(-10:0)") == BOX
    assert api.map("dots", "subset=Lat(35:*)&width=36").bbox == (-180, 35, 180, 90)
    assert api.map("dots", "subset=Lon(170:-170),Lat(0:9)&width=8").bbox == (170, 0, -170, 9)
    for wrong in ("depth(0:1)", "h(5)", "E(0:1),N(0:1)", "Lat(0:1)&subset-crs=[EPSG:3857]"):
        assert "no axis" in api.refusal(f"{MAP}?subset={wrong}")
    for outside in ("Lat(100:110)", "Lon(200:210),Lat(0:10)"):
        assert "outside" in api.refusal(f"{MAP}?subset={outside}", 404)
    for other in ("center=0,0", "bbox=0,0,1,1"):
        assert "keep one" in api.refusal(f"{MAP}?subset=Lat(35:45)&{other}")


@pytest.mark.parametrize(
    ("x", "y", "crs"),
    [
        ("long", "lat", "OGC:CRS84"),
        ("Longitude", "Latitude", "EPSG:4326"),
        ("e", "n", "EPSG:3857"),
        ("X", "y", "EPSG:3857"),
        ("Easting", "northing", "EPSG:3035"),
    ],
)
def test_rec_spatial_subsetting_subset_crs_axis_names(over_wms, x, y, crs):
    query = f"subset={y}(3:4),{x}(1:2)&subset-crs=[{crs}]&crs=[{crs}]&width=4"
    assert over_wms.map("dots", query).box == (1, 3, 2, 4)


@subsetting
def test_conf_spatial_subsetting_subset_response(api):
    picture = api.map("dots", f"subset=Lon(-10:0),Lat(35:45)&{SIZE}")
    assert [name for name, dot in DOT.items() if found_pixel(picture.pixels, dot)] == ["madrid"]


@subsetting
def test_conf_spatial_subsetting_center_definition(api):
    picture = api.map("dots", f"center=-3.7,39.42&{SIZE}")
    assert math.dist(found_pixel(picture.pixels, DOT["madrid"]), (100, 100)) <= 1.5
    for other in ("bbox=0,0,1,1", "subset=Lon(0:1)"):
        assert "keep one" in api.refusal(f"{MAP}?center=0,0&{other}")
    assert "pole" in api.refusal(f"{MAP}?center=0,95")
    assert "two numbers" in api.refusal(f"{MAP}?center=7")


@subsetting
@pytest.mark.parametrize("scale", ["", "&scale-denominator=1e7", "&mm-per-pixel=0.1"])
def test_conf_spatial_subsetting_width_height(api, scale):
    small = api.map("dots", f"center=0,0&width=40&height=30{scale}")
    large = api.map("dots", f"center=0,0&width=80&height=60{scale}")
    assert large.bbox == pytest.approx([2 * edge for edge in small.bbox])


@subsetting
@pytest.mark.parametrize(
    "query",
    ["bbox=5,46,15,54", "subset=Lon(5:15),Lat(46:54)", "center=10,50&scale-denominator=4e7"],
)
def test_conf_spatial_subsetting_map_success(api, query):
    picture = api.picture(f"/map?collections=countries,dots&{query}&width=400")
    assert picture.color_at(10, 51) == EUROPE
    assert api.map("dots", f"{query}&width=400").error("scuol") <= 1.5


def test_rec_spatial_subsetting_map_outside_bounds(api):
    picture = api.map("earth", "bbox=0,70,20,110&width=20&height=40&bgcolor=red")
    assert picture.bbox == (0, 70, 20, 110)
    assert (picture.pixels[:20] == (255, 0, 0, 255)).all()
    assert picture.pixel(10, 35) != (255, 0, 0, 255)


@pytest.mark.parametrize(
    ("query", "west", "east"),
    [
        ("bbox=170,-25,-170,15", 170, -170),
        ("bbox=170,-25,190,15", 170, 190),
        ("bbox=-190,-25,-170,15", -190, -170),
        ("center=180,0&scale-denominator=39756961", 170, 190),
    ],
)
def test_content_bbox_crosses_the_antimeridian_as_the_request_does(over_wms, query, west, east):
    assert over_wms.map("dots", f"{query}&{SIZE}").bbox[::2] == pytest.approx((west, east))


@maps_class("crs")
def test_conf_crs_crs_definition(api):
    for uri in api.json("/collections/dots")["crs"]:
        first = api.map("dots", f"crs={uri}&bbox=-3,50,8,54&width=16")
        assert first.headers["Content-Crs"] == f"<{uri}>"
        curie = "[{0}:{2}]".format(*uri.split("/")[-3:])
        query = f"crs={curie}&bbox-crs={curie}&bbox={first.headers['Content-Bbox']}&width=16"
        assert api.map("dots", query).bbox == first.bbox
    for wrong in ("[EPSG:99999]", "[EPSG:5703]", "%2Bproj=merc", "mercator", ""):
        assert "CRS" in api.refusal(f"{MAP}?crs={wrong}")


@maps_class("crs")
@pytest.mark.parametrize("code", [4326, 3857, 3035, 2056, 32632, 31467])
def test_conf_crs_map_success(api, code):
    picture = api.map("dots", f"crs=[EPSG:{code}]&bbox=5.8,45.7,10.6,47.9&width=400")
    assert picture.crs.to_epsg() == code
    for name in ("geneva", "zurich", "lugano", "scuol"):
        assert picture.error(name) <= 1.5


@pytest.mark.parametrize(("west", "east"), [(-270, 270), (60, 280), (-180, 180)])
def test_a_wide_mercator_box_keeps_its_longitudes(over_wms, west, east):
    left, right = (lon * HALF_WORLD / 180 for lon in (west, east))
    picture = over_wms.map("dots", f"bbox={left},0,{right},1e6&bbox-crs=[EPSG:3857]&width=64")
    assert picture.bbox[::2] == pytest.approx((west, east))


@pytest.mark.parametrize(
    "query",
    ["crs=[EPSG:3413]&bbox=-180,-90,180,90", "crs=[ESRI:102034]"],
    ids=["polar", "gnomonic"],
)
def test_the_world_is_cut_short_of_where_a_projection_runs_to_infinity(over_wms, query):
    picture = over_wms.map("earth", f"{query}&width=32")
    assert 1e6 < picture.bbox[2] < 5e7
    assert picture.middle[3] == 255


def test_the_whole_world_is_shown_in_another_datum_too(over_wms):
    assert over_wms.map("dots", "crs=[EPSG:4258]&width=8").box == (-180, -90, 180, 90)


def test_a_box_that_the_crs_cannot_show_is_refused(over_wms):
    assert "outside" in over_wms.refusal(f"{MAP}?bbox=0,86,10,89&crs=[EPSG:3857]")


@pytest.mark.parametrize("place", ["bbox=-173,-48,-170,-46", "center=-172.5,-47"])
def test_the_pacific_is_not_answered_with_the_switzerland_that_it_folds_onto(over_wms, place):
    assert "lies outside" in over_wms.refusal(f"{MAP}?{place}&crs=[EPSG:2056]&{SIZE}")


def test_an_edge_on_the_prime_meridian_is_written_as_zero(over_wms):
    picture = over_wms.map("dots", f"bbox=0,30,30,50&crs=[EPSG:3395]&{SIZE}")
    assert picture.headers["Content-Bbox"].startswith("0,3482189.08")
