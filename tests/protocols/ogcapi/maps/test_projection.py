"""Annex A of OGC API - Maps: orientation and projection; and the rig's dots in such views."""

import dataclasses
import math
import re

import numpy as np
import pytest

from tests.support.documents import layer, script_wms
from tests.support.map_client import DOT, MapClient, maps_class, projected
from tests.support.pictures import dot_error, found_pixel, true_pixel

orientation = maps_class("orientation")
projection = maps_class("projection")
MAP = "/collections/dots/map"
DEF = "https://www.opengis.net/def"
ORTHOGRAPHIC = "crs-proj-method=[epsg-method:9840]"
EUROPE = "bbox=-10,35,30,62&width=500"
SQUARE = "bbox=-1500000,3500000,3500000,8500000&bbox-crs=[EPSG:3857]&crs=[EPSG:3857]&width=400"


def is_in_place(picture, definition, names=("madrid", "athens", "helsinki")):
    return max(picture.error(name, definition) for name in names) <= 1.5


def told_values(picture):
    pattern = rf"<{DEF}/parameter/EPSG/0/(\d+)>=([-\d.]+)"
    parts = picture.headers["Content-Crs-Method-Params"].split("; ")
    return {int(m[1]): float(m[2]) for m in (re.fullmatch(pattern, part) for part in parts)}


@orientation
@pytest.mark.parametrize("degrees", [None, 0, 40, 90, -120.5])
def test_conf_orientation_orientation(api, degrees):
    query = SQUARE if degrees is None else f"{SQUARE}&orientation={degrees}"
    picture = api.map("dots", query)
    for name in ("madrid", "athens"):
        col, row = true_pixel(DOT[name], "EPSG:3857", picture.box, 400, 400)
        # With north up the imaginary axis, this product turns counterclockwise.
        turned = complex(col - 200, 200 - row) * np.exp(1j * math.radians(degrees or 0))
        found = found_pixel(picture.pixels, DOT[name])
        assert math.dist(found, (200 + turned.real, 200 - turned.imag)) <= 1.5
    assert api.map("earth", query).pixels[..., 3].min() == 255


@orientation
def test_conf_orientation_response_headers(api):
    plain, turned = (api.map("dots", f"bbox=0,0,9,9&width=8{q}") for q in ("", "&orientation=40.5"))
    assert "Content-Orientation" not in plain.headers
    assert (turned.headers["Content-Orientation"], turned.bbox) == ("40.5", plain.bbox)
    for wrong in ("north", "400", "nan"):
        assert "orientation" in api.refusal(f"{MAP}?orientation={wrong}")


@projection
@pytest.mark.parametrize(
    ("method", "definition"),
    [
        ("[epsg-method:9840]", "+proj=ortho"),
        (f"{DEF}/method/EPSG/0/9820", "+proj=laea"),
        ("mollweide", "+proj=moll"),
    ],
)
def test_conf_projection_crs_proj_method(api, method, definition):
    picture = api.map("dots", f"crs-proj-method={method}&{EUROPE}")
    assert is_in_place(picture, definition + " +datum=WGS84")
    assert "/projectionsAndDatums" in api.refusal(f"{MAP}?crs-proj-method=[epsg-method:1]")
    assert "leave out" in api.refusal(f"{MAP}?crs-proj-method={method}&crs=[EPSG:3857]")


@projection
def test_conf_projection_crs_proj_params(api):
    lambert = "crs-proj-method=[epsg-method:9802]&crs-proj-params="
    values = "[epsg-parameter:8823](35),[epsg-parameter:8824](65),[epsg-parameter:8821](52)"
    picture = api.map("dots", f"{lambert}{values},{DEF}/parameter/EPSG/0/8822(10)&{EUROPE}")
    assert is_in_place(picture, "+proj=lcc +lat_1=35 +lat_2=65 +lat_0=52 +lon_0=10 +datum=WGS84")
    assert "8823" in api.refusal(f"{MAP}?{lambert}[epsg-parameter:8805](1)")
    assert "cannot be made" in api.refusal(f"{MAP}?{lambert}[epsg-parameter:8823](100)")
    assert "crs-proj-method" in api.refusal(f"{MAP}?crs-proj-params={values}")


