"""Vector tiles that are made from a WFS, or from the MVT of a WMTS or a WMS."""

import gzip
import math
import urllib.request

import pyproj
import pytest
import shapely

from tests.support import faults
from tests.support.documents import layer, wms_capabilities
from tests.support.rig import DOTS
from tests.support.scripted import Answer
from tests.support.vector_tiles import (
    MVT,
    decoded,
    in_crs84,
    in_mercator,
    mercator_tile,
    shapes,
    truth,
)
from tests.support.wfs import Wfs, points

TILES = "http://www.opengis.net/spec/ogcapi-tiles-1/1.0/conf/"
VADUZ = (9.51667, 47.133724)
ALPS = mercator_tile(*VADUZ, 5)
THINGS = "/collections/t:things/tiles"
OTHER_SETS = ["EuropeanETRS89_LAEAQuad", "UPSArcticWGS84Quad", "GNOSISGlobalGrid", "UTM32WGS84Quad"]


@pytest.fixture(scope="module")
def client(rig, make_module_app):
    entry = {"url": rig["RIG_WMS"], "wmts": rig["RIG_WMTS_KVP"]}
    return make_module_app(entry, tile_matrix_sets=OTHER_SETS).test_client()


@pytest.fixture(scope="module")
def wms_only(rig, make_module_app):
    return make_module_app({"wms": rig["RIG_WMS"]}, tile_matrix_sets=OTHER_SETS).test_client()


def located(client, set_id, level, lon, lat):
    """The tile that holds a point, and its place there, by the set's published definition."""
    definition = client.get(f"/tileMatrixSets/{set_id}").json
    matrix, crs = definition["tileMatrices"][level], pyproj.CRS(definition["crs"])
    x, y = pyproj.Transformer.from_crs("OGC:CRS84", crs, always_xy=True).transform(lon, lat)
    left, top = matrix["pointOfOrigin"][
        :: -1 if definition["orderedAxes"][0] in ("N", "Lat") else 1
    ]
    span = matrix["cellSize"] * matrix["tileWidth"]
    col, row = (x - left) / span, (top - y) / span
    merged = matrix.get("variableMatrixWidths", ())
    factor = next(
        (m["coalesce"] for m in merged if m["minTileRow"] <= int(row) <= m["maxTileRow"]), 1
    )
    place = col / factor % 1 * 4096, row % 1 * 4096
    return f"{set_id}/{matrix['id']}/{int(row)}/{int(col)}", place


@pytest.mark.conformance(TILES + "mvt")
@pytest.mark.parametrize("level", [1, 6, 14])
@pytest.mark.parametrize("set_id", ["WebMercatorQuad", "WorldCRS84Quad", "SwissLV95", *OTHER_SETS])
def test_a_point_is_in_its_place_in_any_set(client, set_id, level):
    wanted = "polar" if "Arctic" in set_id else "ch"
    dot = next(dot for dot in DOTS if dot.region == wanted and 0 < dot.lat < 89)
    tile, place = located(client, set_id, level, dot.lon, dot.lat)
    found = decoded(client.get(f"/collections/dots/tiles/{tile}"))["dots"]
    assert (found["version"], found["extent"]) == (2, 4096)
    assert math.dist(shapes(found)[dot.name].coords[0], place) <= 1


@pytest.mark.parametrize("set_id", ["WebMercatorQuad", "WorldCRS84Quad", *OTHER_SETS])
def test_countries_are_valid_and_in_their_place_in_any_set(client, set_id):
    for level in (0, 2):
        tile, place = located(client, set_id, level, 10.75, 60.5)
        countries = shapes(decoded(client.get(f"/collections/countries/tiles/{tile}"))["countries"])
        assert all(shape.is_valid for shape in countries.values())
        covering = [n for n, shape in countries.items() if shape.contains(shapely.Point(place))]
        assert covering == ["Norway"]


def test_features_on_both_sides_of_the_antimeridian_are_in_their_tiles(client):
    for dot in (dot for dot in DOTS if dot.region == "antimeridian"):
        x, y = in_mercator(dot.lon, dot.lat, 4)
        tile = decoded(client.get(f"/collections/dots/tiles/{mercator_tile(dot.lon, dot.lat, 4)}"))
        assert (
            math.dist(shapes(tile["dots"])[dot.name].coords[0], (x % 1 * 4096, y % 1 * 4096)) <= 1
        )


