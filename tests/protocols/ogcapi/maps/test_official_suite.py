"""The checks of ets-ogcapi-maps10. `docs/conformance.md` lists those that are not met."""

import io
import re

import pytest
from PIL import Image

from tests.support.documents import layer, script_wms
from tests.support.map_client import (
    CRS84,
    JAVA_ACCEPT,
    REL,
    SECURE_REL,
    MapClient,
    links,
    operation_at,
    parameters_of,
)

WORLD = "bbox=-180,-90,180,90&width=400&height=400"
INSTANT = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ"


def sampled(api):
    listed = api.json("/collections?f=json")["collections"]
    return [collection for collection in listed if collection["id"] != "vector"][:5]


def test_ets_conformance_has_the_https_core_class(over_wms):
    classes = over_wms.json("/conformance?f=json")["conformsTo"]
    assert "https://www.opengis.net/spec/ogcapi-maps-1/1.0/conf/core" in classes


def test_ets_collections_link_to_their_map_in_both_spellings_without_a_query(api):
    for collection in sampled(api):
        for rel in (REL, SECURE_REL):
            assert links(collection, rel + "map")[0]["href"].endswith(f"/{collection['id']}/map")


def test_ets_a_map_without_parameters_describes_itself(api):
    for collection in (api.json("/collections/dots"), api.json("/collections/weather")):
        (link,) = links(collection, SECURE_REL + "map")
        picture = api.picture(link["href"], link["type"])
        assert (picture.response.mimetype, len(picture.bbox)) == (link["type"], 4)
        assert picture.headers["Content-Crs"].strip("<>") == collection["storageCrs"]
        if "temporal" in collection["extent"]:
            assert re.fullmatch(f"{INSTANT}(/{INSTANT})?", picture.headers["Content-Datetime"])


def test_ets_a_time_that_runs_to_the_present_is_told_without_an_open_end(upstream, make_app):
    times = '<Dimension name="time" units="ISO8601">2020-01-01/present/P1D</Dimension>'
    picture = MapClient(make_app(script_wms(upstream, layer("a", times)))).map("a", "width=8")
    assert re.fullmatch(INSTANT, picture.headers["Content-Datetime"])


def test_ets_collections_and_the_landing_page_name_their_crs(api):
    assert all(collection["crs"][0] == CRS84 for collection in sampled(api))
    landing = api.json("/?f=json")
    assert landing["extent"]["spatial"]["crs"] == CRS84
    assert links(landing, SECURE_REL + "map")[0]["href"] == "http://localhost/map"


@pytest.mark.parametrize("format", ["png", "image/png"])
@pytest.mark.parametrize("named", ["dots", "earth,dots", "http://localhost/collections/dots"])
def test_ets_collections_selection(over_wms, named, format):
    response = over_wms.get(f"/map?collections={named}&f={format}&width=32", JAVA_ACCEPT)
    assert response.mimetype == "image/png"


@pytest.mark.parametrize(
    ("query", "corner"),
    [
        ("bgcolor=CC00CC", (204, 0, 204, 255)),
        ("bgcolor=nAvY&style=default", (0, 0, 128, 255)),
        ("transparent=false", (255, 255, 255, 255)),
        ("bgcolor=CC00CC&transparent=true", (204, 0, 204, 0)),
    ],
)
def test_ets_background_of_the_corners(api, query, corner):
    picture = api.map("countries", f"f=png&{WORLD}&{query}")
    assert picture.pixel(0, 0) == picture.pixel(399, 0) == corner


def test_ets_void_colours_in_an_unusual_crs(api):
    query = "f=png&crs=[ESRI:54009]&width=64&void-color=0x00FF00&void-transparent=false"
    assert api.map("countries", query).pixel(0, 0) == (0, 255, 0, 255)


def test_ets_parameters_of_the_first_tile(api):
    def tile(query):
        url = f"/collections/countries/map/tiles/WebMercatorQuad/0/0/0?f=png&{query}"
        return api.picture(url, JAVA_ACCEPT)

    assert tile("width=300&height=200").size == (300, 200)
    for query in ("scale-denominator=5e8", "mm-per-pixel=0.14", "void-color=red"):
        tile(query)
    plain = tile("").response.data
    assert tile("bgcolor=0xFF0000").response.data != plain
    assert tile("transparent=true").response.data != plain


@pytest.mark.parametrize(
    ("accept", "modes"),
    [("image/png", {"RGBA"}), ("image/jpeg", {"RGB"}), ("image/tiff", {"P", "RGB", "RGBA"})],
)
def test_ets_encodings_by_accept_header(api, accept, modes):
    for collection in ("earth", "countries"):
        response = api.get(f"/collections/{collection}/map?width=64", accept)
        image = Image.open(io.BytesIO(response.data))
        assert (response.mimetype, image.mode in modes) == (accept, True)
        assert len(image.getcolors(10_000)) > 1


@pytest.mark.parametrize("url", ["/map?width=8", "/map/tiles/WebMercatorQuad/0/0/0"])
def test_ets_javas_default_accept_header_gets_an_image(api, url):
    assert api.get(url, JAVA_ACCEPT).mimetype.startswith("image/")


def test_ets_styles_link_to_their_maps_for_any_origin(over_wms):
    for style in over_wms.json("/collections/countries/styles?f=json")["styles"]:
        href = links(style, SECURE_REL + "map")[0]["href"]
        assert href.endswith(f"/styles/{style['id']}/map")
        response = over_wms.http.get(f"{href}?width=8", headers={"Origin": "https://a.example"})
        assert response.headers["Access-Control-Allow-Origin"] == "*"


def test_ets_the_definition_and_the_links_agree(over_wms):
    definition = over_wms.get("/api", "application/json").json
    documents = [over_wms.json("/"), *sampled(over_wms)]
    hrefs = {link["href"].partition("?")[0] for d in documents for link in d["links"]}
    for href in (href for href in hrefs if "/map" in href):
        assert "f" in parameters_of(operation_at(definition, href))
    ending = r".*\.(dataset|collection)(\.style)?\.(getMap|map\.getTile(Set|SetsList)?)"
    for path, item in definition["paths"].items():
        if "/map" in path:
            assert "{" in path or f"http://localhost{path}" in hrefs
            assert item.keys() == {"get"}
            assert re.fullmatch(ending, item["get"]["operationId"])
