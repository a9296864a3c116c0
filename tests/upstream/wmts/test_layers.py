import re
from dataclasses import astuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from facade.model.formats import Format
from tests.support.wms_documents import is_warned
from tests.support.wmts_documents import (
    DEGREE_SCALE,
    URL,
    box,
    dimension,
    document,
    get,
    layer,
    link,
    matrix_set,
    pyramid,
    read,
    template,
    tile_url,
    tileset,
)

HOME = "https://gis.example.org"
TILES = "{TileMatrix}/{TileRow}/{TileCol}.png"
RESTFUL = {"url": f"{HOME}/wmts/1.0.0/WMTSCapabilities.xml"}
NORTH_EAST = (10, 10, 80, 60)  # Row 0, column 1 of level 1, and row 1, column 2 of level 2.


def limited(stated, extent=NORTH_EAST, **repairs):
    service = read(document(layer(link(limits=stated), extent=extent)), **repairs)
    return service, {level: astuple(block) for level, block in tileset(service).limits.items()}


def test_limits_with_a_prefix_are_matched_and_leftovers_ignored():
    service, limits = limited({"grid:1": (0, 0, 1, 1), "2": (1, 1, 2, 3), "grid:9": (0, 0, 0, 0)})
    assert limits == {"1": (0, 0, 1, 1), "2": (1, 1, 2, 3)}
    assert "TILEMATRIX=1&" in tile_url(service, "1")
    assert is_warned(service, "matched")


def test_limits_are_cut_to_the_matrix():
    service, limits = limited({"0": (-1, 1, 0, 1), "2": (1, 1, 2, 4)})
    assert limits == {"0": (0, 0, 0, 0), "2": (1, 1, 2, 3)}
    assert is_warned(service, "cut")


def test_limits_that_miss_one_matrix_are_distrusted_on_every_level():
    stated = {"0": (1, 1, 0, 0), "1": (1, 1, 1, 1), "2": (2, 2, 2, 2)}
    service, limits = limited(stated)
    assert limits == {"0": (0, 0, 0, 0), "1": (0, 0, 1, 1), "2": (1, 1, 2, 2)}
    assert is_warned(service, "derived from the extent")
    assert limited(stated, limits="stated")[1]["2"] == (2, 2, 2, 2)
    assert limited(stated, limits="extent")[1]["3"] == (2, 3, 4, 5)
    assert limited(stated, limits="none")[1]["2"] == (0, 3, 0, 3)


def test_limits_that_count_rows_from_the_bottom_are_turned_over():
    assert limited({"3": (4, 5, 4, 5)})[1] == {"3": (2, 3, 4, 5)}


def test_without_a_box_the_extent_is_that_of_the_widest_level():
    service, _ = limited({"2": (0, 3, 0, 3), "3": (2, 2, 4, 4)}, extent=None)
    assert service.collections[0].extent.width == pytest.approx(360)
    service, _ = limited({"0": (0, 0, 0, 0), "2": (1, 1, 2, 2), "3": (2, 2, 4, 4)}, extent=None)
    assert service.collections[0].extent.width == pytest.approx(45)


@pytest.mark.parametrize("extent", [(0, 0, 0, 0), (-2e7, -2e7, 2e7, 2e7), ("NaN", 0, "x", 1)])
def test_an_impossible_extent_hides_no_tile(extent):
    assert limited({}, extent)[1]["2"] == (0, 3, 0, 3)


@pytest.mark.parametrize(
    "written",
    [
        "{Style}/{Time}/{TileMatrix}/{TileRow}/{TileCol}",
        "{style}/{TIME}/{tileMatrix}/{tileRow}/{tilecol}",
        "{{Style}}/{{time}}/{{TileMatrix}}/{{TileRow}}/{{TileCol}}",
        "%7BStyle%7D/%7Btime%7D/%7BTileMatrix%7D/%7BTileRow%7D/%7BTileCol%7D",
        "{unheard_of}/{time}/\n  {z}/{y}/{x}",
    ],
)
def test_template_variables_are_filled_by_name_in_any_spelling(written):
    time = dimension("time", "2020-01-01", "2021-01-01", default="2020-01-01")
    service = read(document(layer(time, template(f"{URL}/{written}")), gets=[]))
    assert tile_url(service) == f"{URL}/default/2020-01-01/2/1/3"


