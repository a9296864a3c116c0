import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from facade.cache.purging import remove_entries
from tests.support.processes import eventually
from tests.support.scripted import Answer


def purge(worker, meanwhile=lambda: None):
    tag = worker.fetcher.keys.collection_tag(worker.collection)

    def chosen(labels):
        meanwhile()
        return tag in labels.collections

    return remove_entries(worker.fetcher.cache.store, {tag}, chosen)


def test_purge_has_reached_every_hot_tier_when_it_returns(make_worker, upstream, backend):
    upstream.on(Answer("old"))
    one, other, elsewhere = (make_worker(**backend) for _ in range(3))
    elsewhere.collection = replace(elsewhere.collection, name="rails")
    assert {worker.get().body for worker in (one, other, elsewhere)} == {b"old"}
    upstream.on(Answer("new"))
    assert purge(make_worker(**backend)) == 1
    answers = [worker.get() for worker in (one, other, elsewhere)]
    assert [(a.body, a.cache) for a in answers] == [
        (b"new", "MISS"),
        (b"new", "HIT"),
        (b"old", "HIT"),
    ]


def test_fetch_that_began_before_a_purge_is_not_kept(make_worker, upstream, backend):
    go = threading.Event()
    upstream.on(lambda _: go.wait(20) and Answer("old"))
    worker = make_worker(**backend)
    with ThreadPoolExecutor(1) as pool:
        under_way = pool.submit(worker.join, "/a")
        eventually(lambda: upstream.seen)
        upstream.on(Answer("new"))
        purge(make_worker(**backend))
        go.set()
        assert under_way.result().body == b"old"
    assert worker.get().body == worker.join("/a").body == b"new"


def test_nothing_is_made_to_last_from_what_is_being_purged(make_worker, upstream, backend):
    upstream.on(Answer("old"))
    worker = make_worker(**backend)
    worker.get()
    upstream.on(Answer("new"))
    made = []
    purge(make_worker(**backend), lambda: made.append(worker.join("/a").body))
    assert made == [b"old"]
    assert worker.join("/a").body == b"new"
