"""Putting servers under load with wrk, in turns, so that all meet the same machine."""

import json
import statistics
import subprocess
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

from benchmarks.report import figure, print_table, verdict
from benchmarks.servers import ROOT, Server, scratch

JPEG, PNG = b"\xff\xd8\xff", b"\x89PNG"


@dataclass(frozen=True)
class Pace:
    """Each work runs for `seconds` in each of the `rounds`."""

    seconds: int = 2
    rounds: int = 3


@dataclass(frozen=True)
class Work:
    """`paths` are asked for in turn. An answer must begin with `signature`."""

    server: Server
    paths: Sequence[str]
    signature: bytes = b""
    connections: int = 16
    headers: Sequence[str] = ()


class Figures(NamedTuple):
    cpu_ms: float
    rate: float
    p99_ms: float
    kilobytes: float
    megabytes: float
    errors: int


class Target(NamedTuple):
    """The CPU per request of the work named `peer`, over that of `ours`, is to be `at_least`."""

    ours: str
    peer: str
    at_least: float | None


def fill(server: Server, paths: Sequence[str]) -> None:
    """Ask for each once, so that all are cached."""
    with ThreadPoolExecutor(8) as pool:
        for _ in pool.map(server.get, paths):
            pass


def measure(works: Mapping[str, Work], pace: Pace) -> dict[str, Figures]:
    """The median of each figure over the rounds, after a warm-up; errors are summed."""
    for name, work in works.items():
        if not all(work.server.get(path).startswith(work.signature) for path in work.paths[:2]):
            raise SystemExit(f"{name}: {work.paths[0]} is answered with the wrong kind of body.")
        run(work, 1)
    rounds = [
        [run(work, pace.seconds, turn / pace.rounds) for work in works.values()]
        for turn in range(pace.rounds)
    ]
    return {
        name: Figures(*map(statistics.median, zip(*runs, strict=True)))._replace(
            errors=sum(figures.errors for figures in runs)
        )
        for name, runs in zip(works, zip(*rounds, strict=True), strict=True)
    }


def run(work: Work, seconds: int, start: float = 0) -> Figures:
    """One run, which begins so far (0 to 1) through the paths."""
    first = int(start * len(work.paths))
    with scratch() as folder:
        (folder / "paths").write_text("\n".join([*work.paths[first:], *work.paths[:first]]))
        command = ["wrk", "-t1", f"-c{work.connections}", f"-d{seconds}s", "--timeout", "30s"]
        command += [f"-H{header}" for header in work.headers]
        command += ["-s", str(ROOT / "benchmarks/conf/rotate.lua"), work.server.url]
        before = work.server.cpu_seconds()
        output = subprocess.check_output([*command, "--", str(folder / "paths")])
    summary = json.loads(output.splitlines()[-1])
    answered = summary["requests"]
    return Figures(
        # What was in flight when wrk stopped has been served too.
        cpu_ms=1000 * (work.server.cpu_seconds() - before) / (answered + work.connections),
        rate=answered / summary["microseconds"] * 1e6,
        p99_ms=summary["p99"] / 1000,
        kilobytes=summary["bytes"] / max(1, answered) / 1000,
        megabytes=work.server.worker_megabytes(),
        errors=summary["errors"],
    )


def print_figures(title: str, results: Mapping[str, Figures]) -> None:
    header = "work", "CPU ms/request", "requests/s", "p99 ms", "kB/answer", "MB/worker", "errors"
    print_table(title, header, ((name, *figures) for name, figures in results.items()))


def compare(title: str, works: Mapping[str, Work], targets: Sequence[Target], pace: Pace) -> None:
    """Measure the works, and print their figures and how each target fares."""
    results, rows = measure(works, pace), []
    for ours, peer, at_least in targets:
        ratio = results[peer].cpu_ms / results[ours].cpu_ms
        is_sound = not (results[ours].errors or results[peer].errors)
        judged = (
            (f"{at_least:g}×", verdict(is_sound and ratio >= at_least))
            if at_least
            else ("none", "")
        )
        rows.append((ours, peer, f"{figure(ratio)}×", *judged))
    print_figures(title, results)
    print_table(None, ("work", "against", "peer's CPU ÷ ours", "target", "result"), rows)
