"""WMS 1.3.0 as the OGC's test suite checks it, and what differs in 1.1.1."""

import numpy as np
import pytest

from tests.support.legacy import GET_MAP, HREF, MAP_INFO, bare_xml, image, wms_url
from tests.support.pictures import dot_error, rgba
from tests.support.rig import DOTS

GET_CAPABILITIES = {"SERVICE": "WMS", "REQUEST": "GetCapabilities"}
OLD = {"VERSION": "1.1.1", "CRS": None, "SRS": "EPSG:4326"}
EUROPE, WHITE = (160, 200, 240, 255), (255, 255, 255, 255)
BERN = next(dot for dot in DOTS if dot.name == "bern-east")


@pytest.fixture(scope="module")
def client(rig, make_module_app):
    return make_module_app({"wms": rig["RIG_WMS"]}).test_client()


@pytest.fixture(scope="module")
def document(client):
    return bare_xml(client.get(wms_url(GET_CAPABILITIES)).data)


@pytest.fixture
def failure(client, schemas):
    """The code of the valid exception report at a URL."""

    def fetch(url, media_type="text/xml", status=400):
        response = client.get(url)
        assert (response.status_code, response.mimetype) == (status, media_type)
        schemas.check("wms-exception", response.data)
        return bare_xml(response.data).find("ServiceException").get("code")

    return fetch


def pixels(client, **changes):
    return np.asarray(image(client.get(wms_url(**changes))).convert("RGBA"))


@pytest.mark.parametrize(
    ("asked", "given"),
    [
        *((asked, "1.3.0") for asked in (None, "1.3.0", "1.3.1", "100.0.0", "new")),
        *((asked, "1.1.1") for asked in ("0.0.0", "1.1.0", "1.1.1", "1.2.0")),
    ],
)
def test_versions_are_negotiated_and_both_documents_are_valid(client, schemas, asked, given):
    response = client.get(wms_url(GET_CAPABILITIES, VERSION=asked, FORMAT="bogus"))
    assert response.mimetype == {"1.3.0": "text/xml", "1.1.1": "application/vnd.ogc.wms_xml"}[given]
    schemas.check(f"wms-{given}", response.data)


def test_update_sequence_is_compared(client, document, failure):
    current = int(document.get("updateSequence"))
    assert client.get(wms_url(GET_CAPABILITIES, UPDATESEQUENCE=current - 1)).status_code == 200
    assert failure(wms_url(GET_CAPABILITIES, UPDATESEQUENCE=current)) == "CurrentUpdateSequence"
    assert failure(wms_url(GET_CAPABILITIES, UPDATESEQUENCE=current + 1)) == "InvalidUpdateSequence"


def test_the_layer_tree_is_the_upstreams(document):
    assert document.findtext("Capability/Layer/Name") == "rig"
    assert document.xpath(".//Layer[Name='overview']/Layer/Name/text()") == ["countries", "cities"]
    queryable = {layer.findtext("Name"): layer.get("queryable") for layer in document.iter("Layer")}
    assert (queryable["countries"], queryable["earth"]) == ("1", "0")


def test_every_crs_is_on_the_root_and_boxes_follow_its_axes(document):
    common = document.xpath("Capability/Layer/CRS/text()")
    assert {"CRS:84", "EPSG:4326", "EPSG:3857", "EPSG:2056"} <= set(common)
    assert len(list(document.iter("CRS"))) == len(set(common))
    for layer in document.iter("Layer"):
        west, east, south, north = (float(e.text) for e in layer.find("EX_GeographicBoundingBox"))
        assert west < east
        assert [
            (box.get("CRS"), *(float(box.get(end)) for end in ("minx", "miny", "maxx", "maxy")))
            for box in layer.findall("BoundingBox")
        ] == [("CRS:84", west, south, east, north), ("EPSG:4326", south, west, north, east)]


def test_no_inherited_style_is_redefined(document):
    assert document.xpath(".//Layer[Name='countries']/Style[Name='outline']")
    assert not document.xpath(".//Layer[Style/Name = ancestor::Layer/Style/Name]")


