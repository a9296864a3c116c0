import contextlib
import logging
import os
import random
import shutil
import sqlite3
import subprocess
import sys
import threading

import pytest

from facade.cache.disk_store import DiskStore
from facade.cache.store import Record
from facade.telemetry.metrics import CACHE_FAILURES
from tests.support.needs import ROOT
from tests.support.processes import at_once, bytes_in, eventually
from tests.support.scripted import Answer


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "state" / "cache"


@pytest.fixture
def make_store(folder):
    with contextlib.ExitStack() as stack:
        yield lambda size: stack.enter_context(contextlib.closing(DiskStore(folder, size)))


def put(store, name, size):
    assert store.put([Record(name, os.urandom(size), 60)], (), 0)


def sql(folder, statement):
    with contextlib.closing(sqlite3.connect(folder / "entries.sqlite")) as connection, connection:
        return connection.execute(statement).fetchall()


def warnings(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno == logging.WARNING]


def caches_again(worker):
    """Whether a worker without a hot tier gets hits."""
    return eventually(lambda: worker.get("/again").cache == "HIT")


@pytest.mark.parametrize("size", [300_000, 2_000_000])
def test_store_stays_within_its_size_under_writers_and_readers(make_store, folder, size):
    stores, done, peaks = [make_store(size) for _ in range(2)], threading.Event(), []

    def watch():
        while not done.wait(0.001):
            stores[0].get("0/5")
            peaks.append(bytes_in(folder))

    def write(number):
        sizes = random.Random(number).choices([0, 100, 2100, 7000, size // 16], k=100)
        for n, length in enumerate(sizes):
            put(stores[number % 2], f"{number}/{n}", length)
            peaks.append(bytes_in(folder))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        at_once(write, range(4))
    finally:
        done.set()
        watcher.join()
    assert size / 2 < max(peaks) <= size
    assert sql(folder, "PRAGMA integrity_check") == [("ok",)]


def test_eviction_spares_what_is_in_use(make_store):
    store = make_store(1_000_000)
    put(store, "popular", 10_000)
    put(store, "forgotten", 10_000)
    for n in range(200):
        put(store, str(n), 10_000)
        assert store.get("popular")
    assert store.get("forgotten") is None
    assert all(store.get(str(n)) for n in range(160, 200))


def test_reading_writes_nothing(make_store, folder):
    store = make_store(10_000_000)
    for n in range(20):
        put(store, str(n), 10_000)
    before = (folder / "entries.sqlite-wal").read_bytes()
    assert all(store.get(str(n % 20)) for n in range(500))
    assert (folder / "entries.sqlite-wal").read_bytes() == before


def test_lowered_size_shrinks_the_file(make_store, folder):
    large = make_store(100_000_000)
    for n in range(100):
        put(large, str(n), 40_000)
    large.close()
    small = make_store(1_000_000)
    for n in range(5):
        put(small, f"new {n}", 1000)
    assert bytes_in(folder) <= 1_000_000
    assert small.get("new 4")
    assert small.get("99")


def test_answer_too_large_to_keep_removes_its_predecessor(make_store):
    store = make_store(1_000_000)
    put(store, "map", 1000)
    put(store, "map", 900_000)
    assert store.get("map") is None


def test_64_threads_share_a_few_connections(make_store, monkeypatch):
    opened, connect = [], sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: opened.append(a) or connect(*a, **k))
    store = make_store(10_000_000)
    assert all(at_once(lambda n: put(store, str(n), 100) or store.get(str(n)), range(64)))
    assert len(opened) <= 5


def test_store_is_whole_after_a_writer_is_killed(make_store, folder):
    script = f"""
import itertools, pathlib
from facade.cache.disk_store import DiskStore
from facade.cache.store import Record
store = DiskStore(pathlib.Path({str(folder)!r}), 1_000_000_000)
for n in itertools.count():
    store.put([Record(str(n), str(n).encode() * 9000, 60)], (), 0)
    print(n, flush=True)
"""
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as writer:
        stored = [writer.stdout.readline().strip() for _ in range(200)]
        writer.kill()
    store = make_store(1_000_000_000)
    assert all(store.get(name) == name.encode() * 9000 for name in stored)
    assert sql(folder, "PRAGMA integrity_check") == [("ok",)]


def overwrite(path, start):
    with path.open("r+b") as file:
        file.seek(start)
        file.write(b"\xa5" * (path.stat().st_size - start))


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: overwrite(path, 0),
        lambda path: overwrite(path, 4096),
        lambda path: os.truncate(path, 5000),
        lambda path: sql(path.parent, "DROP TABLE contents"),
        lambda path: path.write_bytes(path.read_bytes().replace(b"TABLE bars", b"TABL\xff bars")),
    ],
    ids=["header", "pages", "cut short", "table", "schema"],
)
def test_damaged_file_is_replaced(make_worker, upstream, folder, caplog, damage):
    upstream.on(Answer("one"))
    first = make_worker()
    first.get()
    first.close()
    damage(folder / "entries.sqlite")
    worker = make_worker(memory=0)
    assert (worker.get().body, caches_again(worker)) == (b"one", True)
    assert any("was damaged" in warning for warning in warnings(caplog))


