import pytest

from tests.support.wms_documents import is_warned
from tests.support.wmts_documents import (
    DEGREE_SCALE,
    EDGE,
    MERCATOR_SCALE,
    box,
    document,
    layer,
    level,
    link,
    matrix_set,
    pyramid,
    read,
    tile_url,
    tileset,
)

AT_96_DPI = 591657527.591555
AUSTRIA = (9.5, 46.3, 17.2, 49.1)


def placed(levels, crs="EPSG:3857", *, extent=(-180, -85, 180, 85), box="", **wanted):
    """The service of one layer in one set, and that set as it is published."""
    text = document(layer(extent=extent), matrix_set(levels, crs, box=box))
    service = read(text, matrix_sets={"grid": wanted})
    return service, tileset(service).matrix_set


def corner(published, position=0):
    return published.matrices[position].left, published.matrices[position].top


def test_a_sound_document_needs_no_repair():
    service = read(document())
    assert (service.warnings, tileset(service).matrix_set.id) == ((), "WebMercatorQuad")


@pytest.mark.parametrize(
    ("crs", "written", "is_swapped"),
    [
        ("urn:ogc:def:crs:EPSG::4326", "90 -180", False),
        ("urn:ogc:def:crs:EPSG::4326", "-180 90", True),
        ("EPSG:4326", "-180.0,90.0", True),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", "-180 90", False),
        ("urn:ogc:def:crs:OGC:2:84", "90 -180", True),
    ],
)
@pytest.mark.parametrize("extent", [(-180, -90, 180, 90), AUSTRIA, (100, -40, 150, -10), None])
def test_degrees_in_either_order_mean_the_north_west(crs, written, is_swapped, extent):
    service, published = placed(pyramid(DEGREE_SCALE, written, (2, 1)), crs, extent=extent)
    assert published.id == "WorldCRS84Quad"
    assert is_warned(service, "'grid'", "swapped") == is_swapped


def test_sets_of_one_document_are_judged_each_by_itself():
    swapped = matrix_set(pyramid(corner=f"{EDGE} -{EDGE}"), name="other")
    service = read(document(layer(link(), link("other")), matrix_set(), swapped))
    natives = service.collections[0].wmts.tilesets
    assert [native.tileset.matrix_set.id for native in natives] == ["WebMercatorQuad"] * 2
    assert [is_warned(service, name, "swapped") for name in ("'grid'", "'other'")] == [False, True]


def test_a_right_corner_is_not_made_to_agree_with_a_wrong_box():
    wrong = box(100000, 250000, 700000, 600000, "EPSG:31287")
    levels = pyramid(2500 / 0.00028, "600000 100000")
    service, published = placed(levels, "EPSG:31287", extent=AUSTRIA, box=wrong)
    assert (corner(published), service.warnings) == ((100000, 600000), ())


def test_a_bottom_left_corner_is_raised():
    service, published = placed(pyramid(corner=f"-{EDGE} -{EDGE}"))
    assert published.id == "WebMercatorQuad"
    assert is_warned(service, "bottom left")


def test_scales_at_96_dpi_are_recognised_even_with_a_swapped_corner():
    service, published = placed(pyramid(AT_96_DPI, f"{EDGE} -{EDGE}", zooms=range(1, 19)))
    assert (published.id, next(iter(tileset(service).limits))) == ("WebMercatorQuad", "1")
    assert is_warned(service, "96 dpi")


def test_degrees_at_96_dpi_are_recognised_in_a_crs_that_has_no_registered_set():
    levels = pyramid(295829355.4545656, "90 -180", (2, 1), range(18))
    _, published = placed(levels, "EPSG:4490")
    assert published.matrices[0].cell_size == pytest.approx(180 / 256, rel=1e-9)


def test_a_conforming_twin_is_asked_before_a_repaired_one():
    sets = matrix_set(pyramid(AT_96_DPI), name="native"), matrix_set()
    assert "TILEMATRIXSET=grid" in tile_url(read(document(layer(link("native"), link()), *sets)))


