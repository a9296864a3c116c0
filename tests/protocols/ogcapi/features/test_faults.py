"""A failing upstream never gives a false 200, and a token's limits hold on every route."""

import time
from dataclasses import replace

import pytest

from tests.support import faults
from tests.support.scripted import Answer
from tests.support.vector_tiles import decoded
from tests.support.wfs import Wfs, points

ITEMS = "/collections/t:things/items"
TILE = "/collections/t:things/tiles/WebMercatorQuad/0/0/0"
URLS = (ITEMS, f"{ITEMS}/things.2", f"{ITEMS}?f=mvt", "/items", TILE, TILE + "?f=json")
QUICK = {name: fault for name, fault in faults.FAULTS.items() if fault[1] != 504}
QUICK["empty"] = (Answer(""), 502)
QUICK["another document"] = (Answer("<Capabilities/>"), 502)
QUICK["other JSON"] = (Answer('{"status": "ok"}', "application/json"), 502)


@pytest.mark.parametrize("fault", QUICK)
@pytest.mark.parametrize("is_known", [False, True])
def test_a_fault_is_an_error(upstream, make_app, fault, is_known):
    client = make_app(Wfs(points(20)).script(upstream)).test_client()
    if is_known:
        assert client.get(ITEMS).status_code == 200
    answer, status = QUICK[fault]
    upstream.on(answer, request="GetFeature")
    statuses = [client.get(url).status_code for url in URLS]
    assert statuses[0] == status
    assert set(statuses) <= {status, 503}  # The upstream may by then be taken to be down.


def test_a_server_that_hangs_is_a_timeout(upstream, make_app):
    client = make_app(Wfs(points(20)).script(upstream) | {"timeout": 1}).test_client()
    upstream.on(faults.Hang(), request="GetFeature")
    assert client.get(ITEMS).status_code == 504


def _cut_after_a_feature(body):
    end = "</wfs:member>" if body.startswith("<") else "}}"
    return body[: body.index(end, len(body) // 2) + len(end)]


def _ending_in(report):
    return lambda body: _cut_after_a_feature(body) + report + "</wfs:FeatureCollection>"


@pytest.mark.parametrize(
    ("json", "spoil"),
    [
        (True, _cut_after_a_feature),
        (False, _cut_after_a_feature),
        (False, lambda body: body[: len(body) // 2]),
        (False, _ending_in("<wfs:truncatedResponse/>")),
        (False, _ending_in("<ExceptionReport><Exception/></ExceptionReport>")),
        (False, lambda body: body.replace("45.0 6.0", "45.0 six")),
    ],
)
def test_an_answer_that_breaks_off_is_not_a_shorter_list(upstream, make_app, json, spoil):
    wfs = Wfs(points(20), json=json, counts=False)
    client = make_app(wfs.script(upstream)).test_client()
    client.get(ITEMS)
    upstream.on(lambda seen: replace(a := wfs.answer(seen), body=spoil(a.body)), "/wfs")
    assert [client.get(url).status_code for url in (ITEMS, TILE)] == [502, 502]


def test_a_failure_on_a_later_call_fails_the_whole_tile(upstream, make_app):
    wfs = Wfs(points(50), cap=20)
    client = make_app(wfs.script(upstream)).test_client()
    upstream.on(Answer(faults.exception_report()), startindex="40")
    assert client.get(TILE).status_code == 502
    upstream.on(wfs.answer, "/wfs")
    assert len(decoded(client.get(TILE))["t:things"]["features"]) == 50


def test_a_tile_is_cached(upstream, make_app):
    client = make_app(Wfs(points(20)).script(upstream)).test_client()
    first = client.get(TILE)
    upstream.seen.clear()
    second = client.get(TILE)
    assert (first.headers["X-Cache"], second.headers["X-Cache"]) == ("MISS", "HIT")
    assert (second.data, upstream.seen) == (first.data, [])
    assert client.get(TILE, headers={"If-None-Match": first.headers["ETag"]}).status_code == 304


def test_an_expired_tile_is_served_while_the_upstream_fails(upstream, make_app):
    cache = {"ttl": 0.2, "stale_while_revalidate": 0}
    client = make_app(Wfs(points(20)).script(upstream), cache=cache).test_client()
    urls = (TILE, TILE + "?f=json&properties=name")
    before = [client.get(url).data for url in urls]
    upstream.on(Answer("", status=500), "/wfs")
    time.sleep(0.3)
    after = [client.get(url) for url in urls]
    assert [(r.data, r.headers["X-Cache"]) for r in after] == [(body, "STALE") for body in before]


def test_a_tileset_names_its_layer_during_an_outage_and_its_properties_after(upstream, make_app):
    wfs = Wfs(points(20))
    client = make_app(wfs.script(upstream)).test_client()

    def layers():
        url = "/collections/t:things/tiles/WebMercatorQuad?f=tilejson"
        return [(v["id"], v["fields"]) for v in client.get(url).json["vector_layers"]]

    upstream.on(Answer("", status=500), request="DescribeFeatureType")
    assert layers() == [("t:things", {})]
    upstream.on(wfs.answer, "/wfs")
    assert layers() == [("t:things", {"name": "string"})]
