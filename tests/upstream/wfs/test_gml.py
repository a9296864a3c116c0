import json
import math
import subprocess
import tracemalloc

import numpy as np
import pytest
import shapely

from facade.model.errors import UpstreamError
from facade.model.feature import FeatureSchema, Property
from facade.upstream.wfs.geojson import read_geojson
from facade.upstream.wfs.gml import read_gml
from facade.upstream.wfs.schema import read_schema
from tests.support.needs import program, shared

SCHEMA = FeatureSchema("thing", (Property("name"),), "geom")
SQUARE = "<LinearRing><posList>0 0 9 0 9 9 0 9 0 0</posList></LinearRing>"
HOLE = "<LinearRing><posList>1 1 2 1 2 2 1 1</posList></LinearRing>"
ARC = "<Curve><segments><Arc><posList>0 0 1 1 2 0</posList></Arc></segments></Curve>"


def collection(*contents, version="/3.2", holder="member"):
    members = "".join(
        f'<{holder}><t:thing gml:id="thing.{n}">{content}</t:thing></{holder}>'
        for n, content in enumerate(contents)
    )
    gml = f"http://www.opengis.net/gml{version}"
    return (
        f'<FeatureCollection xmlns="{gml}" xmlns:gml="{gml}" xmlns:t="urn:example:t">'
        f"{members}</FeatureCollection>"
    ).encode()


def geometry(text, version="/3.2"):
    return (
        read_gml(collection(f"<t:geom>{text}</t:geom>", version=version), SCHEMA)
        .features[0]
        .geometry
    )


@pytest.mark.parametrize("version", ["", "/3.2"])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("<Point><pos>1 2</pos></Point>", "POINT (1 2)"),
        ("<Point><pos>1 2 3</pos></Point>", "POINT (1 2)"),
        ("<Point><coordinates>1,2,3</coordinates></Point>", "POINT (1 2)"),
        ("<Point><coord><X>1</X><Y>2</Y></coord></Point>", "POINT (1 2)"),
        (
            '<LineString><coordinates decimal="," cs=";" ts="|">1,5;2|3;4</coordinates>'
            "</LineString>",
            "LINESTRING (1.5 2, 3 4)",
        ),
        (
            '<LineString srsDimension="3"><posList>1 2 0 3 4 0</posList></LineString>',
            "LINESTRING (1 2, 3 4)",
        ),
        ("<LineString><pos>1 2</pos><pos>3 4</pos></LineString>", "LINESTRING (1 2, 3 4)"),
        (
            f"<Polygon><outerBoundaryIs>{SQUARE}</outerBoundaryIs>"
            f"<innerBoundaryIs>{HOLE}</innerBoundaryIs></Polygon>",
            "POLYGON ((0 0, 9 0, 9 9, 0 9, 0 0), (1 1, 2 1, 2 2, 1 1))",
        ),
        (
            "<MultiSurface><surfaceMember><Surface><patches><PolygonPatch>"
            f"<exterior>{SQUARE}</exterior></PolygonPatch></patches></Surface></surfaceMember>"
            "</MultiSurface>",
            "MULTIPOLYGON (((0 0, 9 0, 9 9, 0 9, 0 0)))",
        ),
        (
            "<MultiPoint><pointMembers><Point><pos>1 2</pos></Point><Point><pos>3 4</pos></Point>"
            "</pointMembers></MultiPoint>",
            "MULTIPOINT (1 2, 3 4)",
        ),
        (
            '<OrientableCurve orientation="-"><baseCurve><Curve><segments>'
            "<LineStringSegment><posList>0 0 1 1</posList></LineStringSegment>"
            "<LineStringSegment><posList>1 1 2 0</posList></LineStringSegment>"
            "</segments></Curve></baseCurve></OrientableCurve>",
            "LINESTRING (2 0, 1 1, 0 0)",
        ),
        (
            "<MultiGeometry><geometryMember><Point><pos>1 2</pos></Point></geometryMember>"
            "<geometryMember><LineString><posList>1 2 3 4</posList></LineString></geometryMember>"
            "</MultiGeometry>",
            "GEOMETRYCOLLECTION (POINT (1 2), LINESTRING (1 2, 3 4))",
        ),
    ],
)
def test_geometries(text, expected, version):
    assert geometry(text, version) == shapely.from_wkt(expected)


