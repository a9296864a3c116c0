"""What clients and upstreams send stays text, and stays with the request that sent it."""

import logging
import re
from urllib.parse import quote
from xml.sax.saxutils import escape

import lxml.html
import pytest
from lxml import etree

from facade.telemetry.logs import TextFormatter
from facade.web import documents
from tests.hardening.crawl import STARTS, crawl, whole
from tests.hardening.old_server import OldServer
from tests.hardening.routes import CONFIG, ROUTES, ask_all
from tests.support.faults import exception_report
from tests.support.legacy import GET_MAP, query
from tests.support.scripted import Answer

TEXT = "\"'></script>]]><planted planted=1>\r\nPlanted: 1 {{7*7}} 例"
ESCAPED = escape(TEXT, {"\r": "&#13;", "\n": "&#10;", '"': "&quot;"})
TITLES = re.compile(rb"(<(?:ows:)?(?:Title|Abstract)>)")


def assert_only_text(url, answer):
    assert answer.status_code != 500, url
    assert "Planted" not in answer.headers, url
    assert not re.search(r"[^ -~]", "".join(answer.headers.values())), url
    if answer.mimetype == "text/html":
        root = lxml.html.fromstring(answer.data)
    elif (answer.mimetype or "").endswith("xml"):
        root = etree.fromstring(answer.data)
    else:
        return
    assert not root.xpath("//*[local-name() = 'planted' or @planted]"), url


def test_an_upstreams_titles_and_errors_stay_text(make_app, caplog):
    caplog.set_level(logging.DEBUG, "facade")
    with OldServer() as server:

        def retitled(seen):
            return Answer(TITLES.sub(rb"\1" + ESCAPED.encode(), server.sound(seen).body))

        server.on(retitled, request="GetCapabilities")
        app = make_app(server.entry(), **CONFIG)
        client = app.test_client()
        server.fault = Answer(exception_report(ESCAPED, ESCAPED))
        failed = ask_all(app, ROUTES)
        server.fault = None
        answers = crawl(client, "/collections/countries?f=html") | ask_all(app, ROUTES)
    for url, answer in (*answers.items(), *failed.items()):
        assert_only_text(url, answer)
    assert "<planted planted=1>" in client.get("/collections/cities").json["title"]
    for url in ("/?f=html", "/wmts/1.0.0/WMTSCapabilities.xml"):
        assert "&lt;planted planted=1" in answers[url].text
    lines = [TextFormatter().format(record) for record in caplog.records]
    assert any("planted" in line for line in lines)
    assert all(line.isprintable() for line in lines)


@pytest.fixture(scope="module")
def old():
    with OldServer() as server:
        yield server


@pytest.fixture(scope="module")
def app(make_module_app, old):
    return make_module_app(old.entry(), **CONFIG)


@pytest.mark.parametrize("header", ["Host", "X-Forwarded-Host", "X-Forwarded-Prefix", "Forwarded"])
def test_the_address_that_one_client_claims_reaches_no_other(make_app, old, header):
    proxies = [] if header == "Forwarded" else ["127.0.0.1"]
    client = make_app(old.entry(), access={"trusted_proxies": proxies}, **CONFIG).test_client()
    urls = (*STARTS, "/collections", ROUTES["WMTS by REST"].url, ROUTES["zone features"].url)
    claimed = "host=claimed.example" if header == "Forwarded" else "claimed.example"
    first = {url: whole(client.get(url, headers={header: claimed})) for url in urls * 2}
    assert ("claimed.example" in first["/collections"]) == (header != "Forwarded")
    assert not [url for url in urls if "claimed.example" in whole(client.get(url))]
    assert not [seen for seen in old.seen if "claimed" in f"{seen.target}{seen.headers}"]


def test_many_hosts_neither_grow_the_documents_nor_split_the_tiles(make_app, old, monkeypatch):
    monkeypatch.setattr(documents, "_BYTES", 100_000)
    app = make_app(old.entry(), **CONFIG)
    client, tile = app.test_client(), ROUTES["WMTS by REST"]
    tile.of(client)
    for number in range(100):
        host = {"Host": f"host{number}.example"}
        assert client.get("/collections/cities", headers=host).status_code == 200
        assert tile.of(client, headers=host).headers["X-Cache"] == "HIT"
    kept = app.extensions["facade"].documents._documents
    assert 0 < sum(len(document.body) for document in kept.values()) <= 100_000


@pytest.mark.parametrize(
    "url",
    [
        "/map?collections=THERE",
        "/collections/cities/map?crs=THERE",
        "/collections/cities/items?bbox=0,0,1,1&bbox-crs=THERE",
        "/collections/cities/items/THERE",
        "/collections/cities/items?name=THERE",
        "/collections/daylight/map?width=9&datetime=THERE",
        "/translate?url=THERE",
        f"/wms?{query(GET_MAP, SLD='THERE')}",
        f"/wms?{query(GET_MAP, LAYERS='THERE')}",
        f"/ows?{query(GET_MAP, SLD='THERE')}",
        f"/ows?{query(GET_MAP, url='THERE')}",
        f"/ows/THERE?{query(GET_MAP, CQL_FILTER='1=1')}",
    ],
)
def test_no_input_chooses_where_a_call_goes(app, old, upstream, url):
    there = quote(f"{upstream.url}/../admin?service=WMS&request=GetCapabilities#", safe="")
    old.seen.clear()
    assert app.test_client().get(url.replace("THERE", there)).status_code < 500
    assert not upstream.seen
    for seen in old.seen:
        assert seen.path == "/ows"
        assert not seen.param("SLD")
        assert not seen.param("url")
