"""Mounts in front of MapServer and MapCache, and real clients in front of those."""

import os
import subprocess
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pytest
import requests
from owslib.wfs import WebFeatureService
from owslib.wms import WebMapService
from owslib.wmts import WebMapTileService

from tests.support.legacy import GET_MAP, GET_TILE, HREF, MAP_INFO, bare_xml, query, successor
from tests.support.mounts import BY_ID, capabilities, named_layer, wfs_xml
from tests.support.needs import ROOT, missing
from tests.support.pictures import rgba

FEATURES = {"SERVICE": "WFS", "VERSION": "2.0.0", "REQUEST": "GetFeature"}
RED = (
    "<UserStyle><FeatureTypeStyle><Rule><PolygonSymbolizer><Fill>"
    '<CssParameter name="fill">#ff0000</CssParameter>'
    "</Fill></PolygonSymbolizer></Rule></FeatureTypeStyle></UserStyle>"
)
SAME_BYTES = [
    f"/mapserver?{query(GET_MAP)}",
    f"/mapserver?{query(GET_MAP, LAYERS='ch:Zürich Süd,dots', STYLES=',', TRANSPARENT='TRUE')}",
    f"/mapserver?{query(GET_MAP, VERSION='1.1.1', CRS=None, SRS='EPSG:4326', STYLES='outline')}",
    f"/mapserver?{query(GET_MAP, FORMAT='image/png; mode=8bit', MAP_RESOLUTION=144)}",
    f"/mapserver?{query(GET_MAP, LAYERS='elevation', FORMAT='image/tiff')}",
    f"/mapserver?{query(GET_MAP, LAYERS='weather', TIME='2024-01-01T06:00:00Z', ELEVATION=500)}",
    f"/mapserver?{query(GET_MAP, LAYERS='weather', ELEVATION='500,1000')}",
    f"/mapserver?{query(GET_MAP, SLD_BODY=named_layer('countries', RED))}",
    f"/mapserver?{query(MAP_INFO, INFO_FORMAT='application/vnd.ogc.gml')}",
    f"/mapserver?{query(MAP_INFO, INFO_FORMAT='text/html', BBOX='-40,0,-20,10')}",
    f"/mapserver?{query(GET_MAP, REQUEST='GetStyles', VERSION='1.1.1')}",
    "/mapserver?SERVICE=WMS&VERSION=1.1.1&REQUEST=GetLegendGraphic&LAYER=countries&FORMAT=image/png",
    f"/mapserver?{query(FEATURES, TYPENAMES='dots', COUNT=2, OUTPUTFORMAT='application/json')}",
    f"/mapcache/wmts?{query(GET_TILE, TileMatrixSet='GoogleMapsCompatible')}",
    "/mapcache/wmts/1.0.0/countries/default/SwissLV95/3/1/1.png",
    "/mapcache/wmts/1.0.0/earth/default/WGS84/1/0/1.png",  # Advertised as .jpg only.
    "/mapcache/wmts/1.0.0/vector/default/GoogleMapsCompatible/3/2/4.pbf",
    "/mapcache/wmts/1.0.0/weather/default/2024-01-01T06:00:00Z/500/WGS84/1/0/1.png",
    "/mapcache/wmts/1.0.0/countries/default/GoogleMapsCompatible/3/2/4/208/45.2",
    "/static/1.0.0/earth/default/WebMercatorQuad/2/1/2.jpg",
]


@pytest.fixture(scope="module")
def app(rig, make_module_app):
    return make_module_app(
        {
            "id": "maps",
            "url": rig["RIG_WMS"],
            "wmts": rig["RIG_WMTS_KVP"],
            "mount": ["/mapserver", "/mapcache/wmts"],
            "exclude": ["cities"],
        },
        {"id": "files", "url": rig["RIG_WMTS_STATIC"], "mount": ["/static"]},
    )


@pytest.fixture(scope="module")
def base(app, serve):
    return serve(app)


@pytest.mark.parametrize("target", SAME_BYTES)
def test_the_answer_is_byte_for_byte_the_old_servers(rig, app, target):
    old = requests.get(rig["RIG_BASE"] + target, timeout=60)
    assert old.ok
    assert b"Exception" not in old.content
    for login in None, ("someone", "their-password"):
        response = app.test_client().get(target, auth=login)
        assert (response.status_code, response.data) == (200, old.content)


@pytest.mark.parametrize(
    ("target", "kind"),
    [
        ("/static/1.0.0/WMTSCapabilities.xml", "wmts-capabilities"),
        (f"/mapserver?{query(GET_MAP, LAYERS='cities')}", "wms-exception"),
        (f"/mapserver?{query(FEATURES, TYPENAMES='cities')}", "ows-exception"),
        ("/static/1.0.0/earth/default/WebMercatorQuad/2/9/2.jpg", "ows-exception"),
    ],
)
def test_the_xml_is_valid(app, schemas, target, kind):
    schemas.check(kind, app.test_client().get(target).data)


@pytest.mark.parametrize("version", ["1.1.1", "1.3.0"])
def test_its_capabilities_are_as_valid_as_they_were(rig, app, schemas, version):
    target = capabilities("WMS", "/mapserver", VERSION=version)
    old = schemas.errors(
        f"wms-{version}", requests.get(rig["RIG_BASE"] + target, timeout=60).content
    )
    assert len(schemas.errors(f"wms-{version}", app.test_client().get(target).data)) == len(old)


