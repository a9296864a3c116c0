import openapi_spec_validator
import pytest

from tests.support.documents import layer, script_wms

COMMON = "http://www.opengis.net/spec/ogcapi-common-1/1.0/conf/"
COLLECTIONS = "http://www.opengis.net/spec/ogcapi-common-2/1.0/conf/collections"


@pytest.fixture(scope="module")
def client(rig, make_module_app):
    return make_module_app({"url": rig["RIG_WMS"], "wmts": rig["RIG_WMTS_KVP"]}).test_client()


def ids(response):
    return [collection["id"] for collection in response.json["collections"]]


@pytest.mark.conformance(COMMON + "core", COMMON + "json", COLLECTIONS)
@pytest.mark.parametrize(
    ("url", "kind"),
    [
        ("/", "landing"),
        ("/conformance", "conformance"),
        ("/api", "openapi"),
        ("/collections", "collections"),
        ("/collections/weather", "collection"),
        ("/collections/weather", "dggs-collection"),
        ("/collections/countries", "features-collection"),
    ],
)
def test_documents_are_valid(client, schemas, url, kind):
    schemas.check(kind, client.get(url).data)


@pytest.mark.conformance(COMMON + "landing-page")
def test_the_landing_page_leads_to_the_definition_conformance_and_data(client):
    links = client.get("/").json["links"]
    assert {"self", "service-desc", "service-doc", "conformance", "data"} <= {
        link["rel"] for link in links
    }
    for link in links:
        if not link.get("templated"):
            response = client.get(link["href"], headers={"Accept": link["type"]})
            assert response.status_code == 200, link
            assert response.mimetype == link["type"].partition(";")[0]


@pytest.mark.conformance(COMMON + "oas30")
def test_the_definition_is_openapi_3_with_unique_operation_ids(client):
    response = client.get("/api")
    assert response.content_type == "application/vnd.oai.openapi+json;version=3.0"
    openapi_spec_validator.validate(
        response.json, cls=openapi_spec_validator.OpenAPIV30SpecValidator
    )


@pytest.mark.conformance(COMMON + "html")
@pytest.mark.parametrize("url", ["/", "/conformance", "/api", "/collections", "/collections/earth"])
def test_each_resource_has_a_page(client, url):
    response = client.get(url, headers={"Accept": "text/html"})
    assert (response.status_code, response.mimetype) == (200, "text/html")
    assert response.text.lower().startswith("<!doctype html>")


@pytest.mark.conformance(COLLECTIONS)
def test_a_collection_is_the_same_in_the_list_and_on_its_own(client):
    for listed in client.get("/collections").json["collections"]:
        assert client.get(f"/collections/{listed['id']}").json == listed


def test_a_layers_metadata_is_carried_over(client):
    countries = client.get("/collections/countries").json
    assert (countries["title"], countries["attribution"]) == ("Countries", "Natural Earth")
    assert countries["keywords"] == ["boundaries", "countries"]
    limited = client.get("/collections/scale_limited").json
    assert (limited["minScaleDenominator"], limited["maxScaleDenominator"]) == (1e6, 2.5e7)
    extent = client.get("/collections/weather").json["extent"]
    assert extent["temporal"]["interval"] == [["2024-01-01T00:00:00Z", "2024-01-02T00:00:00Z"]]
    assert extent["elevation"]["grid"]["coordinates"] == [0, 500, 1000]


def test_a_long_time_range_is_given_by_its_step(upstream, make_app):
    times = '<Dimension name="time" units="ISO8601">1995-01-01/2024-12-31/PT5M</Dimension>'
    client = make_app(script_wms(upstream, layer("radar", times))).test_client()
    temporal = client.get("/collections/radar").json["extent"]["temporal"]
    assert temporal["interval"] == [["1995-01-01T00:00:00Z", "2024-12-31T00:00:00Z"]]
    assert temporal["grid"]["resolution"] == "PT5M"


def test_following_next_gives_every_collection_once(client):
    seen, url = [], "/collections?limit=3"
    while url:
        page = client.get(url)
        seen += ids(page)
        url = next((link["href"] for link in page.json["links"] if link["rel"] == "next"), None)
    assert seen == ids(client.get("/collections"))


def test_search_by_text_place_and_time(client):
    (swiss,) = ids(client.get("/collections?q=ZURICH+suisse"))
    assert ids(client.get("/collections?q=boundaries,labelled")) == ["countries", "cities"]
    assert swiss in ids(client.get("/collections?bbox=170,40,8,50"))
    assert swiss not in ids(client.get("/collections?bbox=170,40,-170,50"))
    assert "weather" in ids(client.get("/collections?datetime=2024-01-01T05:00:00Z/.."))
    later = ids(client.get("/collections?datetime=2025"))
    assert "weather" not in later
    assert "earth" in later


@pytest.mark.parametrize(
    ("config", "prefix", "base"),
    [
        ({"public_url": "https://maps.example.org/ogc"}, "", "https://maps.example.org/ogc/"),
        ({}, "/geo", "http://localhost/geo/"),
    ],
)
def test_links_follow_the_public_url_or_the_wsgi_prefix(rig, make_app, config, prefix, base):
    client = make_app({"wms": rig["RIG_WMS"]}, **config).test_client()
    for path in (
        "/",
        "/collections/weather",
        "/collections/countries/styles/outline",
        "/map/tiles/WebMercatorQuad",
        "/tileMatrixSets",
    ):
        document = client.get(path, base_url=f"http://localhost{prefix}").json
        assert all(link["href"].startswith(base) for link in document["links"]), path
    definition = client.get("/api", base_url=f"http://localhost{prefix}").json
    assert definition["servers"] == [{"url": base.rstrip("/")}]


def test_the_metadata_of_a_layer_in_a_national_grid_follows_annex_c(upstream, make_app):
    def stating(name, west, south, east, north, *inside):
        corners = f'minx="{west}" miny="{south}" maxx="{east}" maxy="{north}"'
        return layer(
            name, f'<BoundingBox CRS="EPSG:2056" {corners}/>', *inside, box=(6, 46, 10, 48)
        )

    own = [2480000, 1090000, 2800000, 1320000]
    authority = '<AuthorityURL name="cat"><OnlineResource xlink:href="https://cat.example/"/>'
    ids = '<Identifier authority="cat">1</Identifier><Identifier authority="old">b</Identifier>'
    group = stating("group", *own, f"{authority}</AuthorityURL>", layer("heir", ids))
    url = script_wms(upstream, group, stating("astray", 1, 2, 3, 4), crs=["EPSG:2056"])
    client = make_app(url).test_client()
    heir, astray = (client.get(f"/collections/{id}").json for id in ("heir", "astray"))
    assert heir["crs"][0] == heir["storageCrs"] == "http://www.opengis.net/def/crs/EPSG/0/2056"
    assert heir["extent"]["spatial"]["storageCrsBbox"] == [own]
    assert astray["extent"]["spatial"]["storageCrsBbox"][0] == pytest.approx(own, abs=10_000)
    assert heir["externalIds"] == [
        {"scheme": "https://cat.example/", "value": "1"},
        {"scheme": "old", "value": "b"},
    ]
