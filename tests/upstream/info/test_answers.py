import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from facade.config.mappings import load_mappings
from facade.model.crs import CRS84, WEB_MERCATOR
from facade.model.errors import UpstreamError
from facade.upstream.info.answers import read_features
from facade.upstream.info.formats import readable_formats
from facade.upstream.info.placing import Spot
from tests.support.needs import shared

IN_DEGREES = Spot(CRS84, 8, 47, 0.001)
IN_MERCATOR = Spot(WEB_MERCATOR, 890555.93, 5942074.07, 100)
GML = 'xmlns:gml="http://www.opengis.net/gml"'


def read(body, spot=IN_DEGREES):
    return read_features(body.encode() if isinstance(body, str) else body, spot, load_mappings())


def geojson(coordinates, crs=None):
    feature = {"geometry": {"type": "Point", "coordinates": coordinates}, "properties": {"n": 1}}
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", "features": [feature], **named})


def gml(position, crs):
    return (
        f'<FeatureCollection {GML}><gml:featureMember><a gml:id="a.1"><n>1</n><g>'
        f'<gml:Point srsName="{crs}"><gml:pos>{position}</gml:pos></gml:Point>'
        "</g></a></gml:featureMember></FeatureCollection>"
    )


def qgis(wkt):
    return (
        '<GetFeatureInfoResponse><Layer><Feature id="1"><Attribute name="n" value="1"/>'
        f'<Attribute name="geometry" value="{wkt}"/></Feature></Layer></GetFeatureInfoResponse>'
    )


def esri(geometry):
    member = {"attributes": {"n": 1}, "geometry": geometry}
    return json.dumps({"spatialReference": {"wkid": 102100}, "features": [member]})


PLACED = [
    (geojson([8, 47]), IN_DEGREES),
    (geojson([47, 8]), IN_DEGREES),
    (geojson([8, 47]), IN_MERCATOR),
    (geojson([8, 47], "urn:ogc:def:crs:EPSG::4326"), IN_DEGREES),
    (geojson([890555.93, 5942074.07]), IN_MERCATOR),
    (geojson([890555.93, 5942074.07], "urn:ogc:def:crs:EPSG::900913"), IN_DEGREES),
    (gml("47 8", "urn:x-ogc:def:crs:EPSG:4326"), IN_DEGREES),
    (gml("8 47", "urn:ogc:def:crs:EPSG::4326"), IN_DEGREES),
    (gml("8 47", "EPSG:4326"), IN_MERCATOR),
    (gml("47 8", "EPSG:4326"), IN_DEGREES),
    (qgis("PointZ (890555.93 5942074.07 12)"), IN_MERCATOR),
    (esri({"x": 890555.93, "y": 5942074.07}), IN_DEGREES),
]


@pytest.mark.parametrize(("body", "spot"), PLACED)
def test_a_geometry_ends_up_where_the_question_was_asked(body, spot):
    (feature,) = read(body, spot)
    assert feature.geometry.coords[0] == pytest.approx((8, 47), abs=1e-6)
    assert list(feature.properties) == ["n"]


def test_a_curve_in_wkt_is_kept_as_text():
    curve = "CircularString (7 47, 8 48, 9 47)"
    (feature,) = read(qgis(curve))
    assert feature.geometry is None
    assert list(feature.properties) == ["n", "geometry"]
    assert feature.properties["geometry"] == curve


def test_near_the_diagonal_the_usual_axis_order_stands():
    (feature,) = read(geojson([10, 11]), Spot(CRS84, 11, 10, 0.5))
    assert feature.geometry.coords[0] == (10, 11)


@pytest.mark.parametrize("body", [geojson([2642695, 1205590]), gml("8 47", "EPSG:1")])
def test_a_geometry_in_no_known_crs_is_left_out(body):
    assert [(f.geometry, list(f.properties)) for f in read(body)] == [(None, ["n"])]


def test_esri_rings_are_sorted_into_shells_and_holes():
    shell = [[0, 0], [0, 9], [9, 9], [9, 0], [0, 0]]
    hole = [[1, 1], [2, 1], [2, 2], [1, 1]]
    (feature,) = read(esri({"rings": [shell, hole, [[x + 20, y] for x, y in shell]]}))
    assert [len(part.interiors) for part in feature.geometry.geoms] == [1, 0]


