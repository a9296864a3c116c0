"""The product as people get it: outside the checkout."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support.needs import ROOT, missing, program
from tests.support.pictures import rgba
from tests.support.programs import Program


def run(*command, **options):
    ran = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert ran.returncode == 0, ran.stdout[-5000:] + ran.stderr[-2000:]
    return ran.stdout


def assert_serves_the_demo(server):
    world = rgba(server.get("/collections/world/map?width=360&height=180&f=png").content)
    red, _, blue, _ = world[90 - 25, 180 + 15]
    assert red > blue, "the Sahara is not sandy"
    red, _, blue, _ = world[90, 180 - 140]
    assert red < blue, "the Pacific is not blue"
    for path in ("/collections/world?f=html", "/wmts?wsdl", "/collections/cities/items"):
        assert server.get(path).ok


def repository():
    if not (ROOT / ".git").exists():
        missing("this is not a git checkout")
    program("git")
    return ROOT


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_demo_serves_a_map(tmp_path, source):
    pip = sys.executable, "-m", "pip"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    else:
        package = f"git+{repository().as_uri()}"
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    run(*pip, "--python", tmp_path / "venv", "install", "--no-deps", package)
    # The dependencies are borrowed; the checkout, which a .pth file there names, is not.
    (packages,) = (tmp_path / "venv/lib").glob("*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = tmp_path / "venv/bin/python"
    assert str(tmp_path) in run(python, "-c", "import facade; print(facade.__file__)", cwd=tmp_path)
    with Program(tmp_path, tmp_path / "venv/bin/facade", "demo") as server:
        assert_serves_the_demo(server)


def python_of(version):
    from_pyenv = sorted(Path.home().glob(f".pyenv/versions/{version}.*/bin/python3"))
    found = from_pyenv[-1] if from_pyenv else shutil.which(f"python{version}")
    return found or missing(f"Python {version} is not installed")


@pytest.mark.long
@pytest.mark.parametrize("version", ["3.11", "3.13"])
def test_a_fresh_clone_works_as_the_readme_says(tmp_path, monkeypatch, version):
    clone, python = tmp_path / "clone", f"PYTHON={python_of(version)}"
    run("git", "clone", repository(), clone)
    for name in ("CI", "FACADE_SHARED", "VIRTUAL_ENV", "MAKEFLAGS", "MAKELEVEL"):
        monkeypatch.delenv(name, raising=False)
    run("make", ".venv/.installed", python, cwd=clone)
    with Program(clone, "sh", "-c", f"make demo {python} PORT=$FACADE_PORT") as server:
        assert_serves_the_demo(server)
    summary = run("make", "test", python, cwd=clone).splitlines()[-1]
    assert " passed" in summary
    assert " skipped" in summary
