"""The options with which `seed` and `purge` choose tiles."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

from facade.cli.options import config_option, urls_argument
from facade.model.box import Box

if TYPE_CHECKING:
    from facade.jobs.tile_choice import TileChoice

_SHARD = re.compile(r"\s*([0-9]{1,4})\s*/\s*([0-9]{1,4})\s*")


def listed(texts: Sequence[str]) -> list[str]:
    """The values of an option that may be repeated, or given once with commas."""
    parts = (part.strip() for text in texts for part in text.split(","))
    return list(dict.fromkeys(parts))


def _box(_: click.Context, __: click.Parameter, text: str | None) -> Box | None:
    if text is None:
        return None
    try:
        west, south, east, north = map(float, text.replace(",", " ").split())
    except ValueError:
        raise click.BadParameter("give four numbers: west,south,east,north.") from None
    if not (abs(west) <= 180 and abs(east) <= 180 and -90 <= south <= north <= 90):
        raise click.BadParameter("give west,south,east,north in degrees.")
    return Box.from_degrees(west, south, east, north)


def _shard(_: click.Context, __: click.Parameter, text: str) -> tuple[int, int]:
    found = _SHARD.fullmatch(text)
    number, total = map(int, found.groups()) if found else (0, 0)
    if not total or number > total:
        raise click.BadParameter("write it like 0/4, with I from 0 to N - 1.")
    return number % total, total


def _dimensions(pairs: Sequence[str], times: Sequence[str]) -> dict[str, list[str]]:
    chosen = {"time": listed(times)} if times else {}
    for pair in pairs:
        axis, _, values = pair.partition("=")
        if not values.strip():
            raise click.BadParameter("write it like elevation=500.", param_hint="--dimension")
        chosen.setdefault(axis.strip().lower(), []).extend(listed([values]))
    return chosen


_OPTIONS = (
    urls_argument,
    config_option,
    click.option(
        "--collection",
        "collections",
        metavar="ID",
        multiple=True,
        required=True,
        help="An id, or a pattern such as 'topp:*'. May be repeated.",
    ),
    click.option("--tms", metavar="ID", multiple=True, help="A tile matrix set. May be repeated."),
    click.option("--levels", metavar="0-8", multiple=True, help="Levels and ranges, with commas."),
    click.option("--bbox", metavar="W,S,E,N", callback=_box, help="A box, in degrees."),
    click.option(
        "--dimension",
        "pairs",
        metavar="AXIS=VALUE",
        multiple=True,
        help="Values of a dimension, with commas; * for all. May be repeated.",
    ),
    click.option(
        "--time",
        "--datetime",
        "times",
        metavar="VALUE",
        multiple=True,
        help="Short for --dimension time=VALUE.",
    ),
    click.option(
        "--shard",
        metavar="I/N",
        default="0/1",
        callback=_shard,
        help="Only share I of N. I counts from 0, and N/N is 0/N.",
    ),
    click.option("--dry-run", is_flag=True, help="Count, and change nothing."),
)


def choosing_tiles(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options, and hands the command `urls`, `config`, `choice` and `dry_run`."""

    @functools.wraps(command)
    def with_choice(**options: Any) -> None:
        choice = _choice(options)
        command(choice=choice, **options)

    decorated: Callable[..., None] = with_choice
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def _choice(options: dict[str, Any]) -> TileChoice:
    """Takes its options out of `options`."""
    from facade.jobs.tile_choice import Shard, TileChoice

    return TileChoice(
        listed(options.pop("collections")),
        listed(options.pop("tms")),
        listed(options.pop("levels")),
        options.pop("bbox"),
        _dimensions(options.pop("pairs"), options.pop("times")),
        Shard(*options.pop("shard")),
    )
