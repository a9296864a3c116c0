import contextlib
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from facade.config.mappings import Mappings
from facade.model.box import WORLD, Box
from facade.model.collection import Attribution
from facade.model.crs import CRS84, EPSG_4326, WEB_MERCATOR, Crs
from facade.model.errors import FacadeError
from facade.model.formats import Format
from facade.model.requests import Layer
from tests.support.wms_documents import (
    URL,
    box,
    crs,
    document,
    extent,
    is_warned,
    layer,
    link,
    only,
    read,
    style,
)

TIME = '<Dimension name="time" units="ISO8601" default="2020-02-01">2020-01-01/2020-06-01/P1M</Dimension>'  # noqa: E501
CREDIT = f"<Attribution><Title>Survey</Title>{link('https://survey.example.com/')}</Attribution>"


def test_a_layer_inherits_from_ancestors_several_levels_up():
    shared = crs("EPSG:3857") + extent(5, 45, 11, 48) + TIME + CREDIT + style("grey")
    shared += "<MaxScaleDenominator>2.5e+07</MaxScaleDenominator>"
    inner = layer("", layer("roads", crs("EPSG:2056"), style("bold")))
    roads = only(document(layer("", shared, inner, attributes='queryable="1"'), info=["text/xml"]))
    assert list(roads.wms.crs) == [Crs("EPSG:2056"), WEB_MERCATOR, CRS84, EPSG_4326]
    assert [s.id for s in roads.styles] == ["default", "bold", "grey"]
    assert roads.extent == Box(5, 45, 11, 48)
    assert roads.time.default == "2020-02-01"
    assert roads.attribution == Attribution("Survey", "https://survey.example.com/")
    assert roads.max_scale_denominator == 25_000_000
    assert roads.is_queryable


def test_what_a_layer_states_replaces_what_it_inherits():
    own = layer("a", extent(6, 46, 7, 47), TIME.replace("2020", "1999"), attributes='queryable="0"')
    group = layer("", extent(5, 45, 11, 48), TIME, own, attributes='queryable="true"')
    found = only(document(group, info=["text/xml"]))
    assert (found.extent, found.is_queryable) == (Box(6, 46, 7, 47), False)
    assert found.time.bounds() == ("1999-01-01", "1999-06-01")


def test_a_group_has_all_named_layers_below_it_as_members():
    service = read(document(layer("all", layer("a"), layer("", layer("b", layer("c,d"))))))
    assert {c.name: c.members for c in service.collections} == {
        "all": ("a", "b", "c,d"),
        "a": (),
        "b": ("c,d",),
    }
    (root,) = service.tree
    assert [root.layer, *(node.layer for node in root.children[0].children)] == [None, "a", None]


def test_a_name_that_is_used_twice_makes_one_collection_with_all_its_members():
    service = read(document(layer("g", layer("a")), layer("g", layer("b"), layer("g"))))
    assert {c.name: c.members for c in service.collections} == {"g": ("a", "b"), "a": (), "b": ()}
    assert is_warned(service, "'g'", "twice")


@pytest.mark.parametrize(
    ("broken", "reason"),
    [(layer("a,b", crs("EPSG:4326")), "comma"), (layer("a", crs("EPSG:1", "X:2")), "EPSG:1, X:2")],
)
def test_a_layer_that_cannot_be_served_is_named_and_costs_no_other(broken, reason):
    service = read(document(broken, layer("good", crs("EPSG:4326")), offered=()))
    assert [c.name for c in service.collections] == ["good"]
    assert is_warned(service, "Layer 'a", "cannot be served", reason)


def test_without_a_picture_format_every_layer_is_named_as_unserved():
    assert is_warned(read(document(layer("a"), formats=["image/bmp"])), "'a' cannot be served")


def test_a_service_without_named_layers_says_so():
    assert is_warned(read(document(layer(""))), "No layer")


@pytest.mark.parametrize(
    ("content", "code"), [(box("EPSG:2056", 0, 0, 1, 1), "2056"), ("", "4326")]
)
def test_a_layer_that_lists_no_crs_is_asked_in_that_of_its_box_or_in_wgs_84(content, code):
    service = read(document(layer("a", content), offered=()))
    assert service.collections[0].wms.crs[Crs(f"EPSG:{code}")] == f"EPSG:{code}"
    assert is_warned(service, "'a'", "CRS")


def test_crs_spellings_are_understood_and_kept():
    packed = "<SRS>EpsG:4269\n EPSG:900913 EPSG:102003 AUTO:42001</SRS>"
    assert dict(only(document(layer("a", packed), version="1.1.0", offered=())).wms.crs) == {
        Crs("EPSG:4269"): "EpsG:4269",
        WEB_MERCATOR: "EPSG:900913",
        Crs("ESRI:102003"): "EPSG:102003",
    }


