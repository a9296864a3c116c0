"""What /wms and /wmts do beyond their standards."""

import re

import mapbox_vector_tile
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.legacy import (
    GET_MAP,
    GET_TILE,
    HREF,
    MAP_INFO,
    TILE_INFO,
    bare_xml,
    envelope,
    post_soap,
    query,
    successor,
    wms_url,
    wmts_url,
    xml_info,
    xml_tile,
)
from tests.support.pictures import flat_image
from tests.support.scripted import Answer

CAPABILITIES = """<WMS_Capabilities version="1.3.0" xmlns:xlink="http://www.w3.org/1999/xlink">
<Service><Name>WMS</Name><Title>Old</Title></Service><Capability><Request>
<GetMap><Format>image/png</Format>
<DCPType><HTTP><Get><OnlineResource xlink:href="{url}/wms"/></Get></HTTP></DCPType></GetMap>
</Request><Layer><Title>All</Title><CRS>CRS:84</CRS><CRS>EPSG:3857</CRS>
<Layer><Name>countries</Name><Title>Countries</Title></Layer>
<Layer><Name>secret</Name><Title>Secret</Title></Layer>
</Layer></Capability></WMS_Capabilities>"""
TILE_PATH = "/wmts/1.0.0/countries/default/WebMercatorQuad/3/2/4.png"
DATES = {"deprecated": "2027-01-01", "sunset": "2028-01-01"}


@pytest.fixture
def scripted(upstream, make_app):
    """Makes a client of a façade over a small WMS."""

    def draw(seen):
        size = int(seen.param("WIDTH")), int(seen.param("HEIGHT"))
        return Answer(flat_image((9, 9, 9), size), "image/png")

    upstream.on(Answer(CAPABILITIES.format(url=upstream.url)), request="GetCapabilities")
    upstream.on(draw, request="GetMap")
    entry = {"wms": f"{upstream.url}/wms", "retries": 0}
    return lambda **config: make_app(entry, **config).test_client()


@pytest.fixture(scope="module")
def app(rig, make_module_app):
    entry = {"wms": rig["RIG_WMS"], "wmts": rig["RIG_WMTS_KVP"], "wfs": rig["RIG_WFS"]}
    limits = {"max_width": 256, "max_height": 256}
    return make_module_app(entry, collections={"elevation": {"coverage": True}}, limits=limits)


def test_every_answer_links_its_successor_and_names_the_days(scripted):
    client = scripted(legacy=DATES, public_url="https://maps.example.org/ogc")
    tile = "/collections/countries/map/tiles/WebMercatorQuad/3/2/4.png"
    drawn = "/collections/countries/map.png?bbox=0,40,20,50&width=200&height=100&transparent=false"
    for response, path in [
        (client.get(wms_url()), drawn),
        (client.get(wmts_url()), tile),
        (client.get(TILE_PATH), tile),
        (post_soap(client, envelope(xml_tile())), tile),
        (client.get("/wms?REQUEST=GetCapabilities"), "/"),
        (client.get("/wmts?wsdl"), "/"),
        (client.get(wms_url(LAYERS="bogus")), "/"),
        (client.get(wms_url(BBOX="bogus")), "/collections/countries"),
        (client.get(wmts_url(TileRow=99)), "/collections/countries"),
        (client.get(TILE_PATH.replace("/2/", "/99/")), "/collections/countries"),
    ]:
        assert successor(response) == f"https://maps.example.org/ogc{path}"
        assert response.headers["Deprecation"] == "@1798761600"
        assert response.headers["Sunset"] == "Sat, 01 Jan 2028 00:00:00 GMT"


def test_without_days_nothing_is_deprecated(scripted):
    assert not {"Deprecation", "Sunset"} & set(scripted().get(wms_url()).headers.keys())


@pytest.mark.parametrize(
    ("protocol", "ended", "alive"),
    [("wms", wms_url(), TILE_PATH), ("wmts", wmts_url(), wms_url()), ("wmts", TILE_PATH, "/")],
)
def test_a_disabled_protocol_is_gone_with_a_link_that_works(
    scripted, upstream, protocol, ended, alive
):
    client = scripted(legacy={"disable": [protocol]})
    response = client.get(ended)
    assert response.status_code == client.get(f"/{protocol}?bogus").status_code == 410
    assert successor(response) in "".join(bare_xml(response.data).itertext())
    assert not upstream.received(request="GetMap")
    assert client.get(successor(response)).mimetype == "image/png"
    assert client.get(alive).status_code == 200


def test_an_upstreams_failure_is_502_in_each_protocols_own_form(scripted, upstream, schemas):
    client = scripted()
    report = (
        "<ServiceExceptionReport><ServiceException>No</ServiceException></ServiceExceptionReport>"
    )
    upstream.on(Answer(report), request="GetMap")
    for response, kind in [
        (client.get(wms_url()), "wms-exception"),
        (client.get(wmts_url()), "ows-exception"),
        (client.get(TILE_PATH), "ows-exception"),
        (post_soap(client, envelope(xml_tile())), "wmts-soap"),
    ]:
        assert response.status_code == 502
        assert upstream.url not in response.text
        assert response.headers["X-Request-Id"] in response.text
        schemas.check(kind, response.data)
    assert b'exceptionCode="NoApplicableCode"' in client.get(TILE_PATH).data
    blank = client.get(wms_url(EXCEPTIONS="BLANK"))
    assert (blank.status_code, blank.mimetype) == (502, "image/png")


