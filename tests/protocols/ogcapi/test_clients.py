"""GDAL and OWSLib read right pixels through the OGC APIs, over a WMS and over a WMTS."""

import subprocess

import pytest
from owslib.ogcapi.maps import Maps

from tests.support.gdal import read_ogcapi
from tests.support.map_client import DOT, EUROPE, NIGHT, WEATHER, mercator_tile_box
from tests.support.needs import program
from tests.support.pictures import dot_error, rgba

# Whole tiles of WorldCRS84Quad, so that GDAL does not resample the dots.
ALPS = (5.625, 45, 11.25, 50.625)
NAMES = ("geneva", "zurich", "lugano", "scuol")


@pytest.fixture(scope="module")
def base(api, serve):
    return serve(api.http.application)


@pytest.mark.parametrize("options", [(), ("API=MAP",)], ids=["default, by tiles", "by maps"])
def test_gdal_reads_the_dots(base, tmp_path, options):
    pixels = read_ogcapi(f"{base}/collections/dots", tmp_path, ALPS, (512, 512), *options)
    for name in NAMES:
        assert dot_error(pixels, DOT[name], "OGC:CRS84", ALPS) <= 1.5


def test_gdal_reads_web_mercator_tiles(base, tmp_path):
    box = mercator_tile_box(6, 22, 33)
    # GDAL would project the layer's poles into Mercator, so it is given the bounds in metres.
    bounds = map("{}={}".format, ("MINX", "MINY", "MAXX", "MAXY"), mercator_tile_box(0, 0, 0))
    options = ("API=TILES", "TILEMATRIXSET=WebMercatorQuad", *bounds)
    pixels = read_ogcapi(f"{base}/collections/dots", tmp_path, box, (256, 256), *options)
    for name in NAMES:
        assert dot_error(pixels, DOT[name], 3857, box) <= 1


def test_gdal_reads_the_whole_world_with_default_options(base, tmp_path):
    pixels = read_ogcapi(
        f"{base}/collections/countries", tmp_path, (-180, -90, 180, 90), (720, 360)
    )
    assert tuple(pixels[78, 380]) == EUROPE
    assert pixels[100, 300, 3] == 0


def test_gdal_lists_the_collections_from_the_landing_page(base):
    listing = subprocess.check_output([program("gdalinfo"), f"OGCAPI:{base}"], text=True)
    assert f"=OGCAPI:{base}/collections/dots\n" in listing


def test_owslib_finds_the_maps(base):
    client = Maps(base)
    assert {"dots", "countries", "earth"} <= set(client.maps())
    assert any("ogcapi-maps-1" in uri for uri in client.conformance()["conformsTo"])
    assert "/map" in client.api()["paths"]


def test_owslib_reads_maps(base):
    client = Maps(base)
    pixels = rgba(client.map("dots", bbox=ALPS, width=400, height=400).read())
    for name in NAMES:
        assert dot_error(pixels, DOT[name], "OGC:CRS84", ALPS) <= 1.5
    assert rgba(client.map("countries").read()).shape == (600, 800, 4)
    styled = client.map(
        "countries", style="default", bbox=ALPS, width=40, height=40, transparent=False
    )
    assert tuple(rgba(styled.read())[5, 30]) == EUROPE
    timed = client.map("weather", datetime_=NIGHT, bbox=ALPS, width=8, height=8)
    assert tuple(rgba(timed.read())[4, 4, :3]) == WEATHER[NIGHT][0]
