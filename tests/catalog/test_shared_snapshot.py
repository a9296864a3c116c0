"""Machines that share a Redis, each with a `state_dir` of its own."""

import itertools

import pytest
import redis

import facade
from facade.catalog import keeper as keeper_module
from facade.catalog import shared_snapshot
from facade.model.errors import UpstreamError
from facade.web.runtime import runtime_of
from tests.support.documents import layer, script_wms
from tests.support.faults import Hang
from tests.support.processes import RedisServer, eventually
from tests.support.scripted import Answer, ScriptedUpstream
from tests.support.upstreams import wms

TILE = "/collections/roads/map/tiles/WebMercatorQuad/1/0/0.png"


@pytest.fixture
def server(tmp_path):
    with RedisServer(tmp_path) as server:
        yield server


@pytest.fixture
def stored(server):
    with redis.Redis.from_url(server.url) as client:
        yield client


@pytest.fixture
def new_machine(upstream, server, tmp_path):
    apps, numbers = [], itertools.count()

    def start(*others, folder=None, **entry):
        config = {
            "upstreams": [{"id": "old", "wms": upstream.url, "retries": 0, **entry}, *others],
            "state_dir": str(tmp_path / (folder or f"state{next(numbers)}")),
            "cache": {"backend": "redis", "url": server.url},
        }
        apps.append(facade.create_app(config))
        return apps[-1]

    yield start
    for app in apps:
        runtime_of(app).close()


def ids(app):
    return [entry["id"] for entry in app.test_client().get("/collections").json["collections"]]


@pytest.mark.parametrize("outage", ["refusal", "hang"])
def test_a_new_machine_serves_the_cache_while_the_upstream_is_down(
    upstream, new_machine, monkeypatch, outage
):
    monkeypatch.setattr(keeper_module, "_GRACE", 0.2)
    url = script_wms(upstream, layer("roads"))
    tile = new_machine(wms=url).test_client().get(TILE)
    upstream.on(Hang()) if outage == "hang" else upstream.stop()
    app = new_machine(wms=url, timeout=3600)
    again = app.test_client().get(TILE)
    assert (tile.status_code, again.headers["X-Cache"], again.data) == (200, "HIT", tile.data)
    assert runtime_of(app).keeper.health["old"].status == "stale"


def test_an_upstream_that_answers_is_believed_before_the_copy(upstream, new_machine):
    upstream.on(wms("roads"))
    new_machine()
    upstream.on(wms("rails"))
    assert ids(new_machine()) == ["rails"]


def test_in_an_outage_all_machines_come_to_the_newest_copy(upstream, new_machine):
    upstream.on(wms("roads"))
    behind = new_machine()
    runtime_of(new_machine(folder="stopped")).close()
    upstream.on(wms("rails"))
    new_machine()
    upstream.on(Answer(status=500))
    runtime_of(behind).keeper.refresh()
    assert ids(new_machine()) == ids(new_machine(folder="stopped")) == ["rails"]
    eventually(lambda: ids(behind) == ["rails"])


def test_an_older_copy_does_not_replace_a_machines_own(upstream, new_machine, stored):
    upstream.on(wms("roads"))
    new_machine()
    [key] = stored.keys("facade:snapshot:*")
    older = stored.get(key)
    upstream.on(wms("rails"))
    new_machine(folder="kept")
    stored.set(key, older)
    upstream.stop()
    assert ids(new_machine(folder="kept")) == ["rails"]


def test_a_redis_that_starts_late_gets_the_copy(upstream, new_machine, server, stored, monkeypatch):
    monkeypatch.setattr(shared_snapshot, "_RESEND_EVERY", 0)
    upstream.on(wms("roads"))
    server.kill()
    assert ids(new_machine(refresh=0)) == ["roads"]
    server.start()
    eventually(lambda: stored.keys("facade:snapshot:*"))
    upstream.stop()
    assert ids(new_machine()) == ["roads"]


def test_another_login_does_not_get_the_copy(upstream, new_machine):
    upstream.on(wms("roads"))
    new_machine(params={"key": "a"})
    upstream.stop()
    with pytest.raises(UpstreamError):
        new_machine(params={"key": "b"})


def test_a_copy_that_appears_after_the_start_is_taken(upstream, new_machine, stored):
    upstream.on(wms("roads"))
    new_machine()
    [key] = stored.keys("facade:snapshot:*")
    copy = stored.getdel(key)
    upstream.stop()
    other = ScriptedUpstream()
    try:
        other.on(wms("rails"))
        app = new_machine({"id": "b", "wms": other.url})
        assert ids(app) == ["b.rails"]
        stored.set(key, copy)
        eventually(lambda: ids(app) == ["roads", "b.rails"])
    finally:
        other.stop()


def test_the_copy_cannot_be_evicted(upstream, new_machine, stored):
    upstream.on(wms("roads"))
    new_machine()
    assert [stored.ttl(key) for key in stored.keys("facade:snapshot:*")] == [-1]


@pytest.mark.parametrize("damage", [lambda b: b[:-30], lambda b: b[:60] + bytes(20) + b[80:]])
def test_a_damaged_copy_is_replaced(upstream, new_machine, stored, caplog, damage):
    upstream.on(wms("roads"))
    new_machine()
    [key] = stored.keys("facade:snapshot:*")
    stored.set(key, damage(stored.get(key)))
    new_machine()
    assert "A snapshot in Redis is damaged" in caplog.text
    upstream.stop()
    assert ids(new_machine()) == ["roads"]


def test_a_lost_redis_costs_one_warning(upstream, new_machine, server, caplog):
    upstream.on(wms("roads"))
    server.kill()
    app = new_machine()
    runtime_of(app).keeper.refresh()
    assert (ids(app), caplog.text.count("Shared snapshots can be neither")) == (["roads"], 1)
