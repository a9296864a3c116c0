"""Two minutes of load while the upstream, Redis and a worker are killed and come back."""

import os
import random
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import requests
from redis import Redis

from tests.support.legacy import GET_MAP, GET_TILE, query
from tests.support.pictures import rgba
from tests.support.processes import RedisServer, Serve, eventually, write_config
from tests.support.rig import running_rig

pytestmark = pytest.mark.long

CLIENTS = 8
TIMES = "2024-01-01T00:00:00Z", "2024-01-01T06:00:00Z"


def mixed_requests():
    """Tiles that are passed through, cut and warped, and maps, over every protocol."""
    for row, col in np.ndindex(4, 4):
        yield f"/collections/earth/map/tiles/WebMercatorQuad/2/{row}/{col}.jpg"
        yield f"/collections/wms.countries/map/tiles/WebMercatorQuad/2/{row}/{col}.png"
        yield f"/wmts?{query(GET_TILE, TileRow=row + 1, TileCol=col + 2)}"
        box = f"{col * 10},{row * 10},{col * 10 + 20},{row * 10 + 10}"
        yield f"/collections/earth/map.png?bbox={box}&crs=[EPSG:3035]&width=120&height=60"
        yield f"/wms?{query(GET_MAP, LAYERS='wms.countries', BBOX=box)}"
        yield f"/ows?{query(GET_MAP, LAYERS='earth', BBOX=box)}"
        yield f"/collections/weather/map/tiles/WebMercatorQuad/2/1/{col}?datetime={TIMES[row % 2]}"


class Load:
    def __init__(self, server, truth):
        self.outcomes, self.wrong = [], []
        self.ended = threading.Event()
        self._server, self._truth = server, truth

    def run(self, seed):
        chance, urls = random.Random(seed), list(self._truth)
        with requests.Session() as session:
            while not self.ended.is_set():
                self.outcomes.append(self.outcome(chance.choice(urls), session))

    def outcome(self, url, session=requests):
        try:
            answer = self._server.get(url, session)
        except (requests.ConnectionError, requests.exceptions.ChunkedEncodingError):
            return "cut off"
        if not answer.ok:
            return answer.status_code
        right = self._truth[url]
        if answer.content != right and not np.array_equal(rgba(answer.content), rgba(right)):
            self.wrong.append(url)
        return answer.headers["X-Cache"]


def test_no_image_is_wrong_and_all_recovers_by_itself(tmp_path, make_app):
    with RedisServer(tmp_path) as redis, running_rig(tmp_path / "rig") as rig:
        entries = (
            {"id": "wmts", "wmts": rig["RIG_WMTS_KVP"]},
            {"id": "wms", "wms": rig["RIG_WMS"], "mount": "/ows"},
        )
        calm = make_app(*entries).test_client()
        answers = {url: calm.get(url) for url in mixed_requests()}
        assert {answer.status_code for answer in answers.values()} == {200}
        cache = {"backend": "redis", "url": redis.url, "ttl": 4, "memory": "200kB"}
        with Serve(write_config(tmp_path, *entries, cache=cache), workers=2) as server:
            load = Load(server, {url: answer.data for url, answer in answers.items()})

            def kill_a_worker():
                os.kill(server.workers()[0], signal.SIGKILL)

            steps = (
                *(rig.stop, rig.start, redis.kill, redis.start, kill_a_worker),
                *(rig.stop, redis.kill, kill_a_worker, redis.start, rig.start, kill_a_worker),
            )
            with ThreadPoolExecutor(CLIENTS) as threads:
                clients = [threads.submit(load.run, seed) for seed in range(CLIENTS)]
                try:
                    for step in steps:
                        time.sleep(10)
                        step()
                    time.sleep(10)
                finally:
                    load.ended.set()
            for client in clients:
                client.result()

            outcomes = Counter(load.outcomes)
            print(outcomes)
            assert set(outcomes) <= {"HIT", "MISS", "STALE", "cut off", 502, 503, 504}
            assert outcomes["STALE"]
            assert outcomes[502] + outcomes[503]
            assert outcomes["cut off"] <= 3 * CLIENTS
            for url in answers:
                eventually(lambda url=url: load.outcome(url) in ("HIT", "MISS"), 60)
            assert not load.wrong
            assert len(server.workers()) == 2
            assert Redis.from_url(redis.url).dbsize() > len(answers) / 2
            assert "Traceback" not in server.log.read_text()
