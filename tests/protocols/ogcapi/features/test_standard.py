"""Features Parts 1 and 2, with the checks that the official suite makes."""

from datetime import datetime

import pyproj
import pytest
import shapely

from tests.support.wfs import Wfs, all_features, all_ids, link, pages, points

CONF = "http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/"
CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
EPSG = "http://www.opengis.net/def/crs/EPSG/0/"
CITIES = "/collections/cities/items"
VADUZ = (9.51667, 47.133724)

core = pytest.mark.conformance(CONF + "core")
crs = pytest.mark.conformance("http://www.opengis.net/spec/ogcapi-features-2/1.0/conf/crs")


@pytest.fixture(scope="module")
def client(rig, make_module_app):
    return make_module_app(rig["RIG_WMS"], feature_crs=["EPSG:25832"]).test_client()


def links(document, rel):
    return {link["type"]: link["href"] for link in document["links"] if link["rel"] == rel}


@pytest.mark.conformance(CONF + "core", CONF + "geojson")
@pytest.mark.parametrize(
    ("url", "kind"),
    [
        ("/collections/cities", "features-collection"),
        (CITIES, "features"),
        ("/collections/countries/items?limit=3", "features"),
        (f"{CITIES}?name=Nowhere", "features"),
        ("/items", "features"),
        (f"{CITIES}/cities.3", "feature"),
        (f"{CITIES}/cities.0", "features-exception"),
    ],
)
def test_documents_are_valid(client, schemas, url, kind):
    schemas.check(kind, client.get(url).data)


@core
def test_a_feature_type_joins_its_layer_under_the_layers_id(client):
    listed = {c["id"]: c for c in client.get("/collections").json["collections"]}
    with_items = {id for id, collection in listed.items() if links(collection, "items")}
    assert with_items == {"countries", "cities", "dots"}
    assert listed["cities"]["itemType"] == "feature"
    assert listed["cities"] == client.get("/collections/cities").json


@core
@pytest.mark.parametrize("path", ["items", "items/1", "queryables", "tiles"])
def test_a_layer_without_features_has_none_of_their_resources(client, path):
    assert client.get(f"/collections/earth/{path}").status_code == 404


@pytest.mark.conformance(CONF + "core", CONF + "geojson", CONF + "html")
@pytest.mark.parametrize(
    ("url", "rels"),
    [
        ("/collections/cities", ["items"]),
        (f"{CITIES}?limit=3", ["self", "alternate"]),
        (f"{CITIES}/cities.3", ["self", "alternate"]),
    ],
)
def test_links_lead_to_every_encoding(client, url, rels):
    document = client.get(url).json
    found = {type: href for rel in rels for type, href in links(document, rel).items()}
    assert {"application/geo+json", "text/html"} <= found.keys()
    for type, href in found.items():
        response = client.get(href)
        assert (response.status_code, response.mimetype) == (200, type)


@pytest.mark.conformance(CONF + "html")
@pytest.mark.parametrize("url", [CITIES, f"{CITIES}/cities.3"])
def test_a_browser_gets_a_page_with_the_features(client, url):
    response = client.get(url, headers={"Accept": "text/html,application/xhtml+xml,*/*;q=0.8"})
    assert response.mimetype == "text/html"
    assert "Vaduz" in response.text


@core
def test_a_feature_links_to_its_collection(client):
    feature = client.get(f"{CITIES}/cities.3").json
    assert client.get(link(feature, "collection")).json["id"] == "cities"
    assert feature["geometry"]["coordinates"] == pytest.approx(VADUZ)