def test_an_arc_follows_its_circle_through_its_middle_point():
    line = geometry(ARC)
    assert (line.coords[0], line.coords[-1]) == ((0, 0), (2, 0))
    assert line.length == pytest.approx(math.pi, rel=1e-3)
    assert line.distance(shapely.Point(1, 1)) < 1e-3


@pytest.mark.parametrize(
    ("members", "area"),
    [
        ([ARC, "<LineString><posList>2 0 0 0</posList></LineString>"], math.pi / 2),
        ([ARC.replace("Arc", "Circle")], math.pi),
        ([ARC.replace("Arc", "ArcString").replace("2 0", "2 0 1 -1 0 0")], math.pi),
        (
            [
                '<Curve><segments><CircleByCenterPoint><pos>500 500</pos><radius uom="m">2</radius>'
                "</CircleByCenterPoint></segments></Curve>"
            ],
            4 * math.pi,
        ),
    ],
)
def test_rings_may_be_curved(members, area):
    ring = "".join(f"<curveMember>{member}</curveMember>" for member in members)
    polygon = geometry(f"<Polygon><exterior><Ring>{ring}</Ring></exterior></Polygon>")
    assert polygon.is_valid
    assert polygon.area == pytest.approx(area, rel=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        "<LineString><posList>1 2 3</posList></LineString>",
        "<Point><pos>1 NaN</pos></Point>",
        "<Curve><segments><Clothoid><posList>1 2</posList></Clothoid></segments></Curve>",
        ARC.replace(" 2 0", ""),
    ],
)
def test_what_cannot_be_read_is_an_error_and_no_guess(text):
    with pytest.raises(UpstreamError):
        geometry(text)


