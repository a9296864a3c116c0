"""Each failure has its status, and a body that names the cause."""

import pytest

from tests.support.documents import layer, script_wms
from tests.support.map_client import MapClient
from tests.support.scripted import Answer

EXCEPTION = (
    '<ServiceExceptionReport version="1.3.0" xmlns="http://www.opengis.net/ogc">'
    "<ServiceException>The disk is full</ServiceException></ServiceExceptionReport>"
)
PICTURES = [
    "/collections/a/map?width=8",
    "/collections/a/map.jpg?width=8&orientation=30",
    "/collections/a/map/tiles/WebMercatorQuad/0/0/0.png",
]


@pytest.mark.parametrize(
    ("url", "status", "words"),
    [
        ("/map?widht=5", 400, "did you mean width?"),
        ("/map?width=5&width=6", 400, "twice"),
        ("/collections?colour=red", 400, "not a parameter"),
        ("/map?width=99999", 413, "4096"),
        ("/collections/erth/map", 404, "did you mean earth?"),
        ("/collections/countries/styles/none", 404, "political"),
        ("/collections/earth/map/tiles/WebMercatorQuad/1/2/0", 404, "0 to 1"),
    ],
)
def test_a_clients_mistake(over_wms, schemas, url, status, words):
    assert words in over_wms.refusal(url, status)
    schemas.check("exception", over_wms.get(url, status=status).data)


@pytest.mark.parametrize("url", PICTURES)
@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (Answer(EXCEPTION), "The disk is full"),
        (Answer(EXCEPTION, "image/png"), "The disk is full"),
        (Answer("Oops", "text/plain", 500), "500"),
    ],
    ids=["exception", "exception typed as an image", "status 500"],
)
def test_an_upstreams_failure_is_502_and_never_an_image(upstream, make_app, url, answer, words):
    api = MapClient(make_app(script_wms(upstream, layer("a"))))
    upstream.on(answer, request="GetMap")
    message = api.refusal(url, 502)
    assert words in message
    assert str(upstream.port) not in message


def test_an_upstream_that_does_not_answer_is_504(upstream, make_app, schemas):
    def never(_):
        upstream.stopped.wait(30)
        return Answer()

    api = MapClient(make_app(script_wms(upstream, layer("a")), limits={"request_timeout": 0.3}))
    upstream.on(never, request="GetMap")
    schemas.check("exception", api.get(PICTURES[0], status=504).data)
