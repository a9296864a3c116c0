from urllib.request import urlopen

import pytest

from facade.engine.legends import legend
from facade.model.errors import NotFound, UpstreamError
from facade.model.formats import Format
from facade.model.payload import CacheResult
from facade.model.requests import Layer
from tests.support.pictures import flat_image, rgba
from tests.support.runtimes import running
from tests.support.scripted import Answer
from tests.support.wms_documents import document, layer


@pytest.fixture(scope="module")
def runtime(rig, tmp_path_factory):
    entry = {"wms": rig["RIG_WMS_KEY"], "params": {"key": "rig-key-123"}}
    with running(tmp_path_factory.mktemp("state"), entry) as started:
        yield started


def layer_of(runtime, name, style=None):
    (collection,) = (c for c in runtime.catalog.collections.values() if c.name == name)
    return Layer.of(collection, style and collection.style(style))


@pytest.mark.parametrize("style", ["", "political", "outline"])
def test_a_legend_is_the_upstreams_own(runtime, rig, style):
    query = "SERVICE=WMS&VERSION=1.1.1&REQUEST=GetLegendGraphic&FORMAT=image/png&LAYER=countries"
    with urlopen(f"{rig['RIG_WMS']}?{query}&STYLE={style}") as direct:
        expected = direct.read()
    found = legend(layer_of(runtime, "countries", style or None), runtime.context())
    assert (found.body, found.media_type) == (expected, "image/png")


def test_a_legend_whose_url_is_not_escaped_is_fetched_once_and_converted(runtime, rig):
    zurich = layer_of(runtime, "ch:Zürich Süd")
    rig.forget_requests()
    assert (rgba(legend(zurich, runtime.context()).body) == (255, 128, 0, 255)).all(-1).any()
    assert legend(zurich, runtime.context(), Format.JPEG).body.startswith(b"\xff\xd8")
    assert legend(zurich, runtime.context(), Format.JPEG).cache is CacheResult.HIT
    assert len(rig.requests()) == 1


def test_a_raster_has_no_legend(runtime):
    with pytest.raises(NotFound):
        legend(layer_of(runtime, "earth"), runtime.context())


@pytest.mark.parametrize(
    "body", ["<ServiceExceptionReport/>", "<svg/>", flat_image((1, 2, 3))[:60]]
)
def test_what_is_no_image_is_neither_served_nor_kept(upstream, tmp_path, body):
    upstream.on(Answer(document(layer("a"), url=upstream.url, legends=True)))
    upstream.on(Answer(body, "image/png"), request="GetLegendGraphic")
    with running(tmp_path, {"wms": upstream.url}) as runtime:
        with pytest.raises(UpstreamError):
            legend(layer_of(runtime, "a"), runtime.context())
        mislabelled = Answer(flat_image((1, 2, 3), format="JPEG"), "image/png")
        upstream.on(mislabelled, request="GetLegendGraphic")
        assert legend(layer_of(runtime, "a"), runtime.context()).media_type == "image/jpeg"
