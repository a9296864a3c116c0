"""Annex A of OGC API - Tiles: core, tileset, tilesets-list, the origins, oas30 and xml."""

import pytest
from lxml import etree

from tests.support.documents import GREEN, layer, script_wms
from tests.support.map_client import (
    DOT,
    EUROPE,
    NOON,
    REL,
    WEATHER,
    MapClient,
    filled,
    links,
    mercator_tile_box,
    operation_at,
    parameters_of,
    projected,
    tiles_class,
)
from tests.support.pictures import dot_error

TILES = "/collections/dots/map/tiles"
LISTS = (TILES, "/map/tiles", "/collections/countries/styles/default/map/tiles")
REGISTER = "http://www.opengis.net/def/tilematrixset/OGC/1.0/"
TMS = "{http://www.opengis.net/tms/2.0}"


def path_parameter(api, name):
    return parameters_of(operation_at(api.json("/api"), f"{TILES}/WebMercatorQuad/0/0/0"))[name]


def template_of(tileset, media_type="image/png"):
    return next(link["href"] for link in links(tileset, "item") if link["type"] == media_type)


@tiles_class("core")
def test_conf_core_conformance_success(over_wms, schemas):
    declaration = over_wms.json("/conformance")
    schemas.check("conformance", declaration)
    assert "http://www.opengis.net/spec/ogcapi-tiles-1/1.0/conf/core" in declaration["conformsTo"]


