"""Clause 5.3 of the Vector Tiles Pilot: features as one MVT, and of several collections."""

import math
from collections import Counter

import pytest
import shapely

from tests.support.vector_tiles import MVT, decoded, shapes
from tests.support.wfs import Wfs, all_features, points

pytestmark = pytest.mark.conformance(
    "http://www.opengis.net/spec/wfs/3.0/vt/conf/core/feature-access-path-api"
)
CITIES = "/collections/cities/items"
VADUZ = (9.51667, 47.133724)


@pytest.fixture(scope="module")
def client(rig, make_module_app):
    return make_module_app(rig["RIG_WMS"]).test_client()


@pytest.mark.parametrize(
    ("suffix", "accept"), [("?f=mvt", "*/*"), (".mvt", "*/*"), (f"?f={MVT}", "*/*"), ("", MVT)]
)
def test_a_tile_holds_every_feature_once(client, suffix, accept):
    layer = decoded(client.get(CITIES + suffix, headers={"Accept": accept}))["cities"]
    assert sorted(feature["id"] for feature in layer["features"]) == list(range(1, 244))


@pytest.mark.parametrize(
    ("query", "extent", "place"),
    [
        ("", 4096, (0.51667 * 4096, 0.866276 * 4096)),
        ("&resolution=0.001", 1000, (516.67, 866.276)),
        ("&resolution=0.001,0.01", 1000, (516.67, 86.6276)),
        ("&resolution=0.01,0.001&crs=EPSG:4326", 1000, (516.67, 86.6276)),
    ],
)
def test_the_box_and_the_resolution_set_the_grid(client, query, extent, place):
    layer = decoded(client.get(f"{CITIES}?f=mvt&bbox=9,47,10,48{query}"))["cities"]
    assert layer["extent"] == extent
    assert math.dist(shapes(layer)["Vaduz"].coords[0], place) <= 0.71


def test_features_are_projected_before_they_are_encoded(client):
    x = math.radians(VADUZ[0]) * 6378137
    y = math.asinh(math.tan(math.radians(VADUZ[1]))) * 6378137
    query = "bbox=1000000,5900000,1102400,6002400&bbox-crs=EPSG:3857&crs=EPSG:3857&resolution=100"
    response = client.get(f"{CITIES}?f=mvt&{query}")
    layer = decoded(response)["cities"]
    assert layer["extent"] == 1024
    place = ((x - 1000000) / 100, (6002400 - y) / 100)
    assert math.dist(shapes(layer)["Vaduz"].coords[0], place) <= 0.71
    assert response.headers["Content-Bbox"] == "1000000,5900000,1102400,6002400"
    assert response.headers["Content-Crs"].endswith("/3857>")


def test_predicates_are_joined_by_and(client):
    url = "/collections/countries/items?f=mvt&bbox=-6,35.5,-5,36.5&time=2024-01-01&properties=name"
    assert set(shapes(decoded(client.get(url))["countries"])) == {"Spain", "Morocco"}
    [spain] = decoded(client.get(url + "&continent=Europe"))["countries"]["features"]
    assert spain["properties"] == {"name": "Spain"}
    assert client.get(url + "&continent=Asia").status_code == 204


def test_clip_box_cuts_the_geometries(client):
    url = "/collections/countries/items?clipBox=7.5,46.5,8.5,47"
    [swiss] = all_features(client, url)
    assert shapely.geometry.shape(swiss["geometry"]).equals(shapely.box(7.5, 46.5, 8.5, 47))
    tile = shapes(decoded(client.get(url + "&f=mvt"))["countries"])
    assert tile["Switzerland"].equals(shapely.box(0, 0, 4096, 4096))


def test_a_tile_with_a_limit_links_to_the_rest(client):
    first = client.get(f"{CITIES}?f=mvt&limit=200")
    assert first.headers["Link"].endswith('rel="next"')
    rest = client.get(first.headers["Link"][1:].partition(">")[0])
    assert [len(decoded(page)["cities"]["features"]) for page in (first, rest)] == [200, 43]
    assert "next" not in rest.headers["Link"]


def test_several_collections_are_layers_of_one_tile(client):
    url = "/items?f=mvt&bbox=9,47,10,48"
    assert list(decoded(client.get(f"{url}&collections=cities,countries"))) == [
        "cities",
        "countries",
    ]
    assert {"cities", "countries"} <= decoded(client.get(url)).keys()
    assert list(decoded(client.get(f"{url}&collections=cities,cities"))) == ["cities"]


@pytest.mark.parametrize("limit", [100, 177])
def test_paging_runs_through_all_collections(client, limit):
    features = all_features(client, f"/items?limit={limit}&properties=name")
    assert len({feature["id"] for feature in features}) == len(features)
    counts = Counter(feature["collection"] for feature in features)
    assert counts == {"countries": 177, "cities": 243, "dots": 57}


def test_an_offset_counts_across_collections(client):
    page = client.get("/items?collections=countries,cities&offset=179&limit=1").json
    assert [feature["id"] for feature in page["features"]] == ["cities.3"]


def test_a_filter_on_a_property_that_a_collection_lacks_is_ignored_there(client):
    url = "/items?collections=countries,cities&bbox=9,47,10,48&iso_a3=AUT"
    assert [f["properties"]["name"] for f in all_features(client, url)] == ["Austria", "Vaduz"]


@pytest.mark.parametrize(
    "query", ["collections=nothing", "collections=earth", "colour=red", "offset-in=earth"]
)
def test_what_no_collection_has_is_refused(client, query):
    assert client.get(f"/items?{query}").status_code == 400


def test_all_collections_are_taken_up_to_the_limit_and_named(upstream, make_app):
    names = tuple(f"type{n}" for n in range(12))
    entry = Wfs(points(1), names=names).script(upstream)
    client = make_app(entry, limits={"max_collections": 10}).test_client()
    assert client.get("/items").json["collections"] == list(names[:10])
    assert list(decoded(client.get("/tiles/WebMercatorQuad/0/0/0"))) == list(names[:10])
    assert client.get(f"/items?collections={','.join(names)}").status_code == 400