def test_the_column_may_come_first_and_an_unexplained_variable_can_be_given():
    text = document(layer(template(URL + "/{Map}/{TileMatrix}/{TileCol}/{TileRow}")), gets=[])
    assert is_warned(read(text), "'map'")
    assert tile_url(read(text, variables={"Map": "city"})) == f"{URL}/city/2/3/1"


@pytest.mark.parametrize(
    "gets",
    [
        [get(URL)],
        [get(f"{URL}?", encoding=None)],
        [get(f"{URL}/tile/1.0.0/", "RESTful"), get(URL, "kvp")],
        [],
    ],
)
def test_kvp_is_found_wherever_it_is_and_spelt_strictly(gets):
    assert tile_url(read(document(gets=gets))) == (
        f"{URL}?SERVICE=WMTS&REQUEST=GetTile&VERSION=1.0.0&LAYER=roads&STYLE=default"
        "&TILEMATRIXSET=grid&TILEMATRIX=2&TILEROW=1&TILECOL=3&FORMAT=image/png"
    )


@pytest.mark.parametrize("gets", [[], [get(URL, "REST")], [get(URL, "RESTful")]])
def test_a_service_without_kvp_is_asked_by_its_template(gets):
    service = read(document(layer(template(f"{URL}/{TILES}")), gets=gets))
    assert tile_url(service) == f"{URL}/2/1/3.png"


def test_with_both_encodings_the_one_of_the_capabilities_is_used_unless_overridden():
    text = document(layer(template(f"{URL}/{TILES}")))
    services = read(text), read(text, RESTFUL), read(text, encoding="rest")
    assert ["GetTile" in tile_url(service) for service in services] == [True, False, False]
    assert "GetTile" in tile_url(read(text, RESTFUL, encoding="kvp"))


@pytest.mark.parametrize(("styles", "sent"), [([""], ""), (["_null"], "_null"), ([], "")])
def test_an_odd_style_is_sent_as_it_is_and_shown_under_a_usable_name(styles, sent):
    service = read(document(layer(styles=styles)))
    assert f"&STYLE={sent}&" in tile_url(service)
    assert [style.id for style in service.collections[0].styles] == ["default"] * len(styles)


def test_an_empty_style_goes_by_kvp_and_a_missing_one_can_be_named():
    text = document(layer(template(f"{URL}/{{style}}/{TILES}"), styles=[""]))
    assert "&STYLE=&" in tile_url(read(text, RESTFUL))
    assert "&STYLE=normal&" in tile_url(read(document(layer(styles=[])), style="normal"))


def test_a_name_with_a_space_and_a_slash_is_escaped_and_gets_a_safe_id():
    text = document(layer(template(f"{URL}/{{Layer}}/{TILES}"), name="Main roads/A+"))
    assert "LAYER=Main%20roads/A%2B&" in tile_url(read(text))
    assert tile_url(read(text, RESTFUL)) == f"{URL}/Main%20roads%2FA%2B/2/1/3.png"
    assert re.fullmatch(r"Main-roads-A-\w{6}", read(text).collections[0].id)


def test_a_template_on_another_host_is_moved_to_the_configured_one_unless_it_is_allowed():
    text = document(layer(template(f"https://tiles.example.net/wmts/a/{TILES}")), gets=[])
    assert tile_url(read(text, RESTFUL)) == f"{HOME}/wmts/a/2/1/3.png"
    assert is_warned(read(text, RESTFUL), "tiles.example.net", "allowed_hosts")
    allowed = RESTFUL | {"allowed_hosts": ["*.example.net"]}
    assert tile_url(read(text, allowed)).startswith("https://tiles.example.net/")


def test_a_template_that_cannot_address_a_pixel_gives_no_feature_info():
    info = template(f"{URL}/{TILES}.0", "text/plain", "FeatureInfo")
    service = read(document(layer(template(f"{URL}/{TILES}"), info), gets=[]))
    assert not service.collections[0].is_queryable


@pytest.mark.parametrize(
    ("listed", "format"),
    [("image/jpg", Format.JPEG), ("image/jpgpng", Format.PNG), ("image/vnd.jpeg-png", Format.PNG)],
)
def test_an_odd_format_is_understood_and_asked_for_in_its_own_spelling(listed, format):
    service = read(document(layer(formats=["application/kml", listed])))
    assert service.collections[0].wmts.formats == {format: listed}


