import logging
import re
import time
from datetime import UTC, datetime

import flask
import pytest

import facade
from facade.demo.server import app as demo_server
from facade.engine.runtime import Runtime
from facade.jobs.purge import Purge
from facade.jobs.tile_choice import TileChoice
from facade.telemetry.metrics import CACHE_RESULTS, REQUESTS
from facade.web import fast_path
from facade.web.runtime import runtime_of
from tests.support.fetching import Clock
from tests.support.pictures import flat_image
from tests.support.processes import eventually, write_config
from tests.support.scripted import Answer
from tests.support.tile_upstreams import RED, drawing_wms, tiling_wmts

ROADS = "/collections/roads/map/tiles/WebMercatorQuad"
WMTS_ROADS = "/wmts/1.0.0/roads/default/WebMercatorQuad"
NOON = "2024-06-21T12:00:00Z"
TILES = [
    "/collections/world/map/tiles/WebMercatorQuad/2/1/2",
    "/collections/world/map/tiles/WebMercatorQuad/2/1/2.jpg",
    "/collections/world/map/tiles/WebMercatorQuad/2/1/2?f=webp",
    "/collections/world/map/tiles/WorldCRS84Quad/0/0/0.png",
    "/collections/countries/styles/outline/map/tiles/WebMercatorQuad/1/0/1.png",
    f"/collections/daylight/map/tiles/WebMercatorQuad/0/0/0?datetime={NOON}",
    "/collections/temperature/coverage/tiles/WorldCRS84Quad/0/0/1",
    "/collections/countries/tiles/WebMercatorQuad/1/0/1",
    "/collections/cities/tiles/WebMercatorQuad/1/0/1.geojson",
    "/collections/cities/tiles/WebMercatorQuad/4/10/1",
    "/map/tiles/WebMercatorQuad/0/0/0.png?collections=world,countries",
    "/wmts/1.0.0/world/default/WebMercatorQuad/2/1/2.jpg",
    f"/wmts/1.0.0/daylight/default/{NOON}/WebMercatorQuad/0/0/0.png",
]


class Paths:
    """One app's two paths. An answer says whether it `was_fast`."""

    def __init__(self, app):
        self.app, self.runtime = app, runtime_of(app)
        self._routed = []
        flask.request_started.connect(self._note, app)

    def get(self, url, method="GET", **options):
        self._routed.clear()
        response = self.app.test_client().open(url, method=method, **options)
        response.was_fast = not self._routed
        return response

    def fast(self, url, **options):
        # A level with a time is learned anew each second.
        return eventually(lambda: [r for r in [self.get(url, **options)] if r.was_fast])[0]

    def slow(self, url, **options):
        with pytest.MonkeyPatch.context() as patch:
            patch.delattr(self.app, "wsgi_app")
            response = self.get(url, **options)
        assert not response.was_fast
        return response

    def _note(self, _):
        self._routed.append(True)


@pytest.fixture(scope="module")
def demo(make_module_app, serve):
    app = make_module_app(
        serve(demo_server) + "/ows",
        collections={"temperature": {"coverage": True}},
        legacy={"deprecated": "2027-01-01", "sunset": "2028-01-01"},
        log={"requests": True},
    )
    return Paths(app)


@pytest.fixture
def make_paths(make_app, upstream):
    return lambda **config: Paths(make_app(tiling_wmts(upstream, "roads", "secret"), **config))


def whole(response):
    """All that a client sees, but for the last digits of max-age."""
    headers = [(n, re.sub(r"(max-age=\d*)\d\d$", r"\1", v)) for n, v in response.headers]
    return response.status, sorted(headers), response.data