def test_web_mercator_is_asked_for_by_its_own_code_before_an_alias():
    offered = ("EPSG:102100", "EPSG:3857", "EPSG:900913")
    assert only(document(layer("a"), offered=offered)).wms.crs[WEB_MERCATOR] == "EPSG:3857"


def test_the_operator_can_name_the_crss_to_ask_in():
    found = only(document(layer("a")), crs=["EPSG:2056"])
    assert list(found.wms.crs) == [found.storage_crs] == [Crs("EPSG:2056")]


def test_thousands_of_crss_are_shared_and_not_looked_up(monkeypatch):
    looked_up = []
    monkeypatch.setattr(Mappings, "find_crs", lambda _, text: looked_up.append(text))
    layers = [layer(f"l{n}", crs("EPSG:2056")) for n in range(300)]
    service = read(document(*layers, offered=[f"EPSG:{n}" for n in range(2000, 8000)]))
    assert len({id(c.wms.crs) for c in service.collections}) == 1
    assert WEB_MERCATOR in service.collections[0].wms.crs
    assert not looked_up


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (extent(0, -90, 360, 90), WORLD),
        (extent(-180.0000001, -90.24, 180.0000001, 90), WORLD),
        (extent(170, -20, -170, -10), Box(170, -20, 190, -10)),
        (extent(-38, 139, -26, 159), Box(139, -38, 159, -26)),
        (extent("NaN", "", "x", 1), Box(0, 40, 20, 60)),
        (extent(0, 0, 0, 0), Box(0, 40, 20, 60)),
        (extent(6e5, 5e6, 9e5, 6e6) + box("EPSG:4326", 45, 5, 48, 11), Box(5, 45, 11, 48)),
        (extent(5, 45, 5, 48) + box("CRS:84", 5, 45, 11, 48), Box(5, 45, 11, 48)),
        (box("EPSG:4326", 45, 5, 48, 11), Box(5, 45, 11, 48)),
        (extent("5,5", 45, 11, 48), Box(5.5, 45, 11, 48)),
    ],
)
def test_a_bad_extent_never_hides_data(content, expected):
    assert only(document(extent(0, 40, 20, 60), layer("a", content))).extent == expected


def test_a_repair_of_many_layers_is_one_warning():
    service = read(document(*(layer(f"l{n}", extent(0, 0, 0, 0)) for n in range(50))))
    assert len(service.warnings) == 1
    assert "45 more" in service.warnings[0]


def test_extents_can_be_ignored():
    assert only(document(layer("a", extent(1, 2, 3, 4))), ignore_extents=True).extent == WORLD


def test_a_group_reaches_as_far_as_its_members():
    member = layer("a", extent(-179, 0, -170, 20))
    service = read(document(layer("g", extent(170, 0, -175, 10), member)))
    assert service.collections[0].extent == Box(170, 0, 190, 20)
    assert is_warned(service, "'g'", "widened")


@pytest.mark.parametrize(
    ("product", "hint", "repairs", "scales"),
    [
        (None, (39.598, "Infinity"), {}, (100_000, None)),
        (None, (395.98, 39.598), {}, (100_000, 1_000_000)),
        ("mapserver", (498.903, 0), {}, (1_000_000, None)),
        ("geoserver", (0.0, 75000.0), {}, (None, 75_000)),
        ("geoserver", (0.0, 39.598), {}, (None, 100_000)),
        (None, (10, 20), {"scale_hint": "denominator"}, (10, 20)),
        (None, (10, 20), {"scale_hint": "ignore"}, (None, None)),
    ],
)
def test_a_scale_hint_is_read_in_the_unit_of_the_product(product, hint, repairs, scales):
    content = '<ScaleHint min="{}" max="{}"/>'.format(*hint)
    found = only(document(layer("a", content), version="1.1.1", product=product), **repairs)
    assert (found.min_scale_denominator, found.max_scale_denominator) == scales


def test_wms_1_1_fills_a_declared_dimension_in_an_extent():
    declared = '<Dimension name="time" units="ISO8601"/><Dimension name="elevation" units="m"/>'
    values = '<Extent name="TIME" nearestValue="1">\n2020-01-01/\n2020-03-01/P1M,\n 2021-03-01 2022-03-01</Extent>'  # noqa: E501
    (time,) = only(document(declared, layer("a", values), version="1.1.1")).dimensions
    assert time.entries == ("2020-01-01/2020-03-01/P1M", "2021-03-01", "2022-03-01")
    assert (time.units, time.nearest, time.is_time) == ("ISO8601", True, True)


def test_layers_with_equal_dimensions_share_them():
    first, second = read(document(layer("a", TIME), layer("b", TIME))).collections
    assert first.time is second.time