@projection
@pytest.mark.parametrize(
    ("method", "latitude", "longitude", "definition"),
    [
        (9840, 8801, 8802, "ortho +lat_0=50"),
        (9807, 8801, 8802, "tmerc +lat_0=50"),
        (9804, 8801, 8802, "merc"),
        (9805, 8823, 8802, "merc +lat_ts=50"),
        (9829, 8832, 8833, "stere +lat_0=90 +lat_ts=50"),
        (9822, 8821, 8822, "aea +lat_0=50 +lat_1=50 +lat_2=50"),
    ],
)
def test_conf_projection_crs_proj_center_definition(api, method, latitude, longitude, definition):
    query = f"crs-proj-method=[epsg-method:{method}]&crs-proj-center=Lat(50),Lon(12)&{EUROPE}"
    picture = api.map("dots", query)
    assert told_values(picture).items() >= {latitude: 50, longitude: 12}.items()
    assert is_in_place(picture, f"+proj={definition} +lon_0=12 +datum=WGS84")


def test_a_scale_alone_zooms_in_on_the_centre_of_the_projection(over_wms):
    query = f"{ORTHOGRAPHIC}&crs-proj-center=Lat(39.42),Lon(-3.7)&scale-denominator=1e5&width=64"
    assert math.dist(found_pixel(over_wms.map("dots", query).pixels, DOT["madrid"]), (32, 32)) <= 1


def test_a_cone_can_be_centred_on_the_equator(over_wms):
    over_wms.map("dots", "crs-proj-method=[epsg-method:9822]&crs-proj-center=Lat(0),Lon(0)&width=8")


@projection
def test_conf_projection_crs_datum(api):
    def center(datum):
        query = "crs-proj-method=[epsg-method:9807]&crs-proj-center=Lon(-3)&center=-3.7,39.42"
        picture = api.map("dots", f"{query}&scale-denominator=20000&width=64{datum}")
        assert math.dist(found_pixel(picture.pixels, DOT["madrid"]), (32, 32)) <= 1.5
        west, south, east, north = picture.bbox
        return (west + east) / 2, (south + north) / 2

    def in_utm_30(code):
        x, y = projected(-3.7, 39.42, code)
        return pytest.approx(((x - 500_000) / 0.9996, y / 0.9996), abs=5)

    assert center("") == center("&crs-datum=[epsg-datum:6326]") == in_utm_30(32630)
    assert center("&crs-datum=[epsg-datum:6230]") == in_utm_30(23030)
    assert center(f"&crs-datum={DEF}/datum/EPSG/0/6230") == in_utm_30(23030)
    assert "datum like" in api.refusal(f"{MAP}?crs-datum=[epsg-datum:1]")


def test_the_default_datum_is_that_of_the_storage_crs(upstream, make_app):
    url = script_wms(upstream, layer("uk", box=(-6, 50, 2, 59)), crs=("EPSG:27700",))
    api, query = MapClient(make_app(url)), f"{ORTHOGRAPHIC}&width=8"
    british, global_ = (f"{query}&crs-datum=[epsg-datum:{code}]" for code in (6277, 6326))
    assert api.map("uk", query).bbox == api.map("uk", british).bbox != api.map("uk", global_).bbox


@projection
def test_conf_projection_response_headers(api):
    query = f"{ORTHOGRAPHIC}&crs-proj-center=Lat(30),Lon(40)&crs-datum=[epsg-datum:6326]&width=32"
    picture = api.map("earth", query)
    assert picture.headers["Content-Crs-Method"] == f"<{DEF}/method/EPSG/0/9840>"
    assert picture.headers["Content-Crs-Datum"] == f"<{DEF}/datum/EPSG/0/6326>"
    assert told_values(picture).items() >= {8801: 30, 8802: 40}.items()
    assert "Content-Crs" not in picture.headers
    assert picture.bbox == pytest.approx([-6.37e6, -6.37e6, 6.37e6, 6.37e6], rel=0.01)


