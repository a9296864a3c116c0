import codecs
import re

import pytest

from facade.config.loading import load_settings
from facade.model.errors import ConfigError

CLEAN = """\
title: Zürich maps
upstreams:
  - id: city
    url: https://gis.example.org/wms
    auth: {username: gis, password: ${GIS_PASSWORD}}
    params: {key: 007}
    timeout: 30s
cache:
  size: 10GB
  ttl: 24h
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setenv("GIS_PASSWORD", "p: {a} #1")

    def load(content):
        path = tmp_path / "config.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_settings(path)

    return load


def test_values_are_read_with_their_units_and_variables(load):
    settings = load(CLEAN)
    entry = settings.upstreams[0]
    assert (settings.title, settings.cache.size, settings.cache.ttl) == (
        "Zürich maps",
        10**10,
        86400,
    )
    assert entry.auth.password.get_secret_value() == "p: {a} #1"
    assert entry.params["key"].get_secret_value() == "007"
    assert entry.timeout == 30


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "  \t\n"),
        CLEAN.replace(": ", ":\t"),
        CLEAN.replace("  ", "\xa0\xa0"),
        CLEAN.replace("  size", "\tsize").replace("  ttl", "\tttl"),
        CLEAN.replace("  - id", "\t- id").replace("\n    ", "\n\t  "),
        CLEAN.replace("  ", "\t"),
        CLEAN.replace("10GB", "10 GB").replace("24h", "1 D"),
        CLEAN.replace("10GB", "10gb").replace("title:", "title :"),
        CLEAN + "collections:\n  # roads: {title: Roads}\n",
    ],
    ids=lambda _: "",
)
def test_a_file_as_people_save_it_reads_like_the_clean_one(load, saved):
    assert load(saved) == load(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("timeout:", "timout:", "line 7, upstreams[0].timout: unknown key; did you mean `timeout`"),
        ("username", "usrname", "upstreams[0].auth.usrname: unknown key; did you mean `username`"),
        ("title: Zürich maps", "legacy: {deprecated: 2029-01-01, sunset: 2028-01-01}", "earlier"),
        ("title: Zürich maps", "access: {tokens: [{token: ''}]}", "token: this must not be empty"),
        ("10GB", "lots", "line 9, cache.size: write it like 500MB"),
        (
            "GIS_PASSWORD",
            "UNSET_ONE",
            "line 5, upstreams[0].auth.password: the environment variable UNSET_ONE is not set",
        ),
        ("10GB", "10", "cache.size: 10 bytes hold nothing"),
        ("title: Zürich maps", "tile_matrix_sets: [SwissLV95]", ": SwissLV95 is not a registered"),
        ("  ttl", "  size", "line 10: `size` is given twice"),
        ("    timeout", "   timeout", "line 7: this is not valid YAML"),
        ("title: Zürich maps", "version: 2", "reads version 1 only"),
        (
            "title: Zürich maps",
            "tile_matrix_sets: [GnosisGlobalGrid]",
            "nearest are GNOSISGlobalGrid",
        ),
        ("title: Zürich maps", "collections: {a: {titel: b}}", "did you mean `title`"),
    ],
)
def test_a_mistake_is_named_with_its_place(load, old, new, message):
    with pytest.raises(ConfigError, match=re.escape(message)):
        load(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    "day", ["2028/1/31", "31.01.2028", "1/31/2028", "31 Jan 2028", "2028-01-31T00:00:00Z"]
)
def test_a_day_and_a_keyword_may_be_spelt_in_other_ways(load, day):
    clean = load(CLEAN + "legacy: {sunset: 2028-01-31, disable: [wms]}\nlog: {format: json}")
    assert load(CLEAN + f"legacy: {{sunset: {day}, disable: WMS}}\nlog: {{format: JSON}}") == clean


def test_an_ambiguous_day_is_not_guessed(load):
    with pytest.raises(ConfigError, match="cannot be told apart; write it like 2028-01-31"):
        load(CLEAN + "legacy: {sunset: 1/2/2028}")


def test_a_code_page_is_not_guessed(load):
    with pytest.raises(ConfigError, match="line 1: this is not UTF-8"):
        load(CLEAN.encode("cp1252"))


@pytest.mark.parametrize(
    "line", ["admin_token: [hunter2]", "admin_token: 'hunter2", "cache: hunter2"]
)
def test_an_error_never_quotes_a_value(load, line):
    with pytest.raises(ConfigError) as caught:
        load(f"upstreams: [http://a.example]\n{line}\n")
    assert "hunter2" not in caught.value.message


def test_a_variable_may_have_a_default_or_be_escaped(load):
    assert load(CLEAN.replace("Zürich maps", "${UNSET_ONE:-Maps} $${HOME}")).title == "Maps ${HOME}"


def test_the_environment_wins_over_the_file_and_a_flag_over_both(load, tmp_path, monkeypatch):
    monkeypatch.setenv("FACADE_STATE_DIR", "/var/lib/elsewhere")
    monkeypatch.setenv("FACADE_UPSTREAMS", "http://a.example/wms  http://b.example/wms")
    settings = load(CLEAN + "state_dir: state\n")
    assert str(settings.state_dir) == "/var/lib/elsewhere"
    assert [entry.url for entry in settings.upstreams] == [
        "http://a.example/wms",
        "http://b.example/wms",
    ]
    flagged = load_settings(tmp_path / "config.yaml", ["http://c.example/wms"])
    assert [entry.url for entry in flagged.upstreams] == ["http://c.example/wms"]


def test_a_relative_path_counts_from_the_file(load, tmp_path):
    assert load(CLEAN + "state_dir: ./state\n").state_dir == tmp_path / "state"


def test_aliases_cannot_blow_up(load):
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]" for n in range(1, 12)]
    with pytest.raises(ConfigError, match="check its aliases"):
        load("\n".join(["a0: &a0 [x]", *levels]))


def test_no_server_at_all_is_explained():
    with pytest.raises(ConfigError, match="FACADE_UPSTREAMS"):
        load_settings()
