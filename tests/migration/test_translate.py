from urllib.parse import quote, unquote

import pytest
import requests

from facade.migration.translate import translate
from facade.model.errors import FacadeError
from facade.web.runtime import runtime_of
from tests.support.legacy import GET_MAP, GET_TILE, MAP_INFO, query
from tests.support.pictures import rgba

BASE = "https://maps.example.org"
MAP = "map.png?bbox=0,40,20,50&width=200&height=100&transparent=false"
TILE = "map/tiles/WebMercatorQuad/3/2/4.png"
OLD_TILE = {**GET_TILE, "TileMatrixSet": "GoogleMapsCompatible"}
GET_FEATURE = {"SERVICE": "WFS", "VERSION": "2.0.0", "REQUEST": "GetFeature"}
IS_SWISS = (
    "<Filter><PropertyIsEqualTo><ValueReference>name</ValueReference>"
    "<Literal>Switzerland</Literal></PropertyIsEqualTo></Filter>"
)


@pytest.fixture(scope="module")
def app(rig, make_module_app):
    """Our ids differ from the upstream's names, so that the two cannot be mixed up."""
    entry = {"wms": rig["RIG_WMS"], "wmts": rig["RIG_WMTS_KVP"], "wfs": rig["RIG_WFS"]}
    entry |= {"exclude": ["scale_limited"], "mount": ["/old/ows"]}
    static = {"id": "static", "wmts": rig["RIG_WMTS_STATIC"]}
    renamed = {"countries": {"id": "states"}}
    return make_module_app(entry, static, collections=renamed, public_url=BASE)


@pytest.fixture
def translated(app, rig):
    """A path stands for that path on the old server."""
    catalog = runtime_of(app).catalog
    return lambda url: translate(rig["RIG_BASE"] + url if url[0] == "/" else url, catalog)


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        (f"{BASE}/wms?{query(GET_MAP, LAYERS='states')}", f"/collections/states/{MAP}"),
        (f"{BASE}/wmts?{query(GET_TILE, Layer='states')}", f"/collections/states/{TILE}"),
        (
            f"{BASE}/wmts/1.0.0/states/outline/WebMercatorQuad/3/2/4.png",
            f"/collections/states/styles/outline/{TILE}",
        ),
        (
            BASE + "/wmts/1.0.0/states/default/WebMercatorQuad/{z}/{y}/{x}.png",
            "/collections/states/map/tiles/WebMercatorQuad/{z}/{y}/{x}.png",
        ),
        (f"/mapserver?{query(GET_MAP, LAYERS='Countries')}", f"/collections/states/{MAP}"),
        (f"{BASE}/old/ows?{query(GET_MAP)}", f"/collections/states/{MAP}"),
        (f"https://alias.example.org/wms?{query(GET_MAP)}", f"/collections/states/{MAP}"),
        (f"/mapserver?{query(GET_MAP, TILED='true', _=1)}", f"/collections/states/{MAP}"),
        (f"/mapserver?{query(GET_MAP).replace('&', '&amp;')} ", f"/collections/states/{MAP}"),
        (f"/mapcache/wmts?{query(OLD_TILE)}", f"/collections/states/{TILE}"),
        (
            "/static/1.0.0/dots/default/WebMercatorQuad/3/2/4.png",
            f"/collections/static.dots/{TILE}",
        ),
        (
            "/mapserver?REQUEST=GetLegendGraphic&LAYER=countries&STYLE=outline&FORMAT=image/png",
            "/collections/states/styles/outline/legend?f=png",
        ),
        ("/mapserver?service=wms&request=getcapabilities", "/"),
        ("/mapcache/wmts/1.0.0/WMTSCapabilities.xml", "/"),
        (f"{BASE}/wmts/1.0.0/WMTSCapabilities.xml", "/"),
    ],
)
def test_our_urls_and_the_old_servers_are_translated(translated, url, expected):
    translation = translated(url)
    assert (translation.url, translation.differences) == (BASE + expected, ())


@pytest.mark.parametrize(
    "path",
    [
        f"/mapserver?{query(GET_MAP, LAYERS='ch:Zürich Süd')}",
        f"/mapserver?{query(GET_MAP, STYLES='outline', CRS='EPSG:4326', BBOX='40,0,50,20')}",
        "/mapcache/wmts/1.0.0/countries/default/WGS84/3/1/8.png",
        "/mapcache/wmts/1.0.0/dots/default/SwissLV95/4/0/1.png",
        f"/mapcache/wmts/1.0.0/weather/default/{quote('2024-01-01T06:00:00Z')}/500/WGS84/2/1/1.png",
    ],
)
def test_the_successor_shows_what_the_old_server_shows(app, rig, translated, path):
    theirs = requests.get(rig["RIG_BASE"] + path, timeout=30).content
    assert (rgba(app.test_client().get(translated(path).url).data) == rgba(theirs)).all()