def test_repeated_and_nested_properties_become_lists_and_objects():
    content = (
        "<t:tag>a</t:tag><t:tag>b</t:tag><t:owner><t:Person><t:age>3</t:age></t:Person></t:owner>"
    )
    [feature] = read_gml(collection(content), SCHEMA).features
    assert feature.properties == {
        "name": None,
        "tag": ["a", "b"],
        "owner": {"Person": {"age": "3"}},
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_any_encoding_is_read(encoding):
    text = collection("<t:name>Zürich</t:name>").decode()
    head = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>'
    assert (
        read_gml((head + text).encode(encoding), SCHEMA).features[0].properties["name"] == "Zürich"
    )


def test_only_the_wanted_features_of_a_long_answer_are_built():
    body = collection(*["<t:geom><Point><pos>1 2</pos></Point></t:geom>"] * 20_000)
    tracemalloc.start()
    answer = read_gml(body, SCHEMA, range(15_000, 15_002))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert ([f.id for f in answer.features], answer.count) == (
        ["thing.15000", "thing.15001"],
        20_000,
    )
    assert peak < 3 * len(body)


@pytest.mark.parametrize("name", ["arcgis-wfs110", "geoserver-wfs200", "mapserver-wfs110"])
def test_real_answers_are_read_as_gdal_reads_them(name, tmp_path):
    body = shared(f"corpus/responses/getfeature-{name}.xml").read_bytes()
    (tmp_path / "answer.gml").write_bytes(body)
    options = ["-oo", "DOWNLOAD_SCHEMA=NO", "-oo", "SWAP_COORDINATES=NO", "-dim", "XY"]
    command = [program("ogr2ogr"), "-f", "GeoJSON", "/vsistdout/", tmp_path / "answer.gml"]
    written = subprocess.run([*command, *options], capture_output=True, check=True, timeout=120)
    expected = shapely.from_geojson(written.stdout).geoms
    features = read_gml(body, FeatureSchema("any")).features
    assert all(f.id and f.geometry.equals(e) for f, e in zip(features, expected, strict=True))
    assert features


def test_geojson_may_be_latin_1_and_have_heights_and_nans():
    body = """{"type": "FeatureCollection", "totalFeatures": 9, "features": [{"id": 4,
        "geometry": {"type": "LineString", "coordinates": [[1, 2, 3], [4, 5]]},
        "properties": {"name": "Zürich", "depth": NaN}}]}"""
    answer = read_geojson(body.encode("latin-1"))
    [feature] = answer.features
    assert (feature.id, feature.properties) == (4, {"name": "Zürich", "depth": None})
    assert (feature.geometry.wkt, answer.matched) == ("LINESTRING (1 2, 4 5)", 9)


def test_a_schema_gives_inherited_restricted_and_repeated_properties():
    body = b"""<schema xmlns="http://www.w3.org/2001/XMLSchema">
      <element name="other" type="t:Base"/><element name="road" type="t:Road"/>
      <complexType name="Base"><sequence><element name="built" type="xsd:date"/></sequence>
      </complexType>
      <complexType name="Road"><complexContent><extension base="t:Base"><sequence>
        <element name="axis" type="gml:MultiCurvePropertyType"/>
        <element name="lanes"><simpleType><restriction base="xsd:short"/></simpleType></element>
        <element name="ref" type="xsd:string" maxOccurs="unbounded"/>
      </sequence></extension></complexContent></complexType></schema>"""
    properties = (
        Property("built", "string", "date"),
        Property("lanes", "integer"),
        Property("ref", None),
    )
    assert read_schema(body, "road") == FeatureSchema("road", properties, "axis", "MultiLineString")


def test_an_answer_that_needs_mending_keeps_its_features():
    body = collection("<t:name>A & B</t:name><t:geom><Point><pos>1 2</pos></Point></t:geom>")
    (feature,) = read_gml(body, SCHEMA).features
    assert (feature.id, feature.properties) == ("thing.0", {"name": "A & B"})
    assert feature.geometry.wkt == "POINT (1 2)"


def test_a_tag_may_be_any_column_name():
    body = collection("<t:name><![CDATA[<a b>]]></t:name><t:2020 (km/h)>5</t:2020 (km/h)>")
    assert read_gml(body, SCHEMA).features[0].properties == {"name": "<a b>", "2020 (km/h)": "5"}


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        ("1 2 9 3 4 9 5 6 9", "1 2, 3 4, 5 6"),
        ("47 8 0 47.01 8.01 0", "47 8, 47.01 8.01"),
        ("500000 6000000 41 500020 6000010 43", "500000 6000000, 500020 6000010"),
        ("1.23456 0 1 9 0 1 9 9 1 1.23456 0 1", "1.23456 0, 9 0, 9 9, 1.23456 0"),
        ("0 0 1 0 1 1 2 1 2 0 0 1", "0 0, 1 0, 1 1, 2 1, 2 0, 0 1"),
        ("10 10 20 10 10.000000000001 20", "10 10, 20 10, 10.000000000001 20"),
        ("47 8 47.1 8.1 47.2 8", "47 8, 47.1 8.1, 47.2 8"),
        ("9 9.01 9.2 9 9.01 9.2", "9 9.01, 9.2 9, 9.01 9.2"),
        ("0 0 9 0 9 9 5 9 0 9 0 0", "0 0, 9 0, 9 9, 5 9, 0 9, 0 0"),
    ],
)
def test_heights_are_found_where_no_dimension_is_stated(numbers, expected):
    line = geometry(f"<LineString><posList>{numbers}</posList></LineString>")
    assert line.wkt == f"LINESTRING ({expected})"


