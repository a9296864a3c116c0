"""The compose file's topology as plain processes: nginx with our config, two façades, Redis."""

import contextlib
import itertools
import re
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
import yaml

from tests.support.documents import GREEN, layer, script_wms
from tests.support.needs import ROOT, program
from tests.support.pictures import rgba
from tests.support.processes import RedisServer, eventually
from tests.support.programs import Program, facade_program

COMPOSE = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())
TILE = "/collections/roads/map/tiles/WebMercatorQuad/5/{}/{}?f=png"
OLD_TILE = (
    "/wmts?SERVICE=WMTS&VERSION=1.0.0&REQUEST=GetTile&LAYER=roads&STYLE=default&FORMAT=image/png"
    "&TILEMATRIXSET=WebMercatorQuad&TILEMATRIX=5&TILEROW={}&TILECOL={}"
)


def nginx_before(replicas, folder):
    """Only addresses and paths are changed."""
    config = folder / "nginx.conf"
    user = "user root;" if config.parent.stat().st_uid == 0 else ""
    nginx = Program(
        folder, program("nginx"), "-c", config, "-e", "stderr", "-g", f"daemon off; {user}"
    )
    text = (ROOT / "deploy/nginx.conf").read_text()
    (line,) = re.findall(r"server facade:8080.*", text)
    servers = (line.replace("facade:8080", f"127.0.0.1:{replica.port}") for replica in replicas)
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    for old, new in {
        line: "\n".join(servers),
        "listen 8080": f"listen 127.0.0.1:{nginx.port}",
        "/var/cache/nginx": str(folder),
        "/dev/stdout": str(folder / "access.log"),
        "http {": "http {" + "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds),
    }.items():
        assert old in text
        text = text.replace(old, new)
    config.write_text(text)
    return nginx


@pytest.fixture
def cluster(upstream, tmp_path):
    service = COMPOSE["services"]["facade"]
    with contextlib.ExitStack() as running:
        environment = service["environment"] | {
            "FACADE_UPSTREAMS": script_wms(upstream, layer("roads")),
            "FACADE_PUBLIC_URL": "http://localhost:8080",
            "FACADE_ADMIN_TOKEN": "admin",
            "FACADE_CACHE_URL": running.enter_context(RedisServer(tmp_path)).url,
        }
        replicas = []
        for number in range(service["deploy"]["replicas"]):
            (folder := tmp_path / f"replica{number}").mkdir()
            replicas.append(running.enter_context(facade_program(folder, "serve", **environment)))
        yield running.enter_context(nginx_before(replicas, tmp_path)), replicas


def test_no_request_fails_when_a_replica_stops_and_the_report_sees_every_legacy_one(cluster):
    nginx, replicas = cluster
    answers, stop = [], threading.Event()

    def client(number):
        with requests.Session() as session:
            for turn in itertools.count():
                if stop.is_set():
                    return
                path = (TILE, OLD_TILE)[number % 2].format(number, turn % 32)
                answers.append(session.get(nginx.url + path, timeout=60))

    with ThreadPoolExecutor(6) as pool:
        clients = [pool.submit(client, number) for number in range(6)]
        try:
            eventually(lambda: len(answers) > 200, 120)
            replicas[0].process.send_signal(signal.SIGTERM)
            assert replicas[0].process.wait(60) == 0
            so_far = len(answers)
            eventually(lambda: len(answers) > so_far + 200, 120)
        finally:
            stop.set()
    for ended in clients:
        ended.result()
    assert {answer.status_code for answer in answers} == {200}
    assert {tuple(rgba(body)[9, 9]) for body in {answer.content for answer in answers}} == {GREEN}

    old = [answer for answer in answers if "/wmts" in answer.url]
    assert {answer.headers["X-Proxy-Cache"] for answer in old} == {"BYPASS"}
    assert nginx.get(TILE.format(0, 0)).headers["X-Proxy-Cache"] == "HIT"
    assert nginx.get("/metrics").status_code == 404
    eventually(
        lambda: nginx.get("/migration", auth=("", "admin")).json()["legacyRequests"] == len(old)
    )
