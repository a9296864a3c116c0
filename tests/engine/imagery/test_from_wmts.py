"""Maps and tiles from a scripted WMTS: what is asked of it, and what is made of its answers."""

import threading

import numpy as np
import pytest

from facade.model.errors import TooLarge, UpstreamError
from facade.model.formats import Format
from tests.support import wmts_documents as documents
from tests.support.drawing import view
from tests.support.pictures import flat_image, rgba
from tests.support.scripted import Answer
from tests.support.wmts_documents import EDGE

RED = (255, 0, 0, 255)
TILE = flat_image(RED)
WORLD = view("EPSG:3857", (-EDGE, -EDGE, EDGE, EDGE), 512, 512)


@pytest.fixture
def over(upstream, make_engine):
    """An engine over a WMTS of these contents, whose tiles are red."""

    def make(*contents, **config):
        url = f"{upstream.url}/wmts"
        document = documents.document(*contents, gets=[documents.get(url)])
        upstream.on(Answer(document), request="GetCapabilities")
        upstream.on(Answer(TILE, "image/png"), request="GetTile")
        return make_engine({"wmts": url, "retries": 0}, **config)

    return make


def asked(upstream):
    names = "TileMatrix", "TileRow", "TileCol"
    tiles = upstream.received(request="GetTile")
    return sorted(tuple(int(seen.param(name)) for name in names) for seen in tiles)


def test_map_takes_just_the_tiles_under_it_and_shares_them_with_tile_requests(upstream, over):
    engine = over()
    engine.map("roads", view("EPSG:3857", (0, 0, EDGE, EDGE / 2), 512, 256))
    engine.tile("roads", "WebMercatorQuad", 2, 1, 3)
    assert asked(upstream) == [(2, 1, 2), (2, 1, 3)]


@pytest.mark.parametrize(("side", "level"), [(100, 0), (280, 0), (320, 1), (512, 1), (700, 2)])
def test_source_is_enlarged_by_little(upstream, over, side, level):
    over().map("roads", view("EPSG:3857", WORLD.box, side, side))
    assert {tile[0] for tile in asked(upstream)} == {level}


def test_drawing_leaves_a_decoded_tile_as_it_was(upstream, over):
    engine, veil = over(), (200, 100, 0, 128)
    upstream.on(Answer(flat_image(veil), "image/png"), request="GetTile")
    for side in (200, 210, 220):
        pixels = rgba(engine.map("roads", view("EPSG:3857", WORLD.box, side, side)).body)
        assert np.abs(pixels - np.array(veil)).max() <= 1


def test_tiles_are_fetched_side_by_side(upstream, over):
    engine, all_four = over(), threading.Barrier(4, timeout=15)

    def together(_):
        all_four.wait()
        return Answer(TILE, "image/png")

    upstream.on(together, request="GetTile")
    assert (rgba(engine.map("roads", WORLD).body) == RED).all()


@pytest.mark.parametrize(
    "empty",
    [Answer(status=404), Answer(status=204), Answer(flat_image((0, 0, 0, 0), (1, 1)))],
    ids=["404", "204", "one clear pixel"],
)
def test_empty_tile_is_a_clear_hole(upstream, over, empty):
    engine = over()
    upstream.on(empty, request="GetTile", tilerow="0", tilecol="1")
    alpha = rgba(engine.map("roads", WORLD).body)[..., 3]
    assert (alpha == np.kron([[255, 0], [255, 255]], np.ones((256, 256)))).all()
    blank = rgba(engine.tile("roads", "WebMercatorQuad", 1, 0, 1).body)
    assert (blank.shape, blank[..., 3].max()) == ((256, 256, 4), 0)


@pytest.mark.parametrize(
    "bad",
    [
        Answer(status=500),
        Answer(TILE[:-20], "image/png"),
        Answer(flat_image(RED[:3], format="JPEG")[:-200], "image/jpeg"),
        Answer(flat_image(RED, (256, 200)), "image/png"),
        Answer("<html><body>Log in</body></html>", "image/png"),
        Answer("<ExceptionReport><Exception>No</Exception></ExceptionReport>", "image/png"),
    ],
    ids=["500", "cut PNG", "cut JPEG", "wrong size", "page", "exception"],
)
def test_bad_tile_fails_the_answer_and_is_not_kept(upstream, over, bad):
    engine = over()
    upstream.on(bad, request="GetTile", tilerow="1", tilecol="1")
    with pytest.raises(UpstreamError):
        engine.map("roads", WORLD)
    with pytest.raises(UpstreamError):
        engine.tile("roads", "WebMercatorQuad", 1, 1, 1)
    upstream.on(Answer(TILE, "image/png"), request="GetTile")
    assert (rgba(engine.map("roads", WORLD).body) == RED).all()


def test_mislabelled_tile_gets_its_true_type_or_is_converted(upstream, over):
    engine, jpeg = over(), flat_image(RED[:3], format="JPEG")
    upstream.on(Answer(jpeg, "image/png"), request="GetTile")
    as_sent, as_png = (
        engine.tile("roads", "WebMercatorQuad", 0, 0, 0, f) for f in (None, Format.PNG)
    )
    assert (as_sent.body, as_sent.media_type) == (jpeg, "image/jpeg")
    assert (as_png.body[:4], as_png.media_type) == (b"\x89PNG", "image/png")
    assert len(asked(upstream)) == 1


def test_tile_of_double_density_is_brought_to_its_stated_size(upstream, over):
    engine = over()
    upstream.on(Answer(flat_image(RED, (512, 512)), "image/png"), request="GetTile")
    assert rgba(engine.tile("roads", "WebMercatorQuad", 0, 0, 0).body).shape == (256, 256, 4)


def test_nothing_outside_the_limits_is_asked_for(upstream, over):
    limits = {0: (0, 0, 0, 0), 1: (0, 0, 1, 1), 2: (1, 1, 2, 2), 3: (2, 3, 4, 5)}
    engine = over(documents.layer(documents.link(limits=limits)))
    alpha = rgba(engine.map("roads", WORLD).body)[..., 3]
    south_west = view("EPSG:3857", (-9e6, -9e6, -8e6, -8e6), 64, 64)
    assert (alpha == np.kron([[0, 255], [0, 0]], np.ones((256, 256)))).all()
    assert not rgba(engine.map("roads", south_west).body)[..., 3].any()
    assert asked(upstream) == [(1, 0, 1)]


def test_coarser_level_stands_in_where_the_deep_ones_end(upstream, over):
    limits = {0: (0, 0, 0, 0), 1: (0, 1, 0, 1), 2: (0, 3, 0, 3), 3: (2, 2, 4, 4)}
    engine = over(documents.layer(documents.link(limits=limits)))
    south_west = view("EPSG:3857", (-9e6, -9e6, -8e6, -8e6), 64, 64)
    assert (rgba(engine.map("roads", south_west).body) == RED).all()
    assert asked(upstream) == [(2, 2, 1)]


def test_map_past_the_limit_on_source_tiles_is_refused_before_any_is_fetched(upstream, over):
    engine = over(documents.matrix_set(documents.pyramid(zooms=[18])))
    with pytest.raises(TooLarge, match=r"limits\.max_source_tiles"):
        engine.map("roads", WORLD)
    assert not asked(upstream)


def test_grid_of_another_planet_is_drawn_by_its_degrees(over):
    levels = documents.pyramid(148848000, "90 -180", (2, 1))
    engine = over(documents.matrix_set(levels, "urn:ogc:def:crs:ESRI::104905"))
    assert (rgba(engine.tile("roads", "WebMercatorQuad", 1, 0, 0).body) == RED).all()
