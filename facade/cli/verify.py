"""`facade verify`."""

from __future__ import annotations

import contextlib
import logging
import os
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import click

from facade.cli.options import config_option, console, urls_argument
from facade.model.errors import printable

if TYPE_CHECKING:
    from facade.jobs.verify.findings import Result

_COLOURS = {"passed": "green", "failed": "red", "unproven": "yellow"}


@click.command()
@urls_argument
@config_option
@click.option("--collection", "ids", multiple=True, metavar="ID", help="Only this one; repeatable.")
@click.option(
    "--sample", type=click.IntRange(1), metavar="N", help="Only N, spread over the catalog."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")
@click.option(
    "--html",
    "page",
    type=click.File("w", encoding="utf-8", lazy=False),
    is_flag=False,
    flag_value="-",
    metavar="[FILE]",
    help="Write a page with the pictures side by side; with no FILE, print it.",
)
@click.option("--allow-unproven", is_flag=True, help="Exit 0 although some layers are blank.")
def verify(
    urls: Sequence[str],
    config: Path | None,
    ids: Sequence[str],
    sample: int | None,
    as_json: bool,
    page: TextIO | None,
    allow_unproven: bool,
) -> None:
    """Prove that the façade's answers equal the upstream's own.

    Exits with 0 if every collection passed, and with 1 if any failed or is unproven.
    """
    import orjson

    from facade.jobs.verify.findings import summary
    from facade.jobs.verify.page import results_page

    title, results = _examine(config, urls, ids, sample)
    counts = summary(results)
    if page:
        page.write(results_page(title, results))
    if as_json:
        click.echo(orjson.dumps(counts, option=orjson.OPT_INDENT_2))
    elif not page or page.name != "<stdout>":
        _print(results)
        click.echo("{passed} passed, {failed} failed, {unproven} unproven.".format(**counts))
    if counts["failed"] or not results or (counts["unproven"] and not allow_unproven):
        raise click.exceptions.Exit(1)


def _examine(
    config: Path | None, urls: Sequence[str], ids: Sequence[str], sample: int | None
) -> tuple[str, list[Result]]:
    from rich.progress import track

    from facade.jobs.verify.run import spread_sample, verified
    from facade.web.app import create_app
    from facade.web.runtime import runtime_of

    # Each failure is in the results; the log would only say it again.
    logging.getLogger("facade").setLevel(logging.ERROR)
    with _scratch_state():
        app = create_app(config, urls)
        with contextlib.closing(runtime_of(app)) as runtime:
            catalog = runtime.keeper.current
            named = [catalog.collection(id) for id in ids]
            chosen = spread_sample(named or list(catalog.collections.values()), sample)
            found = verified(app, runtime, chosen)
            bar = console(stderr=True)
            return catalog.title, list(track(found, "Verifying", len(chosen), console=bar))


@contextlib.contextmanager
def _scratch_state() -> Iterator[None]:
    """So that every answer is made afresh, and the real cache and usage counts stay as they are."""
    before = dict(os.environ)
    with tempfile.TemporaryDirectory(prefix="facade-verify-", ignore_cleanup_errors=True) as folder:
        os.environ.update(FACADE_STATE_DIR=folder, FACADE_CACHE_BACKEND="disk")
        try:
            yield
        finally:
            os.environ.clear()
            os.environ.update(before)


def _print(results: Sequence[Result]) -> None:
    from rich import box
    from rich.table import Column, Table
    from rich.text import Text

    headings = (Column(name, overflow="fold") for name in ("Collection", "Result", "Checks"))
    table = Table(*headings, box=box.SIMPLE_HEAD)
    for result in results:
        telling = [(name, f) for name, f in result.checks if f.verdict is result.verdict]
        if result.verdict == "passed":
            notes = ", ".join(name for name, _ in telling)
        else:
            notes = "\n".join(printable(f"{name}: {finding.detail}") for name, finding in telling)
        verdict = Text(result.verdict, _COLOURS[result.verdict])
        table.add_row(result.collection, verdict, notes or "It offers nothing to compare.")
    console().print(table)
