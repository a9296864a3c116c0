"""The README and the manual say what is so: their examples run against the demo."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from facade.cli.main import main
from facade.config.loading import load_settings
from facade.config.reference import config_keys
from tests.support.needs import ROOT, program
from tests.support.processes import write_config
from tests.support.programs import facade_program

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
DEMO = "http://127.0.0.1:8080"
THEIR_SERVER = re.compile(r"https://gis\.example\.org[\w/]*")
EXAMPLE = ROOT / "config.example.yaml"


def blocks(*languages):
    return [
        pytest.param(text, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, (language, text) in enumerate(
            re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.S | re.M), 1
        )
        if language in languages
    ]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with facade_program(tmp_path_factory.mktemp("demo"), "demo") as server:
        yield server.url


def run(*command, folder):
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))
    ran = subprocess.run(
        command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, timeout=300
    )
    assert ran.returncode == 0, (command, ran.stdout[-2000:], ran.stderr[-2000:])


@pytest.mark.parametrize("script", blocks("sh"))
def test_a_shell_example_succeeds(demo, tmp_path, script):
    strict = f'set -eo pipefail; curl() {{ {program("curl")} --fail -sS "$@"; }}\n'
    write_config(tmp_path, f"{demo}/ows").rename(tmp_path / "facade.yaml")
    run("bash", "-c", strict + script.replace(DEMO, demo), folder=tmp_path)


@pytest.mark.parametrize("script", blocks("python"))
def test_a_python_example_runs(demo, tmp_path, script):
    run(sys.executable, "-c", script.replace(DEMO, demo), folder=tmp_path)


@pytest.mark.parametrize("session", blocks("console"))
def test_a_command_runs_with_the_demo_as_the_old_server(demo, tmp_path, session):
    lines = re.findall(r"^\$ facade (.*)", session.replace("\\\n", " "), re.M)
    if not any(line.startswith("init") for line in lines):
        write_config(tmp_path, f"{demo}/ows").rename(tmp_path / "facade.yaml")
    for line in lines:
        name, *arguments = shlex.split(THEIR_SERVER.sub(f"{demo}/ows", line), comments=True)
        if name in ("serve", "demo"):  # These would never end.
            main.get_command(None, name).make_context(name, arguments)
        else:
            run("facade", name, *arguments, folder=tmp_path)


@pytest.mark.parametrize("text", blocks("yaml"))
def test_a_config_example_is_valid(tmp_path, monkeypatch, text):
    for name in re.findall(r"\$\{(\w+)", text):
        monkeypatch.setenv(name, "a-secret")
    monkeypatch.setattr("facade.config.pages.PageSettings.check_paths", lambda _: None)
    (tmp_path / "facade.yaml").write_text(text)
    urls = [] if "upstreams:" in text else [DEMO]
    assert load_settings(tmp_path / "facade.yaml", urls).upstreams


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_and_named_files_exist(page):
    text = page.read_text()
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", re.sub("`.*?`", "", text)):
        assert (page.parent / target).exists(), target
    for name in re.findall(r"`([a-z_]+/[\w/.-]+\.(?:py|yaml|conf|txt))`", text):
        assert (ROOT / name).exists() or (ROOT / "facade" / name).exists(), name


def test_the_readme_lists_every_page():
    assert [
        page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()
    ] == []


@pytest.mark.parametrize(
    ("name", "flags"), [("config.schema.json", []), ("config-reference.md", ["--markdown"])]
)
def test_a_generated_page_is_current(name, flags):
    made = CliRunner().invoke(main, ["schema", *flags]).stdout
    assert (ROOT / "docs" / name).read_text() == made, "run `make docs`"


def test_the_example_config_loads():
    assert load_settings(EXAMPLE).collections["topp:states"].id == "states"


def test_the_example_config_explains_every_key_and_each_example_is_valid(tmp_path, monkeypatch):
    text = re.sub(r"(?m)^( *)# (?= *(?:- )?[a-z_0-9]+:(?: |$))", r"\1", EXAMPLE.read_text())
    explained = set(re.findall(r"(\w+):.*#", text)) | {"upstreams"}
    assert {key.rpartition(".")[2] for key, _ in config_keys()} - explained == set()
    for name in re.findall(r"\$\{(\w+)", text):
        monkeypatch.setenv(name, "a-secret")
    monkeypatch.setattr("facade.config.pages.PageSettings.check_paths", lambda _: None)
    # These keys are alternatives to others.
    text = re.sub(
        r"(?m)^ {6}(username|password|token)\w*:.*\n|^ *(client_secret_file|proxy):.*\n", "", text
    )
    (tmp_path / "all.yaml").write_text(text.replace("backend: disk", "backend: redis"))
    assert load_settings(tmp_path / "all.yaml").upstreams[0].repairs.wms.max_layers == 10
