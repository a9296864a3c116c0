"""Every fault of an upstream at every kind of route, cold and with an expired copy at hand."""

import pytest

from tests.hardening.old_server import OldServer
from tests.hardening.routes import CONFIG, ROUTES, ask_all
from tests.support.faults import FAULTS, Truncated
from tests.support.fetching import Clock
from tests.support.legacy import GET_MAP, query
from tests.support.pictures import rgba
from tests.support.scripted import Answer

TABLE = {**{name: status for name, (_, status) in FAULTS.items()}, "cut short": 502, "refusal": 502}
TTL = 3600


class Trial:
    """An old server that can fail, and a façade in front of it.

    `hasty` shares the cache of `app`. Its short timeout would fail sound calls on a busy machine.
    """

    def __init__(self, make_app, folder):
        self.server = OldServer()
        cache = {"ttl": TTL, "stale_while_revalidate": 0, "memory": 0}
        config = {**CONFIG, "state_dir": str(folder), "cache": cache}
        entry = self.server.entry(breaker=0, retries=0, max_connections=64)
        self.app = make_app(entry, **config)
        self._hasty = lambda: make_app({**entry, "timeout": 0.5}, **config)

    def answers_during(self, fault):
        app = self._hasty() if TABLE[fault] == 504 else self.app
        if fault == "refusal":
            self.server.stop()
        else:
            self.server.fault = self._cut_short if fault == "cut short" else FAULTS[fault][0]
        answers = ask_all(app, ROUTES)
        if fault == "refusal":
            self.server = OldServer(self.server.port)
        self.server.fault = None
        return answers

    def _cut_short(self, seen):
        sound = self.server.sound(seen)
        return Truncated(sound.body, sound.content_type, unannounced=True)


@pytest.fixture
def trial(make_app, tmp_path):
    trial = Trial(make_app, tmp_path)
    yield trial
    trial.server.stop()


def content(answer):
    """What an answer says, less the time at which it was made."""
    if answer.mimetype == "application/geo+json":
        return answer.json.get("features", answer.json)
    return answer.data


@pytest.fixture(scope="module")
def sound(make_module_app):
    with OldServer() as server:
        answers = ask_all(make_module_app(server.entry(), **CONFIG), ROUTES)
    assert {answer.status_code for answer in answers.values()} == {200}
    return {name: content(answer) for name, answer in answers.items()}


def unsound(answers, sound):
    return [name for name, answer in answers.items() if content(answer) != sound[name]]


def assert_refused(answers, fault, server):
    statuses = {name: answer.status_code for name, answer in answers.items()}
    assert statuses == dict.fromkeys(answers, TABLE[fault])
    for name, answer in answers.items():
        assert answer.cache_control.no_store, name
        assert ("Retry-After" in answer.headers) == (answer.status_code == 503), name
        assert ("xml" if name.startswith(("WM", "mounted", "relayed")) else "json") in (
            answer.mimetype
        ), name
        assert server.url.removeprefix("http://") not in answer.text, name


@pytest.mark.parametrize("fault", TABLE)
def test_a_fault_is_a_5xx_when_cold_and_leaves_nothing_behind(trial, sound, fault, monkeypatch):
    answers = trial.answers_during(fault)
    if fault == "404":
        # This is how a WMTS says that it has no data there, so it is believed for a short while.
        gaps = {name: answers.pop(name) for name, ask in ROUTES.items() if ask.is_tiled}
        assert {answer.status_code for answer in gaps.values()} == {200}
        assert not rgba(gaps["tile from a WMTS"].data)[..., 3].any()
        Clock(monkeypatch).advance(TTL / 4)
    assert_refused(answers, fault, trial.server)
    assert not unsound(ask_all(trial.app, ROUTES), sound)


@pytest.fixture(scope="module")
def warm(make_module_app, tmp_path_factory):
    trial = Trial(make_module_app, tmp_path_factory.mktemp("warm"))
    ask_all(trial.app, ROUTES)
    yield trial
    trial.server.stop()


@pytest.mark.parametrize("fault", TABLE)
def test_an_expired_copy_stands_in_during_a_fault(warm, sound, fault, monkeypatch):
    Clock(monkeypatch).advance(2 * TTL)
    answers = warm.answers_during(fault)
    kept = {name: answers.pop(name) for name, ask in ROUTES.items() if ask.is_kept}
    states = {name: answer.headers.get("X-Cache") for name, answer in kept.items()}
    assert states == dict.fromkeys(kept, "STALE")
    assert not unsound(kept, sound)
    assert not any(answer.cache_control.max_age for answer in kept.values())
    assert_refused(answers, fault, warm.server)


def test_a_sound_body_under_a_wrong_label_is_served_under_the_right_one(trial):
    trial.server.fault = lambda seen: Answer(trial.server.sound(seen).body, "text/plain")
    pictures = ("map", "tile from a WMTS", "legend", "WMS map", "mounted map", "mounted tile")
    answers = ask_all(trial.app, {name: ROUTES[name] for name in pictures})
    assert {(a.status_code, a.mimetype) for a in answers.values()} == {(200, "image/png")}


@pytest.mark.parametrize("fault", ["500", "exception with 200", "unannounced truncation"])
def test_one_failed_source_tile_fails_the_whole_map(make_app, fault):
    url = "/collections/countries/map.png?bbox=-170,-70,170,70&width=400&height=200"
    with OldServer() as server:
        client = make_app({"wmts": f"{server.url}/ows"}).test_client()
        server.fault = lambda seen: (
            FAULTS[fault][0]
            if seen.param("TileRow") == seen.param("TileCol") == "1"
            else server.sound(seen)
        )
        assert client.get(url).status_code == 502
        assert len(server.received(request="GetTile")) > 1
        server.fault = None
        assert client.get(url).status_code == 200


@pytest.mark.parametrize("path", ["/wms", "/ows"])
@pytest.mark.parametrize("exceptions", ["INIMAGE", "BLANK"])
def test_errors_as_pictures_neither_hide_a_fault_nor_are_asked_for(trial, path, exceptions):
    trial.server.fault = FAULTS["exception with 200"][0]
    answer = trial.app.test_client().get(f"{path}?{query(GET_MAP, EXCEPTIONS=exceptions)}")
    assert answer.status_code == 502
    [seen] = trial.server.received(request="GetMap")
    assert seen.param("EXCEPTIONS") != exceptions


def test_a_lasting_404_is_believed_for_ever_longer(trial, monkeypatch):
    clock, tile, client = Clock(monkeypatch), ROUTES["tile from a WMTS"], trial.app.test_client()
    trial.server.fault = FAULTS["404"][0]
    for seconds in (60, 240, 960, TTL, TTL):
        assert seconds / 2 < tile.of(client).cache_control.max_age <= seconds
        clock.advance(seconds + 1)
