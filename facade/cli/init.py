"""`facade init`."""

from pathlib import Path

import click

from facade.model.errors import ConfigError


@click.command()
@click.argument("url")
@click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write to this new file. Default: standard output.",
)
def init(url: str, output: Path | None) -> None:
    """Write a commented config for the server at URL."""
    from facade.catalog.starter import starter_config
    from facade.catalog.survey import survey
    from facade.config.loading import load_settings

    text = starter_config(survey(load_settings({}, [url])))
    if output is None:
        click.echo(text.encode(), nl=False)
        return
    try:
        with output.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise ConfigError(
            f"{output} cannot be written: {error.strerror}; name another file."
        ) from None
    click.echo(f"Wrote {output}. Next: facade serve --config {output}")
