"""`facade purge`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from facade.cli.options import running
from facade.cli.progress import progress
from facade.cli.tile_options import choosing_tiles

if TYPE_CHECKING:
    from facade.jobs.tile_choice import TileChoice


@click.command()
@choosing_tiles
def purge(urls: Sequence[str], config: Path | None, choice: TileChoice, dry_run: bool) -> None:
    """Remove a collection's tiles from the cache. Running workers follow at once.

    Without --tms and --levels, its maps, legends and features go too.
    """
    from facade.jobs.purge import Purge

    with running(config, urls) as runtime:
        job = Purge(runtime, choice)
        total = job.count()
        click.echo(f"{_entries(total)} to remove.")
        if not dry_run:
            with progress(total, "entries") as advance:
                removed = job.run(advance)
            click.echo(f"Removed {_entries(removed)}.")


def _entries(number: int) -> str:
    return f"{number:,} {'entry' if number == 1 else 'entries'}"
