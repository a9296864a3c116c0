import json
import signal
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner
from prometheus_client.parser import text_string_to_metric_families

from facade.cli.main import main
from facade.cli.server import usable_cpus
from tests.support.documents import green_map, layer, script_wms
from tests.support.needs import ROOT, free_port
from tests.support.processes import Gunicorn, eventually, run_facade, write_config
from tests.support.programs import Program, facade_program
from tests.support.scripted import Answer

MAP = "/collections/roads/map?width=8&height=8&bbox=0,0,1,1"


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (None, "refus"),
        (Answer("", status=401), "401"),
        (Answer("<!DOCTYPE html><html><title>Sign in</title></html>", "text/html"), "HTML"),
    ],
)
def test_a_useless_url_gives_one_sentence(upstream, answer, words):
    upstream.on(answer)
    url = upstream.url if answer else f"http://127.0.0.1:{free_port()}"
    ended = run_facade("serve", f"{url}/wms?key=hush-hush", "--port", free_port())
    assert ended.returncode == 1
    (line,) = ended.stderr.splitlines()
    assert words in line
    assert "hush-hush" not in line


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        ended = CliRunner().invoke(main, ["serve", "http://127.0.0.1:9/wms", "--port", port])
    assert ended.exit_code == 2
    assert f"Cannot listen on 127.0.0.1:{port}" in ended.stderr


def test_it_says_what_it_found_and_finishes_its_requests_on_sigterm(upstream, tmp_path):
    url, release = script_wms(upstream, layer("roads")), threading.Event()
    upstream.on(lambda seen: release.wait(60) and green_map(seen), request="GetMap")
    with facade_program(tmp_path, "serve", url) as server, ThreadPoolExecutor() as pool:
        assert "1 collection: roads" in server.log.read_text()
        assert f"Open {server.url}/" in server.log.read_text()
        in_flight = pool.submit(server.get, MAP)
        eventually(lambda: upstream.received(request="GetMap"))
        server.process.send_signal(signal.SIGTERM)
        threading.Timer(1, release.set).start()
        assert in_flight.result().status_code == 200
        assert server.process.wait(60) == 0


def test_gunicorn_runs_by_our_config_and_one_id_follows_a_request(upstream, tmp_path):
    url = script_wms(upstream, layer("roads"))
    upstream.on(Answer("broken", "text/plain", 500), request="GetMap")
    command = sys.executable, "-m", "gunicorn", "-c", ROOT / "deploy/gunicorn.conf.py"
    settings = {"FACADE_UPSTREAMS": url, "FACADE_LOG_FORMAT": "json", "FACADE_STATE_DIR": tmp_path}
    with Program(tmp_path, *command, **settings) as server:
        answer = server.get(MAP)
        request_id = answer.headers["X-Request-Id"]
        assert (answer.status_code, request_id in answer.text) == (502, True)
        assert upstream.received(request="GetMap")[0].headers["X-Request-Id"] == request_id
        lines = [json.loads(line) for line in server.log.read_text().splitlines()]
        assert any(line.get("request_id") == request_id and line.get("status") for line in lines)


def test_metrics_add_up_over_workers_and_name_no_address(upstream, tmp_path):
    config = write_config(tmp_path, script_wms(upstream, layer("roads")))
    with Gunicorn(config) as server, server.sessions(2) as sessions:
        for session in sessions * 3:
            assert server.get(MAP, session).ok

        def samples(session):
            families = text_string_to_metric_families(server.get("/metrics", session).text)
            return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}

        for session in sessions:
            eventually(
                lambda s=session: samples(s).get(("facade_requests_total", "ogcapi", "200")) == 6
            )
        found = samples(sessions[0])
        assert found["facade_request_seconds_count", "ogcapi"] == 6
        assert found["facade_cache_results_total", "miss"] >= 1
        assert found["facade_catalog_age_seconds", "upstream1"] >= 0
        assert all(name.startswith("facade_") for name, *_ in found)
        ready = server.get("/readyz")
        assert (ready.status_code, str(upstream.port) in ready.text) == (200, False)


@pytest.mark.parametrize(
    "files",
    [
        {"cpu.max": "50000 100000\n"},
        {"cpu/cpu.cfs_quota_us": "100000\n", "cpu/cpu.cfs_period_us": "100000\n"},
    ],
)
def test_a_containers_quota_sets_the_workers(tmp_path, monkeypatch, files):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(64)))
    assert usable_cpus(tmp_path) == 64
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert usable_cpus(tmp_path) == 1
