"""Real MapServer and MapCache on loopback; `tests/rig/README.md` has their known truths."""

import contextlib
import csv
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from tests.support.needs import ROOT, free_port, missing, program

RIG = ROOT / "tests/rig"


@dataclass(frozen=True)
class Dot:
    name: str
    region: str
    lon: float
    lat: float
    color: tuple


with (RIG / "data/dots.csv").open() as table:
    DOTS = [
        Dot(
            r["name"],
            r["region"],
            float(r["lon"]),
            float(r["lat"]),
            tuple(int(r[c]) for c in "rgb"),
        )
        for r in csv.DictReader(table)
    ]


@dataclass
class Rig:
    folder: Path
    endpoints: dict

    def __getitem__(self, name):
        """An endpoint by its name, such as `RIG_WMS`."""
        return self.endpoints[name]

    def stop(self):
        subprocess.run(["bash", RIG / "rig", "down", self.folder], check=True)

    def start(self):
        """Again, on the same port."""
        _start(self.folder, urlsplit(self["RIG_BASE"]).port)

    def forget_requests(self):
        time.sleep(0.05)  # A line is written just after its response.
        (self.folder / "access.log").write_text("")

    def requests(self):
        """Path and query of each request since `forget_requests`, except MapCache's own."""
        time.sleep(0.05)
        lines = (self.folder / "access.log").read_text().splitlines()
        targets = [line.split()[2] for line in lines]
        return [target for target in targets if not target.startswith("/internal")]


@contextlib.contextmanager
def running_rig(folder, port=None):
    program("mapserv")
    program("nginx")
    if not Path("/usr/lib/cgi-bin/mapcache").exists():
        missing("MapCache is not installed; run tests/rig/rig install")
    rig = Rig(Path(folder), _start(folder, port or free_port()))
    try:
        yield rig
    finally:
        rig.stop()


def _start(folder, port):
    started = subprocess.run(
        ["bash", RIG / "rig", "up", folder, str(port)],
        env={"RIG_WORKERS": "2", **os.environ},
        capture_output=True,
        text=True,
    )
    assert started.returncode == 0, started.stderr
    return dict(line.split("=", 1) for line in started.stdout.split())
