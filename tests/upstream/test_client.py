import gzip
import logging
import os
import socket
import zlib

import pytest

from facade.model.deadline import Deadline
from facade.model.errors import (
    BadRequest,
    LoopDetected,
    UpstreamError,
    UpstreamTimeout,
    UpstreamUnavailable,
)
from facade.telemetry.metrics import UPSTREAM_CALLS, Metrics
from facade.upstream.call import Call
from facade.upstream.failures import require_success
from facade.upstream.via import refuse_loop
from tests.support import faults
from tests.support.faults import FAULTS, Raw, in_turn, redirect
from tests.support.scripted import Answer, ScriptedUpstream
from tests.support.upstreams import client_for, get

OK = Answer("fine")
TEXT = b"some text " * 100
CHUNKED = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nfine\r\n"


@pytest.fixture
def mirror():
    other = ScriptedUpstream()
    other.on(OK)
    yield other
    other.stop()


def test_parameters_merge_by_name_in_any_case(upstream):
    client = client_for(upstream.url, params={"key": "a b"})
    get(client, f"{upstream.url}/a b?map=A%2Fb&request=Old", REQUEST="New", LAYERS="ü +&,x:y")
    assert upstream.seen[0].target == (
        "/a%20b?map=A%2Fb&REQUEST=New&LAYERS=%C3%BC%20%2B%26,x:y&key=a%20b"
    )


def test_a_call_names_us_and_its_request(upstream):
    client_for(upstream.url).send(Call(upstream.url), Deadline.after(5, "request-1"))
    headers = upstream.seen[0].headers
    assert headers["User-Agent"].startswith("ogcapi-facade/")
    assert (headers["X-Request-Id"], headers["Accept-Encoding"]) == ("request-1", "gzip")


def test_a_configured_header_replaces_ours(upstream):
    get(client_for(upstream.url, headers={"user-agent": "Façade €"}))
    assert upstream.seen[0].headers.get_all("User-Agent") == ["Façade €".encode().decode("latin-1")]


def test_a_connection_is_reused_but_not_by_a_forked_child(upstream):
    class Port(Answer):
        def send(self, handler):
            Answer(str(handler.client_address[1])).send(handler)

    upstream.on(Port())
    client = client_for(upstream.url)
    port = get(client).body
    if (child := os.fork()) == 0:
        try:
            os._exit(get(client).body == port)
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0
    assert get(client).body == port


@pytest.mark.parametrize("name", [name for name in FAULTS if "unannounced" not in name])
def test_each_fault_gives_its_status_and_no_address(upstream, name):
    answer, status = FAULTS[name]
    upstream.on(answer)
    client = client_for(upstream.url, timeout=0.3 if status == 504 else 10, retries=0)
    with pytest.raises(UpstreamError, match=r"^Upstream gis") as raised:
        require_success(get(client), "GetMap")
    assert raised.value.status == status
    assert "127.0.0.1" not in raised.value.message
    upstream.on(OK)
    assert get(client).body == b"fine"


def test_the_requests_deadline_holds_when_it_is_sooner(upstream):
    upstream.on(faults.Drip())
    with pytest.raises(UpstreamTimeout):
        get(client_for(upstream.url, timeout=3600), seconds=0.2)


def test_a_resolver_that_hangs_cannot_stretch_the_deadline(upstream, monkeypatch):
    def hang(*_, **__):
        upstream.stopped.wait()
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", hang)
    with pytest.raises(UpstreamError, match="timed out"):
        get(client_for(f"http://localhost:{upstream.port}"), seconds=0.1)


def test_a_refused_connection_is_said_plainly(upstream):
    upstream.stop()
    with pytest.raises(UpstreamError, match="cannot be reached: the connection was refused"):
        get(client_for(upstream.url))


@pytest.mark.parametrize(
    "answer",
    [
        Raw(CHUNKED),
        Raw(b"HTTP/1.1 200 OK\r\nContent-Type: image/png\r\n"),
        Raw(b"220 mail ready\r\n"),
        Answer(gzip.compress(TEXT)[:-9], headers={"Content-Encoding": "gzip"}),
        Answer("part", status=206),
        Answer("??", headers={"Content-Encoding": "br"}),
    ],
)
def test_an_incomplete_answer_is_an_error(upstream, answer):
    upstream.on(answer)
    with pytest.raises(UpstreamError):
        get(client_for(upstream.url, retries=0))


