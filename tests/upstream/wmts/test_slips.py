"""Slips that would misplace, blank or lose a layer without a word."""

import pytest

from tests.support.pictures import flat_image, rgba
from tests.support.scripted import Answer
from tests.support.wms_documents import is_warned
from tests.support.wmts_documents import (
    DEGREE_SCALE,
    EDGE,
    MERCATOR_SCALE,
    box,
    dimension,
    document,
    layer,
    link,
    matrix_set,
    pyramid,
    read,
    template,
    tile_url,
    tileset,
)

DEEP = range(8)
WORLD_CELL = 2 * EDGE / 256
DUTCH = {"corner": "-285401.92 903401.92", "zooms": range(13)}
HOLLAND = (3.3, 50.7, 7.3, 53.6)
ZEROS = dict.fromkeys(range(4), (0, 0, 0, 0))
GOOGLE = "urn:ogc:def:wkss:OGC:1.0:GoogleMapsCompatible"


def placed(levels, crs="EPSG:3857", extent=(-180, -85, 180, 85), inner="", **wanted):
    """The service of one layer in one set, and the set's first level as it is published."""
    text = document(layer(extent=extent), matrix_set(levels, crs, box=inner))
    service = read(text, matrix_sets={"grid": wanted})
    return service, tileset(service).matrix_set.matrices[0]


@pytest.mark.parametrize(
    "content",
    [
        matrix_set(pyramid(zooms=DEEP, size=512)),
        matrix_set(pyramid(zooms=range(3, 8), size=512)),
        matrix_set(pyramid(WORLD_CELL, zooms=DEEP)),
        matrix_set(pyramid(corner="-180 85.0511287798", zooms=DEEP)),
        matrix_set(pyramid(corner="90 -180", zooms=DEEP)),
        layer(link(limits=dict.fromkeys(DEEP, (0, 0, 0, 0)))) + matrix_set(pyramid(zooms=DEEP)),
        layer(link("")) + matrix_set(pyramid(zooms=DEEP), name=""),
        matrix_set(pyramid(zooms=DEEP), "", box=f"<WellKnownScaleSet>{GOOGLE}</WellKnownScaleSet>"),
        matrix_set(pyramid(zooms=DEEP), "urn:ogc:def:crs,crs:EPSG::3857,crs:EPSG::5783"),
    ],
    ids=["512", "512-from-3", "cells", "degrees", "pole", "zeros", "blank", "wkss", "compound"],
)
def test_a_map_of_heidelberg_is_made_of_its_tile(upstream, make_app, content):
    size = 512 if ">512<" in content else 256
    upstream.on(Answer(flat_image((0, 200, 0), (size, size)), "image/png"))
    upstream.on(Answer(document(content)), request="GetCapabilities")
    client = make_app({"wmts": upstream.url}).test_client()
    answer = client.get("/collections/roads/map.png?bbox=8.6,49.3,8.8,49.5&width=64&height=64")
    assert rgba(answer.data)[32, 32].tolist() == [0, 200, 0, 255]
    asked = [upstream.seen[-1].param(name) for name in ("tilematrix", "tilecol", "tilerow")]
    assert asked == ["7", "67", "43"]
    assert read(document(content)).warnings


def test_large_tiles_in_degrees_follow_their_matrices():
    service, first = placed(pyramid(DEGREE_SCALE, "90 -180", (2, 1), size=512), "EPSG:4326")
    assert first.span_x == pytest.approx(180)
    assert is_warned(service, "256 pixels, not 512")


def test_sound_large_tiles_stay_though_a_layer_fills_just_a_quarter():
    service, first = placed(pyramid(MERCATOR_SCALE / 2, size=512), extent=(-180, 0, 0, 85.05))
    assert (first.span_x, service.warnings) == (pytest.approx(2 * EDGE), ())


def test_large_tiles_whose_matrices_may_be_the_fault_are_only_warned_of():
    service, first = placed(pyramid(MERCATOR_SCALE / 2, shape=(2, 2), size=512))
    assert first.span_x == pytest.approx(2 * EDGE)
    assert is_warned(service, "`pixel_size: 0.14`")


def test_large_tiles_of_a_national_grid_take_the_override():
    whole = box(-285401.92, 22598.08, 595401.92, 903401.92, "EPSG:28992")
    grid = pyramid(12288000, size=512, **DUTCH), "EPSG:28992", HOLLAND, whole
    assert is_warned(placed(*grid)[0], "`pixel_size: 0.14`")
    service, first = placed(*grid, pixel_size=0.14)
    assert (first.span_x, service.warnings) == (pytest.approx(880803.84), ())


@pytest.mark.parametrize(
    ("cell", "grid", "crs", "extent"),
    [
        (WORLD_CELL, {}, "EPSG:3857", None),
        (0.703125, {"corner": "90 -180", "shape": (2, 1)}, "EPSG:4326", HOLLAND),
        (3440.64, DUTCH, "EPSG:28992", HOLLAND),
    ],
)
def test_cell_sizes_written_as_scales_are_read_as_such(cell, grid, crs, extent):
    service, first = placed(pyramid(cell, **grid), crs, extent)
    assert first.cell_size == pytest.approx(cell)
    assert is_warned(service, "are read as such")