@pytest.mark.conformance(CONF + "oas30")
def test_the_definition_declares_the_parameters_as_the_suite_wants(client):
    operation = client.get("/api").json["paths"]["/collections/{collectionId}/items"]["get"]
    declared = {parameter["name"]: parameter for parameter in operation["parameters"]}
    for name in ("bbox", "limit", "datetime", "crs", "bbox-crs"):
        found = declared[name]
        assert (found["style"], found["explode"], found["required"]) == ("form", False, False)
    assert (declared["bbox"]["schema"]["minItems"], declared["bbox"]["schema"]["maxItems"]) == (
        4,
        6,
    )
    limit = {"type": "integer", "minimum": 1, "default": 10, "maximum": 10_000}
    assert declared["limit"]["schema"] == limit
    assert "application/vnd.mapbox-vector-tile" in operation["responses"]["200"]["content"]


@core
def test_pages_count_their_features(client):
    found = list(pages(client, f"{CITIES}?limit=81"))
    assert [len(page["features"]) for page in found] == [81, 81, 81]
    assert {(page["numberMatched"], page["numberReturned"]) for page in found} == {(243, 81)}
    assert datetime.fromisoformat(found[0]["timeStamp"]).tzinfo
    assert client.get(link(found[2], "prev")).json["features"] == found[1]["features"]
    assert link(found[0], "prev") is None


@core
def test_the_limit_is_ten_by_default_and_never_past_the_maximum(client, rig, make_app):
    assert client.get(CITIES).json["numberReturned"] == 10
    limited = make_app(rig["RIG_WMS"], limits={"max_items": 100}).test_client()
    sizes = [page["numberReturned"] for page in pages(limited, f"{CITIES}?limit=999999")]
    assert sizes == [100, 100, 43]


@core
@pytest.mark.parametrize(
    "query",
    [
        "limit=unlimited",
        "limit=0",
        "limit=-1",
        "offset=-1",
        "offset=99999999999999",
        "colour=red",
        "id=three",
        "id=1.5",
        "name=a%00b",
        "name=a&name=b",
        "geom=x",
        "bbox=1,2,3",
        "bbox=1,2,3,4,5",
        "bbox=0,50,10,40",
        "bbox=0,40,10,100",
        "bbox=nan,0,1,1",
        "clipBox=0,50,10,40",
        "datetime=yesterday",
        "datetime=2024-02-01/2024-01-01",
        "properties=nmae",
        "f=png",
        "f=mvt&resolution=0",
        "f=mvt&resolution=1e-12",
        "f=mvt&bbox=8,47,8,47",
    ],
)
def test_a_bad_parameter_is_refused_by_name(client, query):
    response = client.get(f"{CITIES}?{query}")
    assert response.status_code == 400
    assert query.split("&")[-1].partition("=")[0] in response.json["detail"]


def test_a_misspelt_property_gets_a_suggestion(client):
    assert "did you mean name?" in client.get(f"{CITIES}?nmae=Vaduz").json["detail"]


def test_parameters_may_be_in_capitals(client):
    found = client.get(f"{CITIES}?LIMIT=2&BBOX=0,40,20,50&F=json").json
    assert found["features"] == client.get(f"{CITIES}?limit=2&bbox=0,40,20,50").json["features"]


@core
def test_a_box_may_have_heights_and_a_time_matches_what_has_none(client):
    assert all_ids(client, f"{CITIES}?bbox=9,47,0,10,48,100&datetime=2020-01-01/..") == ["cities.3"]


@pytest.mark.parametrize(
    ("chosen", "kept"), [("name", {"name": "Vaduz"}), ("", {}), ("geom,id", {"id": 3})]
)
def test_properties_selects_what_is_kept(client, chosen, kept):
    [listed] = all_features(client, f"{CITIES}?name=Vaduz&properties={chosen}")
    alone = client.get(f"{CITIES}/cities.3?properties={chosen}").json
    assert listed["properties"] == alone["properties"] == kept
    assert listed["id"] == "cities.3"


def test_queryables_are_the_described_properties(client):
    collection = client.get("/collections/countries").json
    response = client.get(link(collection, "http://www.opengis.net/def/rel/ogc/1.0/queryables"))
    assert response.content_type == "application/schema+json"
    found = {
        name: p.get("type", p.get("format")) for name, p in response.json["properties"].items()
    }
    assert found == {
        **dict.fromkeys(("id", "pop_est"), "integer"),
        **dict.fromkeys(("name", "iso_a3", "continent"), "string"),
        "geom": "geometry-multipolygon",
    }


