import contextlib
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from facade.model.errors import UpstreamError, UpstreamUnavailable
from facade.telemetry.metrics import BREAKER_OPEN, Metrics
from facade.upstream import breaker, gate
from tests.support.faults import Hang, Reset
from tests.support.scripted import Answer, ScriptedUpstream
from tests.support.upstreams import client_for, eventually, get

OK = Answer("fine")


def status_of(client, **params):
    try:
        return get(client, **params).status
    except UpstreamError as error:
        return error.status


def test_a_burst_queues_within_the_cap_and_succeeds(upstream):
    inside, peaks = set(), []

    def slowly(seen):
        inside.add(id(seen))
        time.sleep(0.02)
        peaks.append(len(inside))
        inside.remove(id(seen))
        return OK

    upstream.on(slowly)
    client = client_for(upstream.url, max_connections=4)
    with ThreadPoolExecutor(64) as threads:
        statuses = list(threads.map(lambda _: status_of(client), range(100)))
    assert (set(statuses), max(peaks)) == ({200}, 4)
    assert (client.state.active, client.state.waiting) == (0, 0)


def test_the_defaults_let_32_calls_run_at_once(upstream):
    together = threading.Barrier(32, timeout=8)
    upstream.on(lambda _: (together.wait(), OK)[1])
    client = client_for(upstream.url)
    with ThreadPoolExecutor(32) as threads:
        assert set(threads.map(lambda _: status_of(client), range(32))) == {200}


@pytest.mark.parametrize(("patience", "freed"), [("_LONG_PATIENCE", 32), ("_SHORT_PATIENCE", 16)])
def test_a_hanging_upstream_gives_threads_back(upstream, monkeypatch, patience, freed):
    monkeypatch.setattr(gate, "_CROWD", 48)
    monkeypatch.setattr(gate, "_LONG_PATIENCE", 60)
    monkeypatch.setattr(gate, patience, 0.5)
    upstream.on(Hang())
    client = client_for(upstream.url, retries=0, timeout=60)
    with ThreadPoolExecutor(64) as threads:
        calls = [threads.submit(status_of, client, seconds=60) for _ in range(64)]
        try:
            eventually(lambda: sum(call.done() for call in calls) >= freed)
            assert {call.result() for call in calls if call.done()} == {503}
            assert status_of(client) == 503
            assert len(upstream.seen) <= 32
        finally:
            upstream.stop()


def test_a_stalled_upstream_is_used_again_once_its_calls_have_timed_out(upstream, monkeypatch):
    monkeypatch.setattr(gate, "_LONG_PATIENCE", 0.1)
    upstream.on(Hang())
    client = client_for(upstream.url, max_connections=1, timeout=1)
    with ThreadPoolExecutor(1) as threads:
        call = threads.submit(status_of, client)
        eventually(lambda: client.state.status == "stalled" and upstream.seen)
        upstream.on(OK)
        assert (status_of(client), call.result(), status_of(client)) == (503, 504, 200)


def test_the_rate_spaces_calls_and_refuses_those_it_cannot_fit(upstream):
    upstream.on(OK)
    client, started = client_for(upstream.url, rate=20), time.monotonic()
    assert {status_of(client) for _ in range(5)} == {200}
    assert time.monotonic() - started >= 4 / 20
    client = client_for(upstream.url, rate=0.01)
    get(client)
    with pytest.raises(UpstreamUnavailable, match="`rate`"):
        get(client)


def test_a_dead_upstream_is_left_alone_and_found_again(upstream, monkeypatch):
    monkeypatch.setattr(breaker, "_FIRST_PAUSE", 0.3)
    metrics = Metrics()
    client = client_for(upstream.url, metrics, retries=0)
    upstream.stop()
    assert [status_of(client) for _ in range(6)] == [502] * 5 + [503]
    assert (client.state.status, metrics.totals()[BREAKER_OPEN.name, ("gis",), 0]) == ("down", 1)
    with contextlib.ExitStack() as stack:
        back = ScriptedUpstream(upstream.port)
        stack.callback(back.stop)
        back.on(OK)
        eventually(lambda: status_of(client) == 200)
    assert (client.state.status, metrics.totals()[BREAKER_OPEN.name, ("gis",), 0]) == ("up", 0)


def test_500s_open_the_breaker_only_in_a_long_row(upstream):
    upstream.on(Answer(status=500))
    client = client_for(upstream.url)
    assert [status_of(client, LAYERS=f"layer{n % 4}") for n in range(21)] == [502] * 20 + [503]


def test_a_layer_that_never_answers_is_cut_off_alone(upstream):
    upstream.on(OK)
    upstream.on(Reset(), layers="bad")
    client = client_for(upstream.url, retries=0)
    assert [status_of(client, LAYERS="bad") for _ in range(6)] == [502] * 5 + [503]
    assert (status_of(client, LAYERS="good"), client.state.status) == (200, "up")


def test_several_silent_layers_cut_off_the_server(upstream):
    upstream.on(Answer(status=502))
    client = client_for(upstream.url, retries=0)
    assert [status_of(client, LAYERS=f"layer{n}") for n in range(6)] == [502] * 5 + [503]


def test_calls_that_had_no_time_do_not_count_against_the_server(upstream):
    upstream.on(Hang())
    client = client_for(upstream.url)
    assert {status_of(client, seconds=0.05) for _ in range(7)} == {504}