def test_cell_sizes_that_could_be_scales_take_the_override():
    grid = pyramid(3440.64, DUTCH["corner"]), "EPSG:28992", HOLLAND
    assert is_warned(placed(*grid)[0], "`pixel_size: 1000` and `metres_per_unit: 1`")
    service, first = placed(*grid, pixel_size=1000, metres_per_unit=1)
    assert (first.cell_size, service.warnings) == (pytest.approx(3440.64), ())


def test_a_site_plan_that_claims_the_world_keeps_its_scales():
    service, first = placed(pyramid(4000, "120000 487000", zooms=range(10)), "EPSG:28992")
    assert (first.cell_size, service.warnings) == (pytest.approx(1.12), ())


@pytest.mark.parametrize("levels", [pyramid(size=512), pyramid(corner="-180 85.05")])
def test_as_stated_turns_the_repairs_off(levels):
    _, first = placed(levels, as_stated=True)
    assert first.box.max_x > 1.9 * EDGE


def test_any_other_corner_in_degrees_takes_the_override():
    grid = pyramid(12288000, "3.2 53.7"), "EPSG:28992", HOLLAND
    assert is_warned(placed(*grid)[0], "looks like degrees", "`top_left`")
    service, first = placed(*grid, top_left=(-285401.92, 903401.92))
    assert (first.left, service.warnings) == (-285401.92, ())


def test_a_geographic_grid_under_mercators_name_is_not_projected():
    levels = pyramid(DEGREE_SCALE, "90 -180", (2, 1))
    assert is_warned(placed(levels)[0], "looks like degrees", "`crs`")
    assert (
        tileset(
            read(document(matrix_set(levels)), matrix_sets={"grid": {"crs": "EPSG:4326"}})
        ).matrix_set.id
        == "WorldCRS84Quad"
    )


def deepest_tiles(extent, **repairs):
    service = read(document(layer(link(limits=ZEROS), extent=extent)), **repairs)
    return tileset(service).limits["3"].count, service


def test_zero_limits_stay_where_the_layer_is_in_the_first_tile_or_the_operator_says_so():
    count, service = deepest_tiles((-179, 80, -170, 84))
    assert (count, service.warnings) == (1, ())
    assert deepest_tiles((-180, -85, 180, 85), limits="stated")[0] == 1


def test_zero_limits_without_an_extent_take_the_override():
    assert is_warned(deepest_tiles(None)[1], "limits: none")
    assert deepest_tiles(None, limits="none")[0] == 64


@pytest.mark.parametrize("row", ["{-y}", "%7B-y%7D", "{reverseY}"])
def test_a_template_may_count_rows_from_the_bottom(row):
    turned = layer(template(f"https://gis.example.org/t/{{z}}/{{x}}/{row}.png"))
    service = read(document(turned, gets=[]))
    assert tile_url(service, "3", row=1, col=4) == "https://gis.example.org/t/3/4/6.png"
    assert is_warned(service, "from the bottom")
    assert "TILEROW=1" in tile_url(read(document(turned), encoding="rest"))


def test_a_blank_set_of_its_own_grid_gets_an_id():
    grid = matrix_set(pyramid(12288000, **DUTCH), "EPSG:28992", name=" ")
    service = read(document(layer(link(""), extent=HOLLAND), grid))
    assert tileset(service).matrix_set.id == "default"
    assert "TILEMATRIXSET=&" in tile_url(service)


def test_two_blank_sets_cannot_be_told_apart():
    degrees = matrix_set(pyramid(DEGREE_SCALE, "90 -180", (2, 1)), "EPSG:4326", name="")
    service = read(document(layer(link("")), matrix_set(name=""), degrees))
    assert not service.collections
    assert is_warned(service, "no identifier")


def test_a_scale_set_does_not_stand_in_for_an_unknown_crs():
    claim = f"<WellKnownScaleSet>{GOOGLE}</WellKnownScaleSet>"
    assert not read(document(matrix_set(crs="LOCAL:7", box=claim))).collections


def test_scales_for_larger_tiles_take_the_override():
    levels = pyramid(MERCATOR_SCALE / 2)
    assert is_warned(placed(levels)[0], "`pixel_size: 0.56`")
    assert not placed(levels, extent=(-120, 20, -70, 50))[0].warnings
    service, _ = placed(levels, pixel_size=0.56)
    assert (tileset(service).limits["3"].count, service.warnings) == (64, ())


@pytest.mark.parametrize(
    ("written", "content", "filled"),
    [
        ("{level}/{col}/{row}", "", "2/3/1"),
        ("{zoom}/{TileColumn}/{y}", "", "2/3/1"),
        ("{level}/{z}/{x}/{y}", dimension("level", "850"), "850/2/3/1"),
    ],
)
def test_a_template_may_have_the_names_of_web_maps(written, content, filled):
    text = document(layer(template(f"https://gis.example.org/{written}"), content), gets=[])
    assert tile_url(read(text)) == f"https://gis.example.org/{filled}"