@pytest.mark.parametrize(
    "template",
    [
        "/mapcache/wmts/1.0.0/countries/default/GoogleMapsCompatible/{z}/{y}/{x}.png",
        "/mapcache/wmts/1.0.0/countries/default/WGS84/{z}/{x}/{y}.png",
        "/mapcache/wmts/1.0.0/dots/default/SwissLV95/{TileMatrix}/{TileRow}/{TileCol}.png",
        f"/mapcache/wmts?{query(OLD_TILE, TileMatrix='{z}', TileRow='{y}', TileCol='{x}')}",
        f"/mapserver?{query(GET_MAP, CRS='EPSG:3857', BBOX='{bbox-epsg-3857}')}",
    ],
)
def test_a_template_gives_a_template_of_the_same_pictures(app, rig, translated, template):
    values = {"z": 3, "y": 2, "x": 4, "TileMatrix": 4, "TileRow": 0, "TileCol": 1}
    values["bbox-epsg-3857"] = "0,5000000,2000000,6000000"
    translation = translated(template)
    theirs = requests.get(rig["RIG_BASE"] + unquote(template).format_map(values), timeout=30)
    ours = app.test_client().get(translation.url.format_map(values))
    assert (rgba(ours.data) == rgba(theirs.content)).all()
    assert translation.differences == ()


@pytest.mark.parametrize(
    "path",
    [
        f"/mapserver?{query(MAP_INFO)}",
        "/mapcache/wmts/1.0.0/countries/default/GoogleMapsCompatible/3/2/4/208/45.0",
        *(
            f"/mapserver?{query(GET_FEATURE, **{'TYPENAMES': 'rig:countries', **changes})}"
            for changes in (
                {"BBOX": "46.9,7.9,47.1,8.1"},
                {"BBOX": "46.9,7.9,47.1,8.1,urn:ogc:def:crs:EPSG::4326", "PROPERTYNAME": "name"},
                {"BBOX": "7.9,46.9,8.1,47.1", "VERSION": "1.0.0", "TYPENAMES": "countries"},
                {"BBOX": "2640000,1200000,2650000,1210000,EPSG:2056", "SRSNAME": "EPSG:2056"},
                {"FILTER": IS_SWISS},
                {"CQL_FILTER": "name = 'Switzerland' AND id=128"},
                {"STARTINDEX": 127, "COUNT": 1},
                {"RESOURCEID": "countries.128", "TYPENAMES": None},
            )
        ),
    ],
)
def test_the_successor_finds_switzerland(app, translated, path):
    translation = translated(path)
    found = app.test_client().get(translation.url).json
    assert [f["properties"]["name"] for f in found.get("features", [found])] == ["Switzerland"]
    assert translation.differences == ()


@pytest.mark.parametrize(
    ("request_", "changes", "told"),
    [
        (GET_MAP, {"SLD_BODY": "<x/>"}, "'SLD_BODY' has no equivalent"),
        (GET_MAP, {"FORMAT": "image/gif"}, "no GIF"),
        (GET_MAP, {"LAYERS": "earth,countries", "STYLES": ",outline"}, "not in outline"),
        (MAP_INFO, {"QUERY_LAYERS": "countries,dots"}, "/collections/dots/position"),
        (MAP_INFO, {"BBOX": "0,100,20,110"}, "no place on Earth"),
        (GET_FEATURE, {"TYPENAMES": "rig:dots", "CQL_FILTER": "id > 3"}, "only equalities"),
        (GET_FEATURE, {"TYPENAMES": "rig:dots", "SORTBY": "name"}, "'SORTBY' has no equivalent"),
    ],
)
def test_what_has_no_equivalent_is_said(translated, request_, changes, told):
    (difference,) = translated(f"/mapserver?{query(request_, **changes)}").differences
    assert told in difference


@pytest.mark.parametrize(
    ("url", "told"),
    [
        (f"/mapserver?{query(GET_MAP, LAYERS='scale_limited')}", "no layer 'scale_limited'"),
        (f"/mapserver?{query(GET_MAP, LAYERS='states')}", "no layer 'states'"),
        (f"/mapcache/wmts?{query(GET_TILE)}", "no tiles in 'WebMercatorQuad'"),
        ("/mapserver?SERVICE=WFS&REQUEST=Transaction", "'Transaction' has no equivalent"),
        ("/mapserver?SERVICE=WCS&REQUEST=GetCoverage", "'WCS' has no equivalent"),
        ("/mapserver?SERVICE=WMS", "in quotes"),
        ("/mapcache/wmts/1.0.0/dots/default/WGS84/L{z}/{y}/{x}.png", "named like 'L{z}'"),
        ("/mapcache/wmts/1.0.0/dots/default/{set}/{z}/{y}/{x}.png", "no tiles in '{set}'"),
        ("/mapcache/wmts/1.0.0/dots/default/WGS84/3/{y}/{x}.png", "whole number, not '{y}'"),
        ("http://[bad", "not a URL"),
    ],
)
def test_what_cannot_be_read_is_refused_with_the_reason(translated, url, told):
    with pytest.raises(FacadeError, match=told):
        translated(url)


def test_a_servers_feature_id_leads_to_no_dead_link_where_ids_come_from_a_property(rig, make_app):
    app = make_app(rig["RIG_WFS"], collections={"cities": {"id_property": "name"}}, public_url=BASE)
    old = f"{rig['RIG_WFS']}?{query(GET_FEATURE, RESOURCEID='cities.3')}"
    translation = translate(old, runtime_of(app).catalog)
    assert app.test_client().get(translation.url).status_code == 200
    assert "found by their name" in translation.differences[0]
