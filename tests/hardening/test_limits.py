"""Each limit, at its default, is tried on a real server that has little memory and CPU time."""

import gzip
import os
import resource
import struct
import subprocess
import sys
import zlib

import pytest
import requests

from tests.hardening.old_server import OldServer
from tests.support import wmts_documents
from tests.support.legacy import GET_MAP, envelope, query, xml_tile
from tests.support.needs import ROOT, program
from tests.support.pictures import flat_image
from tests.support.processes import Serve, write_config
from tests.support.scripted import Answer, ScriptedUpstream
from tests.support.upstreams import wms

pytestmark = pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")

MEMORY = 1_000_000_000  # Beyond what the server has at its start.
SECONDS = 60
MEGABYTE = 1_000_000
LAUGHS = '<!DOCTYPE a [<!ENTITY e0 "ha">{}]>'.format(
    "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
)
NESTED = "<n>" * 100_000 + "</n>" * 100_000
MANY = ",".join(f"l{n}" for n in range(33))
MAP = "/collections/old.cities/map.png?width=64&height=64"
LEGEND = "/collections/old.countries/legend.jpg"
ITEMS = "/collections/old.cities/items"
OLD_CAPABILITIES = "/ows?SERVICE=WMS&REQUEST=GetCapabilities&VERSION=1.1.1"


def inflating(megabytes):
    return gzip.compress(b" " * MEGABYTE) * megabytes


