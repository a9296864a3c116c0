"""The cheapest correct route, judged by what the rig's own servers send and are sent."""

import urllib.request
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest

from facade.model.formats import Format
from facade.model.requests import Background
from tests.support.drawing import view
from tests.support.pictures import rgba

EUROPE = view("EPSG:3857", (-1e6, 4e6, 3e6, 7e6), 400, 300)


def fetched(url):
    with urllib.request.urlopen(url) as response:
        return response.read()


def sent(rig):
    return [dict(parse_qsl(urlsplit(target).query)) for target in rig.requests()]


def difference(first, second):
    return np.abs(rgba(first).astype(int) - rgba(second)).mean()


@pytest.mark.parametrize(
    ("endpoint", "layer", "set_id", "format", "path"),
    [
        ("RIG_WMTS_STATIC", "earth", "WebMercatorQuad", Format.JPEG, "WebMercatorQuad/2/1/2.jpg"),
        ("RIG_WMTS_STATIC", "dots", "WebMercatorQuad", Format.PNG, "WebMercatorQuad/2/1/2.png"),
        ("RIG_WMTS_KVP", "earth", "WebMercatorQuad", None, "GoogleMapsCompatible/2/1/2.jpg"),
        ("RIG_WMTS_KVP", "countries", "WorldCRS84Quad", Format.PNG, "WGS84/2/1/2.png"),
        ("RIG_WMTS_KVP", "dots", "SwissLV95", None, "SwissLV95/5/1/2.png"),
    ],
)
def test_native_tile_is_the_upstreams_byte_for_byte(
    rig, through, endpoint, layer, set_id, format, path
):
    level, row, col = map(int, path[:-4].split("/")[1:])
    folder = "static" if endpoint == "RIG_WMTS_STATIC" else "mapcache/wmts"
    theirs = f"{rig['RIG_BASE']}/{folder}/1.0.0/{layer}/default/{path}"
    fetched(theirs)  # MapCache draws it now, and from then on serves the same file.
    assert through(endpoint).tile(layer, set_id, level, row, col, format).body == fetched(theirs)


@pytest.mark.parametrize(
    ("endpoint", "mark"),
    [
        ("RIG_WMTS_KVP", "REQUEST=GetTile"),
        ("RIG_WMTS_REST", "/1.0.0/dots/default/GoogleMapsCompatible/1/0/1.png"),
        ("RIG_WMTS_STATIC", "/1.0.0/dots/default/WebMercatorQuad/1/0/1.png"),
    ],
)
def test_tiles_are_asked_for_in_the_encoding_of_the_given_url(rig, make_engine, endpoint, mark):
    engine = make_engine({"wmts": rig[endpoint]})
    rig.forget_requests()
    engine.tile("dots", "WebMercatorQuad", 1, 0, 1)
    assert [mark in target for target in rig.requests()] == [True]


def test_map_that_the_wms_can_draw_is_its_own_byte_for_byte(rig, make_engine):
    engine = make_engine({"wms": rig["RIG_WMS"]})
    rig.forget_requests()
    body = engine.map(["earth", "countries", "cities"], EUROPE).body
    (target,) = rig.requests()
    assert "LAYERS=earth,countries,cities" in target.replace("%2C", ",")
    assert body == fetched(rig["RIG_BASE"] + target)


def test_64_neighbouring_wms_tiles_take_four_requests(rig, make_engine):
    engine = make_engine({"wms": rig["RIG_WMS"]})
    rig.forget_requests()
    for row, col in np.ndindex(8, 8):
        engine.tile("dots", "WebMercatorQuad", 5, 8 + row, 8 + col, Format.PNG if col % 2 else None)
    assert [(query["WIDTH"], query["HEIGHT"]) for query in sent(rig)] == [("1152", "1152")] * 4


def test_tile_cut_from_a_metatile_equals_the_wms_own(through):
    engine = through("RIG_WMS")
    address = "countries", "WebMercatorQuad", 4, 5, 9
    alone = engine.map("countries", engine.tile_request(*address).view)
    assert difference(engine.tile(*address).body, alone.body) < 0.2