BERN_AND_THUN = [
    "GetFeatureInfo results:\n\nLayer 'a'\n  Feature 2: \n    name = 'Bern'\n    zip = '030'\n"
    "  Feature 7: \n    name = 'Thun'\n    zip = '036'\n",
    "GetFeatureInfo results\r\n\r\nLayer 'a'\r\nFeature 2\r\nname = 'Bern'\r\nzip = '030'\r\n\r\n"
    "Layer 'b'\r\nname = 'Thun'\r\nzip = '036'\r\n",
    "Results for FeatureType 'x:a':\n-------\ngeom = [GEOMETRY (Point) with 1 points]\n"
    "name = Bern\nzip = 030\n-------\n-------\nname = Thun\nzip = 036\n-------\n",
    "@Swiss towns name;zip; Bern;030; Thun;036; ",
    '<FeatureInfoResponse><FIELDS name="Bern" zip="030"/><FIELDS name="Thun" zip="036"/>'
    "</FeatureInfoResponse>",
    "<FeatureInfoResponse><FeatureInfoCollection>"
    + "".join(
        f"<FeatureInfo><Field><FieldName>name</FieldName><FieldValue>{name}</FieldValue></Field>"
        f"<Field><FieldName>zip</FieldName><FieldValue>{code}</FieldValue></Field></FeatureInfo>"
        for name, code in (("Bern", "030"), ("Thun", "036"))
    )
    + "</FeatureInfoCollection></FeatureInfoResponse>",
    "<Result><ROWSET><ROW><name>Bern</name><zip>030</zip></ROW>"
    "<ROW><name>Thun</name><zip>036</zip></ROW></ROWSET></Result>",
    "<html><style>td {}</style><table><tr><th>name<th>zip<tr><td><b>Bern</b><td>030"
    "<tr><td>Thun<td>036</table></html>",
    "<table><tr><th>name:</th><td>Bern</td></tr><tr><th>zip</th><td>030</td></tr></table>"
    "<table><tr><td>name</td><td>Thun</td></tr><tr><td>zip</td><td>036</td></tr></table>",
    '\ufeff{"results": [{"attributes": {"name": "Bern", "zip": "030"}},'
    '{"attributes": {"name": "Thun", "zip": "036"}}]}',
    '[{"name": "Bern", "zip": "030"}, {"name": "Thun", "zip": "036"}]',
]


@pytest.mark.parametrize("body", BERN_AND_THUN)
def test_every_dialect_gives_the_same_features(body):
    assert [feature.properties for feature in read(body)] == [
        {"name": "Bern", "zip": "030"},
        {"name": "Thun", "zip": "036"},
    ]


@pytest.mark.parametrize(
    "body",
    [
        "",
        "GetFeatureInfo results:\n\n  Search returned no results.\n",
        "no features were found\n",
        '{"type": "FeatureCollection", "features": []}',
        f"<msGMLOutput {GML}></msGMLOutput>",
        f"<FeatureCollection {GML}><gml:boundedBy><gml:null>unknown</gml:null></gml:boundedBy>"
        "</FeatureCollection>",
        '<GetFeatureInfoResponse><Layer name="a" title="A"/></GetFeatureInfoResponse>',
        "<FeatureInfoResponse><longitude>8</longitude><FeatureInfo><value>none</value>"
        "</FeatureInfo></FeatureInfoResponse>",
        "<html><head><title>Info</title></head><body></body></html>",
    ],
)
def test_no_hit_is_no_feature(body):
    assert read(body) == []


@pytest.mark.parametrize(
    "body",
    [
        "GetFeatureInfo results:\n\nLayer 'a'\n  Feature 2: \n    note = 'l'été\nà Genève'\n",
        "Results for FeatureType 'a':\n------\nnote = l'été\nà Genève\n------\n".encode("cp1252"),
        '<?xml version="1.0" encoding="ISO-8859-1"?><msGMLOutput><a_layer><a_feature>'
        "<note>l'été\nà Genève</note></a_feature></a_layer></msGMLOutput>".encode("latin-1"),
    ],
)
def test_a_value_keeps_its_lines_quotes_and_accents(body):
    assert [feature.properties for feature in read(body)] == [{"note": "l'été\nà Genève"}]


