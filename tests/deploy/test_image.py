"""The Dockerfile's own commands, run without Docker: in a scratch root, as an unprivileged user."""

import json
import os
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.support.needs import ROOT, missing
from tests.support.pictures import rgba
from tests.support.programs import Program

# Debian's own, since another user may not be able to read the Python that runs the tests.
PYTHON = Path("/usr/bin/python3")
NOBODY = 65534


def instructions():
    lines = (ROOT / "deploy/Dockerfile").read_text().splitlines()
    return [tuple(line.split(" ", 1)) for line in lines if line and not line.startswith("#")]


@pytest.fixture
def root():
    if subprocess.run([PYTHON, "-c", "import ensurepip"], capture_output=True).returncode:
        missing("python3-venv is not installed")
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "bin").mkdir()
        (Path(folder) / "bin/python").symlink_to(PYTHON)
        (Path(folder) / "src").mkdir()
        os.chmod(folder, 0o777)
        yield Path(folder)


def unprivileged():
    ids = f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups"
    return ["setpriv", *ids] if os.geteuid() == 0 else []


def test_the_images_commands_serve_a_tile_with_only_the_upstream_set(root, rig):
    def inside(text):
        return text.replace("/opt/facade", f"{root}/facade").replace("/var/lib/", f"{root}/state-")

    environment = {"PATH": f"{root}/bin:/usr/bin:/bin", "HOME": str(root / "no-home")}
    image = {}
    for word, rest in instructions():
        image[word] = rest = inside(rest)
        if word == "COPY" and not rest.startswith("--from"):
            *sources, target = rest.split()
            for source in sources:
                if (ROOT / source).is_dir():
                    shutil.copytree(ROOT / source, root / "src" / target)
                else:
                    (root / "src" / target).mkdir(exist_ok=True)
                    shutil.copy(ROOT / source, root / "src" / target)
        elif word == "RUN":
            # Only root can give a folder away, and here it is the runner's already.
            command = [*unprivileged(), "sh", "-c", rest.replace("-o 10001 -g 0 ", "")]
            ran = subprocess.run(
                command,
                cwd=root / "src",
                env=os.environ | environment,
                capture_output=True,
                text=True,
            )
            assert ran.returncode == 0, ran.stdout[-2000:] + ran.stderr
        elif word == "ENV":
            pairs = shlex.split(rest.replace("$PATH", environment["PATH"]))
            environment.update(pair.split("=", 1) for pair in pairs)

    assert image["USER"].partition(":")[0] not in ("0", "root")
    shutil.rmtree(root / "src")
    subprocess.run(["chmod", "-R", "a-w", root / "facade"], check=True)
    root.chmod(0o755)
    del environment["FACADE_PORT"]
    environment.update(FACADE_HOST="127.0.0.1", FACADE_UPSTREAMS=rig["RIG_WMS"])
    start = [*unprivileged(), *json.loads(image["ENTRYPOINT"]), *json.loads(image["CMD"])]
    check = json.loads(image["HEALTHCHECK"].partition("CMD")[2])
    with Program(root, *start, **environment) as server:
        tile = server.get("/collections/weather/map/tiles/WebMercatorQuad/1/0/0?f=png")
        assert tuple(rgba(tile.content)[128, 128]) == (0, 0, 255, 255)
        assert server.get("/?f=html").ok
        assert server.get("/dggs").ok
        environment["FACADE_PORT"] = str(server.port)
        assert subprocess.run(check, env=environment).returncode == 0
        assert "WARNING" not in server.log.read_text()
    assert subprocess.run(check, env=environment, capture_output=True).returncode == 1