def test_dimensions_and_scales_are_told_as_each_version_has_them(client, document):
    time = document.find(".//Layer[Name='weather']/Dimension[@name='time']")
    assert (time.get("units"), time.get("default")) == ("ISO8601", "2024-01-01T12:00:00Z")
    limited = document.find(".//Layer[Name='scale_limited']")
    assert float(limited.findtext("MaxScaleDenominator")) == 25e6
    old = bare_xml(client.get(wms_url(GET_CAPABILITIES, VERSION="1.1.1")).data)
    assert old.findtext(".//Layer[Name='weather']/Extent[@name='elevation']") == "0,500,1000"
    hint = old.find(".//Layer[Name='scale_limited']/ScaleHint")
    assert float(hint.get("max")) == pytest.approx(9899.5, abs=0.1)  # A pixel's diagonal, in m.


@pytest.mark.parametrize("version", ["1.3.0", "1.1.1"])
def test_legends_have_their_stated_format_and_size(client, version):
    document = bare_xml(client.get(wms_url(GET_CAPABILITIES, VERSION=version)).data)
    legends = document.findall(".//LegendURL[@width]")
    assert len(legends) >= 3
    for legend in legends:
        response = client.get(legend.find("OnlineResource").get(HREF))
        assert response.mimetype == legend.findtext("Format")
        assert image(response).size == (int(legend.get("width")), int(legend.get("height")))


def test_every_layer_style_crs_and_format_draws(client, document):
    for layer in document.iter("Layer"):
        for style in "", *layer.xpath("Style/Name/text()"):
            assert pixels(client, LAYERS=layer.findtext("Name"), STYLES=style).shape[0] == 100
    for crs in document.xpath("Capability/Layer/CRS/text()"):
        assert pixels(client, CRS=crs, BBOX="0,0,10,10").shape[0] == 100
    for format in document.xpath(".//GetMap/Format/text()"):
        response = client.get(wms_url(FORMAT=format))
        assert response.content_type == image(response).get_format_mimetype() == format


@pytest.mark.parametrize(
    "changes",
    [
        {"SERVICE": None},
        {"STYLES": None},
        {"STYLES": ",,,"},
        {"BOGUS": "ignored", "TIME": "2001", "DIM_BAND": "red"},
        {"BBOX": "0E0,4.0e+1,.2E2,500e-1"},
        {"CRS": "EPSG:4326", "BBOX": "40,0,50,20"},
        {"TRANSPARENT": "false", "EXCEPTIONS": "XML", "BGCOLOR": "0xFFFFFF"},
        OLD,
        {**OLD, "VERSION": None, "WMTVER": "1.0.0", "REQUEST": "map", "FORMAT": "PNG"},
    ],
)
def test_other_spellings_give_the_same_map(client, changes):
    assert (pixels(client, **changes) == pixels(client)).all()


def test_escaped_names_and_post_give_the_same_map(client):
    expected = client.get(wms_url()).data
    escaped = wms_url().replace("LAYERS=countries", "%6cayers=%63ountries")
    assert client.get(escaped).data == client.post("/wms", data=GET_MAP).data == expected


@pytest.mark.parametrize(
    ("crs", "box", "north_first"),
    [
        ("EPSG:4326", (7, 46.5, 8, 47.5), True),
        ("EPSG:3035", (4.1e6, 2.6e6, 4.2e6, 2.7e6), True),
        ("EPSG:25832", (3.5e5, 5.15e6, 4.5e5, 5.25e6), False),
    ],
)
@pytest.mark.parametrize("version", ["1.3.0", "1.1.1"])
def test_axes_are_in_the_order_of_the_version(client, crs, box, north_first, version):
    corners = (box[1], box[0], box[3], box[2]) if north_first and version == "1.3.0" else box
    where = {"CRS": crs} if version == "1.3.0" else {**OLD, "SRS": crs}
    bbox = ",".join(map(str, corners))
    drawn = pixels(client, **where, LAYERS="dots", BBOX=bbox, WIDTH=400, HEIGHT=400)
    assert dot_error(drawn, BERN, crs, box) <= 1.5