def test_mapserver_tags_may_be_any_text():
    (feature,) = read(
        f"<msGMLOutput {GML}>\n<!-- WARNING: The value '1--x:Süd Ost_layer' is not valid. -->\n"
        "<1--x:Süd Ost_layer><gml:name>Title</gml:name><1--x:Süd Ost_feature>"
        "<Höhe (m)>5</Höhe (m)><top_layer>a</top_layer><empty/>"
        "</1--x:Süd Ost_feature></1--x:Süd Ost_layer></msGMLOutput>"
    )
    assert feature.properties == {"Höhe (m)": "5", "top_layer": "a", "empty": ""}


@pytest.mark.parametrize("body", [geojson([8, 47])[:-9], gml("8 47", "x")[:-9], b"\x89PNG\r\n\0"])
def test_a_broken_answer_is_an_error_and_not_an_empty_one(body):
    with pytest.raises(UpstreamError):
        read(body)


@pytest.mark.parametrize(
    ("name", "count", "field", "value", "place"),
    [
        ("arcgis-fields", 1, "STATE", "New South Wales", None),
        ("arcgis-fields-localised", 8, "Shape_Area", "3948835,84938", None),
        ("arcgis-no-namespace", 1, "MIP_REF.FLOODMAPINDEX.CO_FIPS", "04005", None),
        ("mapserver-msgmloutput", 3, "NOM_CAMPAGNE", "ITSAS II", None),
        ("thredds-ncwms", 1, "value", 42, None),
        ("mapserver-points", 6, "name", "Château d'Ouchy", (6.63, 46.51)),
        ("qgis-server", 1, "name", "Angermund", (6.78, 51.33)),
        ("geoserver-gml3", 1, "NAME", "Netherlands", (5.28, 52.1)),
    ],
)
def test_answers_of_real_servers_are_read(name, count, field, value, place):
    features = read(shared(f"corpus/responses/featureinfo-{name}.xml").read_bytes())
    assert (len(features), features[0].properties[field]) == (count, value)
    geometry = features[0].geometry
    assert (geometry and geometry.centroid.coords[0]) == (place and pytest.approx(place, abs=0.03))


@settings(max_examples=300)
@given(st.sampled_from(BERN_AND_THUN + [body for body, _ in PLACED]), st.data())
def test_a_damaged_answer_gives_features_or_an_upstream_error(body, data):
    start = data.draw(st.integers(0, len(body)))
    end = start + data.draw(st.integers(0, 6))
    filling = data.draw(st.sampled_from(["", "1e999", "null", "[]", "<![x", ";", "\n", "'", " "]))
    with contextlib.suppress(UpstreamError):
        for feature in read(body[:start] + filling + body[end:]):
            assert feature.geometry is None or abs(feature.geometry.bounds[1]) <= 90.001


def test_formats_with_types_and_geometries_are_asked_for_first():
    best_first = [
        "application/geojson",
        "application/json",
        "application/vnd.ogc.gml/3.1.1",
        "application/vnd.ogc.gml",
        "text/xml",
        "application/vnd.esri.wms_raw_xml",
        "text/plain",
        "text/html",
    ]
    assert readable_formats(["image/png", "text/javascript", *reversed(best_first)]) == best_first


NAMED = '<Layer Name="a"><Attribute Name="n">1</Attribute><Attribute Name="m">2</Attribute></Layer>'


@pytest.mark.parametrize(
    "body",
    [
        f"<FeatureInfoResponse>{NAMED}</FeatureInfoResponse>",
        f"<GetFeatureInfoResponse>{NAMED}</GetFeatureInfoResponse>",
        f"<FeatureCollection><featureMember>{NAMED}</featureMember></FeatureCollection>",
        '<FeatureCollection><FeatureMembers><Feature><Val ref="n">1</Val><Val ref="m">2</Val>'
        "</Feature></FeatureMembers></FeatureCollection>",
        '<Result><Row><Field name="n" value="1"/><Field name="m" value="2"/></Row></Result>',
        "<table><tr><th>Attribute<th>Value<tr><td>n<td>1<tr><td>m<td>2</table>",
        '{"results": [{"featureId": 7, "properties": {"n": "1", "m": "2"}}]}',
    ],
)
def test_values_that_carry_their_names_make_one_feature(body):
    assert [feature.properties for feature in read(body)] == [{"n": "1", "m": "2"}]


