"""Vector tilesets, as OGC API - Tiles and clause 5.2 of the Vector Tiles Pilot describe them."""

import pytest

from tests.support.vector_tiles import MVT, decoded
from tests.support.wfs import Wfs, link, points

TILES = "http://www.opengis.net/spec/ogcapi-tiles-1/1.0/conf/"
LISTS = "http://www.opengis.net/def/rel/ogc/1.0/tilesets-vector"
COUNTRIES = "/collections/countries/tiles"
HALF_WORLD = 20037508.3427892

pilot = pytest.mark.conformance(
    "http://www.opengis.net/spec/wfs/3.0/vt/conf/core",
    "http://www.opengis.net/spec/wfs/3.0/vt/conf/core/direct-tile-access-path-api",
)


@pytest.fixture(scope="module")
def client(rig, make_module_app):
    return make_module_app({"url": rig["RIG_WMS"], "wmts": rig["RIG_WMTS_KVP"]}).test_client()


def templates(document, rel):
    found = [link for link in document["links"] if link["rel"] == rel]
    assert all(link["templated"] for link in found)
    return {link["type"]: link["href"] for link in found}


def test_all_fifteen_classes_of_tiles_are_declared(client):
    declared = client.get("/conformance").json["conformsTo"]
    assert len({uri for uri in declared if uri.startswith(TILES)}) == 15


@pytest.mark.parametrize(
    ("url", "kind"),
    [
        ("/tiles", "tilesets"),
        (COUNTRIES, "tilesets"),
        ("/tiles/WebMercatorQuad", "tileset"),
        (f"{COUNTRIES}/SwissLV95", "tileset"),
        ("/collections/vector/tiles/WebMercatorQuad", "tileset"),
        (f"{COUNTRIES}/WorldCRS84Quad?f=xml", "tileset-xml"),
        ("/tiles/WebMercatorQuad?f=tilejson", "tilejson"),
    ],
)
def test_documents_are_valid(client, schemas, url, kind):
    schemas.check(kind, client.get(url).data)


@pytest.mark.conformance(TILES + "mvt", TILES + "geojson")
@pytest.mark.parametrize("start", ["/", "/collections/countries", "/collections/vector"])
def test_links_lead_to_tiles_in_both_formats(client, start):
    for entry in client.get(link(client.get(start).json, LISTS)).json["tilesets"]:
        tileset = client.get(link(entry, "self")).json
        assert tileset["dataType"] == "vector"
        found = templates(tileset, "item")
        assert list(found) == [MVT, "application/geo+json"]
        for type, href in found.items():
            assert client.get(href.format(tileMatrix=0, tileRow=0, tileCol=0)).mimetype == type


def test_a_tileset_lists_its_layers_and_their_properties(client):
    url = "/tiles/WebMercatorQuad?collections=countries,cities"
    countries, cities = client.get(url).json["layers"]
    assert [(v["id"], v["geometryDimension"]) for v in (countries, cities)] == [
        ("countries", 2),
        ("cities", 0),
    ]
    types = {name: p["type"] for name, p in cities["propertiesSchema"]["properties"].items()}
    assert types == {"id": "integer", "name": "string"}


@pytest.mark.parametrize(
    "query", ["collections=cities,vector", "collections=vector&properties=name"]
)
def test_tilejson_names_the_layers_and_fields_that_its_tiles_have(client, query):
    tilejson = client.get(f"/tiles/WebMercatorQuad?f=tilejson&{query}").json
    tile = decoded(client.get(tilejson["tiles"][0].format(z=0, x=0, y=0)))
    assert {layer["id"]: set(layer["fields"]) for layer in tilejson["vector_layers"]} == {
        name: set(layer["features"][0]["properties"]) for name, layer in tile.items()
    }


def test_operations_have_the_standards_ids(client):
    ids = {item["get"]["operationId"] for item in client.get("/api").json["paths"].values()}
    assert ids >= {
        f"facade.{origin}.vector.{name}"
        for origin in ("dataset", "collection")
        for name in ("getTileSetsList", "getTileSet", "getTile")
    }


