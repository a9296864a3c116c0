"""The server tests of WMTS 1.0, Annex A, with the further checks of the OGC's test suite."""

import base64

import pytest
from lxml import etree

from tests.support.legacy import (
    GET_TILE,
    HREF,
    TILE_INFO,
    WMTS,
    bare_xml,
    envelope,
    image,
    post_soap,
    query,
    wmts_url,
    xml_info,
    xml_tile,
)
from tests.support.pictures import rgba

GET_CAPABILITIES = {"Service": "WMTS", "Request": "GetCapabilities"}
XML_CAPABILITIES = f'<GetCapabilities xmlns="{WMTS}" service="WMTS"/>'
DOCUMENT = "/wmts/1.0.0/WMTSCapabilities.xml"
TILE = "/wmts/1.0.0/countries/default/WebMercatorQuad/3/2/4"
SECTIONS = ["ServiceIdentification", "ServiceProvider", "OperationsMetadata", "Contents", "Themes"]
BOTH = pytest.mark.parametrize("request_", [GET_TILE, TILE_INFO], ids=["tile", "info"])


@pytest.fixture(scope="module")
def client(rig, make_module_app):
    entry = {"wms": rig["RIG_WMS"], "wmts": rig["RIG_WMTS_KVP"]}
    return make_module_app(entry).test_client()


@pytest.fixture(scope="module")
def document(client):
    return bare_xml(client.get(DOCUMENT).data)


@pytest.fixture
def failure(client, schemas):
    """The status, code and locator of the valid exception report at a URL."""

    def fetch(url):
        response = client.get(url)
        assert response.mimetype == "application/xml"
        schemas.check("ows-exception", response.data)
        exception = bare_xml(response.data).find("Exception")
        return response.status_code, exception.get("exceptionCode"), exception.get("locator")

    return fetch


def layer(document, id):
    return document.find(f"Contents/Layer[Identifier='{id}']")


def sections_of(response):
    return [part.tag for part in bare_xml(response.data) if part.tag in SECTIONS]


def filled(resource, entry, **more):
    values = {d.findtext("Identifier"): d.findtext("Default") for d in entry.iter("Dimension")}
    values |= {**GET_TILE, "Style": entry.findtext("Style/Identifier"), **more}
    return resource.get("template").format(**values)


def test_a_3_1_1_http_rules_are_observed(client):
    whole, head = client.get(wmts_url()), client.head(wmts_url())
    assert (head.status_code, head.data, head.content_length) == (200, b"", len(whole.data))
    assert whole.cache_control.max_age > 0
    unchanged = client.get(wmts_url(), headers={"If-None-Match": whole.headers["ETag"]})
    assert unchanged.status_code == 304
    assert client.delete(wmts_url()).status_code == 405


@pytest.mark.parametrize("request_", [GET_CAPABILITIES, GET_TILE, TILE_INFO])
def test_a_3_1_2_get_and_post_give_the_same(client, request_):
    expected = client.get(wmts_url(request_))
    assert expected.status_code == 200
    assert client.post("/wmts", data=request_).data == expected.data
    one_to_a_line = query(request_).replace("&", "\r\n")
    assert client.post("/wmts", data=one_to_a_line, content_type="text/plain").data == expected.data


@pytest.mark.parametrize("request_", [GET_CAPABILITIES, GET_TILE, TILE_INFO])
@pytest.mark.parametrize("spell", [str.upper, str.lower, str.swapcase])
def test_a_3_1_3_case_and_order_of_kvp_names_do_not_count(client, request_, spell):
    changed = {spell(name): value for name, value in reversed(request_.items())}
    response = client.get(wmts_url(changed, Unknown="ignored"))
    assert (response.status_code, response.data) == (200, client.get(wmts_url(request_)).data)


