"""Annex A of OGC API - Maps: api-operations, cors and tilesets."""

import itertools

import pytest

from tests.support.map_client import (
    EUROPE,
    NIGHT,
    REL,
    SECURE_REL,
    WEATHER,
    MapClient,
    links,
    maps_class,
    operation_at,
    parameters_of,
)
from tests.support.scripted import Answer
from tests.support.wms_documents import document, layer

ORIGINS = {
    "dataset": "",
    "collection": "/collections/{collectionId}",
    "collection.style": "/collections/{collectionId}/styles/{styleId}",
}
DESCRIPTIONS = ("/", "/collections/countries", "/collections/countries/styles/default")
ON_TILES = {
    *("bgcolor", "transparent", "void-color", "void-transparent", "mm-per-pixel"),
    *("subset", "subset-crs", "datetime", "width", "height", "scale-denominator"),
}
ON_MAPS = ON_TILES | {
    *("bbox", "bbox-crs", "center", "center-crs", "crs", "orientation"),
    *("crs-proj-method", "crs-proj-params", "crs-proj-center", "crs-datum"),
}


@maps_class("api-operations")
def test_conf_api_operations_completeness(api):
    definition = api.json("/api")
    operation_at(definition, "/projectionsAndDatums")
    for url in DESCRIPTIONS:
        origin = api.json(url)
        for link in links(origin, REL + "map") + links(origin, SECURE_REL + "map"):
            described = parameters_of(operation_at(definition, link["href"]))
            assert described.keys() >= ON_MAPS
            assert ("collections" in described) == (url == "/")
        (listing,) = links(origin, SECURE_REL + "tilesets-map")
        operation_at(definition, listing["href"])
        for tileset in api.json(listing["href"])["tilesets"]:
            operation_at(definition, links(tileset, "self")[0]["href"])
            for template in links(tileset, "item"):
                assert parameters_of(operation_at(definition, template["href"])).keys() >= ON_TILES


@maps_class("api-operations")
def test_conf_api_operations_operation_id(over_wms):
    paths = over_wms.json("/api")["paths"]
    resources = {
        "getMap": "/map",
        "map.getTileSetsList": "/map/tiles",
        "map.getTileSet": "/map/tiles/{tileMatrixSetId}",
        "map.getTile": "/map/tiles/{tileMatrixSetId}/{tileMatrix}/{tileRow}/{tileCol}",
    }
    for (origin, start), (name, end) in itertools.product(ORIGINS.items(), resources.items()):
        assert paths[start + end]["get"]["operationId"].endswith(f".{origin}.{name}")
    assert paths["/projectionsAndDatums"]["get"]["operationId"].endswith("getCustomCRSProjections")


def test_the_services_keywords_are_in_the_definition(upstream, make_app):
    keywords = "<KeywordList><Keyword>geology</Keyword></KeywordList>"
    upstream.on(Answer(document(layer("a"), url=upstream.url, service=keywords)))
    definition = MapClient(make_app({"wms": upstream.url})).json("/api")
    assert definition["info"]["x-keywords"] == ["geology"]


@maps_class("cors")
@pytest.mark.parametrize(
    "url",
    [
        "/",
        "/map?width=8&orientation=9",
        "/map?width=8&crs-proj-method=mollweide&crs-datum=[epsg-datum:6326]",
        "/collections/weather/map/tiles/WebMercatorQuad/0/0/0",
        "/map?width=0",
        "/no/such/thing",
    ],
)
def test_conf_cors_cors(over_wms, url):
    origin = {"Origin": "https://viewer.example"}
    for _first_and_cached in range(2):
        headers = over_wms.http.get(url, headers=origin).headers
        assert headers["Access-Control-Allow-Origin"] == "*"
        exposed = set(headers["Access-Control-Expose-Headers"].split(", "))
        own = {name for name, _ in headers if name.startswith(("Content-", "OGCAPI-"))}
        assert own - exposed <= {"Content-Type", "Content-Length", "Content-Security-Policy"}
    asking = {"Access-Control-Request-Method": "GET", "Access-Control-Request-Headers": "prefer"}
    preflight = over_wms.http.options(url, headers=origin | asking)
    assert preflight.status_code == 204
    assert "GET" in preflight.headers["Access-Control-Allow-Methods"]
    assert preflight.headers["Access-Control-Allow-Headers"] == "prefer"


@pytest.mark.parametrize("url", ["/collections", "/collections/weather/map?width=8"])
def test_head_gives_the_headers_of_get(over_wms, url):
    got, head = over_wms.get(url), over_wms.http.head(url)
    assert (head.status_code, head.data) == (200, b"")
    for name in ("Content-Type", "Content-Length", "Content-Bbox", "ETag"):
        assert head.headers.get(name) == got.headers.get(name)


@maps_class("tilesets")
@pytest.mark.parametrize("url", DESCRIPTIONS)
def test_conf_tilesets_desc_links(api, url):
    (link,) = links(api.json(url), SECURE_REL + "tilesets-map")
    assert {tileset["dataType"] for tileset in api.json(link["href"])["tilesets"]} == {"map"}


@maps_class("tilesets")
def test_conf_tilesets_tiles_parameters(api):
    def tile(query, collection="countries"):
        return api.picture(f"/collections/{collection}/map/tiles/WorldCRS84Quad/1/0/2.png?{query}")

    # The tile spans 0° to 90° east and north; its top is sea.
    assert tile("bgcolor=0xFF0000").pixel(9, 9) == (255, 0, 0, 255)
    assert tile("bgcolor=red&transparent=true").pixel(9, 9) == (255, 0, 0, 0)
    assert tile("transparent=false").pixel(9, 9) == (255, 255, 255, 255)
    resized = tile("width=360&height=180")
    assert (resized.size, resized.pixel(40, 78)) == ((360, 180), EUROPE)
    assert tile("height=512").size == (512, 512)
    assert tile("scale-denominator=2e8").size == (179, 179)
    assert tile("scale-denominator=2e8&mm-per-pixel=0.56").size == (89, 89)
    chosen = tile(f"subset=elevation(500)&datetime={NIGHT}&subset-crs=[OGC:CRS84h]", "weather")
    assert chosen.middle[:3] == WEATHER[NIGHT][500]
    api.refusal("/collections/dots/map/tiles/WorldCRS84Quad/0/0/0?width=5000", 413)
