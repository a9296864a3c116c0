import threading
import time
from dataclasses import replace

import pytest

from facade.model.errors import UpstreamError
from facade.model.payload import Payload
from facade.upstream.call import Call
from tests.support.processes import eventually
from tests.support.scripted import Answer

BROKEN = Answer("<ServiceException/>")
NOON, HALF_PAST = "Mon, 01 Jan 2024 12:00:00 GMT", "Mon, 01 Jan 2024 12:30:00 GMT"


def says(body, **headers):
    return Answer(body, "image/png", headers={k.replace("_", "-"): v for k, v in headers.items()})


def seen(payload):
    return payload.body.decode(), payload.cache


class Dated(Answer):
    """An answer whose `Date` is the test's, not the server's."""

    def send(self, handler):
        handler.date_time_string = lambda *_: NOON
        super().send(handler)


def test_second_request_is_a_hit_in_every_worker(make_worker, upstream, backend):
    upstream.on(says("one"))
    first, other = make_worker(**backend), make_worker(**backend)
    miss = first.get()
    assert seen(miss) == ("one", "MISS")
    assert first.get() == other.get() == replace(miss, cache="HIT")
    assert other.fetcher.peek(other.key("/a")) == replace(miss, cache="HIT")
    assert len(upstream.seen) == 1


def test_etag_follows_the_body(make_worker, upstream):
    upstream.on(says("one"))
    upstream.on(says("two"), "/c")
    a, b, c = (make_worker().get(path).etag for path in ("/a", "/b", "/c"))
    assert a == b != c


def test_backend_none_keeps_nothing_but_tells_clients_the_ttl(make_worker, upstream, tmp_path):
    upstream.on(says("one"))
    worker = make_worker(backend="none", ttl=100)
    assert [worker.get().cache for _ in range(2)] == ["MISS", "MISS"]
    assert worker.get().expires == pytest.approx(time.time() + 100, abs=5)
    assert not (tmp_path / "state").exists()


def test_empty_tile_is_cached_and_an_error_is_not(make_worker, upstream):
    worker = make_worker()
    assert [seen(worker.get("/empty")) for _ in range(2)] == [("", "MISS"), ("", "HIT")]
    upstream.on(BROKEN)
    with pytest.raises(UpstreamError):
        worker.get()
    upstream.on(says("one"))
    assert seen(worker.get()) == ("one", "MISS")


@pytest.mark.parametrize(
    ("headers", "lifetime"),
    [
        ({}, 3600),
        ({"Cache-Control": "public"}, 3600),
        ({"Cache-Control": "max-age=60"}, 60),
        ({"Cache-Control": 'Public,MAX-AGE = "60"'}, 60),
        ({"Cache-Control": "max-age=" + "9" * 400}, 3600),
        ({"Cache-Control": "max-age=60, s-maxage=600"}, 600),
        ({"Cache-Control": "max-age=600", "Age": "100"}, 500),
        ({"Cache-Control": "max-age=60", "Expires": HALF_PAST}, 60),
        ({"Cache-Control": 'no-cache="Set-Cookie, no-store", max-age=60'}, 60),
        ({"Cache-Control": "max-age=soon"}, 0),
        ({"Cache-Control": "max-age=60, no-cache"}, 0),
        ({"Expires": HALF_PAST}, 1800),
        ({"Expires": "Monday, 01-Jan-24 12:30:00 GMT"}, 1800),
        ({"Expires": "-1"}, 0),
    ],
)
def test_upstream_headers_shorten_the_ttl(make_worker, upstream, headers, lifetime):
    upstream.on(Dated("one", headers=headers))
    worker = make_worker(ttl="1h")
    assert worker.get().expires == pytest.approx(time.time() + lifetime, abs=5)
    worker.get()
    assert len(upstream.seen) == (1 if lifetime else 2)


@pytest.mark.parametrize("directive", ["no-store", "private, max-age=60"])
def test_forbidden_answer_is_not_kept_and_the_log_names_the_switch(
    make_worker, upstream, caplog, directive
):
    upstream.on(says("one", Cache_Control=directive))
    worker = make_worker()
    assert [(p.cache, p.expires) for p in (worker.get(), worker.get())] == [("MISS", None)] * 2
    assert caplog.text.count("cache.ignore_cache_control: [old]") == 1


@pytest.mark.parametrize(
    ("switch", "second"), [(True, "HIT"), ("true", "HIT"), (["old"], "HIT"), ("other", "MISS")]
)
def test_operator_can_ignore_cache_control(make_worker, upstream, switch, second):
    upstream.on(says("one", Cache_Control="no-store, no-cache, max-age=0"))
    worker = make_worker(ignore_cache_control=switch)
    assert [worker.get().cache for _ in range(2)] == ["MISS", second]