def test_a_3_1_4_correct_soap_requests_are_answered(client, schemas):
    answers = [post_soap(client, envelope(r)) for r in (XML_CAPABILITIES, xml_tile(), xml_info())]
    for answer in answers:
        assert (answer.status_code, answer.mimetype) == (200, "application/soap+xml")
        schemas.check("wmts-soap", answer.data)
    capabilities, tile, info = (bare_xml(answer.data).find("Body") for answer in answers)
    assert capabilities.find("Capabilities/Contents/Layer[Identifier='countries']") is not None
    content = base64.b64decode(tile.findtext("BinaryPayload/BinaryContent"))
    assert content == client.get(wmts_url()).data
    assert "Switzerland" in info.findtext("FeatureInfoResponse/TextPayload/TextContent")


@pytest.mark.parametrize(
    "wrong",
    [
        xml_tile().replace("Layer>", "layer>"),
        xml_tile().replace("GetTile", "gettile"),
        xml_tile().replace("service=", "SERVICE="),
        xml_tile().replace("TileRow", "#").replace("TileCol", "TileRow").replace("#", "TileCol"),
        xml_tile().replace("<Style>", "<Layer>dots</Layer><Style>"),
        xml_info().replace("<J>208</J><I>45</I>", "<I>45</I><J>208</J>"),
    ],
)
def test_a_3_1_4_case_and_order_count_in_soap(client, schemas, wrong):
    answer = post_soap(client, envelope(wrong))
    assert answer.status_code in (400, 501)
    schemas.check("wmts-soap", answer.data)
    assert bare_xml(answer.data).find("Body/Fault/Detail/ExceptionReport") is not None


def test_a_3_1_5_restful_urls_give_their_resource_or_404(client):
    assert client.get(f"{TILE}.png").data == client.get(wmts_url()).data
    wrong = [f"{DOCUMENT}/Bogus", DOCUMENT.replace("1.0.0", "2.0.0"), DOCUMENT[:-3] + "txt"]
    wrong += [TILE, f"{TILE}.bmp", f"{TILE}/1.png", f"{TILE}x.png", f"{TILE[:-2]}.png"]
    assert {client.get(url).status_code for url in wrong} == {404}


@pytest.mark.parametrize("name", GET_TILE)
def test_a_3_1_6_a_missing_parameter_is_400_and_named(failure, name):
    assert failure(wmts_url(**{name: None})) == (400, "MissingParameterValue", name)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"Service": "WMS"}, (400, "InvalidParameterValue", "Service")),
        ({"Version": "1.1.0"}, (400, "InvalidParameterValue", "Version")),
        ({"TileRow": "two"}, (400, "InvalidParameterValue", "TileRow")),
        ({"Layer": ""}, (400, "MissingParameterValue", "Layer")),
        ({"Request": "GetMap"}, (501, "OperationNotSupported", "GetMap")),
    ],
)
def test_a_3_1_6_kvp_statuses_follow_the_tables(failure, changes, expected):
    assert failure(wmts_url(**changes)) == expected


def test_a_3_1_6_a_soap_fault_has_the_report_and_its_status(client):
    answer = post_soap(client, envelope(xml_tile(TileRow=99)))
    fault = bare_xml(answer.data).find("Body/Fault")
    assert (answer.status_code, fault.findtext("Code/Value")) == (400, "soap:Receiver")
    assert fault.findtext("Reason/Text") == "A server exception was encountered."
    assert fault.find(".//Exception").attrib == {
        "exceptionCode": "TileOutOfRange",
        "locator": "TileRow",
    }


def test_a_3_2_1_capabilities_come_by_get(client):
    response = client.get(wmts_url(GET_CAPABILITIES))
    assert (response.status_code, response.mimetype) == (200, "application/xml")
    assert sections_of(response) == SECTIONS


def test_a_3_2_2_all_parameters_of_get_capabilities_work_together(client, schemas):
    asked = {"AcceptVersions": "1.0.0", "AcceptFormats": "text/xml", "updateSequence": "0"}
    response = client.get(wmts_url(GET_CAPABILITIES, Sections="Contents", **asked))
    schemas.check("wmts-capabilities", response.data)
    assert (response.mimetype, sections_of(response)) == ("text/xml", ["Contents"])