@pytest.mark.parametrize("url", TILES)
def test_fast_answer_is_the_slow_one(demo, url):
    etag = demo.get(url).headers["ETag"]
    for method, headers in (
        ("GET", {}),
        ("HEAD", {}),
        ("GET", {"Accept-Encoding": "gzip, br"}),
        ("GET", {"If-None-Match": etag}),
        ("GET", {"If-None-Match": f'"other", W/{etag}', "Accept-Encoding": "gzip"}),
        ("GET", {"If-None-Match": '"other"', "Host": "maps.example.org:81", "Accept": "*/*"}),
    ):
        asked = {"method": method, "headers": {"X-Request-Id": "r1", **headers}}
        demo.get(url, headers={"Accept": headers["Accept"]} if "Accept" in headers else {})

        def are_equal(asked=asked):
            demo.get(url)
            fast = demo.get(url, **asked)
            assert fast.headers["X-Cache"] == "HIT"
            return fast.was_fast and whole(fast) == whole(demo.slow(url, **asked))

        eventually(are_equal, 10)


@pytest.mark.parametrize("url", [TILES[1], TILES[-2]])
def test_both_paths_count_and_log_alike(demo, url, caplog):
    demo.fast(url)
    caplog.set_level(logging.INFO, "facade.requests")

    def traces(get):
        caplog.clear()
        counted = []
        before = demo.runtime.metrics.totals()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(demo.runtime.usage, "count", lambda *use: counted.append(use))
            get(url, headers={"User-Agent": "QGIS/3.34", "Referer": "https://example.org/"})
        grown = {
            sample: value - before[sample]
            for sample, value in demo.runtime.metrics.totals().items()
            if sample[0] in (REQUESTS.name, CACHE_RESULTS.name) and value != before[sample]
        }
        [line] = [record for record in caplog.records if record.name == "facade.requests"]
        return grown, counted, line.levelno, line.args[:3]

    fast = traces(demo.fast)
    assert fast == traces(demo.slow)
    assert list(fast[0].values()) == [1, 1]
    assert fast[1][0][1:4] == (("world",), "QGIS/3.34", "https://example.org/")


def test_one_tile_teaches_its_level(make_paths):
    paths = make_paths()
    bodies = {place: paths.slow(f"{ROADS}/{place}").data for place in ("2/0/3", "2/3/0", "2/2/2")}
    paths.get(f"{ROADS}/2/0/1")
    for place, body in bodies.items():
        again = paths.get(f"{ROADS}/{place}")
        assert (again.was_fast, again.data) == (True, body)
    assert len(set(bodies.values())) == 3


def test_tile_is_not_served_where_routes_refuse_it(make_paths):
    paths = make_paths()
    paths.fast(f"{ROADS}/1/0/1")
    for url, status in (("1/0/2", 404), ("1/0/1?colour=red", 400), ("1/0/1.bmp", 404)):
        assert paths.get(f"{ROADS}/{url}").status_code == status
    assert paths.get(f"{ROADS}/1/0/1", "POST").status_code == 405
    assert paths.get(f"{ROADS}/1/0/1", headers={"Accept": "text/csv"}).status_code == 406


def test_entry_that_is_not_the_answer_is_left_to_the_routes(make_paths, upstream):
    paths = make_paths()
    upstream.on(Answer(status=404), "/roads/1/1/0")
    upstream.on(Answer(flat_image(RED, format="JPEG"), "image/jpeg"), "/roads/1/1/1")
    for place in ("1/1/0", "1/1/1"):
        paths.fast(f"{ROADS}/1/0/1.png")
        for _ in range(3):
            tile = paths.get(f"{ROADS}/{place}.png")
            assert (tile.status_code, tile.data[:4]) == (200, b"\x89PNG")


def test_cached_tile_outside_new_limits_is_refused(upstream, tmp_path):
    def paths_over(bbox):
        config = write_config(tmp_path, url, collections={"roads": {"bbox": bbox}})
        return Paths(facade.create_app(config))

    url = drawing_wms(upstream, "roads")
    wide = paths_over([-180, -85, 180, 85])
    assert wide.get(f"{ROADS}/2/3/0.png").status_code == 200
    narrow = paths_over([5, 5, 170, 80])
    narrow.fast(f"{ROADS}/2/1/2.png")
    assert narrow.get(f"{ROADS}/2/3/0.png").status_code == 404
    wide.runtime.close()
    narrow.runtime.close()