@pytest.mark.parametrize(
    ("scale", "cell"),
    [(223382917, 0.5625), (223632905.6, 0.5625), (0.5625 / 0.00028, 0.5625), (2.5e8, 0.628821)],
)
def test_another_degree_is_assumed_only_where_that_gives_a_round_cell(scale, cell):
    _, published = placed(pyramid(scale, "-180 90", (2, 1), size=512), "CRS:84")
    assert published.matrices[0].cell_size == pytest.approx(cell, rel=1e-6)


@pytest.mark.parametrize("metres_in_a_foot", [1200 / 3937, 1])
def test_a_grid_in_feet_is_read_whether_or_not_its_scales_know_that(metres_in_a_foot):
    levels = pyramid(1000 * metres_in_a_foot / 0.00028, "880000 320000", zooms=range(3))
    _, published = placed(levels, "EPSG:2263", extent=(-74.2, 40.5, -73.7, 40.9))
    assert published.matrices[0].cell_size == pytest.approx(1000)


@pytest.mark.parametrize("written", ["-20037508 20037508", "-2.003750834E7 2.0037508E7"])
def test_a_rounded_origin_is_made_exact(written):
    service, published = placed(pyramid(559082263.9508929, written))
    assert corner(published) == pytest.approx((-EDGE, EDGE), abs=1e-6)
    assert is_warned(service, "rounded corner")


@pytest.mark.parametrize(
    "levels",
    [
        pyramid(corner="-20037700 30241100"),
        pyramid(MERCATOR_SCALE / 2, size=512),
        pyramid(MERCATOR_SCALE / 1.5),
    ],
)
def test_a_grid_that_only_resembles_a_registered_one_keeps_out_of_its_name(levels):
    sets = matrix_set(levels, name="WebMercatorQuad")
    published = tileset(read(document(layer(link("WebMercatorQuad")), sets))).matrix_set
    assert (published.id, published.uri) == ("WebMercatorQuad-upstream", None)


def test_levels_are_matched_by_cell_size_and_a_cut_matrix_is_a_limit():
    levels = [
        level(n, MERCATOR_SCALE / 2 ** (9 + n), f"-{EDGE} {EDGE}", 150 << n, 185 << n)
        for n in range(3)
    ]
    service, published = placed(levels, extent=None)
    limits = tileset(service).limits
    assert (published.id, list(limits)) == ("WebMercatorQuad", ["9", "10", "11"])
    assert (limits["9"].max_col, limits["9"].max_row) == (149, 184)
    assert "TILEMATRIX=1&" in tile_url(service, "10")


def test_origin_tile_size_and_step_are_kept_for_each_level():
    levels = [
        level("fine", 300 / 0.00028, "2420000 1337200", 4, 2, 512),
        level("coarse", 1000 / 0.00028, "2420000 1542000", 2, 2),
    ]
    _, published = placed(levels, "EPSG:2056", extent=(6, 45.8, 10.5, 47.8))
    assert [(m.id, m.top, m.tile_width, round(m.cell_size)) for m in published.matrices] == [
        ("coarse", 1542000, 256, 1000),
        ("fine", 1337200, 512, 300),
    ]


@pytest.mark.parametrize(("name", "sent"), [("{:02}", "02"), ("EPSG:900913:{}", "EPSG:900913:2")])
def test_a_level_is_asked_for_by_its_advertised_name(name, sent):
    assert f"TILEMATRIX={sent}&" in tile_url(placed(pyramid(name=name))[0])


@pytest.mark.parametrize(
    "crs",
    [
        "urn:ogc:def:crs:EPSG:6.18:3:3857",
        "urn:ogc:def:crs:EPSG:6.3:3857",
        "urn:ogc:def:crs:EPSG::900913",
        "urn:ogc:def:crs:EPSG:3857",
        "urn:x-ogc:def:crs:EPSG:102113",
        "urn:ogc:def:crs:EPSG::EPSG:3857",
        "http://www.opengis.net/def/crs/EPSG/0/3857",
        " epsg:102100 ",
        "EPSG: 3857",
        "3857",
    ],
)
def test_every_spelling_of_web_mercator_is_understood(crs):
    assert placed(pyramid(), crs)[1].id == "WebMercatorQuad"


