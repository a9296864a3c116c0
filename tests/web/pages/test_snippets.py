"""Each snippet of "Use this layer" is run as the page shows it, and must draw the layer."""

import functools
import json
import os
import subprocess
import sys
import time

import lxml.html
import numpy as np
import pytest
from PIL import Image
from werkzeug.middleware.shared_data import SharedDataMiddleware
from werkzeug.wrappers import Response
from xstatic.pkg import leaflet

from tests.support.browser import PATIENCE, share_of
from tests.support.needs import program

NODE_MODULES = os.environ.get("FACADE_NODE_MODULES")
TOKEN = "s3cret"
AFRICA, BORDER = (244, 214, 160), (200, 0, 0)
PLAIN = "/collections/countries"
STYLED = "/collections/countries/styles/outline"
FEATURES_ONLY = "/collections/demo:cities"
WAYS = [
    pytest.param(path, color, way, id=f"{name}-{way}", marks=marks)
    for name, path, color, marks in (
        ("plain", PLAIN, AFRICA, ()),
        ("styled-with-token", STYLED, BORDER, pytest.mark.long),
    )
    for way in ("new", "old")
]
IMPORTS = {
    "ol/": "/npm/ol/",
    "rbush": "/npm/rbush/index.js",
    "quickselect": "/npm/quickselect/index.js",
    "pbf": "/npm/pbf/index.js",
    "earcut": "/npm/earcut/src/earcut.js",
}
HEADS = {
    "Leaflet": '<link rel="stylesheet" href="/leaflet/leaflet.css">'
    '<script src="/leaflet/leaflet.js"></script>',
    "OpenLayers": '<link rel="stylesheet" href="/npm/ol/ol.css">'
    f'<script type="importmap">{json.dumps({"imports": IMPORTS})}</script>',
    "MapLibre": '<link rel="stylesheet" href="/npm/maplibre-gl/dist/maplibre-gl.css">'
    '<script type="module">import * as library from "/npm/maplibre-gl/dist/maplibre-gl.mjs";'
    "window.maplibregl = library;</script>",
}
FROM_NPM = [pytest.param(name, marks=pytest.mark.long) for name in ("OpenLayers", "MapLibre")]


@pytest.fixture(scope="module")
def snippet(demo, make_demo, serve, old_demo, make_module_app):
    makers = {
        PLAIN: lambda: demo,
        STYLED: lambda: make_demo(access={"tokens": [{"token": TOKEN}]}),
        FEATURES_ONLY: lambda: make_module_app({"wfs": old_demo}),
    }

    @functools.cache
    def page(path):
        app, query = makers[path](), {"f": "html", "access_token": TOKEN}
        text = app.test_client().get(path, serve(app), query_string=query).text
        return lxml.html.fromstring(text)

    def find(path, client, way="new"):
        where = "//*[@data-client=$client]//*[@data-way=$way]//code"
        return page(path).xpath(where, client=client, way=way)[0].text

    return find


@pytest.fixture
def draws(serve, new_tab):
    """Puts the code into a page on another origin, and waits for a colour to show."""

    def run(client, code, color, share):
        if client != "Leaflet" and not NODE_MODULES:
            pytest.skip("set FACADE_NODE_MODULES to a node_modules with ol and maplibre-gl")
        page = Response(
            f'<!DOCTYPE html><link rel="icon" href="data:,">{HEADS[client]}'
            '<div id="map" class="map" style="width: 600px; height: 600px"></div>'
            f'<script type="module">{code}</script>',
            mimetype="text/html",
        )
        folders = {"/leaflet": leaflet.BASE_DIR} | ({"/npm": NODE_MODULES} if NODE_MODULES else {})
        tab = new_tab("http://127.0.0.1")
        tab.page.goto(serve(SharedDataMiddleware(page, folders)))
        deadline = time.monotonic() + PATIENCE / 1000
        while share_of(tab.pixels(), color, 40 if color == BORDER else 12) < share:
            assert time.monotonic() < deadline, tab.complaints
            tab.page.wait_for_timeout(200)

    return run


def run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_drawn(path, color):
    pixels = np.asarray(Image.open(path).convert("RGB"), int)
    assert share_of(pixels, color, 40 if color == BORDER else 12) > 0.002
    if color == AFRICA:  # Chad, at 18°E 15°N.
        height, width, _ = pixels.shape
        assert tuple(pixels[round(height * 0.414), round(width * 0.55)]) == pytest.approx(
            color, abs=12
        )


@pytest.mark.parametrize(("path", "color", "way"), WAYS)
@pytest.mark.parametrize("client", ["Leaflet", *FROM_NPM])
def test_web_clients(snippet, draws, client, path, color, way):
    draws(client, snippet(path, client, way), color, 0.002)


@pytest.mark.parametrize(("path", "color", "way"), WAYS)
def test_python(snippet, tmp_path, path, color, way):
    run([sys.executable, "-c", snippet(path, "Python", way)], tmp_path)
    assert_drawn(tmp_path / "countries.png", color)


@pytest.mark.parametrize(("path", "color", "way"), WAYS)
def test_gdal(snippet, tmp_path, path, color, way):
    program("gdal_translate")
    run(["sh", "-ec", snippet(path, "GDAL", way)], tmp_path)
    assert_drawn(tmp_path / "countries.tif", color)
    if way == "new":
        summary = run(["ogrinfo", "-so", "-al", "countries.gpkg"], tmp_path)
        assert "Feature Count: 177" in summary


@pytest.mark.long
def test_python_for_a_layer_of_features_only(snippet, tmp_path):
    code = snippet(FEATURES_ONLY, "Python")
    assert "Vaduz" in run([sys.executable, "-c", code], tmp_path)


@pytest.mark.long
@pytest.mark.parametrize("client", HEADS)
def test_web_clients_for_a_layer_of_features_only(snippet, draws, client):
    # Each library's own default: a blue marker, a blue ring, a black dot.
    color = {"Leaflet": (45, 131, 203), "OpenLayers": (51, 153, 204), "MapLibre": (0, 0, 0)}[client]
    draws(client, snippet(FEATURES_ONLY, client), color, 0.001)
