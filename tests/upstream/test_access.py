"""Logins, TLS and proxies."""

import json
import select
import shutil
import socket
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import parse_qsl

import pytest

from facade.model.deadline import Deadline
from facade.model.errors import ConfigError, UpstreamError
from facade.upstream import secrets
from facade.upstream.call import Call
from tests.support import scripted
from tests.support.faults import in_turn, redirect
from tests.support.needs import program
from tests.support.scripted import Answer, ScriptedUpstream
from tests.support.upstreams import client_for, eventually, get

OK = Answer("fine")
ALADDIN = "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="  # The example of RFC 7617.


def login_sent(upstream):
    return upstream.received("/wms")[-1].headers["Authorization"]


def test_basic_comes_from_auth_or_from_the_url(upstream):
    url = f"{upstream.url}/wms"
    get(client_for(url, auth={"username": "Aladdin", "password": "open sesame"}))
    get(client_for(url.replace("//", "//Aladdin:open%20sesame@")), url)
    assert [seen.headers["Authorization"] for seen in upstream.seen] == [ALADDIN] * 2


def test_a_calls_own_login_replaces_ours_even_when_refused(upstream):
    upstream.on(Answer(status=401))
    call = Call(f"{upstream.url}/wms", headers=(("authorization", ALADDIN),))
    reply = client_for(upstream.url, auth={"token": "ours"}).send(call, Deadline.after(5))
    assert reply.status == 401
    assert [seen.headers.get_all("Authorization") for seen in upstream.seen] == [[ALADDIN]]


def test_a_rotated_secret_is_used_as_soon_as_the_old_one_is_refused(upstream, tmp_path):
    file = tmp_path / "token"
    file.write_text("first-token\r\n", "utf-8-sig")
    client = client_for(f"{upstream.url}/wms", auth={"token_file": file})
    upstream.on(
        lambda s: OK if s.headers["Authorization"] == "Bearer next-token" else Answer(status=401)
    )
    assert (get(client).status, login_sent(upstream)) == (401, "Bearer first-token")
    file.write_text("next-token")
    assert get(client).status == 200
    assert client.redact("first-token next-token") == "[secret] [secret]"


def test_files_of_params_and_headers_are_followed_and_may_vanish(upstream, tmp_path, monkeypatch):
    monkeypatch.setattr(secrets, "_REREAD_AFTER", 0)
    file = tmp_path / "key"
    file.write_text("one")
    client = client_for(upstream.url, param_files={"key": file}, header_files={"X-Key": file})
    for change in (lambda: file.write_text("two"), lambda: file.write_text(""), file.unlink):
        change()
        get(client)
    assert [(s.param("key"), s.headers["X-Key"]) for s in upstream.seen] == [("two", "two")] * 3


@pytest.mark.parametrize("key", ["ca_file", "cert_file", "auth"])
def test_a_missing_file_is_reported_at_the_start(tmp_path, key):
    file = tmp_path / "absent"
    with pytest.raises(ConfigError, match=r"absent.*No such file"):
        client_for("https://gis.test", **{key: {"token_file": file} if key == "auth" else file})


def token(value, **more):
    return Answer(json.dumps({"access_token": value, **more}), "application/json")


def oauth2_client(upstream):
    upstream.on(OK, "/wms")
    login = {"client_id": "id", "client_secret": "a secret", "scope": "read maps"}
    auth = {"oauth2": {"token_url": f"{upstream.url}/token", **login}}
    return client_for(f"{upstream.url}/wms", auth=auth)


def test_one_oauth2_token_serves_all_threads(upstream):
    upstream.on(token("t1", expires_in=3600), "/token")
    client = oauth2_client(upstream)
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(lambda _: get(client), range(8)))
    (asked,) = upstream.received("/token")
    assert asked.body == b"grant_type=client_credentials&scope=read+maps"
    assert asked.headers["Authorization"] == "Basic aWQ6YStzZWNyZXQ="  # id:a+secret
    assert login_sent(upstream) == "Bearer t1"


def test_an_oauth2_token_is_renewed_when_it_runs_out(upstream):
    upstream.on(in_turn(token("t1", expires_in="0.2"), token("t2")), "/token")
    client = oauth2_client(upstream)
    eventually(lambda: get(client) and login_sent(upstream) == "Bearer t2")
    assert len(upstream.received("/token")) == 2


def test_a_refused_oauth2_token_is_replaced_but_not_for_every_call(upstream):
    upstream.on(in_turn(token("t1"), token("t2"), token("t3")), "/token")
    client = oauth2_client(upstream)
    upstream.on(in_turn(Answer(status=401), OK, Answer(status=401)), "/wms")
    assert [get(client).status for _ in range(4)] == [200, 401, 401, 401]
    assert login_sent(upstream) == "Bearer t2"


def test_the_client_secret_goes_in_the_form_if_the_server_wants_that(upstream):
    def grant(seen):
        form = dict(parse_qsl(seen.body.decode()))
        return token("t1") if form.get("client_secret") == "a secret" else Answer(status=401)

    upstream.on(grant, "/token")
    assert get(oauth2_client(upstream)).status == 200


def test_a_refusal_of_the_token_endpoint_is_explained(upstream):
    upstream.on(Answer('{"error": "invalid_client"}', status=401), "/token")
    client = oauth2_client(upstream)
    for _ in range(3):
        with pytest.raises(UpstreamError, match=r"HTTP 401, invalid_client.*auth\.oauth2"):
            get(client)
    assert (len(upstream.seen), upstream.received("/wms")) == (2, [])


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    """Self-signed certificates `server` (for localhost alone), `client` and `stranger`."""
    folder = tmp_path_factory.mktemp("pem")
    for name in ("server", "client", "stranger"):
        options = (
            "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 "
            f"-subj /CN={name} -addext subjectAltName=DNS:localhost -out {name} -keyout {name}.key"
        )
        subprocess.run([program("openssl"), *options.split()], cwd=folder, check=True)
    return folder


