import math

import mapbox_vector_tile
import numpy as np
import orjson
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st

from facade.model.box import Box
from facade.model.crs import CRS84, WEB_MERCATOR
from facade.model.feature import Feature
from facade.vector.geojson_writer import feature_objects
from facade.vector.mvt_writer import write_layer
from facade.vector.tiling import Grid, in_degrees, on_grid

# One unit is one cell, and y runs up from the bottom.
PLAIN = Grid.buffered(WEB_MERCATOR, Box(0, 0, 4096, 4096))
GRIDS = [Grid.buffered(WEB_MERCATOR, Box(0, 0, 3e6, 3e6)), Grid.buffered(CRS84, Box(0, 0, 20, 20))]

# Few different numbers, so that points repeat and edges cross, touch and follow the tile's.
numbers = st.sampled_from([-9.0, 0.0, 1e-7, 0.004, 5.0, 5.001, 12.3, 20.0, 31.0])
paths = st.lists(st.tuples(numbers, numbers), min_size=4, max_size=8)
polygons = st.builds(shapely.Polygon, paths, st.lists(paths, max_size=1))
singles = polygons | st.builds(shapely.LineString, paths) | st.builds(shapely.MultiPoint, paths)
geometries = (
    singles
    | st.builds(shapely.MultiPolygon, st.lists(polygons, min_size=1, max_size=3))
    | st.builds(shapely.MultiLineString, st.lists(paths, min_size=1, max_size=3))
    | st.builds(shapely.GeometryCollection, st.lists(singles, min_size=1, max_size=3))
)


def read_back(features, source=WEB_MERCATOR, grid=PLAIN):
    body = write_layer("a", on_grid(features, source, grid), grid.extent)
    layers = mapbox_vector_tile.decode(body, default_options={"y_coord_down": True})
    return layers["a"]["features"] if layers else []


def tiled(geometry, source=WEB_MERCATOR, grid=PLAIN):
    found = read_back([Feature(1, geometry, {})], source, grid)
    return [shapely.geometry.shape(feature["geometry"]) for feature in found]


@settings(max_examples=80)
@given(geometries, st.sampled_from(GRIDS))
@example(shapely.MultiLineString([[(1, 1), (1, 1)], [(2, 2), (9, 9)]]), GRIDS[0])
@example(
    shapely.from_wkt("GEOMETRYCOLLECTION (POLYGON ((1 1, 2 2, 1 1, 1 1)), LINESTRING (1 1, 9 9))"),
    GRIDS[0],
)
def test_whatever_comes_in_what_goes_out_is_valid_and_wound(geometry, grid):
    for shape in tiled(geometry, CRS84, grid):
        assert shape.is_valid
        assert shapely.box(-65, -65, 4161, 4161).covers(shape)
        if shapely.get_dimensions(shape) == 2:
            for polygon in shapely.get_parts(shape):
                # With y down, a positive area is what the specification calls clockwise.
                assert polygon.exterior.is_ccw
                assert not any(hole.is_ccw for hole in polygon.interiors)
    members = feature_objects(in_degrees([Feature(1, geometry, {})], CRS84, grid))
    for member in orjson.loads(orjson.dumps(members)):
        shape = shapely.geometry.shape(member["geometry"])
        assert shape.is_valid
        assert not shape.is_empty


def test_geometries_are_cut_at_the_buffer():
    [shape] = tiled(shapely.box(-9000, -9000, 9000, 9000))
    assert shape.equals(shapely.box(-64, -64, 4160, 4160))
    assert tiled(shapely.Point(-60, 96)) == [shapely.Point(-60, 4000)]
    assert tiled(shapely.Point(-70, 96)) == []


def test_a_dense_line_is_simplified_and_stays_on_its_course():
    x = np.linspace(0, 4096, 20_000)
    [line] = tiled(shapely.linestrings(x, 2048 + 500 * np.sin(x / 300)))
    assert len(line.coords) < 200
    assert line.hausdorff_distance(shapely.linestrings(x, 2048 - 500 * np.sin(x / 300))) < 2


@pytest.mark.parametrize(("source", "grid"), [(CRS84, GRIDS[0]), (CRS84, GRIDS[1])])
def test_an_area_that_crosses_itself_keeps_both_lobes(source, grid):
    [shape] = tiled(shapely.Polygon([(1, 1), (9, 9), (9, 1), (1, 9)]), source, grid)
    assert len(shape.geoms) == 2


def test_a_feature_smaller_than_a_cell_is_kept():
    [area] = tiled(shapely.box(10.1, 10.1, 10.2, 10.2))
    [line] = tiled(shapely.LineString([(10.1, 10.1), (10.2, 10.2)]))
    assert (area.area, line.length) == (1, 1)


def test_a_long_edge_bends_with_the_projection():
    world = Grid.buffered(WEB_MERCATOR, Box(0, 0, 20037508.34, 20037508.34))
    [line] = tiled(shapely.LineString([(0, 0), (80, 80)]), CRS84, world)
    halfway = 40 / 180 * 4096, (1 - math.asinh(math.tan(math.radians(40))) / math.pi) * 4096
    assert line.distance(shapely.Point(halfway)) < 2


def test_a_collection_becomes_a_feature_for_each_kind():
    mixed = shapely.GeometryCollection([shapely.Point(5, 5), shapely.box(9, 9, 20, 20)])
    assert [shape.geom_type for shape in tiled(mixed)] == ["Polygon", "Point"]


def test_values_keep_their_types_and_nulls_are_left_out():
    values = {"a": "ü", "b": 1, "c": 1.0, "d": True, "e": -5, "f": 2**63 + 1, "g": ""}
    [found] = read_back([Feature(1, shapely.Point(1, 1), values | {"h": None, "i": [1, "x"]})])
    typed = {name: (type(value), value) for name, value in found["properties"].items()}
    assert typed == {name: (type(v), v) for name, v in (values | {"i": '[1,"x"]'}).items()}


def test_ids_are_numbers_and_any_other_is_also_a_property():
    ids = (7, "roads.8", "A-17")
    found = read_back([Feature(id, shapely.Point(1, 1), {}) for id in ids])
    assert [feature["id"] for feature in found[:2]] == [7, 8]
    assert [feature["properties"] for feature in found] == [{}, {}, {"id": "A-17"}]
    assert 0 < found[2]["id"] < 2**53
