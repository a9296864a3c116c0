"""A legacy request and its successor URL give the same answer."""

import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.legacy import MAP_INFO, TILE_INFO, successor, wms_url, wmts_url
from tests.support.pictures import rgba

FORMATS = st.sampled_from(["image/png", "image/jpeg"])
TIMES = st.sampled_from([None, "2024-01-01T06:00:00Z", "2024-01-02", "current", "2023/2025"])
ELEVATIONS = st.sampled_from([None, "default", "500", "1000.0"])
STYLED = [("earth", ""), ("countries", ""), ("countries", "outline"), ("weather", ""), ("dots", "")]


@pytest.fixture(scope="module", params=["wms", "wmts"])
def client(request, rig, make_module_app):
    """Nothing is cached, so that each of the two answers is really made."""
    entry = {"wms": rig["RIG_WMS"]} if request.param == "wms" else {"wmts": rig["RIG_WMTS_KVP"]}
    client = make_module_app(entry, cache={"backend": "none"}).test_client()
    client.has_styles = request.param == "wms"
    return client


def assert_same_pixels(client, url):
    legacy = client.get(url)
    assert legacy.status_code == 200, legacy.text
    modern = client.get(successor(legacy))
    assert (modern.status_code, modern.mimetype) == (200, legacy.mimetype), modern.data[:500]
    assert (rgba(modern.data) == rgba(legacy.data)).all()


@st.composite
def views(draw):
    crs = draw(st.sampled_from(["CRS:84", "EPSG:4326", "EPSG:3857", "EPSG:3035", "EPSG:25832"]))
    version = draw(st.sampled_from(["1.3.0", "1.1.1"]))
    system = pyproj.CRS("OGC:CRS84" if crs == "CRS:84" else crs)
    if system.is_geographic:  # Also past the antimeridian and the poles.
        x, y = draw(st.floats(-200, 170)), draw(st.floats(-95, 80))
        unit = 1.0
    else:
        x, y = {"EPSG:3857": (0, 5e6), "EPSG:3035": (3.5e6, 2e6)}.get(crs, (1e5, 5e6))
        x, y, unit = x + draw(st.floats(0, 5e5)), y + draw(st.floats(0, 5e5)), 2e4
    box = x, y, x + unit * draw(st.floats(6, 40)), y + unit * draw(st.floats(6, 40))
    if version == "1.3.0" and system.axis_info[0].direction == "north":
        box = box[1], box[0], box[3], box[2]
    size = st.integers(20, 120)
    return {
        "VERSION": version,
        "CRS": None,
        "CRS" if version == "1.3.0" else "SRS": crs,
        "BBOX": ",".join(map(repr, box)),
        "WIDTH": draw(size),
        "HEIGHT": draw(size),
    }


@settings(max_examples=40)
@given(
    layers=st.lists(st.sampled_from(STYLED), min_size=1, max_size=2, unique_by=lambda p: p[0]),
    view=views(),
    look=st.fixed_dictionaries(
        {
            "FORMAT": FORMATS,
            "TRANSPARENT": st.sampled_from([None, "TRUE", "FALSE"]),
            "BGCOLOR": st.sampled_from([None, "0x336699"]),
            "DPI": st.sampled_from([None, 96, 300]),
            "TIME": TIMES,
            "ELEVATION": ELEVATIONS,
        }
    ),
)
def test_a_map_and_its_successor_have_the_same_pixels(client, layers, view, look):
    style = layers[0][1] if len(layers) == 1 and client.has_styles else ""
    names = ",".join(name for name, _ in layers)
    assert_same_pixels(client, wms_url(LAYERS=names, STYLES=style, **view, **look))


@settings(max_examples=20)
@given(
    layer=st.sampled_from(STYLED),
    matrix_set=st.sampled_from(["WebMercatorQuad", "WorldCRS84Quad"]),
    row=st.integers(1, 2),
    col=st.integers(0, 3),
    more=st.fixed_dictionaries({"Format": FORMATS, "Time": TIMES, "Elevation": ELEVATIONS}),
)
def test_a_tile_and_its_successor_have_the_same_pixels(client, layer, matrix_set, row, col, more):
    at = {"TileMatrixSet": matrix_set, "TileMatrix": 2, "TileRow": row, "TileCol": col}
    style = layer[1] if client.has_styles else ""
    assert_same_pixels(client, wmts_url(Layer=layer[0], Style=style, **at, **more))


@pytest.mark.parametrize(
    "url", [wms_url(MAP_INFO), wmts_url(TILE_INFO, InfoFormat="application/json")]
)
def test_feature_info_and_its_successor_find_the_same(client, url):
    legacy = client.get(url)
    for answer in legacy, client.get(successor(legacy)):
        assert [f["properties"]["name"] for f in answer.json["features"]] == ["Switzerland"]


def test_a_legend_and_its_successor_have_the_same_pixels(rig, make_app):
    client = make_app({"wms": rig["RIG_WMS"]}).test_client()
    assert_same_pixels(client, "/wms?REQUEST=GetLegendGraphic&LAYER=countries&STYLE=outline")


def test_a_default_is_left_to_follow_the_upstream_and_a_named_value_is_kept(client):
    assert "?" not in successor(client.get(wmts_url(Layer="weather", Time="default")))
    named = client.get(wmts_url(Layer="weather", Time="2024-01-01T12:00:00Z"))
    assert successor(named).endswith(".png?datetime=2024-01-01T12:00:00Z")