@pytest.fixture
def secure(pem):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem / "server", pem / "server.key")
    context.load_verify_locations(pem / "client")
    server = ScriptedUpstream(tls=context)
    server.on(OK)
    server.context, server.named_url = context, f"https://localhost:{server.port}"
    yield server
    server.stop()


def test_a_private_authority_is_trusted_only_when_named(secure, pem):
    assert get(client_for(secure.named_url, ca_file=pem / "server")).body == b"fine"
    with pytest.raises(UpstreamError, match=r"untrusted TLS certificate.*`ca_file`"):
        get(client_for(secure.named_url))
    with pytest.raises(UpstreamError, match="for another host name"):
        get(client_for(secure.url, ca_file=pem / "server"))


@pytest.mark.filterwarnings("ignore:ssl.TLSVersion")
def test_an_old_servers_tls_is_spoken_only_on_request(secure, pem):
    secure.context.minimum_version = secure.context.maximum_version = ssl.TLSVersion.TLSv1
    secure.context.set_ciphers("DEFAULT:@SECLEVEL=0")
    with pytest.raises(UpstreamError, match="`legacy_tls`"):
        get(client_for(secure.named_url, ca_file=pem / "server"))
    with pytest.raises(UpstreamError, match="untrusted"):
        get(client_for(secure.named_url, legacy_tls=True))
    assert get(client_for(secure.named_url, ca_file=pem / "server", legacy_tls=True)).status == 200


def test_https_to_a_plain_port_is_explained(upstream):
    with pytest.raises(UpstreamError, match="does not speak TLS"):
        get(client_for(upstream.url.replace("http", "https"), retries=0), seconds=2)


def test_connect_to_keeps_the_public_name_in_tls(secure, pem):
    names = []
    secure.context.sni_callback = lambda _socket, name, _context: names.append(name)
    place = f"127.0.0.1:{secure.port}"
    get(client_for("https://localhost:1/wms", connect_to=place, ca_file=pem / "server"))
    assert (names, secure.seen[0].headers["Host"]) == (["localhost"], "localhost:1")


def test_a_client_certificate_is_shown_and_may_be_replaced(secure, pem, tmp_path):
    def install(name):
        shutil.copy(pem / name, tmp_path / "cert")
        shutil.copy(pem / f"{name}.key", tmp_path / "key")

    secure.context.verify_mode = ssl.CERT_REQUIRED
    install("stranger")
    files = {
        "ca_file": pem / "server",
        "cert_file": tmp_path / "cert",
        "key_file": tmp_path / "key",
    }
    client = client_for(secure.named_url, **files)
    with pytest.raises(UpstreamError):
        get(client)
    install("client")
    assert get(client).body == b"fine"


def test_a_redirect_to_http_is_never_followed_in_the_clear(secure, upstream, pem):
    client = client_for(secure.named_url, ca_file=pem / "server", allowed_hosts=upstream.url)
    secure.on(redirect(upstream.url), "/away")
    secure.on(redirect(f"http://localhost:{upstream.port}/new"), "/old")
    with pytest.raises(UpstreamError, match="from https to http"):
        get(client, f"{secure.named_url}/away")
    assert get(client, f"{secure.named_url}/old").url == f"{secure.named_url}/new"
    assert upstream.seen == []


def test_a_proxy_gets_the_whole_url_and_its_own_login(upstream):
    proxy = upstream.url.replace("//", "//Aladdin:open%20sesame@")
    get(client_for("http://localhost:1/a b?map=c", proxy=proxy))
    seen = upstream.seen[0]
    assert seen.target == "http://localhost:1/a%20b?map=c"
    assert seen.headers["Proxy-Authorization"] == ALADDIN


def test_the_environments_proxy_is_used_except_for_loopback(upstream, monkeypatch):
    monkeypatch.setenv("http_proxy", upstream.url)
    get(client_for("http://gis.test/wms"))
    get(client_for(f"{upstream.url}/wms"))
    assert [seen.target for seen in upstream.seen] == ["http://gis.test/wms", "/wms"]


def test_https_goes_through_a_proxys_tunnel(secure, upstream, pem, monkeypatch):
    class Tunnel(Answer):
        def send(self, handler):
            handler.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
            handler.close_connection = True
            with socket.create_connection(("127.0.0.1", secure.port)) as far:
                ends = {far: handler.connection, handler.connection: far}
                while data := (end := select.select(list(ends), [], [])[0][0]).recv(65536):
                    ends[end].sendall(data)

    monkeypatch.setattr(scripted._Handler, "do_CONNECT", scripted._Handler.do_GET, raising=False)
    upstream.on(in_turn(Answer(status=407), Tunnel()))
    proxy = upstream.url.replace("//", "//Aladdin:open%20sesame@")
    client = client_for(secure.named_url, proxy=proxy, ca_file=pem / "server", retries=0)
    with pytest.raises(UpstreamError, match="the proxy says HTTP 407"):
        get(client)
    assert get(client).body == b"fine"
    assert upstream.seen[-1].headers["Proxy-Authorization"] == ALADDIN
    assert secure.seen[0].headers["Proxy-Authorization"] is None