def test_a_3_2_3_versions_are_negotiated(client, failure):
    for versions in "1.0.0", "2.0.0,1.0.0,0.5.0":
        response = client.get(wmts_url(GET_CAPABILITIES, AcceptVersions=versions))
        assert bare_xml(response.data).get("version") == "1.0.0"
    for versions in "0.5.0", "2.0.0":
        url = wmts_url(GET_CAPABILITIES, AcceptVersions=versions)
        assert failure(url) == (400, "VersionNegotiationFailed", None)


@pytest.mark.parametrize(
    ("asked", "given"), [("example/unknown", "application/xml"), ("a/b,text/xml", "text/xml")]
)
def test_a_3_2_4_the_first_known_format_is_chosen(client, asked, given):
    assert client.get(wmts_url(GET_CAPABILITIES, AcceptFormats=asked)).mimetype == given


def test_a_3_2_5_update_sequence_is_compared(client, document, failure, schemas):
    current = int(document.get("updateSequence"))
    older = client.get(wmts_url(GET_CAPABILITIES, updateSequence=current - 1))
    assert sections_of(older) == SECTIONS
    same = client.get(wmts_url(GET_CAPABILITIES, updateSequence=current))
    schemas.check("wmts-capabilities", same.data)
    root = bare_xml(same.data)
    assert (len(root), root.get("updateSequence")) == (0, str(current))
    for later in current + 1, 10**20:
        url = wmts_url(GET_CAPABILITIES, updateSequence=later)
        assert failure(url) == (400, "InvalidUpdateSequence", None)


@pytest.mark.parametrize(
    ("asked", "given"),
    [
        *((section, [section]) for section in SECTIONS),
        ("Themes,ServiceProvider", ["ServiceProvider", "Themes"]),
        ("All", SECTIONS),
    ],
)
def test_a_3_2_6_sections_are_selected(client, schemas, asked, given):
    response = client.get(wmts_url(GET_CAPABILITIES, Sections=asked))
    schemas.check("wmts-capabilities", response.data)
    assert sections_of(response) == given


@pytest.mark.parametrize(
    ("asked", "code"), [("", "MissingParameterValue"), ("Bogus", "InvalidParameterValue")]
)
def test_a_3_2_6_bad_sections_are_refused(failure, asked, code):
    assert failure(wmts_url(GET_CAPABILITIES, Sections=asked)) == (400, code, "Sections")


def test_a_3_3_1_the_document_is_at_the_url_that_it_names(client, document):
    url = document.find("ServiceMetadataURL").get(HREF)
    assert client.get(url).data == client.get(wmts_url(GET_CAPABILITIES)).data
    assert client.get(url, headers={"Accept": "application/xml"}).mimetype == "application/xml"
    assert client.get(url, headers={"Accept": "example/unknown"}).status_code == 406


def test_a_3_4_1_the_document_is_well_formed(client):
    assert etree.fromstring(client.get(DOCUMENT).data).tag == f"{{{WMTS}}}Capabilities"


def test_a_3_4_2_it_refers_to_the_normative_schema(document):
    location = document.get("{http://www.w3.org/2001/XMLSchema-instance}schemaLocation")
    schema = "http://schemas.opengis.net/wmts/1.0/wmtsGetCapabilities_response.xsd"
    assert location.split() == [WMTS, schema]


def test_a_3_4_3_it_is_valid(client, schemas):
    assert schemas.errors("wmts-capabilities", client.get(DOCUMENT).data) == []


def test_a_3_4_4_urls_for_get_are_prefixes(document):
    assert [get.get(HREF) for get in document.iter("Get")] == ["http://localhost/wmts?"] * 3


def test_a_3_4_5_application_xml_is_advertised(document):
    path = ".//Operation[@name='GetCapabilities']/Parameter[@name='AcceptFormats']//Value/text()"
    assert "application/xml" in document.xpath(path)