@pytest.mark.parametrize(
    "body",
    [
        '<FeatureCollection xmlns:t="urn:t"><featureMember><t:a fid="a.1"><t:Band 1>a&amp;b'
        "</t:Band 1><t:Area(ha)>2</t:Area(ha)></t:a></featureMember></FeatureCollection>",
        '<FeatureInfoResponse><FIELDS Band 1="a&amp;b" Area(ha)="2"/></FeatureInfoResponse>',
    ],
)
def test_any_server_may_have_names_that_xml_does_not_allow(body):
    assert [feature.properties for feature in read(body)] == [{"Band 1": "a&b", "Area(ha)": "2"}]
    with pytest.raises(UpstreamError):
        read(body[:-9])


@pytest.mark.parametrize(
    "body",
    [
        '{"type": "FeatureCollection", "features": null}',
        '<FeatureInfoResponse><Layer Name="a"/><Layer Name="b"/></FeatureInfoResponse>',
        "<table><tr><th>Attribute<th>Value</table>",
    ],
)
def test_a_frame_without_values_is_no_feature(body):
    assert read(body) == []


def test_mapserver_error_text_is_no_feature():
    with pytest.raises(UpstreamError):
        read("msQueryByPoint(): Query error. The layer has no template.")


@pytest.mark.parametrize(
    "body",
    [
        "<table><tr><td><b>n</b><td><strong>m</strong><tr><td>a<td>b</table>",
        "<table><thead><tr><td>n<td>m</thead><tr><td>a<td>b</table>",
        '<table><tr class="header"><td>n<td>m<tr><td>a<td>b</table>',
        "<table><tr><td><b>n</b><td>a<tr><td><b>m</b><td>b</table>",
        "<table><tr><td><b>n</b><td><b>a</b><tr><td><b>m</b><td>b</table>",
        "<table><tr><td><b>n</b><td>a<tr><td>m<td>b</table>",
        "<FeatureCollection><x><n>a</n><m>b</m></x></FeatureCollection>",
        f"<CityModel {GML}><cityObjectMember><x><n>a</n><m>b</m></x>"
        "</cityObjectMember></CityModel>",
    ],
)
def test_names_are_told_from_values(body):
    assert [feature.properties for feature in read(body)] == [{"n": "a", "m": "b"}]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("<td>id<td>town<tr><td>7<td>Bern", {"id": "7", "town": "Bern"}),
        ("<td>town<td>Bern<tr><td>2020<td>7", {"town": "Bern", "2020": "7"}),
        ("<th>Property<th>Land value<tr><td>Mill<td>7", {"Property": "Mill", "Land value": "7"}),
        ("<th>Layer<td>walls<tr><th>Handle<td>7", {"Layer": "walls", "Handle": "7"}),
    ],
)
def test_two_columns_are_read_by_what_they_hold(rows, expected):
    assert [feature.properties for feature in read(f"<table><tr>{rows}</table>")] == [expected]


def test_the_layers_in_the_html_of_qgis_are_no_features():
    def table(label, name, rest=""):
        return f"<TABLE border=1>\n<TR><TH>{label}</TH><TD>{name}</TD></TR>\n{rest}</TABLE></BR>"

    head = "<HEAD>\n<TITLE> GetFeatureInfo results </TITLE>\n</HEAD>\n<BODY>"
    value = "<TR><TH>n</TH><TD>1</TD></TR>"
    empty = table("Layer", "lakes")
    layers = table("Layer", "roads", table("Feature", 7, value)) + table("Layer", "dem", value)
    found = [(feature.id, feature.properties) for feature in read(head + empty + layers)]
    assert found == [("7", {"n": "1"}), (None, {"n": "1"})]
    assert read(head + empty) == []