def test_collections_ttl_replaces_the_global_one(make_worker, upstream):
    upstream.on(says("one"))
    worker = make_worker(ttl=10)
    worker.collection = replace(worker.collection, ttl=500)
    assert worker.get().expires == pytest.approx(time.time() + 500, abs=5)
    worker.collection = replace(worker.collection, ttl=0)
    assert (worker.get().cache, worker.get().expires) == ("MISS", None)


def test_lowered_ttl_applies_to_what_is_stored(make_worker, upstream, clock):
    upstream.on(says("one"))
    make_worker(ttl="1d", stale_while_revalidate=0).get()
    clock.advance(100)
    assert make_worker(ttl="1d").get().cache == "HIT"
    assert make_worker(ttl=60).get().cache == "MISS"


@pytest.mark.parametrize(
    ("validator", "condition", "value"),
    [("ETag", "If-None-Match", 'W/"v1"'), ("Last-Modified", "If-Modified-Since", NOON)],
)
def test_expired_entry_is_revalidated(make_worker, upstream, clock, validator, condition, value):
    upstream.on(Answer("one", headers={validator: value, "Cache-Control": "max-age=60"}))
    worker = make_worker()
    worker.get()
    clock.advance(1000)
    upstream.on(Answer(status=304))
    confirmed = worker.get()
    assert upstream.seen[-1].headers[condition] == value
    assert seen(confirmed) == ("one", "HIT")
    assert confirmed.expires == pytest.approx(time.time() + 60, abs=5)
    assert make_worker().get() == confirmed
    assert len(upstream.seen) == 2


def test_304_that_was_not_asked_for_is_an_error(make_worker, upstream):
    upstream.on(Answer(status=304))
    with pytest.raises(UpstreamError, match="304"):
        make_worker().get()


def test_one_304_renews_a_whole_batch(make_worker, upstream, clock):
    upstream.on(says("a b c d", ETag='"v1"'))
    worker = make_worker(ttl=60)
    worker.get_word(0)
    clock.advance(1000)
    upstream.on(Answer(status=304))
    assert [worker.get_word(n).body for n in (2, 0, 1, 3)] == [b"c", b"a", b"b", b"d"]
    assert len(upstream.seen) == 2


def test_no_cache_does_not_cost_a_metatile_for_each_tile(make_worker, upstream, clock):
    upstream.on(says("a b c d", Cache_Control="no-cache"))
    worker = make_worker()
    assert [worker.get_word(n).body for n in range(4)] == [b"a", b"b", b"c", b"d"]
    assert len(upstream.seen) == 1
    clock.advance(6)
    worker.get_word(1)
    assert len(upstream.seen) == 2


def test_stale_entry_is_served_at_once_and_renewed_once(make_worker, upstream, clock):
    upstream.on(says("one"))
    worker = make_worker(ttl=60)
    worker.get()
    clock.advance(90)
    go = threading.Event()
    upstream.on(lambda _: go.wait(20) and says("two"))
    assert [seen(worker.get()) for _ in range(5)] == [("one", "STALE")] * 5
    assert worker.fetcher.peek(worker.key("/a")) is None
    go.set()
    eventually(lambda: seen(worker.get()) == ("two", "HIT"))
    assert len(upstream.seen) == 2


def test_background_work_is_bounded(make_worker, upstream, clock, monkeypatch):
    monkeypatch.setattr("facade.engine.supply._MOST_RENEWALS", 5)
    upstream.on(says("one"))
    worker = make_worker(ttl=60, upstream={"max_connections": 4})
    paths = [f"/{n}" for n in range(20)]
    for path in paths:
        worker.get(path)
    clock.advance(90)
    go = threading.Event()
    upstream.on(lambda _: go.wait(20) and says("two"))
    assert {worker.get(path).cache for path in paths} == {"STALE"}
    eventually(lambda: len(upstream.seen) == 22)
    upstream.on(says("new"), "/new")
    assert worker.get("/new").body == b"new"
    go.set()
    eventually(lambda: all(worker.fetcher.peek(worker.key(path)) for path in paths[:5]))
    assert len(upstream.seen) == 26


@pytest.mark.parametrize(
    ("header", "age", "served"),
    [
        ("public", 6 * 86400, True),
        ("public", 8 * 86400, False),
        ("max-age=0", 1, True),
        ("stale-if-error=100", 150, True),
        ("stale-if-error=100", 170, False),
        ("must-revalidate", 61, False),
        ("no-cache", 1, False),
    ],
)
def test_stale_entry_stands_in_for_a_failure(make_worker, upstream, clock, header, age, served):
    upstream.on(says("one", Cache_Control=header, ETag='"v1"'))
    worker = make_worker(ttl=60)
    worker.get()
    clock.advance(age)
    upstream.on(BROKEN)
    if served:
        assert seen(worker.get()) == ("one", "STALE")
    else:
        with pytest.raises(UpstreamError):
            worker.get()


