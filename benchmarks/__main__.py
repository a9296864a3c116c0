"""`python -m benchmarks [SECTION ...]` prints each section's tables as Markdown."""

import argparse
import importlib
import os
import platform
import re
import shutil
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks import catalog, maps, soak, tiles
from benchmarks.load import Pace
from benchmarks.peers import MAPCACHE

SECTIONS: dict[str, Callable[[Pace], None]] = {
    "tiles": tiles.cached,
    "large-set": tiles.large_working_set,
    "relay": tiles.relayed,
    "slow": tiles.behind_slow_upstream,
    "maps": maps.from_tiles,
    "scattered": maps.scattered,
    "documents": catalog.documents,
    "growth": catalog.growth,
    "vector": lambda _: importlib.import_module("benchmarks.vector").main(),
    "dggs": lambda _: importlib.import_module("benchmarks.dggs").main(),
    "soak": lambda _: soak.memory(),
}
_PROGRAMS = ("wrk", "nginx", "spawn-fcgi", "ogr2ogr", str(MAPCACHE))
_INSTALL = "tests/rig/rig install wrk spawn-fcgi gdal-bin"


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    listed = f"any of {', '.join(SECTIONS)}; default: all but soak, which takes five minutes"
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=listed)
    parser.add_argument("--seconds", type=_count, default=Pace.seconds, help="length of one run")
    parser.add_argument("--rounds", type=_count, default=Pace.rounds, help="runs of each work")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]}; choose from {', '.join(SECTIONS)}")
    search = f"{os.environ['PATH']}:/usr/sbin"
    if lacking := [name for name in _PROGRAMS if not shutil.which(name, path=search)]:
        parser.error(f"{lacking[0]} is missing; run {_INSTALL}")
    # So that the servers are stopped on the way out.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    pace = Pace(arguments.seconds, arguments.rounds)
    print(f"{_machine()}; medians of {pace.rounds} runs of {pace.seconds} s.", flush=True)
    for name in arguments.sections or [name for name in SECTIONS if name != "soak"]:
        began = time.monotonic()
        SECTIONS[name](pace)
        print(f"{name} took {time.monotonic() - began:.0f} s", file=sys.stderr)


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("give a whole number, 1 or more")
    return int(text)


def _machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"{os.cpu_count()} cores ({model[1] if model else platform.machine()}), "
        f"Python {platform.python_version()}, load average {os.getloadavg()[0]:.1f} at the start"
    )


if __name__ == "__main__":
    main()