@pytest.mark.conformance(CONF + "geojson")
def test_outer_rings_run_anticlockwise(client):
    [country] = all_features(client, "/collections/countries/items?name=South Africa")
    [polygon] = shapely.geometry.shape(country["geometry"]).geoms
    assert polygon.exterior.is_ccw
    assert not polygon.interiors[0].is_ccw


@crs
def test_every_listed_crs_is_served_in_its_own_axis_order(client):
    listed = client.get("/collections/cities").json["crs"]
    assert listed[0] == CRS84
    assert {EPSG + code for code in ("4326", "3857", "2056", "3035", "25832")} <= set(listed)
    for uri in listed:
        moved = pyproj.Transformer.from_crs("OGC:CRS84", uri).transform(*VADUZ)
        slack = 1e-5 if abs(moved[0]) < 180 else 2
        for path in (f"{CITIES}?name=Vaduz&", f"{CITIES}/cities.3?"):
            response = client.get(f"{path}crs={uri}")
            [feature] = response.json.get("features", [response.json])
            assert response.headers["Content-Crs"] == f"<{uri}>"
            assert feature["geometry"]["coordinates"] == pytest.approx(moved, abs=slack)
        box = ",".join(str(n + side * 100 * slack) for side in (-1, 1) for n in moved)
        assert all_ids(client, f"{CITIES}?bbox={box}&bbox-crs={uri}") == ["cities.3"]


@crs
def test_crs84_is_the_default_and_is_named(client):
    for url in (CITIES, f"{CITIES}/cities.3"):
        assert client.get(url).headers["Content-Crs"] == f"<{CRS84}>"


@crs
@pytest.mark.parametrize("uri", [EPSG + "999999", EPSG + "32755", "nonsense"])
@pytest.mark.parametrize("url", [f"{CITIES}?crs=", f"{CITIES}/3?crs=", f"{CITIES}?bbox-crs="])
def test_a_crs_that_is_not_listed_is_refused(client, url, uri):
    assert client.get(url + uri).status_code == 400


def test_every_crs_of_the_upstream_is_served_though_there_are_too_many_to_list(upstream, make_app):
    class EveryUtmZone(Wfs):
        def capabilities(self):
            others = "".join(
                f"<OtherCRS>EPSG:{code}</OtherCRS>" for code in range(32660, 32600, -1)
            )
            return super().capabilities().replace("</DefaultCRS>", "</DefaultCRS>" + others)

    client = make_app(EveryUtmZone(points(1)).script(upstream)).test_client()
    assert EPSG + "32620" not in client.get("/collections/t:things").json["crs"]
    [feature] = client.get("/collections/t:things/items?crs=EPSG:32620").json["features"]
    moved = pyproj.Transformer.from_crs("OGC:CRS84", "EPSG:32620").transform(5, 45)
    assert feature["geometry"]["coordinates"] == pytest.approx(moved)


@pytest.mark.parametrize("value", ["3", "+3", "%2B3", "3.0", "3e0", "%203%20"])
def test_a_number_is_found_however_it_is_spelt(client, value):
    assert all_ids(client, f"{CITIES}?id={value}") == ["cities.3"]


@crs
@pytest.mark.parametrize("code", ["3857", "2056", "27700"])
def test_features_far_from_a_crss_area_are_still_listed(client, code):
    features = all_features(client, f"/collections/countries/items?limit=100&crs={EPSG}{code}")
    assert len(features) == 177
    swiss = next(f for f in features if f["properties"]["name"] == "Switzerland")
    inside = pyproj.Transformer.from_crs("OGC:CRS84", f"EPSG:{code}").transform(8, 47)
    assert shapely.geometry.shape(swiss["geometry"]).contains(shapely.Point(inside))