def test_changed_byte_in_a_body_is_a_miss(make_worker, upstream, folder):
    upstream.on(Answer("a picture"))
    first = make_worker()
    first.get()
    first.close()
    path = folder / "entries.sqlite"
    path.write_bytes(path.read_bytes().replace(b"a picture", b"a pikture"))
    assert make_worker().get().body == b"a picture"
    assert len(upstream.seen) == 2


def test_running_workers_follow_a_removed_folder(make_worker, upstream, folder):
    upstream.on(Answer("old"))
    one, other = make_worker(), make_worker()
    assert one.get().body == other.get().body == b"old"
    shutil.rmtree(folder)
    upstream.on(Answer("new"))
    eventually(lambda: one.get().body == b"new")
    eventually(lambda: other.get().body == b"new")
    assert make_worker().get().cache == "HIT"
    assert len(upstream.seen) == 2


def test_newer_format_is_left_alone(make_worker, upstream, folder, caplog):
    upstream.on(Answer("one"))
    folder.mkdir(parents=True)
    sql(folder, "PRAGMA user_version = 2")
    before = (folder / "entries.sqlite").read_bytes()
    worker = make_worker(memory=0)
    assert [worker.get().cache for _ in range(5)] == ["MISS"] * 5
    assert (folder / "entries.sqlite").read_bytes() == before
    [warning] = warnings(caplog)
    assert "has format 2" in warning
    (folder / "entries.sqlite").unlink()
    assert caches_again(worker)


def test_unusable_folder_leaves_the_hot_tier(make_worker, upstream, folder, caplog):
    upstream.on(Answer("one"))
    folder.parent.write_text("a file where the folder should be")
    worker = make_worker()
    assert [worker.get().cache for _ in range(2)] == ["MISS", "HIT"]
    assert len(warnings(caplog)) == 1
    assert worker.metrics.totals()[CACHE_FAILURES.name, (), 0] >= 1
    folder.parent.unlink()
    eventually(lambda: worker.get() and worker.fetcher.cache.stored(worker.key("/a")))


def test_full_disk_stops_only_the_writing(upstream, tmp_path):
    upstream.on(Answer(b"x" * 50_000))
    script = f"""
import resource
from tests.support.fetching import Worker
from tests.support.processes import eventually
worker = Worker({upstream.url!r}, {str(tmp_path)!r}, memory=0)
_, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, hard))
assert all(len(worker.get(f"/{{n}}").body) == 50_000 for n in range(20))
assert (worker.get("/0").cache, worker.get("/19").cache) == ("HIT", "MISS")
resource.setrlimit(resource.RLIMIT_FSIZE, (hard, hard))
eventually(lambda: worker.get("/19").cache == "HIT")
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert run.stderr.count("The cache cannot be written") == 1


def test_forked_child_and_its_parent_both_use_the_store(upstream, tmp_path):
    upstream.on(Answer("x"))
    script = f"""
import os
from tests.support.fetching import Worker
worker = Worker({upstream.url!r}, {str(tmp_path)!r}, memory=0)
worker.join("/a", "/b")
if os.fork() == 0:
    os._exit(worker.join("/a", "/c", "/d").body != b"x+x+x")
assert os.wait()[1] == 0
assert worker.get("/d").cache == "HIT"
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_files_of_killed_holders_are_swept(make_worker, upstream, folder):
    (folder / "claims").mkdir(parents=True)
    (folder / "claims" / "0123").touch()
    make_worker().get()
    assert not list((folder / "claims").iterdir())