@pytest.mark.parametrize("size", [(8, 5), (1024, 768)])
def test_maps_have_the_asked_size(client, size):
    assert image(client.get(wms_url(WIDTH=size[0], HEIGHT=size[1]))).size == size


def test_the_background_is_white_unless_asked_otherwise(client):
    sea, land = (95, 55), (30, 30)
    assert (tuple(pixels(client)[sea]), tuple(pixels(client)[land])) == (WHITE, EUROPE)
    assert tuple(pixels(client, BGCOLOR="0x102030")[sea]) == (16, 32, 48, 255)
    assert pixels(client, TRANSPARENT="TRUE")[sea][3] == 0


def test_the_last_layer_is_on_top_and_each_has_its_style(client):
    assert tuple(pixels(client, LAYERS="weather,countries")[30, 30]) == EUROPE
    blue = (0, 0, 255, 255)
    assert tuple(pixels(client, LAYERS="countries,weather")[30, 30]) == blue
    assert tuple(pixels(client, LAYERS="weather,countries", STYLES=",outline")[30, 30]) == blue


@pytest.mark.parametrize("bbox", ["-140,-50,-120,-40", "0,100,20,110", "1000,1000,1020,1010"])
def test_a_box_outside_the_data_or_the_crs_is_blank(client, bbox):
    assert (pixels(client, BBOX=bbox) == WHITE).all()


@pytest.mark.parametrize(
    ("changes", "color"),
    [
        ({"TIME": "2024-01-01T06:00:00Z", "ELEVATION": 1000}, (128, 255, 128)),
        ({"TIME": "2024-01-01T07:00+01:00", "DIM_ELEVATION": "500.0"}, (0, 128, 0)),
        ({"TIME": "2023-01-01/2024-01-01T07:00:00Z"}, (0, 255, 0)),
        ({"TIME": "current"}, (255, 255, 0)),
    ],
)
def test_dimensions_choose_the_picture(client, changes, color):
    assert tuple(pixels(client, LAYERS="weather", **changes)[50, 100]) == (*color, 255)


def test_a_default_that_was_used_is_named_in_a_warning(client):
    response = client.get(wms_url(LAYERS="weather", ELEVATION=500))
    (warning,) = response.headers.getlist("Warning")
    assert warning == "99 Default value used: TIME=2024-01-01T12:00:00Z ISO8601"


@pytest.mark.parametrize(
    ("request_", "changes", "code"),
    [
        (GET_MAP, {"LAYERS": "countries,bogus"}, "LayerNotDefined"),
        (GET_MAP, {"STYLES": "bogus"}, "StyleNotDefined"),
        (GET_MAP, {"CRS": "EPSG:1"}, "InvalidCRS"),
        (GET_MAP, {"FORMAT": "image/bogus"}, "InvalidFormat"),
        (GET_MAP, {"LAYERS": "weather", "TIME": "1999-01-01"}, "InvalidDimensionValue"),
        (GET_MAP, {"LAYERS": "weather", "ELEVATION": "0,500"}, "InvalidDimensionValue"),
        *(
            (GET_MAP, {name: None}, "MissingParameterValue")
            for name in ("VERSION", "REQUEST", "LAYERS", "CRS", "BBOX", "WIDTH", "HEIGHT", "FORMAT")
        ),
        *(
            (GET_MAP, {"BBOX": bbox}, "InvalidParameterValue")
            for bbox in ("20,40,0,50", "0,50,20,40", "0,40,0,50", "0,40,20", "0,40,20,nan")
        ),
        (GET_MAP, {"WIDTH": 4097}, "InvalidParameterValue"),
        (GET_MAP, {"HEIGHT": 0}, "InvalidParameterValue"),
        (GET_MAP, {"VERSION": "2.0.0"}, "InvalidParameterValue"),
        (GET_MAP, {"SERVICE": "WFS"}, "InvalidParameterValue"),
        (GET_MAP, {"STYLES": "outline,outline"}, "InvalidParameterValue"),
        (GET_MAP, {"BGCOLOR": "red"}, "InvalidParameterValue"),
        (GET_MAP, {"TRANSPARENT": "perhaps"}, "InvalidParameterValue"),
        (GET_MAP, {"LAYERS": ",".join(["dots"] * 33)}, "InvalidParameterValue"),
        (MAP_INFO, {"I": 200}, "InvalidPoint"),
        (MAP_INFO, {"J": "A"}, "InvalidPoint"),
        (MAP_INFO, {"QUERY_LAYERS": "earth"}, "LayerNotQueryable"),
        (MAP_INFO, {"QUERY_LAYERS": "bogus"}, "LayerNotDefined"),
        (MAP_INFO, {"INFO_FORMAT": "text/bogus"}, "InvalidFormat"),
        (MAP_INFO, {"INFO_FORMAT": None}, "MissingParameterValue"),
    ],
)
def test_errors_have_their_code(failure, request_, changes, code):
    assert failure(wms_url(request_, **changes)) == code


