"""The catalog and a failing upstream, under `facade serve` with its real workers and threads."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support import wms_documents, wmts_documents
from tests.support.faults import PICTURE, Hang, Slow
from tests.support.processes import Serve, at_once, eventually, write_config
from tests.support.scripted import Answer, ScriptedUpstream
from tests.support.upstreams import wms

TILES = "/collections/roads/map/tiles/WebMercatorQuad/9/200"
TILED = Answer(
    wmts_documents.document(wmts_documents.matrix_set(wmts_documents.pyramid(zooms=range(10))))
)


def everywhere(server, *ids):
    """Whether these are the collections, on enough new connections to meet every worker."""
    answers = at_once(server.get, ["/collections"] * 8)
    return all([c["id"] for c in a.json()["collections"]] == list(ids) for a in answers)


@pytest.fixture
def other():
    scripted = ScriptedUpstream()
    yield scripted
    scripted.stop()


def serve_tiles(upstream, tile=None):
    upstream.on(tile or Answer(PICTURE, "image/png"))
    upstream.on(TILED, request="GetCapabilities")


def test_the_catalog_follows_upstream_and_config_and_outlasts_an_outage(tmp_path, upstream, other):
    serve_tiles(upstream)
    other.on(wms("rails"))
    first = {"wmts": upstream.url, "id": "a"}
    second = {"wms": other.url, "id": "b", "refresh": 1}
    server = Serve(write_config(tmp_path, first, second))
    with server:
        assert everywhere(server, "roads", "b.rails")
        started, other.seen = time.monotonic(), []
        other.on(wms("rails", "canals", headers={"ETag": '"2"'}))
        eventually(lambda: everywhere(server, "roads", "b.rails", "b.canals"))
        eventually(lambda: len(other.seen) >= 4)
        assert len(other.seen) <= time.monotonic() - started + 1  # Not once for each worker.
        assert other.seen[-1].headers["If-None-Match"] == '"2"'

        write_config(tmp_path, first, second | {"exclude": ["rails"]})
        eventually(lambda: everywhere(server, "roads", "b.canals"))
        assert server.get(f"{TILES}/1").content == PICTURE
    upstream.stop()
    with server:
        assert everywhere(server, "roads", "b.canals")
        assert server.get(f"{TILES}/1").content == PICTURE
        assert server.get(f"{TILES}/2").status_code in (502, 503)


def test_a_burst_succeeds_and_a_hang_leaves_threads_for_the_rest(tmp_path, upstream, other):
    serve_tiles(upstream, Slow(PICTURE, "image/png", seconds=0.2))
    serve_tiles(other)
    entries = {"wmts": upstream.url, "id": "a", "timeout": 60}, {"wmts": other.url, "id": "b"}
    with Serve(write_config(tmp_path, *entries), workers=1) as server:
        burst = at_once(server.get, [f"{TILES}/{col}" for col in range(150)])
        assert {answer.status_code for answer in burst} == {200}

        upstream.on(Hang(), request="GetTile")
        upstream.seen.clear()
        with ThreadPoolExecutor(300) as threads:
            stuck = [threads.submit(server.get, f"{TILES}/{col}") for col in range(150, 450)]
            eventually(lambda: len(upstream.seen) >= 32)
            for path in ("/healthz", f"{TILES}/0", f"{TILES}/0".replace("roads", "b.roads")):
                assert server.get(path).status_code == 200
            eventually(lambda: sum(call.done() for call in stuck) >= 300 - 32)
            refused = [call.result() for call in stuck if call.done()]
            assert {(a.status_code, "Retry-After" in a.headers) for a in refused} == {(503, True)}
            assert len(refused) < len(stuck)  # All this while the first calls still hang.
            upstream.stop()


def many_layers(protocol, count):
    extents = [(n % 300 - 150 + n / 1e5, n % 100 - 50, n % 300 - 145, 55) for n in range(count)]
    if protocol == "wms":
        w = wms_documents
        return w.document(
            *(w.layer(f"l{n}", w.extent(*e), w.style(n)) for n, e in enumerate(extents))
        )
    w = wmts_documents
    return w.document(*(w.layer(name=f"l{n}", extent=e) for n, e in enumerate(extents)))


@pytest.mark.long
@pytest.mark.parametrize("protocol", ["wms", "wmts"])
def test_ten_times_the_layers_cost_at_most_ten_times_as_much(tmp_path, upstream, protocol):
    costs = []
    for count in (1_000, 10_000):
        upstream.on(Answer(many_layers(protocol, count)))
        with Serve(write_config(tmp_path / str(count), {protocol: upstream.url}), 1) as server:
            assert server.get(f"/collections/l{count - 1}").ok
            with open(f"/proc/{server.process.pid}/stat") as status:
                fields = status.read().rpartition(")")[2].split()
            costs.append((int(fields[11]) + int(fields[12]), int(fields[21])))
    print(f"{protocol}: CPU ticks and resident pages {costs}")
    assert all(large <= 10 * small for small, large in zip(*costs, strict=True))
