import logging
import signal

import pytest
from pydantic import ValidationError

from facade.cache.purging import remove_entries
from facade.config.cache import CacheSettings
from facade.model.errors import ConfigError
from facade.telemetry.metrics import CACHE_FAILURES
from tests.support.needs import free_port
from tests.support.processes import RedisServer, eventually
from tests.support.scripted import Answer


@pytest.fixture
def own_redis(tmp_path):
    with RedisServer(tmp_path) as server:
        yield server


def test_keys_are_versioned_and_expire(make_worker, upstream, redis_server, empty_redis):
    upstream.on(Answer("one"))
    make_worker(backend="redis", url=redis_server.url, ttl=100, stale_if_error=400).get()
    assert all(key.startswith(b"facade:1:") for key in empty_redis.scan_iter())
    [entry] = empty_redis.keys("*:entry:*")
    assert empty_redis.ttl(entry) == pytest.approx(500, abs=5)


def test_foreign_value_is_a_miss(make_worker, upstream, redis_server, empty_redis):
    upstream.on(Answer("one"))
    worker = make_worker(backend="redis", url=redis_server.url, memory=0)
    worker.get()
    empty_redis.set(empty_redis.keys("*:entry:*")[0], "x")
    assert [worker.get().cache for _ in range(2)] == ["MISS", "HIT"]


@pytest.mark.parametrize("loss", ["killed", "frozen"])
def test_lost_redis_is_done_without_until_it_is_back(
    make_worker, upstream, own_redis, caplog, loss
):
    upstream.on(Answer("one"))
    worker = make_worker(backend="redis", url=own_redis.url, memory=0)
    worker.get()
    own_redis.kill() if loss == "killed" else own_redis.send(signal.SIGSTOP)
    assert [worker.get().body for _ in range(30)] == [b"one"] * 30
    assert 1 <= worker.metrics.totals()[CACHE_FAILURES.name, (), 0] < 10
    assert [record.levelno for record in caplog.records] == [logging.WARNING]
    own_redis.start() if loss == "killed" else own_redis.send(signal.SIGCONT)
    eventually(lambda: worker.get("/b").cache == "HIT")


def test_full_redis_is_still_read(make_worker, upstream, redis_server, empty_redis, caplog):
    upstream.on(Answer("one"))
    worker = make_worker(backend="redis", url=redis_server.url, memory=0)
    worker.get("/before")
    empty_redis.config_set("maxmemory", 1)
    try:
        results = [worker.get(path).cache for path in ("/after", "/after", "/before")]
    finally:
        empty_redis.config_set("maxmemory", 0)
    assert results == ["MISS", "MISS", "HIT"]
    assert "maxmemory" in caplog.text


def test_password_stays_out_of_the_log(make_worker, upstream, caplog):
    upstream.on(Answer("one"))
    url = f"redis://:s3cret@127.0.0.1:{free_port()}/0"
    assert make_worker(backend="redis", url=url).get().body == b"one"
    assert "cannot be read" in caplog.text
    assert "s3cret" not in caplog.text


def test_unknown_option_in_the_url_is_refused_at_the_start(make_worker, redis_server):
    with pytest.raises(ConfigError, match="colour"):
        make_worker(backend="redis", url=f"{redis_server.url}?colour=red")


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"backend": "redis"}, "needs a `url`"),
        ({"url": "redis://cache"}, "add `backend: redis`"),
        ({"backend": "redis", "url": "cache:6379"}, "write it like"),
        ({"backend": "redis", "url": "redis://cache:port"}, "write it like"),
    ],
)
def test_half_a_redis_config_is_refused(settings, advice):
    with pytest.raises(ValidationError, match=advice):
        CacheSettings(**settings)


def test_every_key_can_be_evicted(make_worker, upstream, redis_server, empty_redis):
    upstream.on(Answer("one"))
    worker = make_worker(backend="redis", url=redis_server.url)
    store = worker.fetcher.cache.store
    worker.get()
    store.bar(["tag"], 0)
    store.advance()
    ended, held = store.claim("ended"), store.claim("held")
    assert ended.poll() is held.poll() is True
    ended.release(b"done")
    lives = {key.split(b":")[2]: empty_redis.pttl(key) for key in empty_redis.scan_iter()}
    held.release(b"done")
    assert lives.keys() >= {b"entry", b"bar", b"generation", b"claim"}
    assert -1 not in lives.values()


def test_full_redis_can_be_purged(make_worker, upstream, redis_server, empty_redis):
    upstream.on(Answer("one"))
    worker = make_worker(backend="redis", url=redis_server.url)
    worker.get()
    tags = [worker.fetcher.keys.collection_tag(worker.collection)]
    empty_redis.config_set("maxmemory", 1)
    try:
        assert remove_entries(worker.fetcher.cache.store, tags, lambda _: True) == 1
    finally:
        empty_redis.config_set("maxmemory", 0)
    assert worker.get().cache == "MISS"
