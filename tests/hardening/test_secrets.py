"""Secrets and the upstream's address are in no answer, header or log line."""

import base64
import logging
from urllib.parse import quote, urlsplit

import pytest

from tests.hardening.crawl import crawl, whole
from tests.hardening.old_server import OldServer
from tests.hardening.routes import CONFIG, ROUTES, ask_all
from tests.support.faults import Raw, exception_report, redirect
from tests.support.legacy import GET_MAP, MAP_INFO, query
from tests.support.scripted import Answer

ADMIN = {"Authorization": "Bearer admin-only"}
RELAYED = (
    f"/ows?{query(GET_MAP, LAYERS='nothing')}",
    f"/ows?{query(GET_MAP, LAYERS='earth', FORMAT='image/svg+xml')}",
    f"/ows?{query(MAP_INFO, INFO_FORMAT='application/vnd.ogc.gml')}",
    "/ows?SERVICE=WMS&VERSION=1.3.0&REQUEST=DescribeLayer&SLD_VERSION=1.1.0&LAYERS=cities",
    "/ows?SERVICE=WFS&VERSION=2.0.0&REQUEST=GetFeature&TYPENAMES=rig:cities&COUNT=1",
    "/ows?REQUEST=GetMetadata&LAYER=cities",
    "/ows",
)


def basic(login):
    return base64.b64encode(login.encode()).decode()


def leaks(texts, words):
    return {(name, word) for name, text in texts.items() for word in words if word in text}


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.DEBUG, "facade")
    return caplog


@pytest.mark.parametrize("login", ["key in the URL", "password"])
def test_nothing_that_can_be_reached_gives_away_a_real_servers_login(rig, make_app, log, login):
    entry = {
        "key in the URL": {"url": rig["RIG_WMS_KEY"] + "?key=rig-key-123"},
        "password": {
            "url": rig["RIG_WMS_AUTH"],
            "auth": {"username": "rig", "password": "rig-password"},
        },
    }[login]
    app = make_app({**entry, "mount": "/ows"}, admin_token="admin-only", log={"requests": True})
    client = app.test_client()
    answers = crawl(client, *RELAYED, "/collections/countries", "/collections/countries?f=html")
    answers |= {f: client.get(f"/migration?f={f}", headers=ADMIN) for f in ("json", "html", "csv")}
    assert sum(answer.status_code == 200 for answer in answers.values()) > 60
    assert not [url for url, answer in answers.items() if answer.status_code == 500]
    texts = {url: whole(answer) for url, answer in answers.items()} | {"log": log.text}
    address = urlsplit(rig["RIG_BASE"]).netloc
    words = "rig-key-123", "rig-password", basic("rig:rig-password"), "admin-only"
    assert not leaks(texts, (*words, address, quote(address)))


def told(seen):
    """All that the upstream was sent, as a talkative error repeats it."""
    sent = " ".join((seen.headers["Authorization"], seen.headers["X-Api-Key"]))
    return f"http://{seen.headers['Host']}{seen.target} with {sent}"


ECHOES = {
    "exception": lambda text: Answer(exception_report(text.replace("&", "&amp;"))),
    "complaint": lambda text: Answer(
        exception_report(text.replace("&", "&amp;"), "InvalidParameterValue"), status=400
    ),
    "plain 400": lambda text: Answer(text, "text/plain", 400),
    "plain 200": lambda text: Answer(text, "text/plain", headers={"Warning": text}),
    "401": lambda text: Answer(text, "text/plain", 401, {"WWW-Authenticate": text}),
    "500": lambda text: Answer(text, "text/plain", 500),
    "content type": lambda text: Answer("?", text),
    "status line": lambda text: Raw(f"{text}\r\n\r\n".encode()),
    "redirect": lambda text: redirect("ftp" + text.split()[0].removeprefix("http")),
}


@pytest.mark.parametrize("echo", ECHOES)
def test_an_upstream_that_repeats_what_it_was_sent_is_not_quoted(make_app, log, echo):
    with OldServer() as server:
        entry = server.entry(
            auth={"username": "gis", "password": "the-password"},
            params={"key": "the key/+"},
            headers={"X-Api-Key": "the-header"},
            retries=0,
            breaker=0,
        )
        app = make_app(entry, **CONFIG)
        server.fault = lambda seen: ECHOES[echo](told(seen))
        texts = {name: whole(answer) for name, answer in ask_all(app, ROUTES).items()}
    texts |= {"readyz": app.test_client().get("/readyz").text, "log": log.text}
    words = "the-password", basic("gis:the-password"), "the key", "the%20key", "the+key"
    assert not leaks(texts, (*words, "the-header", f"127.0.0.1:{server.port}"))


def test_a_clients_token_goes_neither_upstream_nor_into_the_log_or_the_report(make_app, log):
    with OldServer() as server:
        config = {"access": {"tokens": [{"token": "for-clients"}]}, "log": {"requests": True}}
        client = make_app(
            server.entry(), admin_token="admin-only", **config, **CONFIG
        ).test_client()
        referer = {"Referer": "http://viewer.example/?access_token=for-clients"}
        for name, ask in ROUTES.items():
            url = f"{ask.url}{'&' if '?' in ask.url else '?'}access_token=for-clients"
            assert ask.of(client).status_code == 401, name
            for answer in (
                ask._replace(url=url).of(client, headers=referer),
                ask.of(client, auth=("anyone", "for-clients")),
            ):
                assert answer.status_code == 200, name
                assert not answer.cache_control.public, name
            assert ask.of(client).status_code == 401, name
        texts = {seen.target: f"{seen.target}{seen.headers}{seen.body}" for seen in server.seen}
    texts |= {"log": log.text, "report": client.get("/migration", headers=ADMIN).text}
    assert not leaks(texts, ("for-clients", basic("anyone:for-clients")))
