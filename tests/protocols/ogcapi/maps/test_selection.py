"""Annex A of OGC API - Maps: collections-selection."""

from tests.support.documents import GREEN, layer, script_wms
from tests.support.map_client import EUROPE, NOON, WEATHER, MapClient, maps_class

pytestmark = maps_class("collections-selection")
VIEW = "bbox=-30,30,30,60&width=300&height=150"
BLUE = (*WEATHER[NOON][0], 255)


def land_and_sea(api, collections):
    picture = api.picture(f"/map?collections={collections}&{VIEW}")
    return picture.color_at(10, 51), picture.color_at(-25, 45)


def test_conf_collections_selection_collections_parameter(api):
    url = "http://localhost/collections/"
    for named in ("weather,countries", f"{url}weather,{url}countries", f"weather,{url}countries"):
        assert land_and_sea(api, named) == (EUROPE, BLUE)
    assert "did you mean dots" in api.refusal("/map?collections=earth,dotz")
    assert "commas" in api.refusal("/map?collections=earth,,dots")


def test_conf_collections_selection_collections_response(api):
    land, sea = land_and_sea(api, "countries")
    assert (land, sea[3]) == (EUROPE, 0)
    assert land_and_sea(api, "weather,countries") == (EUROPE, BLUE)
    assert land_and_sea(api, "countries,weather") == (BLUE, BLUE)


def test_rec_collection_selection_maxcollections(api):
    most = api.json("/api")["info"]["x-OGC-limits"]["maps"]["maxCollections"]
    assert str(most) in api.refusal("/map?collections=" + ",".join(["dots"] * (most + 1)))


def test_collections_of_different_upstreams_are_composed_in_order(rig, upstream, make_app):
    tiled = {"id": "tiled", "wmts": rig["RIG_WMTS_KVP"]}
    lawn = {"id": "lawn", "url": script_wms(upstream, layer("grass"))}
    api = MapClient(make_app({"wms": rig["RIG_WMS"]}, tiled, lawn))
    assert land_and_sea(api, "lawn.grass,countries") == (EUROPE, GREEN)
    assert land_and_sea(api, "weather,tiled.countries") == (EUROPE, BLUE)
    assert land_and_sea(api, "tiled.countries,lawn.grass") == (GREEN, GREEN)
    assert api.picture(f"/map?collections=countries,tiled.dots&{VIEW}").error("madrid") <= 1.5


def test_neighbouring_layers_of_one_wms_go_in_one_getmap(upstream, make_app):
    first = script_wms(upstream, layer("a"), layer("b"), layer("c"))
    second = {"id": "other", "url": script_wms(upstream, layer("x"), path="/other")}
    MapClient(make_app(first, second)).get(f"/map?collections=b,a,other.x,c&{VIEW}")
    sent = [seen.param("LAYERS") for seen in upstream.received(request="GetMap")]
    assert sorted(sent) == ["b,a", "c", "x"]


def test_a_collection_of_another_server_is_not_taken_for_ours(rig, make_app):
    api = MapClient(make_app({"wms": rig["RIG_WMS"]}, public_url="https://maps.example/ogc"))
    for own in ("https://MAPS.example/ogc", "http://localhost", ""):
        assert land_and_sea(api, f"{own}/collections/weather") == (BLUE, BLUE)
    for path in ("/map", "/map/tiles/WebMercatorQuad/0/0/0"):
        url = f"{path}?collections=dots,https://other.example/collections/weather"
        assert "another server" in api.refusal(url)
    assert "collections" in api.refusal("/map?collections=http://[/collections/weather")


def test_a_layer_in_a_national_grid_does_not_confine_its_neighbour_to_it(upstream, make_app):
    swiss, world = layer("swiss", box=(6, 46, 10, 48)), layer("world", "<CRS>EPSG:4326</CRS>")
    api = MapClient(make_app(script_wms(upstream, swiss, world, crs=["EPSG:2056"])))
    assert api.picture("/map?collections=swiss,world&width=360").color_at(135, -25) == GREEN