def test_a_stated_dimension_is_believed():
    text = '<LineString srsDimension="2"><posList>47 8 0 47.1 8.1 0</posList></LineString>'
    assert len(geometry(text).coords) == 3


def test_an_empty_point_is_no_geometry():
    assert geometry("<Point><pos>NaN NaN</pos></Point>") is None
    body = b'{"type": "Feature", "geometry": {"type": "Point", "coordinates": [null, null]}}'
    assert read_geojson(body).features[0].geometry is None


def test_a_member_may_be_a_link_to_a_feature_within_another():
    inner = '<t:next><t:thing gml:id="inner"><t:name>b</t:name></t:thing></t:next>'
    link = b'<member xmlns:x="http://www.w3.org/1999/xlink" x:href="#inner"/></FeatureCollection>'
    body = collection(f"<t:name>a</t:name>{inner}").replace(b"</FeatureCollection>", link)
    found = [(f.id, f.properties["name"]) for f in read_gml(body, SCHEMA).features]
    assert found == [("thing.0", "a"), ("inner", "b")]
    with pytest.raises(UpstreamError, match="link"):
        read_gml(body.replace(b"#inner", b"#absent"), SCHEMA)


@pytest.mark.parametrize(
    ("stated", "numbers"),
    [("", "0 0 1 9 0 1 9 9 1 0 0 1"), ("3", "0 0 9 0 9 9 0 0"), ("3", "0 0 9 0 9 4 9 9 4 4 0 0")],
)
def test_a_ring_has_the_dimension_in_which_it_closes(stated, numbers):
    ring = f'<LinearRing><posList srsDimension="{stated}">{numbers}</posList></LinearRing>'
    polygon = geometry(f"<Polygon><exterior>{ring}</exterior></Polygon>")
    assert polygon.equals(shapely.Polygon([(0, 0), (9, 0), (9, 9)]))


@pytest.mark.parametrize("size", [2, 3])
def test_valid_lines_on_a_grid_keep_their_dimension(size):
    lists = np.random.default_rng(1).integers(0, 4, (2000, 12)) * 10
    stated = ' srsDimension="3"' * (size == 3)
    lines = (f"<posList{stated}>{' '.join(map(str, numbers))}</posList>" for numbers in lists)
    body = collection(*(f"<t:geom><LineString>{line}</LineString></t:geom>" for line in lines))
    found = shapely.get_coordinates([f.geometry for f in read_gml(body, SCHEMA).features])
    assert found.tolist() == lists.reshape(-1, size)[:, :2].tolist()


def test_one_false_dimension_gives_the_others_away():
    line = '<t:geom><LineString srsDimension="3"><posList>{}</posList></LineString></t:geom>'
    body = collection(line.format("1 2 3 4 5 6"), line.format("1 2 3 4"))
    assert [len(f.geometry.coords) for f in read_gml(body, SCHEMA).features] == [3, 2]


@pytest.mark.parametrize("count", [2, 3, 4, 6])
def test_pairs_that_are_said_to_be_triples_are_read(count):
    points = [(47 + n / 64, 8 + n / 32) for n in range(count)]
    numbers = " ".join(f"{a} {b}" for a, b in points)
    line = geometry(f'<LineString srsDimension="3"><posList>{numbers}</posList></LineString>')
    assert list(line.coords) == points


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        ("47.5,8 48,8.5", "47.5 8, 48 8.5"),
        ("47.5 8,48 8.5", "47.5 8, 48 8.5"),
        ("47.5,8,1 48,8.5,2", "47.5 8, 48 8.5"),
        ("47 8, 48 9", "47 8, 48 9"),
        ("47,8 48,9", "47 8, 48 9"),
        ("0,0 9,0 9,9 0,0", "0 0, 9 0, 9 9, 0 0"),
        ("47,5 8 48 8,5", "47.5 8, 48 8.5"),
        ("47,5 8,1 48,1 8,5", "47.5 8.1, 48.1 8.5"),
        ("47,5 8,1 400 48,1 8,5 401,5", "47.5 8.1, 48.1 8.5"),
    ],
)
def test_commas_part_numbers_or_mark_decimals(numbers, expected):
    line = geometry(f"<LineString><posList>{numbers}</posList></LineString>")
    assert line.wkt == f"LINESTRING ({expected})"