def png(width, height, pixels):
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + zlib.crc32(kind + data).to_bytes(4)

    head = chunk(b"IHDR", struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + head + chunk(b"IDAT", pixels) + chunk(b"IEND", b"")


@pytest.fixture(scope="module")
def old():
    with OldServer() as server:
        yield server


@pytest.fixture(scope="module")
def server(old, tmp_path_factory):
    other = ScriptedUpstream()
    other.on(wms(*MANY.split(",")), "/wms")
    other.on(Answer(flat_image((1, 2, 3)), "image/png"), "/wmts")
    deep = wmts_documents.matrix_set(wmts_documents.pyramid(zooms=[9]))
    other.on(Answer(wmts_documents.document(deep)), "/wmts", request="GetCapabilities")
    entries = {"wms": f"{other.url}/wms"}, {"id": "deep", "wmts": f"{other.url}/wmts"}
    config = write_config(
        tmp_path_factory.mktemp("capped"),
        *entries,
        old.entry(timeout=60),
        cache={"backend": "none"},
    )
    with Serve(config, workers=1) as server:
        server.get(MAP)
        [worker] = server.workers()
        with open(f"/proc/{worker}/statm") as sizes:
            most = int(sizes.read().split()[5]) * os.sysconf("SC_PAGESIZE") + MEMORY
        resource.prlimit(worker, resource.RLIMIT_DATA, (most, most))
        resource.prlimit(worker, resource.RLIMIT_CPU, (SECONDS, SECONDS))
        yield server
        assert server.workers() == [worker]
    other.stop()


@pytest.mark.parametrize(
    ("url", "limit"),
    [
        ("/collections/l0/map?width=999999&height=9", "limits.max_width"),
        ("/collections/l0/map?width=9&height=999999", "limits.max_height"),
        ("/collections/l0/map?scale-denominator=1&bbox=0,0,90,80", "limits.max_"),
        ("/collections/l0/map/tiles/WebMercatorQuad/0/0/0?width=999999", "limits.max_width"),
        (f"/wms?{query(GET_MAP, LAYERS='l0', WIDTH=999999)}", "limits.max_width"),
        (f"/ows?{query(GET_MAP, HEIGHT=999999, CQL_FILTER='1=1')}", "limits.max_height"),
        (f"/map?collections={MANY}", "limits.max_collections"),
        (f"/map/tiles/WebMercatorQuad/0/0/0?collections={MANY}", "limits.max_collections"),
        (f"/dggs/ISEA9R/zones/A4-0/data?f=png&collections={MANY}", "limits.max_collections"),
        (f"/wms?{query(GET_MAP, LAYERS=MANY)}", "limits.max_collections"),
        ("/collections/deep.roads/map", "limits.max_source_tiles"),
        ("/collections/l0/dggs/ISEA9R/zones/A4-0/data?f=png&zone-depth=12", "past the limit of"),
    ],
)
def test_a_request_for_too_much_is_refused_with_the_limit(server, url, limit):
    answer = server.get(url)
    assert answer.status_code in (400, 413)
    assert limit in answer.text


@pytest.mark.parametrize("framing", ["length", "chunks"])
@pytest.mark.parametrize("path", ["/wms", "/wmts", "/ows", "/translate"])
def test_a_body_past_the_limit_is_refused(server, path, framing):
    body = f"{query(GET_MAP)}&url=x&padding=".encode() + b"x" * MEGABYTE
    answer = requests.post(
        server.url + path,
        body if framing == "length" else iter([body]),
        headers={"Content-Type": "application/x-www-form-urlencoded"},
        timeout=60,
    )
    assert answer.status_code == 413
    assert "limits.max_request_body" in answer.text


@pytest.mark.parametrize("path", ["/wmts", "/ows"])
@pytest.mark.parametrize(
    ("body", "cause"),
    [(envelope(NESTED), "nested more than 100"), (LAUGHS + envelope(xml_tile("&e12;")), "DOCTYPE")],
    ids=["nesting", "entities"],
)
def test_posted_xml_is_neither_expanded_nor_followed_down(server, path, body, cause):
    headers = {"Content-Type": "application/soap+xml"}
    answer = requests.post(server.url + path, body, headers=headers, timeout=60)
    assert answer.status_code == 400
    assert cause in answer.text


ANSWERS = {
    "announced size": (MAP, Answer(headers={"Content-Length": 10**12}), "limits.max_response"),
    "gzip of 5 GB": (
        MAP,
        Answer(inflating(5000), "image/png", headers={"Content-Encoding": "gzip"}),
        "limits.max_response",
    ),
    "vast map": (MAP, Answer(png(60000, 60000, b""), "image/png"), "limits.max_source_pixels"),
    "vast legend": (LEGEND, Answer(png(60000, 60000, b""), "image/png"), "max_source_pixels"),
    "nested GML": (ITEMS, Answer(NESTED), "nested more than 100"),
    "nested JSON": (ITEMS, Answer('{"features":' + "[" * MEGABYTE, "application/json"), "JSON"),
    "nested info": (
        "/collections/old.cities/position?coords=POINT(0 0)",
        Answer(NESTED),
        "nested more than 100",
    ),
}


@pytest.mark.parametrize("kind", ANSWERS)
def test_an_answer_past_a_limit_is_refused_with_it(server, old, kind, monkeypatch):
    url, fault, limit = ANSWERS[kind]
    assert server.get(url).ok
    monkeypatch.setattr(old, "fault", fault)
    answer = server.get(url)
    assert answer.status_code == 502
    assert limit in answer.text


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (Answer(inflating(5000), headers={"Content-Encoding": "gzip"}), "limits.max_document"),
        (Answer(inflating(5000)), "limits.max_document"),
        (Answer(f"<WMS_Capabilities>{NESTED}</WMS_Capabilities>"), "nested more than 100"),
        (Answer(LAUGHS + wms("a&e12;").body), "a&e12;"),
    ],
    ids=["gzip", "unlabelled gzip", "nesting", "entities"],
)
def test_capabilities_are_read_within_the_limits(upstream, document, cause):
    upstream.on(document)
    ran = run_capped("inspect", f"{upstream.url}/wms?SERVICE=WMS", "--json")
    assert cause in " ".join((ran.stdout + ran.stderr).split())
    assert "Traceback" not in ran.stderr


def run_capped(*arguments):
    limits = f"--data={MEMORY}", f"--cpu={SECONDS}"
    command = [program("prlimit"), *limits, sys.executable, "-m", "facade.cli", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
