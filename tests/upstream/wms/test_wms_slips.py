"""Slips that would lose a layer, or spoil every request for it."""

import pytest

from facade.config.mappings import load_mappings
from facade.model.crs import WEB_MERCATOR, Crs
from facade.model.errors import BadRequest
from facade.model.formats import Format
from facade.model.requests import Layer
from tests.support.pictures import flat_image
from tests.support.scripted import Answer
from tests.support.wms_documents import crs, document, is_warned, layer, only, read

LOOSE = [
    ("EPSG: 3857", "EPSG:3857"),
    ("EPSG 3857", "EPSG:3857"),
    ("3857", "EPSG:3857"),
    ("EPSG:EPSG:3857", "EPSG:3857"),
    ("urn:opengis:def:crs:EPSG::2056", "EPSG:2056"),
    ("http://www.opengis.net/def/crs/EPSG/2056", "EPSG:2056"),
    ("900913", "EPSG:3857"),
    ("EPSG:25832+5783", "EPSG:25832"),
    ("urn:ogc:def:crs,crs:EPSG::25832,crs:EPSG::5783", "EPSG:25832"),
    ("urn:ogc:def:crs,crs:EPSG:6.12:3068,crs:EPSG:6.12:5783", "EPSG:3068"),
    (
        "http://www.opengis.net/def/crs-compound?1=http://www.opengis.net/def/crs/EPSG/0/25832"
        "&2=http://www.opengis.net/def/crs/EPSG/0/5783",
        "EPSG:25832",
    ),
    ("urn:adv:crs:ETRS89_UTM33*DE_DHHN2016_NH", "EPSG:25833"),
    ("ADV:DE_DHDN_3GK3", "EPSG:5677"),
]


@pytest.mark.parametrize(("written", "code"), LOOSE)
def test_a_loose_crs_name_is_understood_and_sent_as_written(written, code):
    service = read(document(layer("a"), offered=[written.replace("&", "&amp;")]))
    assert dict(service.collections[0].wms.crs) == {Crs(code): written}
    assert is_warned(service, f"read as {code}", "repairs.wms.crs")


@pytest.mark.parametrize(("written", "_"), LOOSE)
def test_a_client_may_not_use_a_loose_name(written, _):
    with pytest.raises(BadRequest):
        load_mappings().parse_crs(written)


def test_a_well_named_crs_is_preferred_to_a_loose_one():
    found = only(document(layer("a", crs("3857", "EPSG: 2056")), offered=["EPSG:3857"]))
    assert dict(found.wms.crs) == {WEB_MERCATOR: "EPSG:3857"}


@pytest.mark.parametrize(("chosen", "sent"), [([], "EPSG: 3857"), (["EPSG:3857"], "EPSG:3857")])
def test_the_override_sets_the_spelling_that_is_sent(upstream, make_app, chosen, sent):
    upstream.on(lambda seen: Answer(flat_image((0, 200, 0), size_of(seen)), "image/png"))
    upstream.on(Answer(document(layer("a"), offered=["EPSG: 3857"])), request="GetCapabilities")
    client = make_app({"wms": upstream.url, "repairs": {"wms": {"crs": chosen}}}).test_client()
    assert client.get("/collections/a/map.png?bbox=7,48,9,50&width=64").status_code == 200
    assert upstream.seen[-1].param("crs") == sent


def size_of(seen):
    return int(seen.param("width")), int(seen.param("height"))


def test_adv_projections_have_the_easting_first():
    mappings = load_mappings()
    named = [mappings.find_crs(name) for name in mappings.crs if name.startswith("URN:ADV")]
    assert all(found.north_first == found.is_geographic for found in named)


@pytest.mark.parametrize(
    ("joined", "png", "jpeg"),
    [
        ("image/png,image/jpeg", "image/png", "image/jpeg"),
        ("image/png; mode=8bit, image/jpeg", "image/png; mode=8bit", "image/jpeg"),
        ("image/png\n  image/jpeg", "image/png", "image/jpeg"),
        ("PNG, JPEG", "PNG", "JPEG"),
    ],
)
def test_formats_in_one_element_are_parted(joined, png, jpeg):
    service = read(document(layer("a"), formats=[joined]))
    assert service.collections[0].wms.endpoint.formats == {Format.PNG: png, Format.JPEG: jpeg}
    assert is_warned(service, "several formats")


def test_a_comma_in_a_parameter_parts_nothing():
    service = read(document(layer("a"), formats=["image/png; bands=1,2"]))
    assert service.collections[0].wms.endpoint.formats == {Format.PNG: "image/png; bands=1,2"}


def test_layers_in_a_wrapper_inherit_as_others_do():
    inner = layer("group", layer("a"), f"<Layers>{layer('b')}</Layers>", layer("c"))
    top = f"<Layers>{layer('top', crs('EPSG:3857'))}</Layers>"
    service = read(document(f"<Layers>{inner}</Layers>", capability=top, offered=["EPSG:3857"]))
    assert [found.name for found in service.collections] == ["top", "group", "a", "b", "c"]
    assert all(WEB_MERCATOR in found.wms.crs for found in service.collections)
    assert is_warned(service, "wrapped")


def timed(values, default=""):
    time = f'<Dimension name="time" units="ISO8601" default="{default}">{values}</Dimension>'
    return read(document(layer("a", time)))


@pytest.mark.parametrize(
    "values", ["^[0-9]{4}$", r"\d{2,4}", "YYYY-MM-DD", "null/null/PT1H", "None", "ask the office"]
)
def test_what_is_no_time_is_never_sent(values):
    service = timed(values)
    assert Layer.of(service.collections[0]).dimensions == ()
    assert is_warned(service, "is no time")


def test_beside_a_pattern_the_default_is_sent_and_any_time_may_be_chosen():
    found = timed("^[0-9]{4}$", "2021").collections[0]
    assert Layer.of(found).dimensions == (("time", "2021"),)
    assert Layer.of(found, choices={"time": "2019"}).dimensions == (("time", "2019"),)


@pytest.mark.parametrize("values", ["winter,summer", "current", "2019_spring"])
def test_labels_of_times_stay(values):
    service = timed(values)
    assert Layer.of(service.collections[0]).dimensions == (("time", values.split(",")[0]),)
    assert not service.warnings


def test_a_default_that_is_no_time_gives_way_to_the_latest():
    service = timed("2019,2020", "null")
    assert Layer.of(service.collections[0]).dimensions == (("time", "2020"),)
    assert is_warned(service, "'null' is no time")


@pytest.mark.parametrize(
    ("values", "latest"),
    [("2018 2019 2020", "2020"), ("2020-01-01;2020-02-01", "2020-02-01")],
)
def test_values_without_commas_are_parted(values, latest):
    service = timed(values)
    assert Layer.of(service.collections[0]).dimensions == (("time", latest),)
    assert is_warned(service, "lack commas")


def test_a_space_within_a_time_parts_nothing():
    assert timed("20200101 1200").collections[0].time.entries == ("20200101 1200",)


def test_crss_may_be_parted_by_semicolons():
    assert WEB_MERCATOR in only(document(layer("a"), offered=["EPSG:4326;EPSG:3857"])).wms.crs


def test_a_name_that_merely_ends_in_a_code_is_not_that_crs():
    assert load_mappings().find_crs("ROTATED-EPSG:4326") is None


def test_a_format_that_is_not_decoded_is_refused_until_another_is_named():
    text = document(layer("a"), formats=["image/bmp"])
    assert is_warned(read(text), "cannot be served", "none of PNG")
    assert read(text, formats={"png": "image/png"}).collections
