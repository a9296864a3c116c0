"""`facade report`."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

import click
import orjson
from rich.table import Column, Table

from facade.cli.options import config_option, console, counted, urls_argument
from facade.engine.runtime import Runtime
from facade.migration.report import DEFAULT_DAYS, Json, migration_report
from facade.migration.report_csv import report_csv
from facade.migration.usage import Usage
from facade.migration.usage_stores import KEPT_DAYS
from facade.model.collection import Collection
from facade.model.errors import FacadeError

_MOST_CLIENTS = 40
_MOST_LAYERS = 5
_MOST_NAMED = 60


@click.command()
@urls_argument
@config_option
@click.option(
    "--days",
    type=click.IntRange(1, KEPT_DAYS),
    default=DEFAULT_DAYS,
    show_default=True,
    help="How many days to look back.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the whole report as JSON.")
@click.option("--csv", "as_csv", is_flag=True, help="Print each client's layers as CSV.")
def report(
    urls: Sequence[str], config: Path | None, days: int, as_json: bool, as_csv: bool
) -> None:
    """Show who still uses WMS, WMTS and WFS, and what they should use instead."""
    if as_json and as_csv:
        raise click.UsageError("Give --json or --csv, not both.")
    with (
        contextlib.closing(Runtime(config, urls)) as runtime,
        contextlib.closing(Usage(runtime.settings)) as usage,
    ):
        found = migration_report(usage, () if as_csv else _published(runtime), days)
    if as_json:
        click.echo(orjson.dumps(found, option=orjson.OPT_INDENT_2))
    elif as_csv:
        click.echo(report_csv(found), nl=False)
    else:
        _print(found, runtime.settings.state_dir)


def _published(runtime: Runtime) -> list[Collection]:
    try:
        runtime.start()
    except FacadeError as error:
        click.echo(f"The layers without legacy use are left out: {error.message}", err=True)
        return []
    return list(runtime.keeper.current.collections.values())


def _print(found: Json, state_dir: Path) -> None:
    out = console()
    period = f"{found['from']} to {found['to']}"
    if not found["requests"]:
        click.echo(
            f"No requests were counted from {period}. Is the server's state_dir {state_dir}?"
        )
        return
    protocols = ", ".join(f"{name} {n:,}" for name, n in found["protocols"].items() if n)
    requests = counted(found["requests"], "request")
    verb = "is" if found["requests"] == 1 else "are"
    click.echo(f"{period}: {found['legacyShare']:.1%} of {requests} {verb} legacy ({protocols}).")
    click.echo(_trend(found["trend"]))
    if found["clients"]:
        # In a file or a pipe, no URL may be folded.
        out.width = out.width if out.is_terminal else 1000
        out.print(_client_table(found["clients"]))
    ids = [layer["collection"] for layer in found["layersWithoutLegacy"]]
    if ids:
        more = ", … (--json lists all)" if len(ids) > _MOST_NAMED else ""
        named = ", ".join(ids[:_MOST_NAMED])
        click.echo(f"No legacy reads of {counted(len(ids), 'layer')}: {named}{more}")


def _trend(trend: Json) -> str:
    if not trend["direction"]:
        return "Trend: none yet; it needs requests in each of the last two weeks."
    return (
        f"Trend: {trend['direction']}, {trend['lastWeek']:.1%} in the last 7 days "
        f"and {trend['weekBefore']:.1%} in the 7 before."
    )


def _client_table(clients: Sequence[Json]) -> Table:
    table = Table(
        Column("Client", overflow="fold"),
        Column("Layer", overflow="fold"),
        "Protocol",
        Column("Requests", justify="right"),
        "Last seen (UTC)",
        Column("Use instead", overflow="fold"),
        box=None,
        padding=(0, 2, 0, 0),
    )
    for client in clients[:_MOST_CLIENTS]:
        name = client["product"] + (f" on {client['referer']}" if client["referer"] else "")
        for layer in client["layers"][:_MOST_LAYERS]:
            table.add_row(
                name,
                layer["collection"] or "(none)",
                layer["protocol"],
                f"{layer['requests']:,}",
                layer["lastSeen"][:16].replace("T", " "),
                layer["successor"] or "",
            )
    if table.row_count < sum(len(client["layers"]) for client in clients):
        table.caption = "These are the busiest; --csv lists all."
    return table