def test_a_token_in_the_query_is_carried_by_the_advertised_urls(scripted, schemas):
    token = "a-long-enough-token"
    client = scripted(access={"tokens": [{"token": token, "collections": ["secret"]}]})
    assert b"secret" not in client.get("/wms?REQUEST=GetCapabilities").data
    assert client.get(wmts_url(Layer="secret")).status_code == 400
    refused = client.get(wms_url(access_token="wrong", EXCEPTIONS="INIMAGE"))
    assert refused.status_code == 401
    schemas.check("wms-exception", refused.data)
    tiles = bare_xml(client.get(f"/wmts/1.0.0/WMTSCapabilities.xml?access_token={token}").data)
    maps = bare_xml(client.get(f"/wms?REQUEST=GetCapabilities&access_token={token}").data)
    for url in (
        tiles.find(".//Layer[Identifier='secret']/ResourceURL").get("template").format(**GET_TILE),
        tiles.find(".//Get").get(HREF) + query(GET_TILE, Layer="secret"),
        maps.find(".//GetMap//OnlineResource").get(HREF) + query(GET_MAP, LAYERS="secret"),
    ):
        response = client.get(url)
        assert response.mimetype == "image/png"
        assert token not in successor(response)


@pytest.mark.parametrize("id", ["countries", "vector"], ids=["from a WFS", "from a WMTS"])
def test_vector_tiles_are_layers_of_the_wmts(app, id):
    client = app.test_client()
    document = bare_xml(client.get("/wmts/1.0.0/WMTSCapabilities.xml").data)
    path = f".//Layer[Identifier='{id}']/ResourceURL[@format='application/vnd.mapbox-vector-tile']"
    response = client.get(document.find(path).get("template").format(**GET_TILE))
    features = mapbox_vector_tile.decode(response.data)["countries"]["features"]
    assert "Switzerland" in {feature["properties"].get("name") for feature in features}
    assert client.get(successor(response)).data == response.data


def test_a_layer_of_only_vector_tiles_is_not_in_the_wms(app):
    client = app.test_client()
    assert not bare_xml(client.get("/wms?REQUEST=GetCapabilities").data).xpath("//Name[.='vector']")
    assert b"LayerNotDefined" in client.get(wms_url(LAYERS="vector")).data


def test_a_coverages_tiff_tile_holds_its_measurements(app, tmp_path):
    client, at = app.test_client(), {"TileMatrix": 0, "TileRow": 0, "TileCol": 1}
    url = wmts_url(Layer="elevation", Format="image/tiff", TileMatrixSet="WorldCRS84Quad", **at)
    response = client.get(url)
    (tmp_path / "tile.tif").write_bytes(response.data)
    lon, lat = 90 + 90 / 256, -90 / 256
    value = tifffile.imread(tmp_path / "tile.tif")[128, 128]
    assert value == pytest.approx(1000 + 10 * lon + lat, abs=0.01)
    assert client.get(successor(response)).data == response.data


NUMBERS = st.sampled_from([0, 1, -1, 90, 180, 1e-9, 2e7, -1e11, 1e308]) | st.floats()
VALUES = st.one_of(
    st.none(),
    st.text(max_size=12),
    st.integers().map(str),
    NUMBERS.map(str),
    st.lists(NUMBERS, min_size=4, max_size=4).map(lambda box: ",".join(map(str, sorted(box)))),
    st.sampled_from(["weather", "EPSG:3857", "EPSG:3031", "EPSG:5703", "BLANK", "INIMAGE", "/"]),
    st.sampled_from(["1.1.1", "GetCapabilities", "GetLegendGraphic", "0001/9999", "\x00<&", ","]),
)
NAMES = [*MAP_INFO, *TILE_INFO, "TIME", "ELEVATION", "EXCEPTIONS", "BGCOLOR", "DPI", "Sections"]
NAMES += ["UPDATESEQUENCE", "FEATURE_COUNT", "AcceptFormats", *["BBOX", "CRS"] * 5]


def assert_answered(response):
    """A request at the edge of a projection may well make the upstream fail."""
    assert response.status_code in (200, 204, 400, 404, 413, 501, 502), response.data[:600]
    if response.status_code >= 400 and "image" not in response.mimetype:
        assert re.search("ExceptionReport|Envelope", bare_xml(response.data).tag)


@settings(max_examples=250)
@given(
    request=st.sampled_from([GET_MAP, MAP_INFO, GET_TILE, TILE_INFO]),
    layer=st.sampled_from(["countries", "weather"]),
    changes=st.dictionaries(st.sampled_from(NAMES), VALUES, min_size=1, max_size=3),
)
def test_no_kvp_request_gives_a_500(app, request, layer, changes):
    url = wms_url if "LAYERS" in request else wmts_url
    named = {**request, "LAYERS": layer, "QUERY_LAYERS": layer, "Layer": layer}
    assert_answered(app.test_client().get(url(named, **changes)))


@settings(max_examples=150)
@given(
    body=st.sampled_from([envelope(xml_tile()), envelope(xml_info()), xml_tile(), query(GET_MAP)]),
    start=st.integers(0, 450),
    length=st.integers(0, 30),
    put=st.binary(max_size=6) | st.text("<>/&;=\"' :a1", max_size=8).map(str.encode),
)
def test_no_damaged_post_gives_a_500(app, body, start, length, put):
    damaged = body.encode()[:start] + put + body.encode()[start + length :]
    path = "/wms" if body.startswith("SERVICE") else "/wmts"
    assert_answered(app.test_client().post(path, data=damaged))


@settings(max_examples=100)
@given(position=st.integers(2, 8), put=st.text(max_size=6))
def test_no_restful_path_gives_a_500(app, position, put):
    segments = TILE_PATH.split("/")
    segments[position] = "".join(f"%{byte:02x}" for byte in put.encode()) or "-"
    response = app.test_client().get("/".join(segments))
    assert response.status_code in (200, 404)