def test_tokens_are_checked_on_every_hit(make_paths):
    tokens = [
        {"token": "opens-all-of-them", "collections": ["*"]},
        {"token": "opens-only-roads", "collections": ["roads"]},
    ]
    paths, url = make_paths(access={"tokens": tokens}), ROADS.replace("roads", "secret") + "/1/0/1"
    allowed = paths.fast(url, headers={"Authorization": "Bearer opens-all-of-them"})
    assert allowed.headers["Cache-Control"].startswith("private, ")
    assert paths.fast(f"{url}?access_token=opens-all-of-them").data == allowed.data
    assert paths.get(url).status_code == 401
    for token, status in (("wrong", 401), ("opens-only-roads", 404)):
        assert paths.get(url, headers={"Authorization": f"Bearer {token}"}).status_code == status
        assert paths.get(f"{url}?access_token={token}").status_code == status


def test_one_clients_address_never_reaches_another(make_paths):
    paths, url = make_paths(access={"trusted_proxies": ["10.0.0.1"]}), f"{WMTS_ROADS}/1/0/1.png"
    forwarded = {"X-Forwarded-Host": "proxied.example", "X-Forwarded-Prefix": "/a"}

    def base(**options):
        return paths.fast(url, **options).headers["Link"].partition("/collections")[0]

    assert base(headers={"Host": "first.example"}) == "<http://first.example"
    assert base(headers=forwarded, environ_base={"REMOTE_ADDR": "10.0.0.1"}) == (
        "<http://proxied.example/a"
    )
    assert base(headers=forwarded) == base() == "<http://localhost"
    bad = {"environ_overrides": {"HTTP_HOST": "a b"}, "headers": {"X-Request-Id": "r1"}}
    assert whole(paths.get(url, **bad)) == whole(paths.slow(url, **bad))


def test_changed_config_is_followed(upstream, tmp_path):
    url = tiling_wmts(upstream, "roads", "rails")
    paths = Paths(facade.create_app(write_config(tmp_path, url)))
    paths.fast(f"{ROADS}/1/0/1")
    write_config(tmp_path, url, collections={"roads": {"hidden": True}})
    eventually(lambda: "roads" not in paths.runtime.catalog.collections)
    assert paths.get(f"{ROADS}/1/0/1").status_code == 404
    paths.runtime.close()


def test_purge_is_followed(upstream, tmp_path):
    config = write_config(tmp_path, tiling_wmts(upstream, "roads"))
    paths, job = Paths(facade.create_app(config)), Runtime(config)
    paths.fast(f"{ROADS}/1/0/1")
    upstream.on(Answer(flat_image(RED), "image/png"), "/roads/")
    job.start()
    assert Purge(job, TileChoice(["roads"])).run(lambda _: None) == 1
    assert paths.get(f"{ROADS}/1/0/1").data == flat_image(RED)
    job.close()
    paths.runtime.close()


@pytest.mark.parametrize("tiles", [ROADS, WMTS_ROADS])
def test_relayed_tiles_and_failures_are_as_the_routes_give_them(make_paths, upstream, tiles):
    paths, asked = make_paths(cache={"backend": "none"}), {"headers": {"X-Request-Id": "r1"}}
    upstream.on(Answer(status=404), "/roads/1/1/0")
    upstream.on(Answer("<ServiceExceptionReport/>"), "/roads/1/1/1")
    paths.get(f"{tiles}/1/0/1.png")
    for place, status in (("1/0/0", 200), ("1/1/0", 200), ("1/1/1", 502)):
        answer = paths.get(f"{tiles}/{place}.png", **asked)
        assert (answer.status_code, answer.was_fast) == (status, status == 200)
        [seen] = upstream.received(f"/roads/{place}")
        assert seen.headers["X-Request-Id"] == "r1"
        assert whole(answer) == whole(paths.slow(f"{tiles}/{place}.png", **asked))