@projection
def test_conf_projection_projections_resource(over_wms, schemas):
    schemas.check("projections", over_wms.get("/projectionsAndDatums", "application/json").data)


@projection
def test_conf_projection_projections_response(over_wms):
    listed = over_wms.json("/projectionsAndDatums")
    assert listed["datums"]["[epsg-datum:6230]"]["ellipsoid"] == "[epsg-ellipsoid:7022]"
    assert all(re.fullmatch(r"\[epsg-datum:\d+\]", id) for id in listed["datums"])
    orthographic = listed["methods"]["[epsg-method:9840]"]
    assert orthographic["centerLatParam"] == "[epsg-parameter:8801]"
    assert orthographic["centerLonParam"] == "[epsg-parameter:8802]"
    assert "centerLatParam" not in listed["methods"]["mollweide"]
    for method in listed["methods"].values():
        assert all(re.fullmatch(r"\[epsg-parameter:\d+\]", id) for id in method["parameters"])
        centered = {method[name] for name in method.keys() & {"centerLatParam", "centerLonParam"}}
        assert centered <= method["parameters"].keys()


@pytest.mark.long
@projection
def test_every_method_takes_all_its_listed_parameters(over_wms):
    for id, method in over_wms.json("/projectionsAndDatums")["methods"].items():
        values = ",".join(f"{name}({p['default']})" for name, p in method["parameters"].items())
        query = f"crs-proj-method={id}&crs-proj-params={values}&scale-denominator=1e8&width=4"
        lat, lon = (
            method["parameters"].get(method.get(f"center{axis}Param"), {}).get("default", 0)
            for axis in ("Lat", "Lon")
        )
        picture = over_wms.map("weather", f"{query}&center={lon + 2},{lat * 0.9}")
        assert picture.middle[3] == 255, id


@pytest.mark.long
@projection
def test_every_method_draws_the_world_around_a_centre(api):
    for id in api.json("/projectionsAndDatums")["methods"]:
        query = f"crs-proj-method={id}&crs-proj-center=Lat(30),Lon(40)&width=64"
        assert api.map("earth", query).pixels[..., 3].any(), id


def test_nothing_is_drawn_outside_the_globe_and_nothing_is_left_out_inside(api):
    globe = api.map("earth", f"{ORTHOGRAPHIC}&crs-proj-center=Lat(60),Lon(170)&width=200")
    rows, cols = np.indices(globe.pixels.shape[:2])
    radius = np.hypot(cols + 0.5 - globe.size[0] / 2, rows + 0.5 - globe.size[1] / 2)
    assert globe.pixels[radius > 102, 3].max() == 0
    assert globe.pixels[radius < 98, 3].min() == 255


@pytest.mark.parametrize(
    ("code", "names"),
    [(3413, ["svalbard", "alert", "arctic"]), (3031, ["mcmurdo", "antarctic"])],
)
def test_polar_maps(api, code, names):
    query = f"crs=[EPSG:{code}]&bbox-crs=[EPSG:{code}]&bbox=-2e6,-2e6,2e6,2e6&width=400"
    dots = api.map("dots", query)
    for name in names:
        assert dot_error(dots.pixels, DOT[name], code, dots.bbox) <= 1.5
    assert api.map("earth", query).pixels[..., 3].min() == 255


@pytest.mark.parametrize("box", ["170,-25,-170,15", "170,-25,190,15"])
def test_maps_across_the_antimeridian(api, box):
    query = f"bbox={box}&width=400&height=800"
    dots = api.map("dots", query)
    for name in ("fiji-east", "tonga", "edge-east", "edge-west"):
        dot = DOT[name]
        from_the_west = dataclasses.replace(dot, lon=(dot.lon - 170) % 360)
        assert dot_error(dots.pixels, from_the_west, "OGC:CRS84", (0, -25, 20, 15)) <= 1.5
    for crs in ("OGC:CRS84", "EPSG:3857"):
        assert api.map("earth", f"{query}&crs=[{crs}]").pixels[..., 3].min() == 255