@pytest.mark.parametrize(
    ("listed", "format", "chosen"),
    [
        (["image/png; mode=8bit", "image/png8", "image/png"], Format.PNG, "image/png"),
        (["image/png", "image/png24", "image/png32"], Format.PNG, "image/png32"),
        (["image/vnd.jpeg-png", "image/png8", "image/png24"], Format.PNG, "image/png24"),
        (["image/jpg", "image/jpeg"], Format.JPEG, "image/jpeg"),
        (["image/geotiff8", "image/tiff", "image/geotiff"], Format.TIFF, "image/geotiff"),
        ([], Format.PNG, "image/png"),
    ],
)
def test_the_spelling_with_the_most_colours_is_chosen(listed, format, chosen):
    assert only(document(layer("a"), formats=listed)).wms.endpoint.formats == {format: chosen}


def test_the_operator_can_respell_a_format_or_turn_it_off():
    found = only(document(layer("a")), formats={"png": "image/png8", "jpeg": ""})
    assert found.wms.endpoint.formats == {Format.PNG: "image/png8"}


@pytest.mark.parametrize(
    ("stated", "repairs", "width"),
    [("1024", {}, 1024), ("", {}, 2048), ("0", {}, 2048), ("4096", {"max_width": 500}, 500)],
)
def test_the_size_limit_is_the_stated_one_or_a_cautious_one(stated, repairs, width):
    text = document(layer("a"), service=f"<MaxWidth>{stated}</MaxWidth>")
    assert only(text, **repairs).wms.endpoint.max_width == width


@pytest.mark.parametrize(
    "hidden",
    [
        f"{URL}?request=GetMetadata&layer=a",
        "https://front.example.net/about",
        "https://old-name.example.com/ows?request=GetMetadata",
        "http://10.0.0.5/catalogue",
        "https://data.example.com/?code=sesame-123",
        "javascript:alert(1)",
    ],
)
def test_links_show_neither_the_upstream_nor_a_key(hidden):
    public = "https://data.example.com/record/1"
    links = "".join(f"<MetadataURL>{link(url)}</MetadataURL>" for url in (hidden, public))
    credit = f"<Attribution><Title>Us</Title>{link(hidden)}</Attribution>"
    text = document(
        layer("a", links, credit), url="https://front.example.net/ows", service=link(hidden)
    )
    service = read(text, {"params": {"key": "sesame-123"}})
    (found,) = service.collections
    assert [record.url for record in found.metadata] == [public]
    assert (found.attribution, service.provider.site) == (Attribution("Us"), "")


def test_an_address_behind_a_proxy_is_replaced_by_the_configured_one():
    service = read(document(layer("a"), url="http://localhost:8080/wms?map=roads.map&"))
    assert service.collections[0].wms.endpoint.map_url.startswith(f"{URL}?map=roads.map")
    assert is_warned(service, "localhost:8080")


def test_an_odd_version_is_read_by_the_root_element():
    service = read(document(layer("a")).replace('version="1.3.0"', 'version="1.3"'))
    assert service.version == "1.3.0"
    assert is_warned(service, "version is 1.3;")


RICH = document(
    extent(5, 45, 11, 48) + box("EPSG:3035", 2.4e6, 3.9e6, 2.8e6, 4.4e6),
    layer("g", style("s", f"{URL}?request=GetLegendGraphic"), layer("a", TIME, CREDIT)),
    layer("b", '<ScaleHint min="1" max="2"/>', box("EPSG:4326", 45, 5, 48, 11), crs("EPSG:3857")),
    service="<MaxWidth>100</MaxWidth>",
    info=["text/xml"],
    capability="<VendorSpecificCapabilities><TileSet><SRS>EPSG:4326</SRS><Layers>b</Layers>"
    f"{box('EPSG:4326', -180, -90, 180, 90)}<Resolutions>0.7</Resolutions><Width>256</Width>"
    "<Format>image/png</Format></TileSet></VendorSpecificCapabilities>",
)
VALUES = [match.span(match.lastindex) for match in re.finditer(r'"([^"<>]*)"|>([^<>]+)<', RICH)]
ODD = ["", " ", "0", "-1", "1e308", "-1e308", "1e-320", "NaN", "x", "é/,", "http://[", "EPSG:4979"]


@settings(max_examples=200)
@given(st.dictionaries(st.sampled_from(VALUES), st.sampled_from(ODD), min_size=1, max_size=8))
def test_no_odd_value_breaks_the_reader(changes):
    text = RICH
    for (start, end), value in sorted(changes.items(), reverse=True):
        text = text[:start] + value + text[end:]
    with contextlib.suppress(FacadeError):
        for found in read(text).collections:
            assert -90 <= found.extent.min_y < found.extent.max_y <= 90
            assert Layer.of(found).collection.has_maps