@tiles_class("core")
def test_conf_core_tc_op(api):
    """A dot is where the published definition of each set says that it is."""
    dot = DOT["zermatt"]
    for tileset in api.json(TILES)["tilesets"]:
        definition = api.json(links(tileset, REL + "tiling-scheme")[0]["href"])
        matrix, crs = definition["tileMatrices"][6], definition["crs"]
        (left, top), span = matrix["pointOfOrigin"], matrix["cellSize"] * matrix["tileWidth"]
        x, y = projected(dot.lon, dot.lat, crs)
        row, col = int((top - y) // span), int((x - left) // span)
        box = left + col * span, top - (row + 1) * span, left + (col + 1) * span, top - row * span
        tile = api.picture(filled(template_of(tileset), matrix["id"], row, col))
        assert dot_error(tile.pixels, dot, crs, box) <= 1, definition["id"]


@tiles_class("core")
def test_conf_core_tc_tilematrix_definition(over_wms):
    parameter = path_parameter(over_wms, "tileMatrix")
    assert (parameter["in"], parameter["required"]) == ("path", True)
    assert parameter["schema"] == {"type": "string"}


@tiles_class("core")
def test_conf_core_tc_tilerow_definition(over_wms):
    parameter = path_parameter(over_wms, "tileRow")
    assert (parameter["required"], parameter["schema"]) == (True, {"type": "integer", "minimum": 0})


@tiles_class("core")
def test_conf_core_tc_tilecol_definition(over_wms):
    parameter = path_parameter(over_wms, "tileCol")
    assert (parameter["required"], parameter["schema"]) == (True, {"type": "integer", "minimum": 0})


@tiles_class("core")
@pytest.mark.parametrize("media_type", ["image/png", "image/webp"])
def test_conf_core_tc_success(api, media_type):
    tile = api.picture(f"{TILES}/WebMercatorQuad/4/6/7", media_type)
    assert (tile.response.mimetype, tile.size) == (media_type, (256, 256))
    assert dot_error(tile.pixels, DOT["madrid"], 3857, mercator_tile_box(4, 6, 7)) <= 1


@tiles_class("core")
def test_conf_core_tc_error(api):
    for outside in ("0/1/0", "0/0/1", "99/0/0", "top/0/0"):
        api.refusal(f"{TILES}/WebMercatorQuad/{outside}", 404)
    for malformed in ("1/-1/0", "1/0/x", "1/%D9%A1/0"):
        assert "whole number" in api.refusal(f"{TILES}/WebMercatorQuad/{malformed}")
    assert "WebMercatorQuad" in api.refusal(f"{TILES}/Unknown/0/0/0", 404)
    assert api.picture(f"{TILES}/WebMercatorQuad/4/15/0").pixels[..., 3].max() == 0


@tiles_class("core", "tileset")
def test_tiles_are_served_within_the_limits_and_refused_beyond_them(upstream, make_app):
    api = MapClient(make_app(script_wms(upstream, layer("swiss", box=(6, 45.8, 10.5, 47.8)))))
    path = "/collections/swiss/map/tiles/WebMercatorQuad"
    limits = api.json(path)["tileMatrixSetLimits"][8]
    assert list(limits.values()) == ["8", 89, 91, 132, 135]
    assert api.picture(f"{path}/8/90/133").middle == GREEN
    for row, col in ((88, 133), (92, 133), (90, 131), (90, 136)):
        api.refusal(f"{path}/8/{row}/{col}", 404)


def test_rec_core_tc_multiple_media_types(over_wmts):
    for collection, media_type in (("earth", "image/jpeg"), ("countries", "image/png")):
        url = f"/collections/{collection}/map/tiles/WebMercatorQuad/0/0/0"
        assert over_wmts.get(url, "image/png, image/jpeg").mimetype == media_type


@tiles_class("tileset")
@pytest.mark.parametrize("url", LISTS)
def test_conf_tileset_description(api, schemas, url):
    tileset = api.get(f"{url}/WebMercatorQuad", "application/json").json
    schemas.check("tileset", tileset)
    assert tileset["tileMatrixSetURI"] == REGISTER + "WebMercatorQuad"
    schemas.check("tms", api.json(links(tileset, REL + "tiling-scheme")[0]["href"]))
    assert len(links(tileset, "item")) >= 2
    for link in links(tileset, "item"):
        assert link["templated"] is True
        assert api.get(filled(link["href"], 0, 0, 0)).mimetype == link["type"]


def test_rec_tileset_header_linktemplates_bbox_and_conf_link(api):
    response = api.get(f"{TILES}/WorldCRS84Quad")
    tileset = response.json
    assert f'"{template_of(tileset)}"; rel="item"' in response.headers["Link-Template"]
    corners = tileset["boundingBox"]
    assert (corners["lowerLeft"], corners["upperRight"]) == ([-180, -90], [180, 90])
    assert links(tileset, REL + "conformance")


@tiles_class("tilesets-list")
@pytest.mark.parametrize("url", LISTS)
def test_conf_tilesets_list_tileset_links(api, schemas, url):
    listing = api.get(url, "application/json").json
    schemas.check("tilesets", listing)
    assert {"WebMercatorQuad", "WorldCRS84Quad"} <= {
        entry["tileMatrixSetId"] for entry in listing["tilesets"]
    }
    for entry in listing["tilesets"]:
        schemas.check("tileset", entry)
        (link,) = links(entry, "self")
        assert link["href"] == f"http://localhost{url}/{entry['tileMatrixSetId']}"
        whole = api.json(link["href"])
        assert all(whole[name] == entry[name] for name in ("title", "dataType", "crs"))
        assert links(entry, REL + "tiling-scheme")


@tiles_class("dataset-tilesets")
def test_conf_dataset_tilesets_landingpage(api):
    (link,) = links(api.json("/"), REL + "tilesets-map")
    assert link["href"] == "http://localhost/map/tiles"


@tiles_class("dataset-tilesets")
def test_conf_dataset_tilesets_operation(api):
    first = api.json("/map/tiles")["tilesets"][0]
    assert len(api.json(links(first, "self")[0]["href"])["layers"]) > 1
    assert api.picture(filled(template_of(first), 0, 0, 0)).middle[3] == 255


@tiles_class("geodata-tilesets")
def test_conf_geodata_tilesets_desc_links(api):
    (link,) = links(api.json("/collections/dots"), REL + "tilesets-map")
    assert link["href"] == f"http://localhost{TILES}"


@tiles_class("geodata-tilesets")
def test_conf_geodata_tilesets_operation(over_wms, over_wmts):
    def ids(api):
        return [tileset["tileMatrixSetId"] for tileset in api.json(TILES)["tilesets"]]

    assert ids(over_wms) == ["WebMercatorQuad", "WorldCRS84Quad"]
    assert sorted(ids(over_wmts)) == ["SwissLV95", "WebMercatorQuad", "WorldCRS84Quad"]


def test_a_style_goes_with_its_tiles(over_wms):
    for path in (
        "/styles/outline/map/tiles/WorldCRS84Quad",
        "/map/tiles/WorldCRS84Quad?style=outline",
    ):
        template = template_of(over_wms.json(f"/collections/countries{path}"))
        assert over_wms.picture(filled(template, 1, 0, 2)).pixel(28, 111)[3] == 0
    assert "outline" in over_wms.refusal("/collections/countries/map/tiles?style=night")


@tiles_class("collections-selection")
@pytest.mark.parametrize("prefix", ["", "http://localhost/collections/"])
def test_conf_collections_selection_query_collections(api, prefix):
    query = f"collections={prefix}earth,{prefix}dots"
    for path in ("", "/WebMercatorQuad", "/WebMercatorQuad/0/0/0"):
        api.get(f"/map/tiles{path}?{query}")
        assert "nowhere" in api.refusal(f"/map/tiles{path}?{query},nowhere")


@tiles_class("collections-selection")
def test_conf_collections_selection_collections_response(api):
    def land_and_sea(*ids):
        tileset = api.json(f"/map/tiles/WorldCRS84Quad?collections={','.join(ids)}")
        assert tuple(each["id"] for each in tileset["layers"]) == ids
        tile = api.picture(filled(template_of(tileset), 1, 0, 2))
        return tile.pixel(28, 111), tile.pixel(9, 9)

    blue = (*WEATHER[NOON][0], 255)
    assert land_and_sea("weather", "countries") == (EUROPE, blue)
    assert land_and_sea("countries", "weather") == (blue, blue)
    assert land_and_sea("countries")[1][3] == 0


@tiles_class("oas30")
def test_conf_oas30_completeness(over_wms):
    definition = over_wms.json("/api")
    documents = [over_wms.json("/"), *over_wms.json("/collections")["collections"]]
    rels = (REL + "tilesets-map", REL + "tilesets-coverage")
    lists = [link["href"] for d in documents for rel in rels for link in links(d, rel)]
    assert any("/coverage/" in href for href in lists)
    for href in lists:
        operation_at(definition, href)
        tileset = over_wms.json(href)["tilesets"][0]
        for link in links(tileset, "self") + links(tileset, "item"):
            described = parameters_of(operation_at(definition, link["href"]))
            assert {"datetime", "subset"} <= described.keys()
            assert ("collections" in described) == ("/collections/" not in href)


@tiles_class("oas30")
@pytest.mark.parametrize(
    ("url", "kind"),
    [
        ("/map/tiles", "dataset.map"),
        (TILES, "collection.map"),
        (LISTS[2], "collection.style.map"),
        ("/collections/elevation/coverage/tiles", "collection.coverage"),
    ],
)
def test_conf_oas30_operation_id(over_wms, url, kind):
    definition = over_wms.json("/api")
    for end, name in (("", "getTileSetsList"), ("/a", "getTileSet"), ("/a/0/0/0", "getTile")):
        assert operation_at(definition, url + end)["operationId"].endswith(f".{kind}.{name}")


@tiles_class("xml")
@pytest.mark.parametrize("url", [TILES, f"{TILES}/WebMercatorQuad"])
def test_conf_xml_definition(api, url):
    assert api.get(url, "application/xml").mimetype == "application/xml"
    (link,) = (link for link in links(api.json(url), "alternate") if "xml" in link["type"])
    assert api.get(link["href"]).mimetype == "application/xml"


@tiles_class("xml")
@pytest.mark.parametrize("url", LISTS)
def test_conf_xml_content(api, schemas, url):
    entries = etree.fromstring(api.get(f"{url}?f=xml").data).findall(f"{TMS}TileSetMetadata")
    listed = api.json(url)["tilesets"]
    for entry, twin in zip(entries, listed, strict=True):
        schemas.check("tileset-xml", etree.tostring(entry))
        assert entry.findtext(f"{TMS}TileMatrixSetURI") == twin["tileMatrixSetURI"]
        schemas.check("tileset-xml", api.get(f"{url}/{twin['tileMatrixSetId']}?f=xml").data)
