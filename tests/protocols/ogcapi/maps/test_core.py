"""Annex A of OGC API - Maps: core, and the maps of a collection, the dataset and a style."""

import pyproj
import pytest

from tests.support.documents import GREEN, layer, script_wms
from tests.support.map_client import (
    AFRICA,
    CRS84,
    EPSG,
    EUROPE,
    NOON,
    REL,
    SECURE_REL,
    MapClient,
    links,
    maps_class,
)
from tests.support.pictures import flat_image
from tests.support.scripted import Answer
from tests.support.upstreams import wmts

SWITZERLAND = (6.0, 45.8, 10.5, 47.8)


@pytest.fixture
def national(upstream, make_app):
    """Over a WMS that has nothing but the Swiss CRS."""
    url = script_wms(upstream, layer("parcels", box=SWITZERLAND), crs=("EPSG:2056",))
    return MapClient(make_app(url))


@maps_class("core")
@pytest.mark.parametrize("origin", ["", "/collections/countries"])
def test_conf_core_map_op(api, origin):
    response = api.get(f"{origin}/map", accept="image/png, image/jpeg")
    assert response.mimetype in ("image/png", "image/jpeg")


@maps_class("core")
def test_conf_core_map_response(api):
    whole = api.map("countries", accept="image/png")
    assert whole.headers["Content-Crs"] == f"<{api.json('/collections/countries')['storageCrs']}>"
    assert (whole.color_at(10, 51), whole.color_at(2, 27)) == (EUROPE, AFRICA)
    assert "Content-Datetime" not in whole.headers
    assert api.map("weather", "width=8").headers["Content-Datetime"] == NOON


@maps_class("core")
def test_conf_core_conformance_success(api):
    declared = [uri for uri in api.json("/conformance")["conformsTo"] if "ogcapi-maps-1" in uri]
    assert "https://www.opengis.net/spec/ogcapi-maps-1/1.0/conf/core" in declared
    assert len(declared) == 23


@maps_class("core")
def test_a_map_is_in_the_storage_crs_where_that_is_not_crs84(national):
    picture = national.map("parcels")
    assert picture.headers["Content-Crs"] == f"<{EPSG}2056>"
    assert picture.color_at(8, 47) == GREEN


@maps_class("core")
def test_several_times_in_one_map_are_told_as_an_interval(upstream, make_app):
    years = (
        layer(f"in{year}", f'<Dimension name="time" units="ISO8601">{year}-05-01</Dimension>')
        for year in (2021, 2019)
    )
    picture = MapClient(make_app(script_wms(upstream, *years))).picture("/map?width=8")
    assert picture.headers["Content-Datetime"] == "2019-05-01T00:00:00Z/2021-05-01T00:00:00Z"


def test_rec_core_map_op(api):
    whole = api.map("earth")
    assert (whole.bbox, whole.size) == ((-180, -90, 180, 90), (1024, 512))


def test_rec_core_content_attribution(upstream, make_app):
    credit = "<Attribution><Title>© Zürich &lt;b&gt;\nSet-Cookie: x</Title></Attribution>"
    picture = MapClient(make_app(script_wms(upstream, layer("a", credit)))).map("a", "width=8")
    assert picture.headers["Content-Attribution"] == "&#169; Z&#252;rich &lt;b&gt; Set-Cookie: x"


def test_rec_core_legend_thumbnail_style(over_wms, rig):
    styles = over_wms.json("/collections/countries/styles")["styles"]
    for document in (over_wms.json("/collections/countries"), *styles):
        (legend,), (preview,) = links(document, SECURE_REL + "legend"), links(document, "preview")
        assert over_wms.get(legend["href"]).mimetype == "image/png"
        assert over_wms.picture(preview["href"]).size == (320, 200)
        assert rig["RIG_BASE"] not in str(document)
    over_wms.get("/collections/countries/legend?minScaleDenominator=1000&maxScaleDenominator=5e6")


def test_each_style_has_its_own_legend(over_wms):
    def colors(style):
        pixels = over_wms.picture(f"/collections/countries/styles/{style}/legend").pixels
        return set(map(tuple, pixels.reshape(-1, 4).tolist()))

    assert EUROPE in colors("political") - colors("outline")


def test_a_legend_that_the_upstream_lacks_is_not_linked(over_wmts):
    assert not links(over_wmts.json("/collections/countries"), REL + "legend")
    assert "no legend" in over_wmts.refusal("/collections/countries/legend", 404)


def test_rec_core_multiple_media_types(over_wmts):
    def chosen(collection, bbox):
        query = f"bbox={bbox}&width=32"
        return over_wmts.map(collection, query, "image/png, image/jpeg").response.mimetype

    assert chosen("earth", "0,30,30,50") == "image/jpeg"
    assert chosen("earth", "0,30,30,120") == "image/png"
    assert chosen("countries", "0,30,30,50") == "image/png"


@maps_class("collection-map")
def test_conf_collection_map_desc_links(api):
    (link,) = links(api.json("/collections/dots"), SECURE_REL + "map")
    assert link["href"] == "http://localhost/collections/dots/map"


