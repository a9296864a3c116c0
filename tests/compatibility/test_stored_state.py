"""What a release stored opens in every later one. Its folder here never changes."""

import contextlib
import shutil
from datetime import date
from pathlib import Path

import pytest
import redis

import facade
from facade.web.runtime import runtime_of
from tests.support.documents import GREEN
from tests.support.pictures import rgba
from tests.support.processes import RedisServer
from tests.support.scripted import Answer

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/config.yaml"))
TILES = "/collections/streets/map/tiles/WebMercatorQuad"


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def app(request, upstream, tmp_path, monkeypatch):
    """With its upstream down, so that all it knows comes from the folder."""
    upstream.on(Answer("down", "text/plain", 500))
    monkeypatch.setenv("OLD_SERVER", upstream.url)
    app = facade.create_app(shutil.copytree(request.param, tmp_path / "stored") / "config.yaml")
    yield app
    runtime_of(app).close()


def test_the_config_and_the_snapshot_give_the_catalog(app):
    found = app.test_client().get("/collections").json["collections"]
    assert [(c["id"], c["title"]) for c in found] == [("streets", "Streets"), ("parks", "parks")]


def test_the_cache_gives_its_tiles(app):
    client = app.test_client()
    for col in (0, 1):
        assert tuple(rgba(client.get(f"{TILES}/1/0/{col}.png").data)[9, 9]) == GREEN
    assert client.get(f"{TILES}/5/0/0.png").status_code == 502


def test_the_usage_counts_are_whole(app):
    counts = runtime_of(app).usage.read(date(2026, 12, 21))
    assert {(*row[:2], *row.client): use.requests for row, use in counts.items()} == {
        ("ogcapi", "streets", "GDAL", ""): 1,
        ("wms", "", "QGIS", "town.example"): 2,
    }


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_the_snapshot_in_redis_gives_the_catalog(release, upstream, tmp_path, monkeypatch):
    [folder] = (release / "stored-state/snapshots").iterdir()
    packed = Path(shutil.make_archive(tmp_path / "snapshot", "zip", folder)).read_bytes()
    upstream.on(Answer("down", "text/plain", 500))
    with RedisServer(tmp_path) as server, redis.Redis.from_url(server.url) as client:
        client.set(f"facade:snapshot:1:{folder.name}", packed)
        monkeypatch.setenv("OLD_SERVER", upstream.url)
        monkeypatch.setenv("FACADE_CACHE_BACKEND", "redis")
        monkeypatch.setenv("FACADE_CACHE_URL", server.url)
        app = facade.create_app(Path(shutil.copy(release / "config.yaml", tmp_path)))
        with contextlib.closing(runtime_of(app)) as runtime:
            assert list(runtime.catalog.collections) == ["streets", "parks"]
