import json
import subprocess

import pytest
import shapely
from lxml import etree, html

from facade.model.collection import Collection
from facade.model.feature import Feature
from facade.protocols.info_formats import InfoFormat, find_info_format, write_info
from tests.support.needs import program

MARKUP = '<script>alert("&")</script>'
LAYER = Collection("1:roads", "roads", MARKUP)
ODD = Feature(MARKUP, None, {MARKUP: MARKUP, "2 words": "a\x00\nb", "none": None, "list": [1, 2]})
SHAPES = [
    "POINT (8 47)",
    "LINESTRING (8 47, 9 48)",
    "MULTIPOINT ((8 47), (9 48))",
    "MULTILINESTRING ((8 47, 9 48), (1 2, 3 4))",
    "MULTIPOLYGON (((0 0, 9 0, 9 8, 0 0), (5 1, 8 1, 8 4, 5 1)))",
    "GEOMETRYCOLLECTION (POINT (8 47), LINESTRING (8 47, 9 48))",
]


def test_markup_from_the_upstream_stays_text_in_html():
    page = html.fromstring(write_info([(LAYER, [ODD])], InfoFormat.HTML).replace(b"\0", b""))
    assert not page.xpath("//script")
    assert page.xpath("//tr[1]/*/text()") == [MARKUP, MARKUP]


def test_any_name_and_value_make_well_formed_gml():
    (feature,) = etree.fromstring(write_info([(LAYER, [ODD])], InfoFormat.GML3))[0]
    assert [value.text for value in feature] == [MARKUP, "a\ufffd\nb", "[1,2]"]
    assert etree.QName(feature[1]).localname == "_2_words"


def test_a_value_cannot_pose_as_another_line_of_text():
    assert len(write_info([(LAYER, [ODD])], InfoFormat.TEXT).splitlines()) == 5


@pytest.mark.parametrize("format", [InfoFormat.GML2, InfoFormat.GML3, InfoFormat.JSON])
def test_gdal_reads_every_kind_of_geometry(tmp_path, format):
    features = [Feature(n, shapely.from_wkt(wkt), {"shape": wkt}) for n, wkt in enumerate(SHAPES)]
    path = tmp_path / ("info.json" if format is InfoFormat.JSON else "info.gml")
    path.write_bytes(write_info([(LAYER, features)], format))
    command = [program("ogr2ogr"), "-f", "GeoJSON", "/vsistdout/", path]
    read = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["features"]
    assert [feature["properties"]["shape"] for feature in read] == SHAPES
    assert [shapely.geometry.shape(feature["geometry"]).wkt for feature in read] == SHAPES


def test_a_plus_that_was_not_escaped_still_names_the_format():
    assert find_info_format("application/gml xml;version=3.1") is InfoFormat.GML3
