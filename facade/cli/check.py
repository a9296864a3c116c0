"""`facade check`."""

from pathlib import Path

import click

from facade.cli.options import config_option, counted
from facade.model.errors import ConfigError


@click.command()
@config_option
def check(config: Path | None) -> None:
    """Validate the config without asking any server. Exits 0 if it is good, otherwise 2."""
    from facade.config.loading import load_settings
    from facade.config.mappings import load_mappings

    settings = load_settings(config)
    load_mappings(settings.mappings)
    for entry in settings.upstreams:
        if absent := [str(path) for path in entry.files if not path.exists()]:
            raise ConfigError(f"Upstream {entry.id}: there is no file {', '.join(absent)}.")
    ids = ", ".join(entry.id for entry in settings.upstreams)
    click.echo(f"The config is valid: {counted(len(settings.upstreams), 'upstream')} ({ids}).")