@pytest.mark.parametrize(
    "raw",
    [
        CHUNKED + b"0\r\n\r\n",
        b"HTTP/1.0 200 OK\n\nfine",
        b"HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.0 200 OK\r\n\r\nfine",
    ],
)
def test_every_framing_is_read(upstream, raw):
    upstream.on(Raw(raw))
    assert get(client_for(upstream.url)).body == b"fine"


@pytest.mark.parametrize(
    ("body", "label"),
    [
        (gzip.compress(TEXT), "gzip"),
        (gzip.compress(TEXT), None),
        (gzip.compress(gzip.compress(TEXT)), "gzip"),
        (gzip.compress(TEXT[:7]) + gzip.compress(TEXT[7:]), "x-gzip"),
        (TEXT, "gzip"),
        (TEXT, "UTF-8"),
        (zlib.compress(TEXT), "deflate"),
        (zlib.compress(TEXT, wbits=-15), "deflate"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_compression_is_undone_whatever_its_label(upstream, body, label):
    upstream.on(Answer(body, headers={"Content-Encoding": label} if label else {}))
    reply = get(client_for(upstream.url), max_bytes=len(TEXT))
    assert (reply.body, reply.headers.get("content-encoding")) == (TEXT, None)


@pytest.mark.parametrize(
    "answer",
    [
        faults.Drip(TEXT, seconds=60),
        Raw(b"HTTP/1.0 200 OK\r\n\r\n" + TEXT),
        Answer(gzip.compress(TEXT), headers={"Content-Encoding": "gzip"}),
    ],
)
def test_an_answer_past_the_limit_is_refused_and_not_asked_again(upstream, answer):
    upstream.on(answer)
    with pytest.raises(UpstreamError, match="limit of 999 bytes"):
        get(client_for(upstream.url), max_bytes=999)
    assert len(upstream.seen) == 1


@pytest.mark.parametrize(
    "fault", [faults.Reset(), faults.Truncated(), Answer(status=502), Answer(status=429)]
)
def test_a_passing_fault_is_tried_again(upstream, fault):
    upstream.on(in_turn(fault, fault, OK))
    assert get(client_for(upstream.url)).body == b"fine"


@pytest.mark.parametrize(
    ("method", "fault"), [("POST", faults.Reset()), ("GET", Answer(status=500))]
)
def test_a_post_or_a_500_is_not_tried_again(upstream, method, fault):
    upstream.on(fault)
    with pytest.raises(UpstreamError):
        client_for(upstream.url).send(Call(upstream.url, method=method), Deadline.after(5))
    assert len(upstream.seen) == 1


def test_a_short_retry_after_is_waited_for(upstream):
    soon = Deadline.after(0.3)
    busy = Answer(status=503, headers={"Retry-After": "0.3"})
    upstream.on(lambda _: busy if soon.remaining else OK)
    assert get(client_for(upstream.url, retries=1)).body == b"fine"


def test_a_long_retry_after_holds_all_calls_and_is_passed_on(upstream):
    upstream.on(Answer(status=429, headers={"Retry-After": "120"}))
    client = client_for(upstream.url)
    for _ in range(2):
        with pytest.raises(UpstreamUnavailable) as raised:
            get(client)
        assert raised.value.retry_after == pytest.approx(120, abs=20)
    assert len(upstream.seen) == 1


def test_a_relay_can_have_5xx_replies(upstream):
    upstream.on(Answer("broken", status=500))
    reply = get(client_for(upstream.url), any_status=True)
    assert (reply.status, reply.body) == (500, b"broken")


def test_a_redirect_at_home_keeps_the_credentials_out_of_the_replys_url(upstream):
    upstream.on(redirect("new?a=1&key=secret-key"))
    upstream.on(OK, "/new")
    reply = get(client_for(upstream.url, params={"key": "secret-key"}, auth={"token": "t"}))
    assert reply.url == f"{upstream.url}/new?a=1"
    last = upstream.seen[-1]
    assert (last.param("key"), last.headers["Authorization"]) == ("secret-key", "Bearer t")


def test_neither_a_redirect_nor_a_call_leaves_the_allowed_hosts(upstream, mirror):
    upstream.on(redirect(mirror.url))
    client = client_for(upstream.url)
    with pytest.raises(UpstreamError, match="allowed_hosts"):
        get(client)
    with pytest.raises(UpstreamError):
        get(client, mirror.url)
    assert mirror.seen == []


@pytest.mark.parametrize("own_login", [(), (("authorization", "Basic theirs"),)])
def test_credentials_do_not_follow_to_an_allowed_host(upstream, mirror, own_login):
    upstream.on(lambda seen: redirect(mirror.url + seen.target))
    client = client_for(
        f"{upstream.url}/?token=t1",
        allowed_hosts="127.0.0.1",
        auth={"username": "u"},
        params={"code": "t2"},
        headers={"X-Key": "t3", "Referer": "https://site.test"},
    )
    client.send(Call(upstream.url, (("a", "1"),), headers=own_login), Deadline.after(5))
    assert upstream.seen[0].query == {"a": "1", "token": "t1", "code": "t2"}
    seen = mirror.seen[0]
    assert (seen.query, seen.headers["Referer"]) == ({"a": "1"}, "https://site.test")
    assert (seen.headers["Authorization"], seen.headers["X-Key"]) == (None, None)


def test_a_login_host_gets_the_credentials(upstream, mirror):
    url = f"{upstream.url}/?key=k"
    get(client_for(url, login_hosts=mirror.url, auth={"token": "t"}), mirror.url)
    seen = mirror.seen[0]
    assert (seen.query, seen.headers["Authorization"]) == ({"key": "k"}, "Bearer t")


@pytest.mark.parametrize("path", ["/tiles/../admin", "/tiles/%2E%2e/admin", "/tiles/..;/admin"])
def test_a_value_cannot_climb_the_path(upstream, path):
    with pytest.raises(BadRequest):
        get(client_for(upstream.url), upstream.url + path)
    assert upstream.seen == []


def test_connect_to_keeps_the_public_name_in_the_host_header(upstream):
    get(client_for("https://localhost:1/wms", connect_to=upstream.url))
    assert upstream.seen[0].headers["Host"] == "localhost:1"


def test_our_own_request_is_recognised_by_a_replica_but_not_by_a_facade_behind_us(upstream):
    public = "http://localhost:1/wms"
    get(client_for(public, connect_to=upstream.url))
    via = f"{upstream.seen[0].headers['Via']}, 1.1 nginx"
    refuse_loop(via, [client_for(public, connect_to="127.0.0.1:2").settings])
    with pytest.raises(LoopDetected, match="connect_to"):
        refuse_loop(via, [client_for(public, connect_to=upstream.url).settings])


def test_no_secret_reaches_a_message_or_a_log(upstream, caplog):
    caplog.set_level(logging.DEBUG)
    upstream.on(
        lambda seen: Answer(
            faults.exception_report(f"{seen.query} {seen.target} {seen.headers['Authorization']}"),
            status=500,
            headers={"Bad Header": "x"},
        )
    )
    url = upstream.url.replace("//", "//gis:hush-1@") + "/?apikey=hush%2F2"
    with pytest.raises(UpstreamError, match=r"Basic \[secret\]") as raised:
        get(client_for(url, params={"code": "hush 3"}), upstream.url)
    assert "hush" not in raised.value.message + caplog.text


def test_scrubbing_spares_ordinary_words():
    client = client_for("http://geoserver:8080/ows?map=/srv/a.map", params={"lang": "en"})
    text = "geoserver cannot open /srv/a.map at http://geoserver:8080/x (geoserver:8080), lang=en"
    assert client.scrub(text) == (
        "geoserver cannot open [upstream] at [upstream] ([upstream]), lang=[secret]"
    )


def test_the_fingerprint_follows_who_asks_whom():
    def fingerprint(url="http://gis.test/wms", **settings):
        return client_for(url, **{"auth": {"username": "a"}, **settings}).fingerprint

    same = fingerprint(timeout=5, id="b", auth={"username": "a", "password": "new"})
    others = [
        fingerprint("http://gis.test/wms?map=b"),
        fingerprint(auth={"username": "b"}),
        fingerprint(params={"key": "1"}),
        fingerprint(params={"key": "2"}),
    ]
    assert fingerprint() == same
    assert len({same, *others}) == 5


def test_calls_are_counted_by_outcome(upstream):
    metrics = Metrics()
    client = client_for(upstream.url, metrics, retries=0)
    upstream.on(in_turn(OK, Answer(status=404), faults.Reset()))
    get(client), get(client)
    with pytest.raises(UpstreamError):
        get(client)
    counted = {labels for name, labels, _ in metrics.totals() if name == UPSTREAM_CALLS.name}
    assert counted == {("gis", "ok"), ("gis", "http_4xx"), ("gis", "broken")}


def test_a_stray_percent_sign_does_not_spoil_the_other_escapes(upstream):
    upstream.on(Answer("fine"))
    get(client_for(f"{upstream.url}/?map=100%"), LAYERS="Main roads")
    assert upstream.seen[0].query == {"map": "100%", "LAYERS": "Main roads"}


def test_a_gateways_cookie_comes_back_within_one_call_only(upstream):
    cookies = "a=1; Expires=Wed, 21 Oct 2099 07:28:00 GMT; Path=/, b=2; HttpOnly"

    def gateway(seen):
        if seen.headers["Cookie"] == "site=7; a=1; b=2":
            return Answer("fine")
        return Answer(status=302, headers={"Location": seen.target, "Set-Cookie": cookies})

    upstream.on(gateway)
    client = client_for(upstream.url, headers={"Cookie": "site=7"})
    assert get(client).body == get(client).body == b"fine"
    assert [seen.headers["Cookie"] for seen in upstream.seen[::2]] == ["site=7"] * 2


def test_a_calls_own_key_and_via_go_before_ours(upstream):
    upstream.on(Answer("fine"))
    call = Call(upstream.url, own_params=(("KEY", "theirs"),))
    client_for(upstream.url, params={"key": "ours"}).send(call, Deadline.after(5, via="1.1 edge"))
    assert upstream.seen[0].query == {"KEY": "theirs"}
    assert upstream.seen[0].headers["Via"].startswith("1.1 edge, 1.1 facade-")


@pytest.mark.parametrize(
    "head",
    [
        "HTTP/1.1 200\nContent-Length: 4\nX-Note: a b",
        "HTTP/1.1 200 OK\r\nPHP Warning\r\nX-Note : a\r\n  b\r\nContent-Length: 4, 4",
        "\r\nHTTP/1.1 103 Hints\r\n\r\nHTTP/1.0 200 OK\r\nx-note:a b\r\ncontent-length:4",
    ],
)
def test_a_sloppy_head_loses_no_header(upstream, head):
    upstream.on(faults.Raw(f"{head}\r\n\r\nfine and more".encode()))
    reply = get(client_for(upstream.url))
    assert (reply.status, reply.headers["x-note"], reply.body) == (200, "a b", b"fine")


@pytest.mark.parametrize(
    "headers", ["A: b\r\n" * 300, f"A: {'b' * 70_000}\r\n"], ids=["many", "long"]
)
def test_an_endless_head_is_refused(upstream, headers):
    upstream.on(faults.Raw(f"HTTP/1.1 200 OK\r\n{headers}\r\n".encode()))
    with pytest.raises(UpstreamError, match="not valid HTTP"):
        get(client_for(upstream.url, retries=0))


def test_a_negative_chunk_size_does_not_lift_the_limit(upstream):
    head = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
    upstream.on(faults.Raw(head + b"-1\r\nand so on"))
    with pytest.raises(UpstreamError, match="not valid HTTP"):
        get(client_for(upstream.url, retries=0))


def test_no_text_adds_a_line_to_the_request(upstream):
    upstream.on(Answer("fine"))
    headers = ("X-Note", "a\r\nX-Added: 1"), ("X-Odd: 1\r\nX-Added", "2")
    call = Call(f"{upstream.url}/a b\r\nX-Added: 3/ü?q=\n", method="POST", headers=headers)
    assert client_for(upstream.url).send(call, Deadline.after(5)).body == b"fine"
    [seen] = upstream.seen
    assert seen.target == "/a%20b%0D%0AX-Added:%203/%C3%BC?q="
    assert (seen.headers.get("X-Added"), seen.headers["Content-Length"]) == (None, "0")
