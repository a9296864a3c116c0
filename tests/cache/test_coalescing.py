import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from facade.engine.lanes import Lanes
from facade.model.deadline import Deadline
from facade.model.errors import (
    LoginRefused,
    RequestRefused,
    UpstreamError,
    UpstreamTimeout,
    UpstreamUnavailable,
)
from facade.model.payload import Payload
from tests.support.needs import ROOT
from tests.support.processes import at_once, eventually
from tests.support.scripted import Answer


def slowly(answer, seconds=0.3):
    return lambda _: time.sleep(seconds) or answer


def failure_of(call):
    with pytest.raises(UpstreamError) as caught:
        call()
    return caught.value


def test_threads_and_workers_share_one_fetch(make_worker, upstream, backend):
    upstream.on(slowly(Answer("one")))
    workers = [make_worker(**backend) for _ in range(4)]
    assert at_once(lambda worker: worker.get().body, workers * 8) == [b"one"] * 32
    assert len(upstream.seen) == 1


def test_threads_share_one_fetch_without_a_cache(make_worker, upstream):
    upstream.on(slowly(Answer("one"), 1))
    assert at_once(lambda w: w.get().body, [make_worker(backend="none")] * 8) == [b"one"] * 8
    assert len(upstream.seen) == 1


def test_requests_for_different_entries_of_a_batch_share_one_fetch(make_worker, upstream, backend):
    upstream.on(slowly(Answer("a b c d")))
    workers = [make_worker(**backend) for _ in range(2)]
    words = at_once(lambda n: workers[n // 8].get_word(n % 4).body, range(16))
    assert words == [b"a", b"b", b"c", b"d"] * 4
    assert len(upstream.seen) == 1


def test_waiters_share_the_leaders_failure(make_worker, backend):
    workers, tries = [make_worker(**backend) for _ in range(3)], []

    def maker(_):
        tries.append(1)
        time.sleep(1)
        raise UpstreamUnavailable("It is overloaded.", retry_after=7)

    def ask(worker):
        return failure_of(lambda: worker.fetcher.make(worker.key("x"), maker, worker.context()))

    failures = {(e.status, e.message, e.retry_after) for e in at_once(ask, workers * 3)}
    assert failures == {(503, "It is overloaded.", 7)}
    assert len(tries) == 1
    later = workers[1]
    made = later.fetcher.make(later.key("x"), lambda _: Payload(b"x", "a/b"), later.context())
    assert made.body == b"x"


class OwnRefusal(RequestRefused):
    pass


@pytest.mark.parametrize(
    ("raised", "caught"),
    [
        (LoginRefused, LoginRefused),
        (UpstreamTimeout, UpstreamTimeout),
        (OwnRefusal, RequestRefused),
    ],
)
def test_a_shared_failure_keeps_its_kind(make_worker, backend, raised, caught):
    tries = []

    def maker(_):
        tries.append(1)
        time.sleep(1)
        raise raised("No.")

    def ask(worker):
        return failure_of(lambda: worker.fetcher.make(worker.key("x"), maker, worker.context()))

    failures = at_once(ask, [make_worker(**backend) for _ in range(2)])
    assert ([isinstance(error, caught) for error in failures], len(tries)) == ([True, True], 1)


def test_workers_fetch_side_by_side_what_may_not_be_stored(make_worker, upstream, backend):
    both = threading.Barrier(2, timeout=10)

    def answer(_):
        time.sleep(1) if len(upstream.seen) == 1 else both.wait()
        return Answer("one", headers={"Cache-Control": "no-store"})

    upstream.on(answer)
    workers = [make_worker(**backend) for _ in range(3)]
    assert at_once(lambda worker: worker.get().body, workers) == [b"one"] * 3
    assert not both.broken


def test_a_wait_ends_at_the_waiters_own_deadline(make_worker, upstream, backend):
    go = threading.Event()
    upstream.on(lambda _: go.wait(20) and Answer("one"))
    leader, other = make_worker(**backend), make_worker(**backend)
    with ThreadPoolExecutor(1) as pool:
        led = pool.submit(leader.get)
        eventually(lambda: upstream.seen)
        for waiter in (leader, other):
            with pytest.raises(UpstreamTimeout):
                waiter.get(context=waiter.context(0.05))
        go.set()
        assert led.result().body == b"one"
    assert len(upstream.seen) == 1


def test_waiter_takes_over_from_a_killed_holder(make_worker, upstream, backend, tmp_path):
    upstream.on(lambda _: upstream.stopped.wait(60) and Answer("never"))
    script = (
        "from tests.support.fetching import Worker;"
        f"Worker({upstream.url!r}, {str(tmp_path / 'state')!r}, **{backend!r}).get()"
    )
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT) as holder:
        try:
            eventually(lambda: upstream.seen, 60)
            upstream.on(Answer("one"))
            with ThreadPoolExecutor(1) as pool:
                waiting = pool.submit(make_worker(**backend).get)
                time.sleep(0.3)
                assert len(upstream.seen) == 1
                holder.kill()
                assert waiting.result().body == b"one"
        finally:
            holder.kill()


def test_redis_claim_outlasts_its_lease_while_the_holder_lives(
    make_worker, upstream, redis_server, empty_redis, monkeypatch
):
    monkeypatch.setattr("facade.cache.redis_store._LEASE_MS", 900)
    upstream.on(slowly(Answer("one"), 2))
    workers = [make_worker(backend="redis", url=redis_server.url) for _ in range(2)]
    assert at_once(lambda worker: worker.get().body, workers) == [b"one"] * 2
    assert len(upstream.seen) == 1


def test_nested_parallel_work_needs_no_free_thread(make_worker, upstream):
    upstream.on(lambda seen: slowly(Answer(seen.path[1:]), 0.01)(seen))
    worker = make_worker(upstream={"max_connections": 2})

    def outer(n):
        pairs = [(f"/{(n + i) % 6}", f"/{(n + i + 1) % 6}") for i in range(3)]
        return worker.fetcher.in_parallel("old", lambda p: worker.join(*p), pairs, worker.context())

    assert [part.body for part in at_once(outer, range(12))[5]] == [b"5+0", b"0+1", b"1+2"]
    assert len(upstream.seen) == 6


def test_entry_may_be_made_from_a_fetch_under_its_own_key(make_worker, upstream):
    upstream.on(Answer("one"))
    worker = make_worker()
    made = worker.fetcher.make(worker.key("/a"), lambda c: worker.get("/a", c), worker.context(5))
    assert made.body == b"one"


def test_hanging_upstream_leaves_another_its_threads():
    lanes, deadline = Lanes("test", lambda _: 4), Deadline.after(20)
    go, together = threading.Event(), threading.Barrier(4, timeout=10)
    with ThreadPoolExecutor(3) as pool:
        for _ in range(3):
            pool.submit(lanes.map, "hanging", lambda _: go.wait(20), range(50), deadline)
        try:
            arrivals = lanes.map("well", lambda _: together.wait(), range(4), deadline)
        finally:
            go.set()
    lanes.close()
    assert sorted(arrivals) == [0, 1, 2, 3]


def test_first_failure_drops_the_work_not_begun():
    lanes, begun = Lanes("test", lambda _: 2), []

    def work(item):
        begun.append(item)
        raise UpstreamError("No.")

    assert failure_of(lambda: lanes.map("a", work, range(100), Deadline.after(20))).message == "No."
    lanes.close()
    assert len(begun) <= 2


def test_crowd_at_a_stalled_fetch_is_turned_away(make_worker, upstream, monkeypatch):
    monkeypatch.setattr("facade.cache.coalescing._CROWD", 3)
    monkeypatch.setattr("facade.cache.coalescing._STALLED_AFTER", 0.1)
    go, worker = threading.Event(), make_worker()
    upstream.on(lambda _: go.wait(20) and Answer("one"))
    with ThreadPoolExecutor(10) as pool:
        asked = [pool.submit(worker.get) for _ in range(10)]
        eventually(lambda: sum(future.done() for future in asked) >= 6)
        go.set()
    refused = [future.exception() for future in asked if future.exception()]
    assert [error.status for error in refused] == [503] * 6
    assert len(upstream.seen) == 1