def test_mapserver_gives_nothing_of_an_excluded_layer(app):
    client = app.test_client()
    for response in (
        client.get(capabilities("WFS", "/mapserver", VERSION="1.0.0")),
        client.get(capabilities("WFS", "/mapserver", VERSION="1.1.0")),
        client.post("/mapserver", data=wfs_xml("GetCapabilities")),
        *(
            client.get(f"/mapserver?{query(FEATURES, REQUEST=name)}")
            for name in ("DescribeFeatureType", "ListStoredQueries", "DescribeStoredQueries")
        ),
    ):
        assert response.status_code == 200, response.text
        assert "countries" in response.text
        assert "cities" not in response.text
    names = bare_xml(client.get(capabilities("WMS", "/mapserver")).data).xpath(
        "//Layer/Name/text()"
    )
    assert "countries" in names
    assert not {"cities", "overview", "rig"} & set(names)


def test_a_key_is_sent_upstream_and_shown_nowhere(rig, make_app):
    entry = {"url": f"{rig['RIG_WMS_KEY']}?key=rig-key-123", "mount": ["/old"]}
    client = make_app(entry).test_client()
    described = client.get(capabilities("WMS", "/old"))
    page = client.get(f"/old?{query(FEATURES, TYPENAMES='countries', COUNT=1)}")
    for response in described, page, client.get(capabilities("WMS", "/old", VERSION="1.1.1")):
        assert "http://localhost/old?" in response.text
        assert "key=" not in response.text
        assert "127.0.0.1" not in response.text
    for link in bare_xml(described.data).xpath("//Layer[Name='countries']//OnlineResource"):
        assert client.get(link.get(HREF)).status_code == 200, link.get(HREF)
    assert 'gml:id="countries.2"' in client.get(bare_xml(page.data).get("next")).text


def test_a_wrong_login_is_not_made_good_by_ours_or_by_the_cache(rig, make_app):
    login = {"username": "rig", "password": "rig-password"}
    client = make_app({"wms": rig["RIG_WMS_AUTH"], "auth": login, "mount": ["/auth"]}).test_client()
    url = f"/auth?{query(GET_MAP)}"
    logins = None, ("rig", "wrong"), ("rig", "rig-password")
    assert [client.get(url, auth=each).status_code for each in logins] == [200, 401, 200]


def test_a_features_successor_is_the_same_feature(app):
    client = app.test_client()
    legacy = client.get(f"/mapserver?{query(FEATURES, STOREDQUERY_ID=BY_ID, ID='countries.128')}")
    assert "Switzerland" in legacy.text
    assert client.get(successor(legacy)).json["properties"]["name"] == "Switzerland"


def test_owslib_reads_all_three_protocols(rig, base):
    view = {"srs": "EPSG:4326", "bbox": (0, 40, 20, 50), "size": (200, 100), "format": "image/png"}
    at = {"tilematrixset": "SwissLV95", "tilematrix": "3", "row": 1, "column": 1}
    old, new = (
        (
            WebMapService(f"{root}/mapserver").getmap(["countries"], [""], **view).read(),
            WebMapTileService(f"{root}/mapcache/wmts").gettile(layer="dots", **at).read(),
        )
        for root in (rig["RIG_BASE"], base)
    )
    assert old == new
    features = WebFeatureService(f"{base}/mapserver", version="2.0.0")
    found = features.getfeature(
        typename=["rig:countries"], featureid=["countries.128"], method="Post"
    )
    assert b"Switzerland" in found.read()


def test_qgis_draws_the_same_pictures_directly_and_through_the_mount(rig, base, tmp_path):
    if not Path("/usr/lib/python3/dist-packages/qgis").exists():
        missing("QGIS is not installed (python3-qgis)")
    tiles = "styles=default&crs=EPSG:3857&format=image"
    by_kvp = quote("?SERVICE=WMTS&REQUEST=GetCapabilities")
    sources = [
        "url={}/mapserver&layers=countries&styles=&format=image/png&crs=EPSG:3857",
        "url={}/mapserver&layers=earth&styles=&format=image/jpeg&crs=EPSG:3035",
        f"url={{}}/mapcache/wmts{by_kvp}&layers=countries&{tiles}/png"
        "&tileMatrixSet=GoogleMapsCompatible",
        f"url={{}}/static/1.0.0/WMTSCapabilities.xml&layers=earth&{tiles}/jpeg"
        "&tileMatrixSet=WebMercatorQuad",
        "url='{}/mapserver' typename='rig:countries' version='auto'",
    ]
    pairs = [source.format(root) for source in sources for root in (rig["RIG_BASE"], base)]
    subprocess.run(
        ["/usr/bin/python3", "-P", ROOT / "tests/support/qgis_picture.py", *pairs],
        cwd=tmp_path,
        env={"PATH": os.environ["PATH"], "HOME": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"},
        check=True,
        timeout=600,
    )
    for number, source in enumerate(sources):
        old, new = (rgba((tmp_path / f"{2 * number + n}.png").read_bytes()) for n in (0, 1))
        assert len(np.unique(old.reshape(-1, 4), axis=0)) > 3, source
        assert (old == new).all(), source