def test_a_3_4_6_get_encodings_are_advertised_and_work(client, document):
    for request in GET_CAPABILITIES, GET_TILE, TILE_INFO:
        get = document.find(f".//Operation[@name='{request['Request']}']//Get")
        assert get.xpath("Constraint[@name='GetEncoding']//Value/text()") == ["KVP"]
        assert client.get(get.get(HREF) + query(request)).status_code == 200


def test_a_3_4_7_post_encodings_are_advertised_and_work(client, document):
    requests = (GET_CAPABILITIES, XML_CAPABILITIES), (GET_TILE, xml_tile()), (TILE_INFO, xml_info())
    for pairs, xml in requests:
        post = document.find(f".//Operation[@name='{pairs['Request']}']//Post")
        bodies = {"KVP": query(pairs), "SOAP": envelope(xml), "XML": xml}
        assert post.xpath("Constraint[@name='PostEncoding']//Value/text()") == list(bodies)
        answers = {kind: client.post(post.get(HREF), data=body) for kind, body in bodies.items()}
        assert {answer.status_code for answer in answers.values()} == {200}
        assert answers["XML"].data == answers["KVP"].data


def assert_unique(values):
    assert values
    assert all(values)
    assert len(set(values)) == len(values)


def test_a_3_4_8_layer_identifiers_are_unique(document):
    assert_unique(document.xpath("Contents/Layer/Identifier/text()"))


@pytest.fixture(scope="module")
def legends(client, document):
    found = [(legend, client.get(legend.get(HREF))) for legend in document.iter("LegendURL")]
    assert len(found) >= 3
    return found


def test_a_3_4_9_legends_exist(legends):
    assert {response.status_code for _, response in legends} == {200}


def test_a_3_4_10_legends_have_their_format(legends):
    for legend, response in legends:
        assert response.mimetype == image(response).get_format_mimetype() == legend.get("format")


def test_a_3_4_11_legends_have_their_size(legends):
    """MapServer states 90 × 90 for the style `outline`, and draws 71 × 22."""
    sized = [(legend, response) for legend, response in legends if legend.get("width")]
    assert len(sized) >= 3
    for legend, response in sized:
        assert image(response).size == (int(legend.get("width")), int(legend.get("height")))


def test_a_3_4_12_layers_refer_to_sets_that_are_there(document):
    linked = set(document.xpath(".//TileMatrixSetLink/TileMatrixSet/text()"))
    assert linked == set(document.xpath("Contents/TileMatrixSet/Identifier/text()"))
    assert linked == {"WebMercatorQuad", "WorldCRS84Quad", "SwissLV95"}


def test_a_3_4_13_set_identifiers_are_unique(document):
    assert_unique(document.xpath("Contents/TileMatrixSet/Identifier/text()"))


def test_a_3_4_14_matrix_identifiers_are_unique(document):
    for matrix_set in document.findall("Contents/TileMatrixSet"):
        assert_unique(matrix_set.xpath("TileMatrix/Identifier/text()"))


def test_a_3_4_15_scale_denominators_are_unique(document):
    for matrix_set in document.findall("Contents/TileMatrixSet"):
        assert_unique([float(s) for s in matrix_set.xpath("TileMatrix/ScaleDenominator/text()")])


def test_a_3_4_16_a_well_known_scale_set_is_claimed_only_from_its_top(document):
    # WorldCRS84Quad lacks the first scale of GoogleCRS84Quad, although MapCache claims that.
    (claimant,) = document.xpath("Contents/TileMatrixSet[WellKnownScaleSet]")
    assert claimant.findtext("WellKnownScaleSet") == "urn:ogc:def:wkss:OGC:1.0:GoogleMapsCompatible"
    assert claimant.findtext("SupportedCRS") == "urn:ogc:def:crs:EPSG:6.18:3:3857"
    scales = [float(scale) for scale in claimant.xpath("TileMatrix/ScaleDenominator/text()")]
    assert scales[:19] == pytest.approx([559082264.0287178 / 2**level for level in range(19)])


