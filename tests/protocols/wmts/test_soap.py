import pytest
import requests
import zeep

from tests.support.legacy import HREF, SOAP, bare_xml, envelope, post_soap, wmts_url, xml_tile
from tests.support.pictures import rgba

TILE = {
    "Layer": "countries",
    "Style": "default",
    "Format": "image/png",
    "TileMatrixSet": "WebMercatorQuad",
    "TileMatrix": "3",
    "TileRow": 2,
    "TileCol": 4,
}
FIXED = {"service": "WMTS", "version": "1.0.0"}


@pytest.fixture(scope="module")
def app(rig, make_module_app):
    return make_module_app({"wmts": rig["RIG_WMTS_KVP"]})


@pytest.fixture(scope="module")
def service(app, serve):
    base = serve(app)

    class OnlyOurs(zeep.Transport):
        def load(self, url):
            assert url.startswith(base)
            return super().load(url)

    document = bare_xml(requests.get(f"{base}/wmts/1.0.0/WMTSCapabilities.xml", timeout=30).content)
    with zeep.Client(document.find("WSDL").get(HREF), transport=OnlyOurs()) as client:
        yield client.service


def test_zeep_gets_the_upstreams_tile(service, rig):
    theirs = f"{rig['RIG_WMTS_KVP']}/1.0.0/countries/default/GoogleMapsCompatible/3/2/4.png"
    tile = service.GetTile(**TILE, **FIXED)
    assert tile.Format == "image/png"
    assert tile.BinaryContent == requests.get(theirs, timeout=30).content


def test_zeep_chooses_dimensions(service):
    values = {"TIME": "2024-01-01T06:00:00Z", "ELEVATION": "500"}
    dimensions = [{"name": name, "_value_1": value} for name, value in values.items()]
    tile = service.GetTile(**{**TILE, "Layer": "weather"}, DimensionNameValue=dimensions, **FIXED)
    assert tuple(rgba(tile.BinaryContent)[9, 9]) == (0, 128, 0, 255)


def test_zeep_gets_feature_info(service):
    pixel = {"J": 208, "I": 45, "InfoFormat": "application/json"}
    info = service.GetFeatureInfo(GetTile={**TILE, **FIXED}, **pixel, **FIXED)
    assert "Switzerland" in info.TextPayload.TextContent


def test_zeep_gets_a_section_of_the_capabilities(service):
    document = service.GetCapabilities(Sections={"Section": ["Contents"]}, service="WMTS")
    assert document._value_1[0].tag.endswith("}Contents")


def test_zeep_sees_a_fault(service):
    with pytest.raises(zeep.exceptions.Fault) as raised:
        service.GetTile(**{**TILE, "Layer": "bogus"}, **FIXED)
    assert raised.value.detail.find(".//{*}Exception").get("locator") == "Layer"


@pytest.mark.parametrize(
    ("body", "status", "code"),
    [
        (envelope(xml_tile()).replace(SOAP, "urn:soap11"), 400, "soap:VersionMismatch"),
        (
            envelope(xml_tile(), '<s:Header><a xmlns="urn:a" s:mustUnderstand="true"/></s:Header>'),
            400,
            "soap:MustUnderstand",
        ),
        (envelope(""), 400, "soap:Receiver"),
        (envelope(xml_tile())[:-5], 400, "soap:Receiver"),
        ("", 400, "soap:Receiver"),
        (
            '<!DOCTYPE a [<!ENTITY e "dots">]>' + envelope(xml_tile(Layer="&e;")),
            400,
            "soap:Receiver",
        ),
        (envelope(xml_tile(Layer="a" * 1_000_001)), 413, "soap:Receiver"),
    ],
    ids=["version", "header", "empty body", "cut short", "nothing", "doctype", "too large"],
)
def test_a_bad_message_gets_a_valid_fault(app, schemas, body, status, code):
    answer = post_soap(app.test_client(), body)
    schemas.check("wmts-soap", answer.data)
    assert (answer.status_code, bare_xml(answer.data).findtext(".//Code/Value")) == (status, code)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encodings_optional_headers_and_spaces_change_nothing(app, encoding):
    client, header = app.test_client(), '<s:Header><a xmlns="urn:a"/></s:Header>'
    body = envelope(xml_tile(Layer="\n countries "), header).encode(encoding)
    answer = client.post("/wmts", data=body, content_type="text/xml")
    assert answer.data == post_soap(client, envelope(xml_tile())).data
    assert answer.headers["Link"] == client.get(wmts_url()).headers["Link"]
