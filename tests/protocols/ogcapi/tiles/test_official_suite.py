"""The checks of ets-ogcapi-tiles10."""

import itertools

import pytest

from tests.support.map_client import JAVA_ACCEPT, REL, filled, links

TILES = "/collections/earth/map/tiles/WebMercatorQuad"
OPENAPI = "application/vnd.oai.openapi+json;version=3.0"


def test_ets_every_tile_of_a_range_is_200(api):
    for row, col in itertools.product(range(2), repeat=2):
        assert api.get(f"{TILES}/1/{row}/{col}", JAVA_ACCEPT).mimetype.startswith("image/")


def test_ets_the_largest_integer_is_no_row_or_column(api):
    api.get(f"{TILES}/1/2147483647/2147483647", JAVA_ACCEPT, 404)


def test_ets_conformance_has_the_http_classes(over_wms):
    classes = over_wms.json("/conformance?f=json")["conformsTo"]
    for name in ("core", "dataset-tilesets", "geodata-tilesets", "tilesets-list"):
        assert f"http://www.opengis.net/spec/ogcapi-tiles-1/1.0/conf/{name}" in classes


@pytest.mark.parametrize("url", ["/", "/collections/earth"])
def test_ets_tileset_links_are_absolute_and_spelt_with_http(api, url):
    (link,) = links(api.json(url), REL + "tilesets-map")
    assert link["href"].startswith("http://localhost/")
    assert link["href"].endswith("/tiles")


def test_ets_each_dataset_tileset_has_limits_that_hold(api):
    for entry in api.json("/map/tiles")["tilesets"]:
        template, limits = links(entry, "item")[0]["href"], entry["tileMatrixSetLimits"][0]
        assert f"/tiles/{entry['tileMatrixSetId']}/" in template
        level, row, col = (limits[name] for name in ("tileMatrix", "maxTileRow", "minTileCol"))
        api.get(filled(template, int(level), row, col), JAVA_ACCEPT)
        api.get(filled(template, level, row + 1, col), JAVA_ACCEPT, 404)


def test_ets_self_links_lead_from_any_collection_to_a_template(api):
    # The suite takes the first, and MapCache orders its layers anew in each process.
    collections = api.json("/collections")["collections"]
    assert collections
    for collection in collections:
        listing, *_ = (x for x in collection["links"] if x["rel"].startswith(REL + "tilesets-"))
        (link,) = links(api.json(listing["href"])["tilesets"][0], "self")
        assert link["type"] == "application/json"
        template = links(api.json(link["href"]), "item")[0]["href"]
        assert "{tileMatrix}/{tileRow}/{tileCol}" in template


def test_ets_custom_sets_have_a_uri_too(over_wmts):
    entries = over_wmts.json("/collections/earth/map/tiles?f=json")["tilesets"]
    (swiss,) = (entry for entry in entries if entry["tileMatrixSetId"] == "SwissLV95")
    assert over_wmts.json(swiss["tileMatrixSetURI"])["id"] == "SwissLV95"


def test_ets_the_service_description_has_a_tile_operation(over_wms, schemas):
    (link,) = links(over_wms.json("/"), "service-desc")
    assert link["type"] == OPENAPI
    definition = over_wms.get(link["href"], OPENAPI).json
    schemas.check("openapi", definition)
    assert any(".getTile" in item["get"]["operationId"] for item in definition["paths"].values())