def test_a_3_4_17_themes_refer_to_layers_that_are_there(document):
    layers = set(document.xpath("Contents/Layer/Identifier/text()"))
    assert set(document.xpath("Themes//LayerRef/text()")) <= layers
    group = document.xpath("Themes/Theme/Theme[Identifier='overview']/LayerRef/text()")
    assert group == ["overview", "countries", "cities"]
    assert_unique(document.xpath(".//Theme/Identifier/text()"))


@BOTH
def test_a_3_5_1_an_unknown_layer_is_refused(failure, request_):
    assert failure(wmts_url(request_, Layer="bogus")) == (400, "InvalidParameterValue", "Layer")


def test_a_3_5_2_every_tile_template_works(client, document):
    for entry in document.findall("Contents/Layer"):
        resources = entry.findall("ResourceURL[@resourceType='tile']")
        assert [r.get("format") for r in resources] == entry.xpath("Format/text()")
        for resource in resources:
            response = client.get(filled(resource, entry))
            answer, format = (response.status_code, response.mimetype), resource.get("format")
            assert answer == (200, format) or (answer == (204, None) and "vector" in format)


@BOTH
def test_a_3_5_3_a_set_that_the_layer_lacks_is_refused(failure, request_):
    for name in "bogus", "SwissLV95":
        url = wmts_url(request_, Layer="cities", TileMatrixSet=name)
        assert failure(url) == (400, "InvalidParameterValue", "TileMatrixSet")
    assert failure(TILE.replace("WebMercatorQuad", "bogus") + ".png")[0] == 404


@BOTH
def test_a_3_5_4_an_unknown_matrix_is_refused(failure, request_):
    url = wmts_url(request_, TileMatrix="99")
    assert failure(url) == (400, "InvalidParameterValue", "TileMatrix")
    assert failure(TILE.replace("/3/", "/99/") + ".png")[0] == 404


@BOTH
@pytest.mark.parametrize("name", ["TileRow", "TileCol"])
def test_a_3_5_5_a_row_or_column_out_of_range_is_refused(failure, request_, name):
    for value in 8, -1:
        assert failure(wmts_url(request_, **{name: value})) == (400, "TileOutOfRange", name)
    assert failure(f"{TILE[:-1]}8.png") == (404, "TileOutOfRange", "TileCol")


def test_a_3_5_5_limits_are_advertised_and_kept(client, document, failure):
    (entry,) = document.xpath("Contents/Layer[starts-with(Identifier, 'ch:')]")
    link = "TileMatrixSetLink[TileMatrixSet='WebMercatorQuad']"
    limits = entry.xpath(f"{link}//TileMatrixLimits[TileMatrix='7']/*/text()")
    assert limits == ["7", "44", "45", "66", "67"]  # 5.9 to 10.6 E and 45.7 to 47.9 N.
    tile = {"Layer": entry.findtext("Identifier"), "TileMatrix": 7, "TileCol": 67}
    assert client.get(wmts_url(**tile, TileRow=45)).status_code == 200
    assert failure(wmts_url(**tile, TileRow=46)) == (400, "TileOutOfRange", "TileRow")


@BOTH
def test_a_3_5_6_an_unknown_style_is_refused(failure, request_):
    assert failure(wmts_url(request_, Style="bogus")) == (400, "InvalidParameterValue", "Style")
    assert failure(TILE.replace("default", "bogus") + ".png")[0] == 404


@BOTH
def test_a_3_5_7_an_unknown_dimension_value_is_refused(failure, request_):
    status, code, locator = failure(wmts_url(request_, Layer="weather", Elevation=7))
    assert (status, code, locator.lower()) == (400, "InvalidParameterValue", "elevation")
    assert failure("/wmts/1.0.0/weather/default/1999/0/WebMercatorQuad/0/0/0.png")[0] == 404