def test_mounted_tile_is_fast_unless_the_client_has_a_login(make_app, upstream):
    paths = Paths(
        make_app(tiling_wmts(upstream, "roads") | {"mount": ["/WMTSCapabilities.xml", "/roads"]})
    )
    url, asked = "/roads/1/0/1.png", {"headers": {"X-Request-Id": "r1"}}
    assert whole(paths.fast(url, **asked)) == whole(paths.slow(url, **asked))
    assert not paths.get(url, auth=("gis", "password")).was_fast
    assert len(upstream.received(url)) == 2


def test_expired_tile_is_stale(make_paths, monkeypatch):
    paths = make_paths(cache={"ttl": 100})
    paths.fast(f"{ROADS}/1/0/1")
    Clock(monkeypatch).advance(101)
    assert paths.get(f"{ROADS}/1/0/1").headers["X-Cache"] == "STALE"


def test_latest_time_moves_on(make_app, upstream, monkeypatch):
    times = '<Dimension name="time" units="ISO8601">2020-01-01T00:00:00Z/present/PT1H</Dimension>'
    paths = Paths(make_app(drawing_wms(upstream, "roads", inside=times)))
    paths.fast(f"{ROADS}/0/0/0")
    Clock(monkeypatch).advance(7200)
    hours = {_hour()}
    tile = paths.get(f"{ROADS}/0/0/0")
    assert tile.headers["Content-Datetime"] in hours | {_hour()}
    assert upstream.seen[-1].param("TIME") == tile.headers["Content-Datetime"]


def _hour():
    return datetime.fromtimestamp(time.time(), UTC).strftime("%Y-%m-%dT%H:00:00Z")


def test_oldest_levels_are_forgotten(make_paths, monkeypatch):
    monkeypatch.setattr(fast_path, "_MOST_LEVELS", 3)
    paths, url = make_paths(), f"{WMTS_ROADS}/1/0/1.png"
    for number in range(5):
        paths.fast(f"{url}?v={number}")
    assert [paths.get(f"{url}?v={number}").was_fast for number in (4, 2, 1)] == [True, True, False]
    long = f"{url}?v={'9' * 2000}"
    assert [paths.get(long).was_fast for _ in range(2)] == [False, False]


@pytest.mark.parametrize(
    "url",
    [
        "/collections/daylight/map/tiles/WebMercatorQuad/0/0/0",
        "/wmts/1.0.0/daylight/default/current/WebMercatorQuad/0/0/0.png",
    ],
)
def test_clients_keep_the_latest_time_for_a_minute_and_an_earlier_one_for_long(demo, url):
    assert 50 <= demo.slow(url).cache_control.max_age <= 60
    assert 50 <= demo.fast(url).cache_control.max_age <= 60
    assert demo.get("/collections/daylight/map?width=16").cache_control.max_age <= 60
    earlier = "/collections/daylight/map?width=16&time=2024-06-21T03:00:00Z"
    assert demo.get(earlier).cache_control.max_age > 80_000


@pytest.mark.parametrize(
    "url",
    [
        "/collections/countries/position?coords=POINT(9 48)",
        "/wms?service=WMS&version=1.3.0&request=GetFeatureInfo&layers=countries&styles=&crs=CRS:84"
        "&query_layers=countries&bbox=0,40,20,60&width=99&height=99&i=50&j=50&info_format=text/html",
    ],
)
def test_feature_info_says_whether_it_came_from_the_cache(demo, url):
    assert [demo.get(url).headers["X-Cache"] for _ in range(2)] == ["MISS", "HIT"]


def test_no_metatile_is_drawn_for_a_collection_that_is_not_kept(make_app, upstream):
    app = make_app(drawing_wms(upstream, "land"), collections={"land": {"ttl": 0}})
    answer = app.test_client().get("/collections/land/map/tiles/WebMercatorQuad/5/9/18")
    assert (answer.status_code, answer.headers["Cache-Control"]) == (200, "no-store")
    assert [seen.param("WIDTH") for seen in upstream.received(layers="land")] == ["256"]
