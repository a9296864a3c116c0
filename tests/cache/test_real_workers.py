"""The cache's promises, kept by real gunicorn workers and a real Redis."""

import contextlib
import io
import os
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from PIL import Image

from tests.support.pictures import flat_image
from tests.support.processes import (
    Gunicorn,
    at_once,
    bytes_in,
    eventually,
    run_facade,
    write_config,
)
from tests.support.scripted import Answer, ScriptedUpstream
from tests.support.tile_upstreams import RED, drawing_wms, tiling_wmts

ROADS = "/collections/roads/map/tiles/WebMercatorQuad"
LAND = "/collections/land/map/tiles/WebMercatorQuad"


@pytest.fixture(scope="module")
def slow_upstream():
    scripted = ScriptedUpstream()
    yield scripted
    scripted.stop()


@pytest.fixture(scope="module")
def config(slow_upstream, tmp_path_factory):
    tiles = tiling_wmts(slow_upstream, "roads", "rails", delay=0.5)
    maps = drawing_wms(slow_upstream, "land", delay=0.2)
    return write_config(tmp_path_factory.mktemp("workers"), tiles | maps)


@pytest.fixture(scope="module")
def server(config):
    with Gunicorn(config) as running:
        yield running


def test_32_requests_for_a_cold_tile_over_two_workers_make_one_request(server, slow_upstream):
    with server.sessions(32) as sessions:
        answers = at_once(lambda session: server.get(f"{ROADS}/3/1/2", session), sessions)
    assert {(a.status_code, a.content) for a in answers} == {(200, flat_image((45, 15, 30)))}
    assert len({answer.headers["X-Worker"] for answer in answers}) == 2
    assert len(slow_upstream.received("/roads/3/1/2")) == 1


def test_64_neighbouring_wms_tiles_make_four_requests(server, slow_upstream):
    places = [f"{LAND}/5/{row}/{col}" for row in range(8, 16) for col in range(16, 24)]
    with server.sessions(32) as sessions:
        answers = at_once(
            lambda n: [server.get(url, sessions[n]).status_code for url in places[n::32]], range(32)
        )
    assert answers == [[200, 200]] * 32
    sizes = [(s.param("WIDTH"), s.param("HEIGHT")) for s in slow_upstream.received(layers="land")]
    assert sizes == [("1152", "1152")] * 4


def test_purge_has_reached_both_workers_when_it_ends(server, slow_upstream, config):
    url = ROADS.replace("roads", "rails") + "/1/0/1"
    with server.sessions(2) as sessions:
        assert [server.get(url, s).headers["X-Cache"] for s in sessions * 2].count("HIT") == 3
        slow_upstream.on(Answer(flat_image(RED), "image/png"), "/rails/")
        purged = run_facade("purge", "--config", config, "--collection", "rails")
        assert "Removed 1 entry." in purged.stdout, purged.stderr
        assert [server.get(url, s).content for s in sessions] == [flat_image(RED)] * 2


def test_hits_survive_kill_9_in_the_middle_of_writing(upstream, tmp_path):
    stored = {}
    with Gunicorn(write_config(tmp_path, tiling_wmts(upstream, "roads"))) as server:

        def fill(row):
            for col in range(16):
                url = f"{ROADS}/4/{row}/{col}"
                stored[url] = server.get(url).content

        with ThreadPoolExecutor(8) as pool:
            for row in range(16):
                pool.submit(fill, row)
            eventually(lambda: len(stored) >= 40)
            server.kill()
        upstream.seen.clear()
        server.start()
        for url, body in stored.items():
            again = server.get(url)
            assert (again.headers["X-Cache"], again.content) == ("HIT", body)
    assert not upstream.received("/roads/")


def test_store_stays_within_its_size(upstream, tmp_path):
    size, sizes, done = 2_000_000, [], threading.Event()
    entry = tiling_wmts(upstream, "roads")
    upstream.on(lambda _: Answer(_noise(), "image/png"), "/roads/")

    def watch():
        while not done.wait(0.005):
            sizes.append(bytes_in(tmp_path / "state/cache"))

    with Gunicorn(write_config(tmp_path, entry, cache={"size": size, "memory": 0})) as server:
        threading.Thread(target=watch, daemon=True).start()
        urls = [f"{ROADS}/4/{row}/{col}" for row in range(12) for col in range(16)]
        with ThreadPoolExecutor(8) as pool:
            sent = sum(len(answer.content) for answer in pool.map(server.get, urls))
        done.set()
        results = [server.get(url).headers["X-Cache"] for url in (urls[-1], urls[0])]
    assert sent > 4 * size
    assert size / 2 < max(sizes) <= size
    assert results == ["HIT", "MISS"]


def test_two_facades_share_a_redis(upstream, tmp_path, redis_server, empty_redis):
    entry, cache = tiling_wmts(upstream, "roads", delay=0.5), {"backend": "redis"}
    configs = [
        write_config(tmp_path / name, entry, cache=cache | {"url": redis_server.url})
        for name in ("one", "other")
    ]
    with Gunicorn(configs[0], 1) as one, Gunicorn(configs[1], 1) as other:
        results = [server.get(f"{ROADS}/1/0/1").headers["X-Cache"] for server in (one, other)]
        assert results == ["MISS", "HIT"]
        answers = at_once(lambda server: server.get(f"{ROADS}/1/1/0"), [one, other] * 16)
        assert {answer.content for answer in answers} == {flat_image((15, 15, 0))}
        assert len(upstream.received("/roads/")) == 2
        assert run_facade("purge", "--config", configs[0], "--collection", "roads").returncode == 0
        assert other.get(f"{ROADS}/1/0/1").headers["X-Cache"] == "MISS"
    assert not list(tmp_path.glob("*/state/cache"))


def test_workers_outlive_the_emptying_of_every_file_of_the_store(upstream, tmp_path):
    config = write_config(tmp_path, tiling_wmts(upstream, "roads"), cache={"memory": 0})
    with Gunicorn(config) as server, server.sessions(2) as sessions:

        def results():
            return [server.get(f"{ROADS}/1/0/1", s).headers["X-Cache"] for s in sessions]

        workers = server.workers()
        for garbage in (b"", b"not a database"):
            eventually(lambda: results() == ["HIT", "HIT"])
            for path in (tmp_path / "state/cache").glob("entries.*"):
                path.write_bytes(garbage)
            assert "MISS" in results()
        eventually(lambda: results() == ["HIT", "HIT"])
        assert server.workers() == workers


def test_worker_serves_on_while_clients_are_slow_to_hang_up(upstream, tmp_path):
    request = b"GET /healthz HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n"
    config = write_config(tmp_path, tiling_wmts(upstream, "roads"))
    with Gunicorn(config, 1) as server, contextlib.ExitStack() as open_sockets:
        # Were each waited for in the main loop, these would take a minute.
        give_up = time.monotonic() + 30
        for _ in range(30):
            client = open_sockets.enter_context(
                socket.create_connection(("127.0.0.1", server.port))
            )
            client.sendall(request)
            assert client.recv(100).startswith(b"HTTP/1.1 200")
            assert time.monotonic() < give_up
        open_sockets.close()
        server.process.terminate()
        assert server.process.wait(20) == 0  # It waits 30 s for connections that it miscounts.


def _noise():
    buffer = io.BytesIO()
    Image.frombytes("L", (256, 256), os.urandom(256 * 256)).save(buffer, "PNG", compress_level=0)
    return buffer.getvalue()
