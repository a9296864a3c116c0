"""Maps and tiles from a scripted WMS: what is asked of it, and what is made of its answers."""

import pytest

from facade.model.errors import TooLarge, UpstreamError
from facade.model.formats import Format
from facade.model.requests import Background
from tests.support import wms_documents as documents
from tests.support.documents import GREEN, green_map
from tests.support.drawing import view
from tests.support.pictures import flat_image, rgba
from tests.support.scripted import Answer

BOTH = ("EPSG:4326", "EPSG:3857")
SHOWN = view("EPSG:4326", (5, 45, 11, 48), 60, 30)
SVG = (
    '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink">'
    '<use xlink:href="#pin"/><image xlink:href="http://inner.example/pin.png"/></svg>'
)


@pytest.fixture
def over(upstream, make_engine):
    """An engine over a WMS of layers `a` and `b`, whose maps are green."""

    def make(config=None, *, limit=None, **traits):
        url, layers = f"{upstream.url}/wms", map(documents.layer, "ab")
        limits = f"<MaxWidth>{limit}</MaxWidth><MaxHeight>{limit}</MaxHeight>" if limit else ""
        document = documents.document(*layers, url=url, service=limits, **traits)
        upstream.on(Answer(document), request="GetCapabilities")
        upstream.on(green_map, request="GetMap")
        return make_engine({"wms": url, "retries": 0}, **(config or {}))

    return make


def asked(upstream, *names):
    maps = upstream.received(request="GetMap")
    return [tuple(seen.param(name) for name in names) for seen in maps]


def boxes(upstream):
    return sorted(tuple(map(float, box.split(","))) for (box,) in asked(upstream, "BBOX"))


def test_neighbouring_layers_go_in_one_request_with_the_background(upstream, over):
    over().map(["b", "a"], SHOWN, background=Background((255, 0, 16), transparent=False))
    names = "LAYERS", "CRS", "BBOX", "WIDTH", "HEIGHT", "TRANSPARENT", "BGCOLOR"
    expected = "b,a", "EPSG:4326", "45,5,48,11", "60", "30", "FALSE", "0xFF0010"
    assert asked(upstream, *names) == [expected]


def test_map_across_the_antimeridian_is_asked_for_in_two_legal_parts(upstream, over):
    pixels = rgba(over().map("a", view("OGC:CRS84", (170, 0, 190, 10), 200, 100)).body)
    (_, west, _, _), (_, _, _, east) = boxes(upstream)
    assert (west, east) == (-180, 180)
    assert (pixels == GREEN).all()


def test_nothing_past_the_poles_is_asked_for_or_drawn(upstream, over):
    pixels = rgba(over().map("a", view("OGC:CRS84", (0, 80, 20, 100), 100, 100)).body)
    assert [north for _, _, north, _ in boxes(upstream)] == [90]
    assert pixels[:, 50, 3].tolist() == [0] * 50 + [255] * 50


@pytest.mark.parametrize("code", ["EPSG:4326", "EPSG:3035"])
def test_every_request_keeps_to_the_size_limit(upstream, over, code):
    box = (0, 40, 14, 50) if code == "EPSG:4326" else (3e6, 2e6, 4.4e6, 3e6)
    assert (rgba(over(limit=300).map("a", view(code, box, 700, 500)).body) == GREEN).all()
    assert max(int(side) for size in asked(upstream, "WIDTH", "HEIGHT") for side in size) <= 300


@pytest.mark.parametrize(
    ("limit", "cache", "side"),
    [
        (None, {}, 1152),
        (1024, {}, 896),
        (256, {}, 256),
        (None, {"metatile": 2, "metatile_buffer": 10}, 532),
        (None, {"backend": "none"}, 256),
    ],
)
def test_metatile_follows_the_config_and_the_size_limit(upstream, over, limit, cache, side):
    tile = over({"cache": cache}, limit=limit, offered=BOTH).tile("a", "WebMercatorQuad", 5, 9, 9)
    assert asked(upstream, "WIDTH", "HEIGHT") == [(str(side), str(side))]
    assert rgba(tile.body).shape == (256, 256, 4)


def test_buffer_of_a_metatile_ends_at_the_edge_of_the_world(upstream, over):
    over().tile("a", "WorldCRS84Quad", 0, 0, 0)
    assert boxes(upstream) == [(-90, -180, 90, 180)]


@pytest.mark.parametrize(
    "bad",
    [
        Answer(flat_image(GREEN, (60, 30))[:-20], "image/png"),
        Answer(flat_image(GREEN, (30, 30)), "image/png"),
        Answer("<ServiceExceptionReport><ServiceException/></ServiceExceptionReport>", "image/png"),
        Answer(b"", "image/png"),
    ],
    ids=["cut short", "wrong size", "exception", "no body"],
)
def test_bad_image_fails_the_answer_and_is_not_kept(upstream, over, bad):
    engine = over()
    upstream.on(bad, request="GetMap")
    with pytest.raises(UpstreamError):
        engine.map("a", SHOWN)
    with pytest.raises(UpstreamError):
        engine.tile("a", "WorldCRS84Quad", 0, 0, 0)
    upstream.on(green_map, request="GetMap")
    assert (rgba(engine.map("a", SHOWN).body) == GREEN).all()
    assert (rgba(engine.tile("a", "WorldCRS84Quad", 0, 0, 0).body) == GREEN).all()


def test_image_in_another_format_than_was_asked_for_is_converted(upstream, over):
    engine = over()
    upstream.on(Answer(flat_image(GREEN, (60, 30)), "image/jpeg"), request="GetMap")
    answer = engine.map("a", SHOWN, Format.JPEG)
    assert (answer.body[:3], answer.media_type) == (b"\xff\xd8\xff", "image/jpeg")


def test_pixel_cap_is_named(over):
    engine = over({"limits": {"max_source_pixels": 1000}})
    with pytest.raises((UpstreamError, TooLarge), match=r"limits\.max_source_pixels"):
        engine.map("a", SHOWN)


def test_upstreams_svg_is_relayed_without_its_outward_links(upstream, over):
    engine = over(formats=("image/png", "image/svg+xml"))
    upstream.on(Answer(SVG, "image/svg+xml"), request="GetMap")
    body = engine.map("a", SHOWN, Format.SVG).body
    assert b'href="#pin"' in body
    assert b"inner.example" not in body
