import pytest
import shapely.geometry

from tests.support.map_client import DOT, MORNING, WEATHER, MapClient, links, projected
from tests.support.needs import shared
from tests.support.scripted import Answer
from tests.support.wms_documents import document, layer

COUNTRIES = "/collections/countries/position"


def names(api, url):
    return [feature["properties"]["name"] for feature in api.json(url)["features"]]


def test_the_country_at_a_point_comes_as_geojson_in_crs84(api, schemas):
    response = api.get(f"{COUNTRIES}?coords=POINT(8 47)")
    assert response.mimetype == "application/geo+json"
    schemas.check("features", response.data)
    (feature,) = response.json["features"]
    assert feature["properties"]["iso_a3"] == "CHE"
    bounds = shapely.geometry.shape(feature["geometry"]).bounds
    assert bounds == pytest.approx((6.02, 45.78, 10.44, 47.83), abs=0.01)


@pytest.mark.parametrize(
    "query",
    [
        "coords=point ( 8.0  47 )",
        "coords=POINT(47 8)&crs=[EPSG:4326]",
        "coords=POINT({} {})&crs=[EPSG:2056]".format(*projected(8, 47, 2056)),
        "coords=POINT({1} {0})&crs=[EPSG:3035]".format(*projected(8, 47, 3035)),
        "coords=POINT({} {})&crs=[EPSG:32632]".format(*projected(8, 47, 32632)),
    ],
)
def test_the_point_may_be_in_any_crs_and_the_answer_stays_in_crs84(api, query):
    (feature,) = api.json(f"{COUNTRIES}?{query}")["features"]
    assert feature["properties"]["name"] == "Switzerland"
    assert shapely.geometry.shape(feature["geometry"]).contains(shapely.Point(8, 47))


@pytest.mark.parametrize("name", ["quito", "edge-east", "edge-west", "beyond-mercator-north"])
def test_each_dot_is_found_at_its_place(api, name):
    point = f"POINT({DOT[name].lon} {DOT[name].lat})"
    assert names(api, f"/collections/dots/position?coords={point}") == [name]


def test_the_open_sea_has_no_features(api):
    answer = api.json(f"{COUNTRIES}?coords=POINT(-30 40)")
    assert (answer["type"], answer["features"]) == ("FeatureCollection", [])


def test_the_scale_sets_the_reach_and_limit_the_count(api, over_wms):
    url = "/collections/dots/position?coords=POINT(7.4474 46.948)&scale-denominator="
    assert names(api, url + "10000") == ["bern"]
    assert sorted(names(over_wms, url + "3000000")) == ["bern", "bern-east"]
    assert len(names(over_wms, url + "3000000&limit=1")) == 1


def test_time_and_elevation_choose_the_value(over_wms):
    query = f"coords=POINT(8.5 47.5)&datetime={MORNING}&subset=elevation(1000)"
    response = over_wms.get(f"/collections/weather/position?{query}")
    values = response.json["features"][0]["properties"]
    assert tuple(int(values[band]) for band in ("red", "green", "blue")) == WEATHER[MORNING][1000]
    assert response.headers["Content-Datetime"] == MORNING
    over_wms.refusal("/collections/weather/position?coords=POINT(8 47)&datetime=1999")


def test_the_link_in_a_collection_works_as_it_stands(over_wms):
    (swiss,) = over_wms.json("/collections?q=zurich")["collections"]
    (link,) = (link for link in links(swiss, "data") if "/position" in link["href"])
    assert names(over_wms, link["href"]) == ["Switzerland"]


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("", "coords is required"),
        ("coords=8,47", "POINT(8.5 47.4)"),
        ("coords=POINT(8)", "POINT(8.5 47.4)"),
        ("coords=LINESTRING(0 0, 1 1)", "POINT(8.5 47.4)"),
        ("coords=POINT(nan 47)", "number"),
        ("coords=POINT(8 95)", "pole"),
        ("coords=POINT(900 47)", "no place on Earth"),
        ("coords=POINT(8 47)&limit=0", "limit"),
    ],
)
def test_bad_queries_are_explained(over_wms, query, words):
    assert words in over_wms.refusal(f"{COUNTRIES}?{query}")


def test_a_layer_that_is_not_queryable_says_so(api):
    assert "not queryable" in api.refusal("/collections/earth/position?coords=POINT(8 47)", 404)
    assert not links(api.json("/collections/earth"), "data")


@pytest.mark.parametrize(
    ("name", "media_type", "value"),
    [
        ("qgis-server", "text/xml", "Angermund"),
        ("mapserver-msgmloutput", "application/vnd.ogc.gml", "ITSAS II"),
        ("geoserver-gml3", "application/vnd.ogc.gml/3.1.1", "Netherlands"),
        ("arcgis-fields", "application/vnd.esri.wms_featureinfo_xml", "Kyogle (A)"),
    ],
)
def test_other_servers_answers_become_geojson(upstream, make_app, schemas, name, media_type, value):
    queryable = layer("a", attributes='queryable="1"')
    upstream.on(Answer(document(queryable, url=upstream.url, info=(media_type,))))
    body = shared(f"corpus/responses/featureinfo-{name}.xml").read_bytes()
    upstream.on(Answer(body, media_type), request="GetFeatureInfo")
    api = MapClient(make_app({"wms": upstream.url}))
    answer = api.json("/collections/a/position?coords=POINT(6.78 51.33)")
    schemas.check("features", answer)
    assert value in answer["features"][0]["properties"].values()
