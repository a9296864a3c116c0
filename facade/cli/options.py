"""What the commands share: options, consoles, and a started runtime."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click
from rich.console import Console

if TYPE_CHECKING:
    from facade.engine.runtime import Runtime

config_option = click.option(
    "--config",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="The config file. Default: FACADE_CONFIG, or the URLs in FACADE_UPSTREAMS.",
)
urls_argument = click.argument("urls", nargs=-1, metavar="[URL]...")


def console(*, stderr: bool = False) -> Console:
    """Upstreams' titles are printed, so nothing in a string is read as markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@contextlib.contextmanager
def running(config: Path | None, urls: Sequence[str] = ()) -> Iterator[Runtime]:
    from facade.engine.runtime import Runtime
    from facade.telemetry.logs import configure_logging

    runtime = Runtime(config, urls)
    configure_logging("warning", runtime.settings.log.format)
    with contextlib.closing(runtime):
        runtime.start(patient=True)
        yield runtime
