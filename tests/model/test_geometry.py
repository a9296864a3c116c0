"""Boxes, CRSs and tile arithmetic, against pyproj's database and morecantile."""

import math

import morecantile
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from facade.model.box import Box
from facade.model.crs import CRS84, Crs, parse_crs
from facade.model.errors import BadRequest, TileOutOfRange
from facade.model.ids import is_safe_id, safe_id
from facade.model.registered_sets import registered_set
from facade.model.tiles import TileAddress, TileLimits, Tileset
from facade.model.transform import transform_box


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("EPSG:3857", "EPSG:3857"),
        (" [epsg:3857] ", "EPSG:3857"),
        ("urn:ogc:def:crs:EPSG:6.18:3:3857", "EPSG:3857"),
        ("urn:x-ogc:def:crs:EPSG:4326", "EPSG:4326"),
        ("<https://www.opengis.net/def/crs/EPSG/0/2056>", "EPSG:2056"),
        ("http://www.opengis.net/gml/srs/epsg.xml#4326", "EPSG:4326"),
        ("CRS:84", "OGC:CRS84"),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", "OGC:CRS84"),
    ],
)
def test_every_spelling_names_the_same_crs(text, code):
    assert parse_crs(text) == Crs(code)


@pytest.mark.parametrize(
    "text", ["", "EPSG:0", "EPSG:5703", "+proj=merc +nadgrids=a", "EPSG:" + "9" * 500]
)
def test_what_is_no_plane_crs_is_refused(text):
    with pytest.raises(BadRequest, match="not a known two-dimensional CRS"):
        parse_crs(text)


@pytest.mark.parametrize(
    ("code", "north_first"),
    [
        (4326, True),
        (3035, True),
        (2180, True),
        (32661, True),
        (3857, False),
        (2056, False),
        (3413, False),
        (5041, False),
    ],
)
def test_axis_order_is_that_of_the_epsg_register(code, north_first):
    assert Crs(f"EPSG:{code}").north_first is north_first


def test_a_box_across_the_antimeridian_splits_and_is_written_back():
    box = Box.from_degrees(170, -20, -175, -10)
    assert box.split_at_antimeridian() == (Box(170, -20, 180, -10), Box(-180, -20, -175, -10))
    assert box.to_degrees() == (170, -20, -175, -10)
    assert not CRS84.north_first


@pytest.mark.parametrize(
    "set_id", ["WebMercatorQuad", "EuropeanETRS89_LAEAQuad", "GNOSISGlobalGrid"]
)
@given(level=st.integers(0, 12), down=st.floats(0, 0.999), across=st.floats(0, 0.999))
def test_a_tile_lies_where_morecantile_puts_it(set_id, level, down, across):
    matrix = registered_set(set_id).matrices[level]
    row, col = int(down * matrix.rows), int(across * matrix.columns)
    expected = morecantile.tms.get(set_id).xy_bounds(col, row, level)
    assert tuple(matrix.tile_box(row, col)) == pytest.approx(
        tuple(expected), abs=matrix.cell_size / 100
    )


def test_limits_follow_the_extent():
    tileset = Tileset(registered_set("WebMercatorQuad"), Box(5.9, 45.7, 10.6, 47.9))
    tiles = list(morecantile.tms.get("WebMercatorQuad").tiles(5.9, 45.7, 10.6, 47.9, [8]))
    rows, cols = [t.y for t in tiles], [t.x for t in tiles]
    assert tileset.limits["8"] == TileLimits(min(rows), max(rows), min(cols), max(cols))
    with pytest.raises(TileOutOfRange, match="Column 0 is outside"):
        tileset.check(TileAddress("8", min(rows), 0))


@given(st.text(), st.text())
def test_ids_are_path_safe_and_differ_as_names_do(one, other):
    assert is_safe_id(safe_id(one))
    assert (safe_id(one) == safe_id(other)) == (one == other)


def test_a_slug_stays_as_released():
    assert [safe_id(name) for name in ("topp:states", "WMS/ortho")] == [
        "topp:states",
        "WMS-ortho-05b058",
    ]


def test_box_around_a_curved_edge_is_not_cut_short():
    to_polar = pyproj.Transformer.from_crs("OGC:CRS84", "EPSG:3413", always_xy=True)
    radius = math.hypot(*to_polar.transform(0, 60))
    box = transform_box(Box(-180, 60, 180, 90), CRS84, Crs("EPSG:3413"))
    assert tuple(box) == pytest.approx((-radius, -radius, radius, radius), rel=2e-4)
