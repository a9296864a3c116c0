"""What holds on every route: links, negotiation, errors, CORS and caching headers."""

import gzip
import logging

import pytest
from werkzeug.middleware.dispatcher import DispatcherMiddleware
from werkzeug.test import Client

from facade.web.apis import PARTS
from tests.support.documents import layer, script_wms
from tests.support.scripted import Answer, ScriptedUpstream

JAVA = "text/html, image/gif, image/jpeg, */*; q=0.2"
BROWSER = "text/html,application/xhtml+xml,application/xml;q=0.9,image/webp,*/*;q=0.8"
TILE = "/collections/roads/map/tiles/WebMercatorQuad/1/0/0"


@pytest.fixture(scope="module")
def wms():
    upstream = ScriptedUpstream()
    yield script_wms(upstream, layer("roads"), layer("rails"))
    upstream.stop()


@pytest.fixture(scope="module")
def client(make_module_app, wms):
    return make_module_app(wms).test_client()


def hrefs(response):
    return [link["href"] for link in response.json["links"]]


def test_links_follow_public_url_whatever_the_host(make_app, wms):
    client = make_app(wms, public_url="https://maps.example.org/ogc/").test_client()
    links = hrefs(client.get("/collections/roads", headers={"Host": "other.example"}))
    assert all(href.startswith("https://maps.example.org/ogc/collections/roads") for href in links)


@pytest.mark.parametrize("path", ["/geo", "/geo/", "/geo/collections/roads"])
def test_links_follow_a_wsgi_prefix(client, path):
    mounted = Client(DispatcherMiddleware(None, {"/geo": client.application}))
    assert all(href.startswith("http://localhost/geo/") for href in hrefs(mounted.get(path)))


def test_one_host_does_not_poison_the_document_of_another(client):
    client.get("/", headers={"Host": "first.example"})
    assert (
        hrefs(client.get("/", headers={"Host": "second.example:81"}))[0]
        == "http://second.example:81/"
    )


@pytest.mark.parametrize("host", ['a"><b>', "a/b", "a b", "a" * 400])
def test_a_malformed_host_is_refused(client, host):
    assert client.get("/", environ_overrides={"HTTP_HOST": host}).status_code == 400


@pytest.mark.parametrize(
    ("peer", "base"),
    [("10.1.2.3", "https://maps.example/ogc/"), ("192.0.2.1", "http://localhost/")],
)
def test_forwarded_headers_count_only_from_a_trusted_proxy(make_app, wms, peer, base):
    client = make_app(wms, access={"trusted_proxies": ["10.0.0.0/8"]}).test_client()
    headers = {
        "X-Forwarded-Host": "forged.example, maps.example",
        "X-Forwarded-Proto": "https",
        "X-Forwarded-Prefix": "/ogc",
    }
    assert hrefs(client.get("/", headers=headers, environ_base={"REMOTE_ADDR": peer}))[0] == base


@pytest.mark.parametrize(
    ("url", "accept", "media_type"),
    [
        ("/collections", "", "application/json"),
        ("/collections/", "*/*", "application/json"),
        ("/collections", "application/geo+json, application/json", "application/json"),
        ("/collections", BROWSER, "text/html"),
        ("/collections?F=JSON", BROWSER, "application/json"),
        ("/collections?f=text/html", "", "text/html"),
        ("/api", "application/json", "application/vnd.oai.openapi+json"),
        ("/collections/roads/map", JAVA, "image/jpeg"),
        ("/collections/roads/map", "image/png;q=0.1, image/jpeg", "image/jpeg"),
        ("/collections/roads/map.png", BROWSER, "image/png"),
    ],
)
def test_the_format_is_negotiated(client, url, accept, media_type):
    assert client.get(url, headers={"Accept": accept}).mimetype == media_type


@pytest.mark.parametrize(
    ("method", "url", "accept", "status", "words"),
    [
        ("GET", "/collections?limt=1", "", 400, "did you mean limit?"),
        ("GET", "/collections?limit=1&limit=2", "", 400, "given twice"),
        ("GET", "/collections?limit=many", "", 400, "limit cannot be 'many'"),
        ("GET", "/collections?f=doc", "", 400, "choose from json, html"),
        ("GET", "/collections/raods", "", 404, "did you mean roads?"),
        ("GET", "/collections/roads/map.doc", "", 404, "it comes as png"),
        ("GET", "/nowhere", "", 404, "nothing at '/nowhere'"),
        ("DELETE", "/collections/roads", "", 405, "read-only"),
        ("GET", "/collections", "example/unknown", 406, "application/json"),
    ],
)
def test_an_error_names_its_cause(client, schemas, method, url, accept, status, words):
    response = client.open(url, method=method, headers={"Accept": accept})
    assert (response.status_code, response.mimetype) == (status, "application/problem+json")
    assert words in response.json["detail"]
    assert response.json["requestId"] == response.headers["X-Request-Id"]
    assert response.headers["Cache-Control"] == "no-store"
    assert response.headers["Access-Control-Allow-Origin"] == "*"
    schemas.check("exception", response.data)
    schemas.check("features-exception", response.data)


def test_a_fault_of_our_own_is_logged_and_not_shown(make_app, wms, monkeypatch, caplog):
    def broken(site):
        raise RuntimeError("inner detail")

    monkeypatch.setattr("facade.protocols.ogcapi.common.landing.conformance", broken)
    response = make_app(wms).test_client().get("/conformance")
    assert response.status_code == 500
    assert "inner detail" not in response.text
    assert "inner detail" in caplog.text


@pytest.mark.parametrize("url", ["/collections", TILE])
def test_head_preflight_and_revalidation(client, url):
    whole, head = client.get(url), client.head(url)
    assert (head.data, head.content_length) == (b"", len(whole.data))
    assert "Accept" in whole.vary
    held = client.get(url, headers={"If-None-Match": whole.headers["ETag"]})
    assert (held.status_code, held.data) == (304, b"")
    preflight = client.options(url, headers={"Access-Control-Request-Headers": "authorization"})
    assert preflight.status_code == 204
    assert preflight.headers["Access-Control-Allow-Headers"] == "authorization"


def test_documents_are_compressed_for_those_who_take_it(client):
    plain = client.get("/collections")
    packed = client.get("/collections", headers={"Accept-Encoding": "br, gzip"})
    assert gzip.decompress(packed.data) == plain.data
    assert "Accept-Encoding" in plain.vary
    assert client.get("/collections", headers={"Accept-Encoding": "gzip;q=0"}).data == plain.data


def test_the_request_id_goes_upstream_and_into_the_error_and_the_log(make_app, upstream, caplog):
    client = make_app(script_wms(upstream, layer("roads"))).test_client()
    upstream.on(Answer("broken", "text/plain", 500), request="GetMap")
    with caplog.at_level(logging.WARNING):
        response = client.get(TILE, headers={"X-Request-Id": "trace-1"})
    assert (response.status_code, response.json["requestId"]) == (502, "trace-1")
    assert upstream.seen[-1].headers["X-Request-Id"] == "trace-1"
    assert f"GET {TILE} 502" in caplog.text


def test_every_declared_operation_has_a_route(client):
    rules = {rule.rule.replace("path:", "") for rule in client.application.url_map.iter_rules()}
    for part in PARTS:
        for operation in part.operations:
            for _, path, _ in operation.places():
                assert path.replace("{", "<").replace("}", ">") in rules