@pytest.mark.conformance(TILES + "geojson")
@pytest.mark.parametrize("suffix", ["?f=json", "?f=geojson", "?f=jvt", ".json", ".geojson"])
def test_a_geojson_tile_is_in_crs84_and_keeps_ids(client, suffix):
    response = client.get(f"/collections/cities/tiles/{ALPS}{suffix}")
    assert (response.mimetype, response.json["type"]) == (
        "application/geo+json",
        "FeatureCollection",
    )
    vaduz = next(f for f in response.json["features"] if f["id"] == "cities.3")
    assert vaduz["geometry"]["coordinates"] == pytest.approx(VADUZ, abs=1e-6)


@pytest.mark.conformance(TILES + "geojson")
@pytest.mark.parametrize("collection", ["countries", "vector"])
def test_a_geojson_tile_holds_only_its_own_ground(client, collection):
    features = client.get(f"/collections/{collection}/tiles/{ALPS}?f=json").json["features"]
    found = {f["properties"]["name"]: shapely.geometry.shape(f["geometry"]) for f in features}
    assert shapely.box(-0.3, 40.8, 11.6, 49.1).covers(shapely.union_all(list(found.values())))
    assert found["Switzerland"].hausdorff_distance(truth("countries")[128]) < 0.01


def test_the_datasets_tile_holds_the_chosen_collections_in_order(client):
    both = decoded(client.get(f"/tiles/{ALPS}?collections=cities,countries&properties=iso_a3"))
    assert list(both) == ["cities", "countries"]
    assert both["cities"]["features"][0]["properties"] == {}
    assert "CHE" in shapes(both["countries"], "iso_a3")
    alone = client.get(f"/collections/cities/tiles/{ALPS}").data
    assert client.get(f"/tiles/{ALPS}?collections=cities").data == alone
    every = client.get(f"/tiles/{ALPS}?f=json").json["features"]
    assert {"countries", "cities", "dots", "vector.cities"} <= {f["layer"] for f in every}


@pytest.mark.parametrize("format", ["mvt", "json"])
@pytest.mark.parametrize("collection", ["cities", "vector"])
def test_a_tile_without_features_has_no_content(client, collection, format):
    url = f"/collections/{collection}/tiles/{mercator_tile(-30, 30, 7)}?f={format}"
    assert client.get(url).status_code == 204


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("WebMercatorQuad/0/1/0", 404),
        ("WebMercatorQuad/99/0/0", 404),
        ("Nothing/0/0/0", 404),
        ("WebMercatorQuad/0/0/0.png", 404),
        ("WebMercatorQuad/0/x/0", 400),
        ("WebMercatorQuad/0/0/0?properties=colour", 400),
        ("WebMercatorQuad/0/0/0?datetime=soon", 400),
        ("WebMercatorQuad/0/0/0?subset=depth(3)", 400),
        ("WebMercatorQuad/0/0/0?name=Vaduz", 400),
    ],
)
def test_a_bad_request_is_refused(client, path, status):
    assert client.get(f"/collections/cities/tiles/{path}").status_code == status


def test_the_tile_of_a_wmts_passes_through_untouched(client, rig):
    path = ALPS.replace("WebMercatorQuad", "GoogleMapsCompatible")
    url = f"{rig['RIG_BASE']}/mapcache/wmts/1.0.0/vector/default/{path}.pbf"
    with urllib.request.urlopen(url) as direct:
        assert client.get(f"/collections/vector/tiles/{ALPS}").data == direct.read()


def test_an_upstreams_tile_is_filtered_without_moving_anything(client):
    url = f"/collections/vector/tiles/{ALPS}"
    whole, narrow = (decoded(client.get(url + q))["countries"] for q in ("", "?properties=name"))
    assert shapes(narrow) == shapes(whole)
    assert {key for feature in narrow["features"] for key in feature["properties"]} == {"name"}