def test_stale_entry_stands_in_for_an_upstream_that_hangs(make_worker, upstream, clock):
    upstream.on(says("one"))
    worker = make_worker(ttl=60)
    worker.get()
    clock.advance(1000)
    go = threading.Event()
    upstream.on(lambda _: go.wait(20) and says("two"))
    assert seen(worker.get(context=worker.context(0.2))) == ("one", "STALE")
    go.set()
    assert eventually(lambda: worker.fetcher.peek(worker.key("/a"))).body == b"two"


def test_no_store_removes_the_older_answer(make_worker, upstream, clock):
    upstream.on(says("one"))
    worker = make_worker(ttl=60)
    worker.get()
    clock.advance(1000)
    upstream.on(says("two", Cache_Control="no-store"))
    assert worker.get().body == b"two"
    upstream.on(BROKEN)
    with pytest.raises(UpstreamError):
        worker.get()


def test_made_entry_expires_with_its_first_part(make_worker, upstream):
    upstream.on(says("a"))
    upstream.on(says("b", Cache_Control="max-age=60"), "/b")
    worker = make_worker()
    made = worker.join("/a", "/b", "/c")
    assert seen(made) == ("a+b+a", "MISS")
    assert made.expires == worker.get("/b").expires
    assert worker.join("/a", "/b", "/c").cache == "HIT"


@pytest.mark.parametrize("way", ["peek", "send"])
def test_parts_count_however_they_were_come_by(make_worker, upstream, way):
    upstream.on(says("a", Cache_Control="max-age=60"))
    worker = make_worker()
    worker.get()
    fetcher = worker.fetcher

    def maker(context):
        if way == "peek":
            return Payload(fetcher.peek(worker.key("/a")).body, "text/plain")
        return Payload(fetcher.send("old", Call(upstream.url), context).body, "text/plain")

    made = fetcher.make(worker.key("made"), maker, worker.context())
    assert made.expires == pytest.approx(time.time() + 60, abs=5)


def made_of(worker, *paths):
    def maker(context):
        replies = [worker.fetcher.send("old", Call(worker.url + p), context) for p in paths]
        return Payload(b"+".join(reply.body for reply in replies), "text/plain")

    return worker.fetcher.make(worker.key("made"), maker, worker.context())


@pytest.mark.parametrize(
    ("validator", "condition"), [("ETag", "If-None-Match"), ("Last-Modified", "If-Modified-Since")]
)
def test_what_is_made_of_one_call_is_revalidated(make_worker, upstream, validator, condition):
    upstream.on(says("one", Cache_Control="no-cache", **{validator: NOON}))
    assert seen(made_of(make_worker(), "/a")) == ("one", "MISS")
    upstream.on(Answer(status=304))
    assert seen(made_of(make_worker(), "/a")) == ("one", "HIT")
    upstream.on(says("two"))
    assert seen(made_of(make_worker(), "/a")) == ("two", "MISS")
    assert [asked.headers.get(condition) for asked in upstream.seen] == [None, NOON, NOON]


@pytest.mark.parametrize(("first", "then"), [(["/a"], ["/b"]), (["/a", "/b"], ["/a", "/b"])])
def test_a_validator_speaks_only_for_its_own_call(make_worker, upstream, first, then):
    upstream.on(says("one", Cache_Control="no-cache", ETag='"1"'))
    worker = make_worker()
    assert [made_of(worker, *paths).cache for paths in (first, then)] == ["MISS", "MISS"]
    assert not any(asked.headers.get("If-None-Match") for asked in upstream.seen)


def test_traced_work_is_a_hit_only_if_all_that_it_fetched_was(make_worker, upstream):
    upstream.on(says("one"))
    worker = make_worker()

    def result_of(*paths):
        return worker.fetcher.traced(lambda: list(map(worker.get, paths)))[1]

    assert [result_of("/a"), result_of("/a"), result_of("/a", "/b")] == ["MISS", "HIT", "MISS"]


def test_what_is_made_from_a_stale_part_is_stale_and_not_kept(make_worker, upstream, clock):
    upstream.on(says("old"))
    worker = make_worker(ttl=60)
    worker.get("/a")
    clock.advance(1000)
    upstream.on(BROKEN, "/a")
    assert seen(worker.join("/a", "/b")) == ("old+old", "STALE")
    upstream.on(says("new"), "/a")
    assert seen(worker.join("/a", "/b")) == ("new+old", "MISS")


def test_renewing_a_made_entry_renews_its_parts(make_worker, upstream, clock):
    upstream.on(says("old"))
    worker = make_worker(ttl=60)
    worker.join("/a", "/b")
    clock.advance(90)
    upstream.on(says("new"))
    assert seen(worker.join("/a", "/b")) == ("old+old", "STALE")
    assert eventually(lambda: worker.fetcher.peek(worker.key(("/a", "/b")))).body == b"new+new"
