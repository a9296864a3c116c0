"""The command's entry point."""

import importlib
from typing import Any

import click

from facade import __version__
from facade.model.errors import BadRequest, ConfigError, FacadeError, NotFound

# Each is the function of its name in the module of its name, imported only when it is used.
COMMANDS = (
    "serve",
    "demo",
    "inspect",
    "init",
    "check",
    "verify",
    "seed",
    "purge",
    "translate",
    "report",
    "schema",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(
            importlib.import_module(f"facade.cli.{cmd_name}"), cmd_name
        )
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except FacadeError as error:
            click.echo(f"Error: {error.message}", err=True)
            ctx.exit(2 if isinstance(error, ConfigError | BadRequest | NotFound) else 1)


@click.group("facade", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="facade")
def main() -> None:
    """OGC APIs in front of a WMS, WMTS or WFS server."""