@pytest.mark.parametrize("set_id", ["WebMercatorQuad", "WorldCRS84Quad", *OTHER_SETS[::2]])
@pytest.mark.parametrize("source", ["wmts", "wms"])
def test_upstream_tiles_are_right_in_any_set(client, wms_only, source, set_id):
    tile, place = located(client, set_id, 5, *VADUZ)
    asked, id = (client, "vector") if source == "wmts" else (wms_only, "overview")
    layers = decoded(asked.get(f"/collections/{id}/tiles/{tile}"))
    assert math.dist(shapes(layers["cities"])["Vaduz"].coords[0], place) <= 3
    assert shapes(layers["countries"])["Austria"].distance(shapely.Point(place)) <= 3


def test_datetime_selects_the_features_of_a_tile(upstream, make_app):
    wfs = Wfs(points(5, seen="2024-01-0{}".format), {"name": "string", "seen": "date"})
    client = make_app(wfs.script(upstream)).test_client()
    for query, names in [
        ("datetime=2024-01-02", ["n2"]),
        ("datetime=2024-01-04/..", ["n4", "n5"]),
        ('subset=datetime("2024-01-01":"2024-01-02")', ["n1", "n2"]),
    ]:
        tile = decoded(client.get(f"{THINGS}/WebMercatorQuad/0/0/0?{query}"))
        assert list(shapes(tile["t:things"])) == names


@pytest.mark.parametrize(
    "habits", [{}, {"counts": False, "cap": 30}, {"paging": "ignored"}], ids=str
)
def test_a_crowded_tile_is_refused_with_a_level_that_is_not(upstream, make_app, habits):
    entry = Wfs(points(400, columns=20), **habits).script(upstream)
    client = make_app(entry, limits={"max_tile_features": 100}).test_client()
    response = client.get(f"{THINGS}/{mercator_tile(7, 47, 0)}")
    assert response.status_code == 413
    level = int(response.json["detail"].partition("use level ")[2].split()[0])
    assert client.get(f"{THINGS}/{mercator_tile(7, 47, level)}").status_code == 200
    assert client.get("/collections/t:things/items?f=mvt").status_code == 413


def test_a_capped_server_gives_a_whole_tile(upstream, make_app):
    client = make_app(Wfs(points(90), cap=20, counts=False).script(upstream)).test_client()
    found = shapes(decoded(client.get(f"{THINGS}/WorldCRS84Quad/0/0/1"))["t:things"])
    x, y = in_crs84(5, 45, 0)
    assert len(found) == 90
    assert math.dist(found["n1"].coords[0], (x % 1 * 4096, y * 4096)) <= 1


@pytest.fixture
def over_a_wms(upstream, make_app):
    document = wms_capabilities(upstream.url, layer("roads", "<Style><Name>a</Name></Style>"))
    upstream.on(Answer(document.replace("image/jpeg", MVT)), request="GetCapabilities")
    return make_app({"wms": upstream.url}).test_client()


def test_a_zipped_upstream_tile_is_unzipped(over_a_wms, upstream, client):
    body = client.get(f"/collections/cities/tiles/{ALPS}").data
    upstream.on(Answer(gzip.compress(body), MVT), request="GetMap")
    assert over_a_wms.get(f"/collections/roads/tiles/{ALPS}").data == body


@pytest.mark.parametrize(
    "body", [faults.PICTURE, faults.exception_report(), b"\x1a\x40half", b"OK"]
)
def test_an_upstream_answer_that_is_no_tile_is_an_error(over_a_wms, upstream, body):
    upstream.on(Answer(body, MVT), request="GetMap")
    assert over_a_wms.get(f"/collections/roads/tiles/{ALPS}").status_code == 502


def test_an_upstreams_feature_with_the_id_zero_keeps_it(rig, make_app):
    client = make_app({"wmts": rig["RIG_WMTS_KVP"]}).test_client()
    url = "/collections/vector/tiles/WebMercatorQuad/0/0/0"
    sent = [f["id"] for layer in decoded(client.get(url)).values() for f in layer["features"]]
    converted = [feature.get("id") for feature in client.get(url + "?f=json").json["features"]]
    assert 0 in sent
    assert set(converted) == set(sent)
