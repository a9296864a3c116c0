"""The worker class, as clients on real sockets meet it. It has two threads here."""

import contextlib
import socket
import sys
import time
from email.utils import parsedate_to_datetime

import pytest
import requests

from tests.support.processes import Gunicorn


class Impatient(Gunicorn):
    def __init__(self, folder, *limits):
        super().__init__(folder / "no config")
        self._limits = limits

    def start(self):
        command = [sys.executable, "-m", "tests.support.impatient", str(self.port), *self._limits]
        self._launch(command, lambda: self._is_listening() and self.get("/").ok)

    @contextlib.contextmanager
    def clients(self, count, sent):
        with contextlib.ExitStack() as stack:
            address = "127.0.0.1", self.port
            opened = [
                stack.enter_context(socket.create_connection(address, 30)) for _ in range(count)
            ]
            for client in opened:
                client.sendall(sent)
            yield opened


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Impatient(tmp_path_factory.mktemp("worker"), "2", "5") as running:
        yield running


def request(target="/", more=""):
    return f"GET {target} HTTP/1.1\r\nHost: a\r\n{more}\r\n".encode()


@pytest.mark.parametrize("stream", ["", "yes"])
@pytest.mark.parametrize("note", ["plain", "Zürich"])
def test_answers_of_any_size_follow_each_other_whole(server, note, stream):
    with requests.Session() as session:
        for size in (0, 1, 300_000, 0):
            url = f"{server.url}/?size={size}&X-Note={note}&stream={stream}"
            assert session.head(url, timeout=30).content == b""
            answer = session.get(url, timeout=30)
            assert (answer.content, answer.headers["X-Note"]) == (b"x" * size, note)
            sent_at = parsedate_to_datetime(answer.headers["Date"]).timestamp()
            assert sent_at == pytest.approx(time.time(), abs=30)


def test_headers_that_gunicorn_drops_or_refuses_still_are(server):
    assert "Keep-Alive" not in server.get("/?Keep-Alive=1").headers
    assert server.get("/?X-Note=%00").status_code >= 400
    assert server.get("/?X%20Note=1").status_code >= 400


def test_requests_that_come_together_are_all_answered(server):
    with_body = request(more="Content-Length: 3\r\n") + b"abc"
    with server.clients(1, request() + with_body + request(more="Connection: close\r\n")) as opened:
        assert opened[0].makefile("rb").read().count(b"HTTP/1.1 200") == 3


@pytest.mark.parametrize(
    "sent",
    [b"GET / HT", request(more="Content-Length: 9\r\n") + b"abc", request("/?size=30000000")],
    ids=["head", "body", "reading"],
)
def test_clients_that_stall_lose_their_threads(server, sent):
    logged = server.log.read_text()
    with server.clients(2, sent):
        assert server.get("/?size=1").content == b"x"
    assert server.log.read_text() == logged


def test_a_low_limit_of_open_files_is_raised(server):
    workers = server.workers()
    with server.clients(100, request()) as opened:
        assert {client.recv(12) for client in opened} == {b"HTTP/1.1 200"}
    assert server.workers() == workers


def test_stop_finishes_an_answer_and_waits_for_no_idle_client(tmp_path):
    with Impatient(tmp_path, "15", "30") as server, contextlib.ExitStack() as stack:
        # Both threads wait on these until gunicorn hands them to its main loop.
        stack.enter_context(server.clients(2, b""))
        [slow_to_hang_up] = stack.enter_context(
            server.clients(1, request(more="Connection: close\r\n"))
        )
        assert slow_to_hang_up.recv(12) == b"HTTP/1.1 200"
        [reader] = stack.enter_context(server.clients(1, request("/?size=20000000")))
        answer = reader.makefile("rb")
        answer.peek()
        server.process.terminate()
        assert answer.read().count(b"x") >= 20_000_000
        assert server.process.wait(25) == 0  # It would wait 35 s for a connection that it holds.