def test_map_past_the_size_limit_is_split_without_a_seam(rig, make_engine, through):
    engine = make_engine({"wms": rig["RIG_WMS_LIMITED"]})
    wide = view("EPSG:4326", (-30, 30, 45, 60), 1500, 600)
    rig.forget_requests()
    split = rgba(engine.map("overview", wide).body).astype(int)
    assert [int(query["WIDTH"]) <= 1024 for query in sent(rig)] == [True, True]
    whole = rgba(through("RIG_WMS").map("overview", wide).body)
    unlike = np.abs(split[..., 3] - whole[..., 3]).mean(axis=0)
    assert unlike[700:800].max() < 3


@pytest.mark.parametrize("endpoint", ["RIG_WMS_LIMITED", "RIG_WMTS_KVP", "RIG_WMTS_STATIC"])
def test_warped_photograph_looks_like_mapservers(through, endpoint):
    shown = view("EPSG:3035", (1e6, 0, 7e6, 6e6), 300, 300)
    ours, theirs = (through(name).map("earth", shown).body for name in (endpoint, "RIG_WMS"))
    assert rgba(ours)[..., 3].min() == 255
    assert difference(ours, theirs) < 5


def test_layers_of_different_upstreams_are_composed_in_order(rig, make_engine):
    engine = make_engine({"wmts": rig["RIG_WMTS_STATIC"]}, {"id": "b", "wms": rig["RIG_WMS"]})
    photo, land = (rgba(engine.map(name, EUROPE).body) for name in ("earth", "b.countries"))
    both = rgba(engine.map(["earth", "b.countries"], EUROPE).body)
    is_land, is_sea = land[..., 3] == 255, land[..., 3] == 0
    assert (both[is_land] == land[is_land]).all()
    assert (both[is_sea] == photo[is_sea]).all()
    assert (rgba(engine.map(["b.countries", "earth"], EUROPE).body) == photo).all()


@pytest.mark.parametrize("endpoint", ["RIG_WMS", "RIG_WMS_LIMITED", "RIG_WMTS_KVP"])
@pytest.mark.parametrize(
    ("format", "background", "sea"),
    [
        (Format.PNG, Background((9, 80, 7)), (9, 80, 7, 0)),
        (Format.PNG, Background((9, 80, 7), transparent=False), (9, 80, 7, 255)),
        (Format.JPEG, Background((9, 80, 7)), (9, 80, 7, 255)),
        (Format.JPEG, Background(), (255, 255, 255, 255)),
        (Format.WEBP, Background((9, 80, 7), transparent=False), (9, 80, 7, 255)),
        (Format.TIFF, Background((9, 80, 7), transparent=False), (9, 80, 7, 255)),
    ],
)
def test_sea_has_the_background_and_land_its_colour(through, endpoint, format, background, sea):
    answer = through(endpoint).map("countries", EUROPE, format, background=background)
    biscay_and_france = rgba(answer.body)[[135, 100], [30, 130]]
    assert answer.media_type == format.media_type
    assert np.abs(biscay_and_france - np.array([sea, (160, 200, 240, 255)])).max() <= 3


@pytest.mark.parametrize("endpoint", ["RIG_WMS_LIMITED", "RIG_WMTS_KVP"])
def test_dimension_values_reach_warped_maps_and_tiles(through, endpoint):
    engine = through(endpoint)
    layer = engine.layer("weather", time="2024-01-01T06:00:00Z", elevation="500")
    shown = view("EPSG:3035", (3e6, 2e6, 5e6, 4e6), 50, 50)
    for answer in (engine.map(layer, shown), engine.tile(layer, "WorldMercatorWGS84Quad", 1, 0, 0)):
        assert (rgba(answer.body) == (0, 128, 0, 255)).all()


@pytest.mark.parametrize("endpoint", ["RIG_WMS", "RIG_WMTS_KVP"])
@pytest.mark.parametrize(
    "shown",
    [
        view("ESRI:54003", (-2e7, -1.467e7, 2e7, 1.467e7), 146, 107),
        view("EPSG:3995", (3e5, -2.6e6, 6.3e6, 3.4e6), 150, 150),
        view("EPSG:4326", (-180, -90, 180, 90), 1, 1),
        view("EPSG:4326", (8, 47, 8 + 1e-7, 47 + 1e-7), 64, 64),
    ],
    ids=["Miller", "beside the pole", "one pixel", "a centimetre"],
)
def test_world_layer_leaves_no_blank(through, endpoint, shown):
    assert rgba(through(endpoint).map("weather", shown).body)[..., 3].min() == 255