@maps_class("collection-map")
def test_conf_collection_map_desc_crs(national, schemas):
    collection = national.json("/collections/parcels")
    schemas.check("collection", collection)
    assert collection["storageCrs"] == EPSG + "2056"
    assert {CRS84, EPSG + "2056"} <= set(collection["crs"])
    (stored,) = collection["extent"]["spatial"]["storageCrsBbox"]
    expected = pyproj.Transformer.from_crs("OGC:CRS84", 2056).transform_bounds(*SWITZERLAND)
    assert stored == pytest.approx(expected, abs=50)


@maps_class("collection-map")
def test_conf_collection_map_map_operation(api):
    listed = api.json("/collections")["collections"]
    mapped = [collection["id"] for collection in listed if links(collection, REL + "map")]
    assert len(mapped) >= 4
    for id in mapped:
        assert api.map(id, "width=32").size[0] == 32


def test_the_link_that_gdal_follows_gives_crs84_whatever_the_storage_crs(national):
    for link in links(national.json("/collections/parcels"), REL + "map"):
        picture = national.picture(link["href"] + "&bbox=7,46,9,47&width=16&height=8")
        assert (picture.headers["Content-Crs"], picture.bbox) == (f"<{CRS84}>", (7, 46, 9, 47))


@maps_class("dataset-map")
def test_conf_dataset_map_landingpage(api):
    (link,) = links(api.json("/"), SECURE_REL + "map")
    assert link["href"] == "http://localhost/map"


@maps_class("dataset-map")
def test_conf_dataset_map_desc_extent(api, schemas):
    extent = api.json("/")["extent"]
    schemas.check("collection", {"id": "dataset", "links": [], "extent": extent})
    assert extent["spatial"] == {"bbox": [[-180, -90, 180, 90]], "crs": CRS84}


@maps_class("dataset-map")
def test_conf_dataset_map_desc_crs(api):
    landing = api.json("/")
    assert landing["crs"][0] == landing.get("storageCrs", CRS84)
    for uri in landing["crs"]:
        assert api.picture(f"/map?crs={uri}&width=16").headers["Content-Crs"] == f"<{uri}>"


@maps_class("dataset-map")
def test_conf_dataset_map_operation(api):
    picture = api.picture("/map")
    assert picture.bbox == (-180, -90, 180, 90)
    assert picture.middle[3] == 255
    assert ("temporal" in api.json("/")["extent"]) == ("Content-Datetime" in picture.headers)


@pytest.mark.parametrize(
    ("config", "drawn"),
    [
        ({}, [f"n{n}" for n in range(8)]),
        ({"limits": {"default_collections": 2}}, ["n0", "n1"]),
        ({"default_collections": ["n900", "n7"]}, ["n900", "n7"]),
    ],
)
def test_the_dataset_map_of_a_thousand_layers_draws_a_few(upstream, make_app, config, drawn):
    url = script_wms(upstream, *(layer(f"n{n}") for n in range(1000)))
    assert MapClient(make_app(url, **config)).picture("/map").middle == GREEN
    (sent,) = upstream.received(request="GetMap")
    assert sent.param("LAYERS").split(",") == drawn


@maps_class("styled-map")
def test_conf_styled_map_desc_links(api):
    listed = api.json("/collections/countries/styles")
    assert listed["default"] == listed["styles"][0]["id"]
    for style in listed["styles"]:
        path = f"/collections/countries/styles/{style['id']}"
        (link,) = links(style, SECURE_REL + "map")
        assert link["href"] == f"http://localhost{path}/map"
        assert api.json(path) == style
        assert api.picture(f"{path}/map?width=16").size[0] == 16


@maps_class("styled-map")
def test_conf_styled_map_map_operation(over_wms):
    def styled(style):
        return over_wms.map(f"countries/styles/{style}", "bbox=0,40,20,55&width=200")

    assert styled("political").color_at(10, 51) == EUROPE
    outline = styled("outline")
    assert outline.color_at(10, 51)[3] == 0
    lines = outline.pixels[outline.pixels[..., 3] > 200]
    assert lines[0, :3].tolist() == pytest.approx((200, 0, 0), abs=5)
    assert "political" in over_wms.refusal("/collections/countries/styles/night/map", 404)


@maps_class("styled-map")
def test_the_styles_of_a_wmts_are_kept(upstream, make_app):
    night = "<Style><ows:Identifier>night</ows:Identifier></Style>"
    document = wmts("roads").body.replace("</Style>", "</Style>" + night)
    upstream.on(Answer(document.replace('="/roads/', '="/roads/{Style}/')), "/WMTSCapabilities")
    upstream.on(Answer(flat_image(GREEN), "image/png"), "/roads/default/")
    upstream.on(Answer(flat_image(EUROPE), "image/png"), "/roads/night/")
    api = MapClient(make_app({"wmts": upstream.url + "/WMTSCapabilities.xml"}))
    assert api.map("roads", "width=16").middle == GREEN
    assert api.map("roads/styles/night", "width=16").middle == EUROPE
    tile = "/collections/roads/styles/night/map/tiles/WebMercatorQuad/0/0/0"
    assert api.picture(tile).middle == EUROPE
