"""Annex A of OGC API - Maps: scaling and display-resolution, and the tables of combinations."""

import itertools
import math

import pytest

from tests.support.documents import green_map
from tests.support.map_client import METRES_PER_DEGREE, MapClient, maps_class
from tests.support.scripted import Answer
from tests.support.wms_documents import document, layer

MAP = "/collections/dots/map"
# At the equator a degree is as long in both directions.
BOX = "bbox=0,0,20,10"


def scales(picture, mm=0.28):
    """The scale denominators of a CRS84 map at the equator, across and down."""
    (west, south, east, north), (width, height) = picture.bbox, picture.size
    degrees = (east - west) / width, (north - south) / height
    return [each * METRES_PER_DEGREE / (mm / 1000) for each in degrees]


def check_side(api, name, other_name, index):
    def sides(query):
        size = api.map("dots", query).size
        return size[index], size[1 - index]

    assert sides(f"{BOX}&{name}=90&{other_name}=70") == (90, 70)
    assert sides(f"{BOX}&{name}=80&mm-per-pixel=0.5") == (80, (40, 160)[index])
    assert sides(f"{BOX}&{other_name}=80") == ((160, 40)[index], 80)
    for wrong in ("0", "-5", "1.5", "wide", ""):
        assert name in api.refusal(f"{MAP}?{name}={wrong}")
    most = api.json("/api")["info"]["x-OGC-limits"]["maps"][f"max{name.title()}"]
    assert sides(f"{BOX}&{name}={most}&{other_name}=1") == (most, 1)
    assert str(most) in api.refusal(f"{MAP}?{name}={most + 1}&{other_name}=1", 413)
    for area in (BOX, "subset=Lon(0:20),Lat(0:10)"):
        api.refusal(f"{MAP}?{area}&{name}=90&scale-denominator=1e7")


@maps_class("scaling")
def test_conf_scaling_width_definition(api):
    check_side(api, "width", "height", 0)


@maps_class("scaling")
def test_conf_scaling_height_definition(api):
    check_side(api, "height", "width", 1)


@maps_class("scaling")
def test_conf_scaling_scale_denominator_definition(api):
    for framing in (BOX, "center=5,0&width=90", "center=5,0&width=90&height=50", "height=60"):
        picture = api.map("dots", f"{framing}&scale-denominator=4e7")
        assert scales(picture) == pytest.approx([4e7, 4e7], rel=0.005)
    api.refusal(f"{MAP}?{BOX}&scale-denominator=4e7&width=9&height=9")
    assert "limit" in api.refusal(f"{MAP}?{BOX}&scale-denominator=1000", 413)
    for wrong in ("0", "-1", "1:1000", "nan", "inf"):
        assert "scale-denominator" in api.refusal(f"{MAP}?scale-denominator={wrong}")


@maps_class("scaling", "spatial-subsetting")
@pytest.mark.parametrize(
    ("box", "center", "scale", "width", "height"), list(itertools.product((0, 1), repeat=5))
)
def test_every_combination_of_tables_5_6_and_9(over_wms, box, center, scale, width, height):
    texts = (BOX, "center=5,0", "scale-denominator=4e7", "width=120", "height=50")
    query = "&".join(itertools.compress(texts, (box, center, scale, width, height)))
    if box and (center or (scale and (width or height))):
        over_wms.refusal(f"{MAP}?{query}")
        return
    picture = over_wms.map("dots", query)
    west, south, east, north = picture.bbox
    across, down = scales(picture)
    assert not width or picture.size[0] == 120
    assert not height or picture.size[1] == 50
    assert not box or picture.bbox == (0, 0, 20, 10)
    assert not center or (west + east, south + north) == pytest.approx((10, 0))
    assert not scale or across == pytest.approx(4e7, rel=0.005)
    assert (box and width and height) or across == pytest.approx(down, rel=0.01)


def test_the_scale_is_true_on_the_ground_far_from_the_equator(api):
    query = "center=10,60&scale-denominator=1e6&width=100&height=100&crs=[EPSG:3857]"
    west, _, east, _ = api.map("dots", query).bbox
    assert (east - west) * math.cos(math.radians(60)) == pytest.approx(100 * 280)


def test_rec_scaling_dimensions(api):
    assert api.map("dots", "center=0,0&height=40").size == (40, 40)
    assert api.map("dots", "center=0,0").size == (1024, 1024)


def test_rec_scaling_symbology(over_wms):
    def land(query):
        return over_wms.map("scale_limited", f"center=20,10&width=8&{query}").middle

    assert land("scale-denominator=1e7") == land("") == (255, 0, 255, 255)
    assert land("scale-denominator=1e5")[3] == land("scale-denominator=1e8")[3] == 0


def test_rec_scaling_max_width_height(rig, make_app):
    limits = {"max_width": 300, "max_height": 100}
    api = MapClient(make_app({"wms": rig["RIG_WMS"]}, limits=limits))
    definition = api.json("/api")
    stated = definition["info"]["x-OGC-limits"]["maps"]
    assert (stated["maxWidth"], stated["maxHeight"], stated["maxPixels"]) == (300, 100, 30000)
    schemas = {p["name"]: p["schema"] for p in definition["paths"]["/map"]["get"]["parameters"]}
    assert (schemas["width"]["maximum"], schemas["height"]["maximum"]) == (300, 100)
    assert api.map("dots").size == (200, 100)
    assert api.map("dots", "center=0,0").size == (300, 100)
    assert "height of 150" in api.refusal(f"{MAP}?{BOX}&width=300", 413)


@maps_class("display-resolution")
def test_conf_display_resolution_mm_per_pixel_definition(api):
    query = f"{BOX}&scale-denominator=8e7"
    assert api.map("dots", query).size == api.map("dots", query + "&mm-per-pixel=0.28").size
    assert api.map("dots", query).size == (99, 50)
    assert api.map("dots", query + "&mm-per-pixel=0.14").size == (199, 99)
    for wrong in ("0", "-0.28", "fine"):
        assert "mm-per-pixel" in api.refusal(f"{MAP}?mm-per-pixel={wrong}")


@maps_class("display-resolution")
def test_conf_display_resolution_map_success(api, over_wms):
    query = "center=5,0&scale-denominator=4e7&width=90&mm-per-pixel=0.1"
    assert scales(api.map("dots", query), mm=0.1) == pytest.approx([4e7, 4e7])
    # One view is 1:20 million on the usual display, and too coarse to be drawn on a finer one.
    view = "bbox=18,8,22,12&width=80&height=80"
    assert over_wms.map("scale_limited", view).middle[3] == 255
    assert over_wms.map("scale_limited", view + "&mm-per-pixel=0.14").middle[3] == 0


@maps_class("display-resolution")
@pytest.mark.parametrize(
    ("product", "name", "value"),
    [
        ("mapserver", "MAP_RESOLUTION", "254"),
        ("geoserver", "FORMAT_OPTIONS", "dpi:254"),
        ("qgis", "DPI", "254"),
    ],
)
def test_the_resolution_is_passed_on_in_each_products_way(upstream, make_app, product, name, value):
    upstream.on(Answer(document(layer("a"), product=product, url=upstream.url)))
    upstream.on(green_map, request="GetMap")
    api = MapClient(make_app({"wms": upstream.url}))
    api.map("a", f"{BOX}&width=20")
    api.map("a", f"{BOX}&width=20&mm-per-pixel=0.1")
    assert [seen.param(name) for seen in upstream.received(request="GetMap")] == [None, value]
