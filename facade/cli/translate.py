"""`facade translate`."""

from collections.abc import Sequence
from pathlib import Path

import click

from facade.cli.options import config_option, running, urls_argument
from facade.model.errors import printable


@click.command()
@click.argument("legacy_url")
@urls_argument
@config_option
@click.pass_context
def translate(
    context: click.Context, legacy_url: str, urls: Sequence[str], config: Path | None
) -> None:
    """Print the OGC API URL that answers as a WMS, WMTS or WFS URL does.

    LEGACY_URL may be the old server's or the façade's. URL or --config names the server, as for
    `serve`. Exits 0 if the answer is the same, 1 if something in it has no equivalent, and 2 if it
    cannot be read.
    """
    from facade.migration import translate as translator

    with running(config, urls) as runtime:
        translation = translator.translate(legacy_url, runtime.catalog)
    click.echo(translation.url)
    for difference in translation.differences:
        click.echo(f"Not the same: {printable(difference)}", err=True)
    context.exit(1 if translation.differences else 0)
