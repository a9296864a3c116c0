"""The quirks that tests/rig/README.md lists, met in MapServer and MapCache themselves."""

import io

import pytest
from PIL import Image

from facade.web.runtime import runtime_of
from tests.support.pictures import rgba

WEATHER = "/collections/{}weather/map.png?bbox=0,0,20,20&width=20&height=20"


@pytest.fixture(scope="module")
def app(rig, make_module_app):
    return make_module_app(
        {"wms": rig["RIG_WMS"]},
        {"id": "old", "wms": rig["RIG_WMS"], "repairs": {"wms": {"version": "1.1.1"}}},
        {"id": "pasted", "wms": f"{rig['RIG_WMS']}?SERVICE=WMS&VERSION=1.1.1"},
        {"id": "kvp", "wmts": rig["RIG_WMTS_KVP"]},
        {"id": "rest", "wmts": rig["RIG_WMTS_REST"]},
    )


@pytest.fixture(params=["", "old.", "pasted.", "kvp.", "rest."])
def prefix(request):
    return request.param


def test_a_time_with_an_offset_and_an_elevation_reach_the_server_as_it_reads_them(app, prefix):
    choice = "&datetime=2024-01-01T07:00:00%2B01:00&subset=elevation(500)"
    answer = app.test_client().get(WEATHER.format(prefix) + choice)
    assert rgba(answer.data)[10, 10].tolist() == [0, 128, 0, 255]


def test_an_unknown_time_does_not_get_the_default_picture(app, prefix):
    answer = app.test_client().get(WEATHER.format(prefix) + "&datetime=2024-01-01T01:00:00Z")
    assert answer.status_code in (400, 404)


@pytest.mark.parametrize("prefix", ["", "pasted."])
def test_scale_limits_are_the_same_in_both_versions(app, prefix):
    layer = runtime_of(app).catalog.collection(f"{prefix}scale_limited")
    scales = layer.min_scale_denominator, layer.max_scale_denominator
    assert scales == pytest.approx((1e6, 25e6), rel=1e-3)


def test_a_tiff_that_every_layer_offers_makes_none_a_coverage(app):
    assert not any(layer.coverage for layer in runtime_of(app).catalog.collections.values())


def test_mapcaches_grids_are_known_by_geometry_and_not_by_what_they_claim(app):
    natives = runtime_of(app).catalog.collection("kvp.dots").wmts.tilesets
    assert {n.name: (n.tileset.matrix_set.id, n.level_names["0"]) for n in natives} == {
        "GoogleMapsCompatible": ("WebMercatorQuad", "0"),
        "WGS84": ("WorldCRS84Quad", "0"),
        "SwissLV95": ("SwissLV95", "0"),
    }


def test_a_png_is_a_png_although_mapcache_sends_jpeg(app):
    answer = app.test_client().get("/collections/rest.earth/map/tiles/WebMercatorQuad/0/0/0.png")
    assert Image.open(io.BytesIO(answer.data)).format == "PNG"