@pilot
@pytest.mark.parametrize("url", ["/tiles", COUNTRIES])
def test_a_list_has_tiling_schemes_that_lead_to_their_definitions(client, url):
    listing = client.get(url).json
    schemes = {s["identifier"]: link(s, "tilingScheme") for s in listing["tilingSchemes"]}
    assert list(schemes) == [tileset["tileMatrixSetId"] for tileset in listing["tilesets"]]
    scheme = client.get(schemes["WebMercatorQuad"]).json
    assert scheme["identifier"] == "WebMercatorQuad"
    assert scheme["supportedCRS"] == "http://www.opengis.net/def/crs/EPSG/0/3857"
    assert scheme["wellKnownScaleSet"].endswith("/GoogleMapsCompatible")
    assert scheme["boundingBox"]["upperCorner"] == pytest.approx([HALF_WORLD, HALF_WORLD])
    assert scheme["tileMatrices"][1] == {
        "identifier": "1",
        "scaleDenominator": pytest.approx(279541132.014358),
        "tileWidth": 256,
        "tileHeight": 256,
        "matrixWidth": 2,
        "matrixHeight": 2,
        "topLeftCorner": pytest.approx([-HALF_WORLD, HALF_WORLD]),
    }
    for type, href in templates(scheme, "tiles").items():
        assert client.get(href.format(level=3, row=2, col=4)).mimetype == type


@pilot
def test_a_collection_has_the_pilots_members_and_relations(client):
    collection = client.get("/collections/countries").json
    listed = client.get(link(collection, "tilingSchemes")).json["tilingSchemes"]
    assert collection["name"] == "countries"
    assert [s["identifier"] for s in collection["tilingSchemes"]] == [
        s["identifier"] for s in listed
    ]
    definition = link(collection["tilingSchemes"][0], "tilingSchemes")
    assert (
        client.get(definition.format(tilingSchemeId="SwissLV95")).json["identifier"] == "SwissLV95"
    )
    for type, href in templates(collection, "tiles").items():
        url = href.format(tilingSchemeId="WorldCRS84Quad", level=0, row=0, col=1)
        assert client.get(url).mimetype == type


@pilot
@pytest.mark.parametrize("method", ["HEAD", "OPTIONS"])
def test_head_and_options_are_answered(client, method):
    response = client.open(f"{COUNTRIES}/WebMercatorQuad/0/0/0", method=method)
    assert response.status_code in (200, 204)
    assert (response.headers["Access-Control-Allow-Origin"], response.data) == ("*", b"")


def test_a_collection_behind_a_token_appears_nowhere_without_it(upstream, make_app):
    entry = Wfs(points(3), names=("open", "secret")).script(upstream)
    access = {"tokens": [{"token": "sesame", "collections": ["secret"]}]}
    client = make_app(entry, access=access).test_client()
    tileset = "/tiles/WebMercatorQuad"
    shared = ("/items", "/items?f=mvt", tileset, f"{tileset}?f=tilejson", f"{tileset}/0/0/0")
    for url in (*shared, f"{tileset}/0/0/0?f=json"):
        assert b"secret" in client.get(url, headers={"Authorization": "Bearer sesame"}).data
        response = client.get(url)
        assert response.status_code == 200
        assert b"secret" not in response.data
    for path in ("items", "items/things.1", "queryables", "tiles", tileset[1:] + "/0/0/0"):
        assert client.get(f"/collections/secret/{path}?access_token=sesame").status_code == 200
        assert client.get(f"/collections/secret/{path}").status_code == 404
    assert client.get("/items?collections=secret").status_code == 400
    following = link(client.get("/items?limit=4&access_token=sesame").json, "next")
    assert client.get(following).json["numberReturned"] == 2


def test_the_last_link_of_a_media_type_is_the_one_that_openlayers_can_fill_in(client):
    links = client.get(f"{COUNTRIES}/WebMercatorQuad").json["links"]
    assert "{tileMatrix}" in {link["type"]: link["href"] for link in links}[MVT]
