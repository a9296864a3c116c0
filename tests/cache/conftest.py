import pytest
import redis

from tests.support.fetching import Clock, Worker
from tests.support.processes import RedisServer


@pytest.fixture(scope="session")
def redis_server(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture
def empty_redis(redis_server):
    with redis.Redis.from_url(redis_server.url) as client:
        client.flushall()
        yield client


@pytest.fixture(params=["disk", "redis"])
def backend(request):
    """The `cache` settings of each shared store."""
    if request.param == "disk":
        return {"backend": "disk"}
    request.getfixturevalue("empty_redis")
    return {"backend": "redis", "url": request.getfixturevalue("redis_server").url}


@pytest.fixture
def make_worker(upstream, tmp_path):
    workers = []

    def make(origin=None, **settings):
        workers.append(Worker(origin or upstream.url, tmp_path / "state", **settings))
        return workers[-1]

    yield make
    for worker in workers:
        worker.close()


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)