def test_the_operator_can_prefer_a_format():
    text = document(layer(formats=["image/png", "image/png8"]))
    assert tile_url(read(text, formats=["image/png8"])).endswith("FORMAT=image/png8")


def test_a_broken_or_repeated_layer_costs_no_other():
    layers = (
        layer(link("gone"), name="dangling"),
        layer(name="kml", formats=["application/kml"]),
        layer(name=""),
        layer(link("gone")),
        layer(dimension("time"), link(), layer(name="nested")),
        layer(),
    )
    service = read(document(*layers))
    assert [collection.id for collection in service.collections] == ["roads", "nested"]
    assert is_warned(service, "'dangling' cannot be served", "'gone' is not defined")
    assert is_warned(service, "'kml' cannot be served", "application/kml")
    assert is_warned(service, "'roads'", "twice")


def test_a_document_without_namespaces_is_read():
    bare = re.sub(r' xmlns(:ows)?="[^"]*"|ows:', "", document())
    assert tileset(read(bare)).matrix_set.id == "WebMercatorQuad"


def test_one_value_may_hold_a_whole_list_of_times():
    time = dimension("TIME", "2020-01-01/2020-06-01/P1M,2021-03-01", default="current")
    service = read(document(layer(time)))
    assert tile_url(service).endswith("&TIME=2021-03-01")
    assert service.collections[0].time.find("2020-04-01T00:00:00Z") == "2020-04-01"


def test_themes_keep_only_what_is_served():
    themes = (
        "<Themes><Theme><ows:Identifier>a</ows:Identifier><LayerRef>gone</LayerRef></Theme>"
        "<Theme><ows:Identifier>b</ows:Identifier><LayerRef>roads</LayerRef></Theme></Themes>"
    )
    (theme,) = read(document(after=themes)).tree
    assert (theme.id, [node.layer for node in theme.children]) == ("b", ["roads"])


RICH = document(
    layer(
        box(1e6, 1e6, 8e6, 8e6, "EPSG:3857"),
        dimension("time", "2020/2030/P1Y", default="2020"),
        link(limits={"1": (0, 0, 1, 1), "2": (1, 1, 2, 2)}),
        link("degrees"),
        link("swiss"),
        template(f"{URL}/{{TileMatrixSet}}/{{time}}/{TILES}"),
        extent=NORTH_EAST,
    ),
    matrix_set(pyramid(zooms=range(3))),
    matrix_set(pyramid(DEGREE_SCALE, "90 -180", (2, 1), range(2)), "EPSG:4326", "degrees"),
    matrix_set(pyramid(1e7, "2420000 1350000", zooms=range(2)), "EPSG:2056", "swiss"),
)
PIECES = re.split(r'((?<=>)[^<>]+(?=<)|(?<=template=")[^"]+)', RICH)
ODD = (
    *("", "0", "-1", "1e-8", "0.5", "1e14", "9e15", "1e999", "NaN", "x", "{", "..", "1", "grid"),
    *("0 0", "90 0", "1e11 -1e11", "-400 400", "180 -90", "1e-300 1e-300", "1e300 1e300"),
    *("EPSG:4978", "EPSG:5703", "EPSG:4807", "EPSG:3031", "EPSG:4326", "EPSG:7415", "ESRI:104905"),
)


@settings(max_examples=250)
@given(st.dictionaries(st.integers(0, len(PIECES) // 2 - 1), st.sampled_from(ODD), max_size=8))
def test_no_odd_value_breaks_the_reader_or_a_sound_layer(changes):
    pieces = list(PIECES)
    for position, value in changes.items():
        pieces[2 * position + 1] = value
    sound = layer(link("own"), template(f"{URL}/{TILES}"), name="sound") + matrix_set(name="own")
    service = read("".join(pieces).replace("</Contents>", f"{sound}</Contents>"))
    assert service.collections[-1].id == "sound"
    for collection in service.collections:
        assert collection.extent.width > 0 < collection.extent.height
        for native in collection.wmts.tilesets:
            assert native.tileset.limits
            for level, block in native.tileset.limits.items():
                assert block.intersection(native.tileset.matrix_set.matrix(level).limits) == block
    assert "{" not in tile_url(service, next(iter(tileset(service).limits)))