@pytest.mark.parametrize(
    ("time", "elevation", "color"),
    [
        ("default", "default", (0, 0, 255)),
        (None, None, (0, 0, 255)),
        ("current", "default", (255, 255, 0)),
        ("2024-01-01T06:00:00Z", "500", (0, 128, 0)),
    ],
)
def test_a_3_5_8_default_and_current_are_values(client, time, elevation, color):
    response = client.get(wmts_url(Layer="weather", Time=time, Elevation=elevation))
    assert tuple(rgba(response.data)[100, 100]) == (*color, 255)
    path = f"weather/default/{time or 'default'}/{elevation or 'default'}/WebMercatorQuad/3/2/4.png"
    assert client.get(f"/wmts/1.0.0/{path}").data == response.data


@BOTH
def test_a_3_5_9_a_format_that_the_layer_lacks_is_refused(failure, request_):
    for format in "image/bogus", "image/gif":
        url = wmts_url(request_, Format=format)
        assert failure(url) == (400, "InvalidParameterValue", "Format")


@pytest.mark.parametrize("id", ["earth", "countries"])
def test_a_3_5_10_tiles_come_in_the_asked_format_and_style(client, document, id):
    for format in layer(document, id).xpath("Format[starts-with(., 'image/')]/text()"):
        for style in layer(document, id).xpath("Style/Identifier/text()"):
            response = client.get(wmts_url(Layer=id, Format=format, Style=style))
            assert response.mimetype == image(response).get_format_mimetype() == format


def test_a_3_5_11_tiles_have_the_advertised_size(client, document):
    for matrix in document.xpath(".//TileMatrixSet[Identifier='SwissLV95']/TileMatrix"):
        at = {"TileMatrix": matrix.findtext("Identifier"), "TileRow": 0, "TileCol": 0}
        response = client.get(wmts_url(Layer="dots", TileMatrixSet="SwissLV95", **at))
        size = int(matrix.findtext("TileWidth")), int(matrix.findtext("TileHeight"))
        assert image(response).size == size


@pytest.mark.parametrize("id", ["countries", "overview"])
def test_a_3_5_12_no_data_is_transparent(client, id):
    pixels = rgba(client.get(wmts_url(Layer=id, TileMatrix=0, TileRow=0, TileCol=0)).data)
    assert (pixels[180, 40, 3], pixels[115, 140, 3]) == (0, 255)  # The Pacific, and the Sahara.


def test_a_3_6_1_a_layer_without_info_formats_is_not_queryable(document, failure):
    assert layer(document, "earth").find("InfoFormat") is None
    url = wmts_url(TILE_INFO, Layer="earth")
    assert failure(url) == (501, "OperationNotSupported", "GetFeatureInfo")


def test_a_3_5_2_every_feature_info_template_works(client, document):
    entry = layer(document, "countries")
    resources = entry.findall("ResourceURL[@resourceType='FeatureInfo']")
    assert [r.get("format") for r in resources] == entry.xpath("InfoFormat/text()") != []
    for resource in resources:
        response = client.get(filled(resource, entry, I=45, J=208))
        assert response.content_type.startswith(resource.get("format"))
        assert "Switzerland" in response.text


def test_a_3_6_2_an_unknown_info_format_is_refused(failure):
    url = wmts_url(TILE_INFO, InfoFormat="text/bogus")
    assert failure(url) == (400, "InvalidParameterValue", "InfoFormat")


def test_a_3_6_3_feature_info_comes_in_the_asked_format(client, document):
    for format in layer(document, "countries").xpath("InfoFormat/text()"):
        response = client.get(wmts_url(TILE_INFO, InfoFormat=format))
        assert response.content_type.startswith(format)
        assert "Switzerland" in response.text


@pytest.mark.parametrize("name", ["I", "J"])
def test_a_3_6_4_a_pixel_outside_the_tile_is_refused(failure, name):
    assert failure(wmts_url(TILE_INFO, **{name: 256})) == (400, "PointIJOutOfRange", name)
    assert failure(wmts_url(TILE_INFO, **{name: "x"})) == (400, "InvalidParameterValue", name)
    assert failure(wmts_url(TILE_INFO, **{name: None})) == (400, "MissingParameterValue", name)
    assert failure(f"{TILE}/256/256.txt")[0] == 404
