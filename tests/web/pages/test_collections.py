"""Searching and browsing many collections, and what that costs the upstream."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import lxml.html
import pytest

from tests.support.documents import GREEN, green_map, layer, script_wms
from tests.support.pictures import rgba
from tests.support.scripted import Answer


@pytest.fixture
def many(upstream, make_app):
    groups = (
        f"<Layer><Title>Group {g}</Title>{''.join(layer(f'l{g}x{n}') for n in range(100))}</Layer>"
        for g in range(20)
    )
    return make_app({"wms": script_wms(upstream, *groups)})


def page_of(app, path):
    return lxml.html.fromstring(app.test_client().get(path, headers={"Accept": "text/html"}).text)


def test_two_thousand_layers_make_a_small_page_and_no_call(upstream, many):
    page = page_of(many, "/collections")
    assert page.xpath("//li[@class='card']/img/@loading") == ["lazy"] * 24
    assert len(page.xpath("//*[@class='tree']//summary")) == 21
    assert len(page.xpath("//*[@class='tree']//li")) < 200
    assert not upstream.received(request="GetMap")
    [whole] = set(page.xpath("//a[@class='more']/@href"))
    assert len(page_of(many, whole).xpath("//*[@class='tree']//a")) == 2000


def test_the_tree_shows_only_the_branches_that_match(many):
    tree = page_of(many, "/collections?q=l7x42").find_class("tree")[0]
    assert tree.text_content().split() == ["Root", "1", "Group", "7", "1", "l7x42"]


def test_thumbnails_are_drawn_two_at_a_time_and_once(upstream, many):
    lock, running, counts = threading.Lock(), [], []

    def slow(seen):
        with lock:
            running.append(seen)
            counts.append(len(running))
        time.sleep(0.05)
        with lock:
            running.pop()
        return green_map(seen)

    upstream.on(slow, request="GetMap")
    addresses = page_of(many, "/collections?limit=8").xpath("//li[@class='card']/img/@src")
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda url: many.test_client().get(url), addresses * 2))
    assert len(counts) == 8
    assert max(counts) <= 2
    assert tuple(rgba(answers[0].data)[120, 240].tolist()) == pytest.approx(GREEN, abs=4)
    assert many.test_client().get(addresses[0]).headers["X-Cache"] == "HIT"


def test_a_failed_thumbnail_is_an_error_and_is_not_kept(upstream, make_app):
    client = make_app({"wms": script_wms(upstream, layer("a"))}).test_client()
    upstream.on(Answer("<html>Sorry</html>", "text/html"), request="GetMap")
    assert client.get("/thumbnails/a").status_code == 502
    upstream.on(green_map, request="GetMap")
    assert client.get("/thumbnails/a").status_code == 200


def test_a_thumbnail_is_at_a_scale_that_the_layer_is_drawn_at(upstream, make_app):
    streets = layer("a", "<MaxScaleDenominator>50000</MaxScaleDenominator>", box=(5, 45, 11, 48))
    make_app({"wms": script_wms(upstream, streets)}).test_client().get("/thumbnails/a")
    [seen] = upstream.received(request="GetMap")
    west, _, east, _ = map(float, seen.param("BBOX").split(","))
    assert seen.param("CRS") == "EPSG:3857"
    assert 25_000 < (east - west) / int(seen.param("WIDTH")) / 0.00028 < 50_000


@pytest.mark.parametrize("box", [(8, 47, 8, 47), (170, -20, -170, -10), (-180, 86, 180, 90)])
def test_awkward_extents_have_a_thumbnail_and_a_still_map(upstream, make_app, box):
    app = make_app({"wms": script_wms(upstream, layer("a", box=box))})
    [still] = page_of(app, "/collections/a").xpath("//img[contains(@class, 'still')]/@src")
    for address in ("/thumbnails/a", still):
        pixels = rgba(app.test_client().get(address).data)
        assert pixels[..., 3].any()


def test_a_hidden_layer_has_no_thumbnail_and_is_not_in_the_tree(upstream, make_app):
    url = script_wms(upstream, layer("open"), layer("secret"))
    client = make_app(
        url, access={"tokens": [{"token": "t", "collections": "secret"}]}
    ).test_client()
    assert client.get("/thumbnails/secret").status_code == 404
    assert client.get("/thumbnails/secret?access_token=t").status_code == 200
    assert "secret" in client.get("/layers?access_token=t").text
    assert "secret" not in client.get("/layers").text


class TestSearch:
    @pytest.fixture
    def found(self, upstream, make_app):
        time = '<Dimension name="time" units="ISO8601">2020-01-01/2020-12-31/P1D</Dimension>'
        url = script_wms(
            upstream,
            layer("zh", title="Zürich Straßen", box=(8, 47, 9, 48)),
            layer("fiji", "<Abstract>Coral reefs</Abstract>", box=(176, -20, -178, -15)),
            layer("rain", "<KeywordList><Keyword>Weather</Keyword></KeywordList>", time),
        )
        client = make_app({"wms": url}).test_client()
        return lambda query: [
            c["id"] for c in client.get(f"/collections?{query}").json["collections"]
        ]

    def test_by_words(self, found):
        assert found("q=STRASSEN+zurich") == found("q=zu%CC%88rich") == ["zh"]
        assert found("q=reef,weather") == ["fiji", "rain"]
        assert found("q=reef,rain") == ["rain", "fiji"]
        assert found("q=reef+weather") == []
        assert found("q=") == found("q=+,") == ["zh", "fiji", "rain"]

    def test_by_place(self, found):
        assert found("bbox=0,40,8,47") == ["zh", "rain"]
        assert found("bbox=-179,-18,-170,0") == found("bbox=170,-30,-170,0") == ["fiji", "rain"]
        assert found("bbox=2600000,1200000,2700000,1300000&bbox-crs=[EPSG:2056]") == ["zh", "rain"]

    def test_by_time_which_a_timeless_layer_always_matches(self, found):
        assert (
            found("datetime=2020-06") == found("datetime=../2020-01-01") == ["zh", "fiji", "rain"]
        )
        assert found("datetime=2021-01-01/..") == ["zh", "fiji"]

    def test_filters_and_pages_combine(self, found):
        assert found("q=reef,zurich,rain&bbox=170,-30,-170,0&limit=1&offset=1") == ["fiji"]