@pytest.mark.parametrize("numbers", ["47.5,8", "47.5, 8", "47,5 8", "47,5 8,0 400,1"])
def test_a_position_may_have_commas(numbers):
    assert geometry(f"<Point><pos>{numbers}</pos></Point>").wkt == "POINT (47.5 8)"


def test_commas_that_could_mean_either_are_an_error():
    with pytest.raises(UpstreamError):
        geometry("<LineString><posList>1,5 2,5 3,5 4,5</posList></LineString>")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("<name>label</name><t:name>own</t:name>", "own"),
        ("<name>label</name><t:name><t:text>own</t:text></t:name>", {"text": "own"}),
        ("<name>label</name>", "label"),
        ("<name>a</name><name>b</name>", ["a", "b"]),
    ],
)
def test_a_name_of_its_own_comes_before_that_of_gml(content, expected):
    assert read_gml(collection(content), SCHEMA).features[0].properties == {"name": expected}


@pytest.mark.parametrize(
    "changes",
    [
        {"<member>": "", "</member>": ""},
        {"FeatureCollection": "CityModel", "member>": "cityObjectMember>"},
        {
            "<member>": "<member><FeatureCollection><member>",
            "</member>": "</member></FeatureCollection></member>",
        },
    ],
    ids=["bare", "CityGML", "nested"],
)
def test_features_are_found_however_they_are_held(changes):
    text = collection(*(f"<t:name>{n}</t:name>" for n in range(3000))).decode()
    for old, new in changes.items():
        text = text.replace(old, new)
    answer = read_gml(text.encode(), SCHEMA, range(1, 3000))
    assert [f.properties["name"] for f in answer.features] == [str(n) for n in range(1, 3000)]
    assert answer.count == 3000


def test_a_link_to_the_collection_itself_is_an_error():
    link = b' gml:id="all"><member xmlns:x="http://www.w3.org/1999/xlink" x:href="#all"/><member>'
    with pytest.raises(UpstreamError):
        read_gml(collection("").replace(b"><member>", link), SCHEMA)


HALF_CIRCLE = {"type": "CircularString", "coordinates": [[0, 0], [1, 1], [2, 0]]}
CHORD = {"type": "LINESTRING", "coordinates": [[2, 0], [0, 0]]}
OUTLINE = {"type": "CompoundCurve", "geometries": [HALF_CIRCLE, CHORD]}
HALF_DISC = {"type": "CurvePolygon", "geometries": [OUTLINE]}


@pytest.mark.parametrize(
    ("member", "kind", "length"),
    [
        ({"type": "POINT", "coordinates": [1, 2]}, "Point", 0),
        ({"type": "MultiPointZ", "coordinates": [[1, 2, 3]]}, "MultiPoint", 0),
        ({"type": "MultiCurve", "coordinates": [[[0, 0], [2, 0]]]}, "MultiLineString", 2),
        (HALF_CIRCLE, "LineString", math.pi),
        (OUTLINE, "LineString", math.pi + 2),
        (HALF_DISC, "Polygon", math.pi + 2),
        ({"type": "MultiSurface", "geometries": [HALF_DISC]}, "MultiPolygon", math.pi + 2),
    ],
)
def test_geojson_may_have_curves_and_types_in_any_case(member, kind, length):
    [feature] = read_geojson(json.dumps({"type": "Feature", "geometry": member}).encode()).features
    assert feature.geometry.geom_type == kind
    assert feature.geometry.length == pytest.approx(length, rel=1e-3)