def test_an_unknown_crs_costs_only_its_own_set():
    odd = matrix_set(crs="LOCAL:mine", name="odd")
    service = read(document(layer(link("odd"), link()), odd, matrix_set()))
    assert [native.name for native in service.collections[0].wmts.tilesets] == ["grid"]
    assert is_warned(service, "'odd'", "LOCAL:mine")


def test_a_mislabelled_crs_gives_way_to_the_one_in_the_sets_name():
    laea = matrix_set(pyramid(2000 / 0.00028, "3200000 4400000"), name="laea:epsg:3035")
    service = read(document(layer(link("laea:epsg:3035"), extent=(12, 48.5, 18, 51)), laea))
    assert tileset(service).matrix_set.crs.code == "EPSG:3035"


@pytest.mark.parametrize(
    "bad",
    [
        level("x", "NaN", f"-{EDGE} {EDGE}", 1, 1),
        level("x", 0, f"-{EDGE} {EDGE}", 1, 1),
        level("x", 1000, "north west", 1, 1),
        level("x", 1000, f"-{EDGE} {EDGE}", -1, 1),
        level("1", 1000, f"-{EDGE} {EDGE}", 1, 1),
        level("", 1000, f"-{EDGE} {EDGE}", 1, 1),
    ],
)
def test_a_bad_level_costs_no_other(bad):
    service, published = placed([*pyramid(), bad])
    assert (published.id, list(tileset(service).limits)) == ("WebMercatorQuad", list("0123"))
    assert is_warned(service, "level", "left out")


@pytest.mark.parametrize(
    ("scale", "written"),
    [(MERCATOR_SCALE / 8 * 10, f"-{EDGE} {EDGE}"), (MERCATOR_SCALE / 8, f"-2003750.8 {EDGE}")],
)
def test_a_typo_in_one_level_of_a_registered_set_is_put_right(scale, written):
    levels = pyramid(zooms=range(8))
    levels[3] = level(3, scale, written, 8, 8)
    service, published = placed(levels)
    assert (published.id, list(tileset(service).limits)) == ("WebMercatorQuad", list("01234567"))
    assert is_warned(service, "put right")


def test_a_level_that_repeats_the_next_ones_scale_does_not_take_its_place():
    levels = pyramid()
    levels[1] = level(1, MERCATOR_SCALE / 4, f"-{EDGE} {EDGE}", 2, 2)
    service, _ = placed(levels)
    assert "TILEMATRIX=2&" in tile_url(service)
    assert is_warned(service, "repeats another's scale")


def test_every_repair_of_a_grid_can_be_overridden():
    swapped = pyramid(AT_96_DPI, f"{EDGE} -{EDGE}")
    _, as_stated = placed(swapped, as_stated=True)
    assert (as_stated.id, corner(as_stated)) == ("grid", (EDGE, -EDGE))
    assert as_stated.matrices[0].cell_size == pytest.approx(AT_96_DPI * 0.00028)
    assert corner(placed(pyramid(), corner_order="yx")[1]) == (EDGE, -EDGE)
    assert corner(placed(pyramid(), top_left=[-2e7, 2e7])[1], 3) == (-2e7, 2e7)
    assert corner(placed(pyramid(), corner="bottom-left")[1]) == pytest.approx((-EDGE, 3 * EDGE))
    assert placed(pyramid(AT_96_DPI), pixel_size=0.28)[1].id == "grid"
    assert placed(pyramid(MERCATOR_SCALE * 2), metres_per_unit=2)[1].id == "WebMercatorQuad"
    assert placed(pyramid(), keep_id=True)[1].id == "grid"
    text = document(matrix_set(crs="LOCAL:mine"))
    assert read(text, matrix_sets={"*": {"crs": "EPSG:3857"}}).collections
    assert not read(document(), matrix_sets={"grid": {"ignore": True}}).collections
    assert is_warned(read(document(), matrix_sets={"gird": {"ignore": True}}), "'gird'")