def test_an_unknown_operation_is_not_supported(failure):
    assert failure(wms_url(REQUEST="GetStyles")) == "OperationNotSupported"


def test_version_1_1_1_has_its_own_report(failure):
    url = wms_url(**{**OLD, "SRS": "EPSG:1"})
    assert failure(url, "application/vnd.ogc.se_xml") == "InvalidSRS"


@pytest.mark.parametrize("kind", ["INIMAGE", "application/vnd.ogc.se_inimage"])
@pytest.mark.parametrize("format", ["image/png", "image/jpeg"])
def test_an_error_in_an_image_has_the_asked_format_and_some_text(client, kind, format):
    response = client.get(wms_url(LAYERS="bogus", EXCEPTIONS=kind, FORMAT=format))
    assert (response.mimetype, image(response).size) == (format, (200, 100))
    assert rgba(response.data)[..., :3].min() < 100
    assert response.cache_control.no_store


def test_a_blank_error_obeys_the_background(client):
    blank = {"LAYERS": "bogus", "EXCEPTIONS": "BLANK"}
    assert (pixels(client, **blank, BGCOLOR="0xFF0000") == (255, 0, 0, 255)).all()
    assert not pixels(client, **blank, TRANSPARENT="TRUE")[..., 3].any()


def test_an_error_is_xml_where_no_picture_can_be_made(failure):
    assert failure(wms_url(EXCEPTIONS="BLANK", FORMAT="image/bogus")) == "InvalidFormat"


def test_feature_info_comes_in_every_advertised_format(client, document):
    for format in document.xpath(".//GetFeatureInfo/Format/text()"):
        response = client.get(wms_url(MAP_INFO, INFO_FORMAT=format))
        assert response.content_type.startswith(format)
        assert "Switzerland" in response.text


def test_feature_info_of_1_1_1_takes_x_and_y_and_defaults_to_text(client):
    url = wms_url(MAP_INFO, **OLD, I=None, J=None, X=80.4, Y=30, INFO_FORMAT=None)
    assert "  name = Switzerland\n" in client.get(url).text


@pytest.mark.parametrize(("count", "dots"), [(None, 1), (-3, 1), (2, 2)])
def test_feature_count_holds_for_each_layer(client, count, dots):
    near = f"{BERN.lon - 1},{BERN.lat - 0.5},{BERN.lon + 1},{BERN.lat + 0.5}"
    both = {"LAYERS": "countries,dots", "QUERY_LAYERS": "countries,dots"}
    url = wms_url(MAP_INFO, **both, BBOX=near, I=100, J=50, FEATURE_COUNT=count)
    found = [feature["layer"] for feature in client.get(url).json["features"]]
    assert found == ["countries", *["dots"] * dots]
