"""`facade serve`."""

from __future__ import annotations

import gc
import socket
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from facade.cli.options import config_option, counted, urls_argument
from facade.engine.allocator import share_one_heap
from facade.model.errors import ConfigError, printable

if TYPE_CHECKING:
    from facade.catalog.catalog import Catalog
    from facade.config.loading import ConfigSource

_MOST_NAMED = 8

host_option = click.option(
    "--host",
    default="127.0.0.1",
    envvar="FACADE_HOST",
    show_default=True,
    show_envvar=True,
    help="The address to listen on; 0.0.0.0 for all.",
)
port_option = click.option(
    "--port",
    default=8080,
    envvar="FACADE_PORT",
    type=click.IntRange(1, 65535),
    show_default=True,
    show_envvar=True,
    help="The port to listen on.",
)


@click.command()
@urls_argument
@config_option
@host_option
@port_option
@click.option(
    "--workers",
    type=click.IntRange(1, 256),
    envvar="FACADE_WORKERS",
    show_envvar=True,
    help="Worker processes. Default: one for each core, up to 8.",
)
def serve(
    urls: Sequence[str], config: Path | None, host: str, port: int, workers: int | None
) -> None:
    """Publish every layer of the WMS, WMTS or WFS at each URL."""
    run(config, urls, host, port, workers)


def run(
    config: ConfigSource | None, urls: Sequence[str], host: str, port: int, workers: int | None
) -> None:
    from facade.cli.server import Server, gunicorn_options
    from facade.web.app import create_app
    from facade.web.runtime import runtime_of

    _check_port(host, port)
    share_one_heap()
    app = create_app(config, urls, own_logging=True)
    catalog = runtime_of(app).keeper.current
    summary = [*_summary(catalog), f"Open {catalog.settings.public_url or _local_url(host, port)}/"]
    # The collector would otherwise touch, and so copy, the catalog's memory in every worker.
    gc.freeze()
    options = gunicorn_options(host, port, workers)
    options["when_ready"] = lambda _: click.echo("\n".join(summary))
    Server(app, options).run()


def _check_port(host: str, port: int) -> None:
    """gunicorn would try for five seconds, and only after the upstreams were read."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        cause = (error.strerror or "").partition(" (")[0]
        raise ConfigError(
            f"Cannot listen on {host}:{port}: {cause}; change --port or --host."
        ) from None


def _local_url(host: str, port: int) -> str:
    name = "127.0.0.1" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"http://{name}:{port}"


def _summary(catalog: Catalog) -> list[str]:
    lines = [printable(catalog.title)]
    for entry in catalog.settings.upstreams:
        found = ", ".join(
            f"{service.protocol} {service.version} ({counted(len(service.collections), 'layer')})"
            for service in catalog.services.get(entry.id, ())
        )
        lines.append(f"  {entry.id}: {found or 'down; it is picked up when it returns'}")
    ids = list(catalog.collections)
    more = ", …" if len(ids) > _MOST_NAMED else ""
    lines.append(f"  {counted(len(ids), 'collection')}: {', '.join(ids[:_MOST_NAMED])}{more}")
    if catalog.warnings:
        lines.append(f"  {counted(len(catalog.warnings), 'warning')}; `facade inspect` lists them")
    return lines
