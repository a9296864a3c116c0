import json

import jsonschema
import pytest
import yaml
from click.testing import CliRunner

import facade
from facade.cli.main import COMMANDS, main
from facade.web.runtime import runtime_of
from tests.support.documents import layer, script_wms


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_init_writes_a_config_that_serves_and_keeps_the_key_out(upstream, tmp_path, monkeypatch):
    url = script_wms(upstream, layer("a:b", title='"odd": ${TITLE}\n# x'), title="${HOME}: [maps")
    path = tmp_path / "config.yaml"
    assert (
        run("init", f"{url}?map=x.map&key=hush&REQUEST=GetCapabilities", "-o", path).exit_code == 0
    )
    assert "hush" not in path.read_text()
    assert '# "a:b"' in path.read_text()
    monkeypatch.setenv("UPSTREAM_KEY", "hush")
    assert run("check", "--config", path).exit_code == 0
    app = facade.create_app(path)
    assert app.test_client().get("/").json["title"] == "${HOME}: [maps"
    assert app.test_client().get("/collections/a:b/map").status_code == 200
    runtime_of(app).close()
    assert (upstream.seen[-1].param("map"), upstream.seen[-1].param("key")) == ("x.map", "hush")


def test_init_overwrites_nothing(upstream, tmp_path):
    (path := tmp_path / "config.yaml").write_text("mine")
    assert run("init", script_wms(upstream, layer("a")), "-o", path).exit_code == 2
    assert path.read_text() == "mine"


def test_check_names_the_place_and_the_nearest_key(tmp_path):
    (path := tmp_path / "c.yaml").write_text(
        "upstreams:\n  - url: http://a.example/\n    timout: 3"
    )
    ended = run("check", "--config", path)
    assert ended.exit_code == 2
    assert "line 3, upstreams[0].timout: unknown key; did you mean `timeout`" in ended.stderr
    assert run("check", "--config", tmp_path / "absent.yaml").exit_code == 2


@pytest.mark.parametrize(
    "key", ["ca_file: f", "auth: {username: u, password_file: f}", "param_files: {key: f}"]
)
def test_check_misses_a_file_that_the_config_names(tmp_path, key):
    (path := tmp_path / "c.yaml").write_text(f"upstreams: [{{url: 'http://a.example', {key}}}]")
    ended = run("check", "--config", path)
    assert ended.exit_code == 2
    assert f"no file {tmp_path / 'f'}" in ended.stderr
    (tmp_path / "f").touch()
    assert run("check", "--config", path).exit_code == 0


def test_an_editor_accepts_a_good_config_and_marks_a_bad_one():
    validator = jsonschema.Draft202012Validator(json.loads(run("schema").stdout))
    validator.check_schema(validator.schema)
    good = "upstreams: [{url: 'http://a.example', timeout: 5s}]\ncache: {size: 1GB, ttl: 60}"
    validator.validate(yaml.safe_load(good))
    assert not validator.is_valid({"cache": {"backend": "tape"}})
    assert not validator.is_valid({"titel": "x"})


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_explains_itself(command):
    assert run(command, "--help").stdout.startswith(f"Usage: facade {command}")
