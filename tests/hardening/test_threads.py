"""A hanging upstream under `facade serve`: no kind of route lets it take a worker's threads."""

import contextlib
import socket

import pytest

from facade.cli.server import THREADS
from tests.hardening.old_server import OldServer
from tests.support.documents import layer, script_wms
from tests.support.faults import Hang
from tests.support.processes import Serve, eventually, write_config
from tests.support.scripted import Answer

CROWD = THREADS + 44
TILE = "/collections/well.cities/map/tiles/WebMercatorQuad"
BRIEF_TOKEN = '{"access_token": "soon-gone", "expires_in": 0.01}'
FLOODS = {
    "one tile": "/collections/l0/map/tiles/WebMercatorQuad/0/0/0",
    "maps": "/collections/l{n}/map?width=9&height=9",
    "thumbnails": "/thumbnails/l{n}",
    "one document": "/collections/old.cities/queryables",
    "one tileset": "/collections/old.cities/tiles/WebMercatorQuad",
    "items": "/collections/old.cities/items?limit={n}1",
    "mount": "/ows?SERVICE=WFS&VERSION=2.0.0&REQUEST=GetFeature&TYPENAMES=demo:cities&COUNT={n}",
    "token endpoint": "/collections/login.l{n}/map?width=9&height=9",
}
QUICK = "thumbnails", "token endpoint"
KINDS = [pytest.param(name, marks=() if name in QUICK else pytest.mark.long) for name in FLOODS]


@contextlib.contextmanager
def unanswered(server, paths):
    with contextlib.ExitStack() as stack:
        for path in paths:
            connection = stack.enter_context(socket.create_connection(("127.0.0.1", server.port)))
            connection.sendall(f"GET {path} HTTP/1.1\r\nHost: facade\r\n\r\n".encode())
        yield


@pytest.mark.parametrize("flood", KINDS)
def test_a_hang_leaves_threads_for_probes_hits_and_other_upstreams(tmp_path, upstream, flood):
    many = script_wms(upstream, *(layer(f"l{n}") for n in range(CROWD)))
    upstream.on(Answer(BRIEF_TOKEN, "application/json"), "/token")
    oauth2 = {"token_url": f"{upstream.url}/token", "client_id": "us", "client_secret": "hush-hush"}
    with OldServer() as old, OldServer() as well:
        # Far longer than this test waits for an answer.
        entries = (
            {"id": "many", "wms": many, "timeout": 600},
            {"id": "login", "wms": many, "timeout": 600, "auth": {"oauth2": oauth2}},
            old.entry(timeout=600),
            {"id": "well", "wms": f"{well.url}/ows"},
        )
        with Serve(write_config(tmp_path, *entries), workers=1) as server:
            assert server.get(f"{TILE}/0/0/0").ok
            upstream.on(Hang())
            old.fault = Hang()
            upstream.seen, old.seen = [], []
            with unanswered(server, (FLOODS[flood].format(n=n) for n in range(CROWD))):
                eventually(lambda: upstream.seen or old.seen)
                for path in ("/healthz", f"{TILE}/0/0/0", f"{TILE}/1/0/0", "/collections"):
                    assert server.get(path).status_code == 200
                assert bool(upstream.received("/token")) == (flood == "token endpoint")
