"""A real MapServer, read in each way that it can be."""

import math
from itertools import product

import pytest
import shapely

from tests.support.vector_tiles import decoded, in_crs84, in_mercator, shapes, truth
from tests.support.wfs import all_features, all_ids, pages

# The rig offers no GeoJSON in WFS 1.0.
WAYS = [("1.0.0", "gml"), *product(("1.1.0", "2.0.0"), ("json", "gml"))]
COUNTRIES = "/collections/countries/items"


@pytest.fixture(scope="module", params=WAYS, ids="-".join)
def way(request):
    return request.param


@pytest.fixture(scope="module")
def client(way, rig, make_module_app):
    version, format = way
    # This server's GeoJSON has no ids, so it is read only if a property can stand in for them.
    overrides = {"id_property": "id"} if format == "json" else {}
    entry = {"wms": rig["RIG_WMS"], "wfs": f"{rig['RIG_WFS']}?service=WFS&version={version}"}
    config = dict.fromkeys(("countries", "cities"), overrides)
    return make_module_app(entry, collections=config).test_client()


def names(client, query):
    return [f["properties"]["name"] for f in all_features(client, f"{COUNTRIES}?{query}")]


def test_the_server_is_asked_in_that_version_and_format(client, way, rig):
    client.get(COUNTRIES)
    rig.forget_requests()
    client.get(f"{COUNTRIES}?bbox=1,2,3,4")
    asked = rig.requests()[-1]
    assert f"VERSION={way[0]}" in asked
    assert ("json" in asked) == (way[1] == "json")


def test_paging_yields_each_country_once(client):
    features = all_features(client, f"{COUNTRIES}?limit=25")
    assert sorted(f["properties"]["id"] for f in features) == list(range(1, 178))
    assert len({feature["id"] for feature in features}) == 177


def test_number_matched_is_the_number_reached(client, way):
    matched = {page.get("numberMatched") for page in pages(client, f"{COUNTRIES}?limit=59")}
    assert matched == ({None} if way[0] == "1.0.0" else {177})


def test_geometries_are_those_of_the_shapefile(client):
    expected = truth("countries")
    for feature in all_features(client, f"{COUNTRIES}?limit=1000"):
        shape = shapely.geometry.shape(feature["geometry"])
        assert shape.hausdorff_distance(expected[feature["properties"]["id"]]) < 1e-5


def test_a_point_finds_switzerland(client):
    assert names(client, "bbox=8,47,8,47") == ["Switzerland"]


@pytest.mark.parametrize(
    "box", [(5, 45, 11, 48), (170, -50, -170, 70), (-180, 80, 180, 90), (-180, -90, 180, -85)]
)
def test_a_box_finds_just_the_countries_that_touch_it(client, box):
    west, south, east, north = box
    spans = [(west, east)] if west < east else [(west, 180), (-180, east)]
    area = shapely.union_all([shapely.box(left, south, right, north) for left, right in spans])
    found = all_features(client, f"{COUNTRIES}?limit=3&bbox={west},{south},{east},{north}")
    expected = [id for id, shape in truth("countries").items() if shape.intersects(area)]
    assert sorted(feature["properties"]["id"] for feature in found) == expected


def test_properties_filter_and_have_their_types(client):
    [swiss] = all_features(client, f"{COUNTRIES}?iso_a3=CHE")
    assert swiss["properties"]["id"] == 128
    assert type(swiss["properties"]["pop_est"]) is int
    assert names(client, "id=128&continent=Europe") == ["Switzerland"]
    assert names(client, "id=128&continent=Asia") == []
    assert names(client, "continent=Africa&bbox=-6,35.5,-5,36.5") == ["Morocco"]
    assert names(client, "name=C%C3%B4te d'Ivoire") == ["Côte d'Ivoire"]


@pytest.mark.parametrize("value", ["a<b%26c", 'a"b', "(a)", "Sw*", "a'b", "a]b", "a\\", "%25"])
def test_the_value_of_a_filter_is_only_text(client, value):
    assert names(client, f"name={value}") == []


def test_a_listed_id_leads_to_its_feature(client):
    [id] = all_ids(client, f"{COUNTRIES}?name=Switzerland")
    for spelling in (id, 128):
        feature = client.get(f"{COUNTRIES}/{spelling}").json
        assert (feature["id"], feature["properties"]["name"]) == (id, "Switzerland")


@pytest.mark.parametrize(
    "id", ["9999", "countries.9999", "countries.x", "cities.3", "a/b", "countries.1,countries.2"]
)
def test_an_unknown_id_is_not_found(client, id):
    assert client.get(f"{COUNTRIES}/{id}").status_code == 404


@pytest.mark.parametrize(
    ("tiles", "locate"), [("WebMercatorQuad/1", in_mercator), ("WorldCRS84Quad/0", in_crs84)]
)
def test_every_city_is_within_one_unit_of_its_place(client, tiles, locate):
    layers = {}
    for id, city in truth("cities").items():
        x, y = locate(city.x, city.y, int(tiles[-1]))
        url = f"/collections/cities/tiles/{tiles}/{int(y)}/{int(x)}"
        if url not in layers:
            layers[url] = {f["id"]: f for f in decoded(client.get(url))["cities"]["features"]}
        found = layers[url][id]["geometry"]["coordinates"]
        assert math.dist(found, (x % 1 * 4096, y % 1 * 4096)) <= 0.71


def test_neighbouring_tiles_meet(client):
    west, east = (
        shapes(decoded(client.get(f"/collections/countries/tiles/{tile}"))["countries"])
        for tile in ("WebMercatorQuad/5/11/16", "WebMercatorQuad/5/11/17")
    )
    edge = shapely.LineString([(0, 0), (0, 4096)])
    west = {name: shapely.affinity.translate(shape, -4096) for name, shape in west.items()}
    crossing = [name for name, shape in west.items() if shape.intersects(edge)]
    assert {"Italy", "Austria", "Germany"} <= set(crossing)
    for name in crossing:
        here, there = west[name].intersection(edge), east[name].intersection(edge)
        assert here.hausdorff_distance(there) <= 2
