"""`facade seed`."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from facade.cli.options import counted, running
from facade.cli.progress import progress
from facade.cli.tile_options import choosing_tiles, listed
from facade.model.errors import FacadeError, printable

if TYPE_CHECKING:
    from facade.engine.runtime import Runtime
    from facade.jobs.seed_plan import Series
    from facade.jobs.tile_choice import TileChoice
    from facade.model.formats import Format

_MOST_LINES = 20  # Of the plan, and of failures.


@click.command()
@choosing_tiles
@click.option("--style", "styles", metavar="ID", multiple=True, help="Default: the first style.")
@click.option(
    "--format",
    "formats",
    metavar="NAME",
    multiple=True,
    help="png, jpeg, webp or jxl for maps; tiff or netcdf for coverages; mvt or geojson for "
    "vector tiles. Default: what a map viewer asks for.",
)
@click.option(
    "--rate",
    "--rate-limit",
    type=click.FloatRange(0.001),
    metavar="N",
    help="Most upstream requests in a second.",
)
@click.option(
    "--concurrency",
    type=click.IntRange(1, 256),
    default=4,
    show_default=True,
    help="Tiles or metatiles in progress at once.",
)
def seed(
    urls: Sequence[str],
    config: Path | None,
    choice: TileChoice,
    dry_run: bool,
    styles: Sequence[str],
    formats: Sequence[str],
    rate: float | None,
    concurrency: int,
) -> None:
    """Fetch tiles into the cache. Fresh ones are skipped, so running it again resumes.

    Without --tms it takes WebMercatorQuad, or the upstream's first set if that is not among them.
    Without --levels it takes the first ones, up to 10,000 tiles. Exits 1 if any tile failed.
    """
    from facade.jobs.seed_plan import plan

    chosen = [_format(name) for name in listed(formats)]
    with running(config, urls) as runtime:
        planned = plan(runtime.catalog, choice, listed(styles), chosen)
        for series in planned[:_MOST_LINES]:
            click.echo(printable(_described(series)))
        if len(planned) > _MOST_LINES:
            click.echo(f"… and {len(planned) - _MOST_LINES:,} more")
        click.echo(f"{counted(sum(series.count for series in planned), 'tile')} to seed.")
        if not dry_run:
            _run(runtime, planned, concurrency, rate)


def _run(runtime: Runtime, planned: list[Series], concurrency: int, rate: float | None) -> None:
    from facade.jobs.seed import Outcome, Seeding

    failures = itertools.count()

    def report(done: int, failure: str | None) -> None:
        advance(done)
        if failure and next(failures) < _MOST_LINES:
            print(printable(failure), file=sys.stderr)

    seeding = Seeding(runtime, concurrency, rate, report)
    try:
        with progress(sum(series.count for series in planned), "tiles") as advance:
            seeding.run(planned)
    finally:
        click.echo(", ".join(f"{seeding.tally[outcome]:,} {outcome}" for outcome in Outcome) + ".")
    if failed := seeding.tally[Outcome.FAILED]:
        raise FacadeError(f"{counted(failed, 'tile')} failed; run it again to fetch just those.")


def _format(name: str) -> Format:
    from facade.jobs.seed_plan import COVERAGES, PICTURES, VECTORS

    known = dict.fromkeys((*PICTURES, *COVERAGES, *VECTORS))
    if found := next((format for format in known if format.is_named(name)), None):
        return found
    keys = ", ".join(format.key for format in known)
    raise click.BadParameter(f"choose from {keys}.", param_hint="--format")


def _described(series: Series) -> str:
    layer, levels = series.layer, [patch.matrix.id for patch in series.patches]
    parts = [
        layer.collection.id,
        *([f"style {layer.style.id}"] if len(layer.collection.styles) > 1 and layer.style else []),
        *(f"{axis}={value}" for axis, value in layer.dimensions),
        series.shown_format.key,
        series.matrix_set.id,
        f"levels {levels[0]} to {levels[-1]}" if levels else "outside the box",
    ]
    return f"{', '.join(parts)}: {counted(series.count, 'tile')}"
