"""`facade inspect`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from facade.cli.options import config_option, console, counted
from facade.model.errors import printable

if TYPE_CHECKING:
    from facade.catalog.catalog import Catalog
    from facade.model.collection import Collection


@click.command()
@click.argument("source", required=False, metavar="[URL|FILE]")
@config_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")
def inspect(source: str | None, config: Path | None, as_json: bool) -> None:
    """Show what would be published, and every repair or warning.

    FILE is a saved Capabilities document. With --config, logins and overrides apply.
    """
    import orjson

    from facade.catalog.survey import survey, survey_file
    from facade.config.loading import load_settings

    if source and "://" not in source:
        catalog = survey_file(Path(source))
    else:
        catalog = survey(load_settings(config, [source] if source else ()))
    if as_json:
        click.echo(orjson.dumps(_report(catalog), option=orjson.OPT_INDENT_2))
    else:
        _print(catalog)


def _report(catalog: Catalog) -> dict[str, Any]:
    from facade.protocols.ogcapi.tiles.matrix_sets import matrix_set_json

    services = [(id, service) for id, found in catalog.services.items() for service in found]
    sets = {s.id: s for _, service in services for s in service.matrix_sets} | dict(
        catalog.matrix_sets
    )
    return {
        "service": services[0][1].protocol,
        "version": services[0][1].version,
        "title": catalog.title,
        "services": [
            {"upstream": id, "service": s.protocol, "version": s.version, "product": s.product}
            for id, s in services
        ],
        "collections": [_entry(collection) for collection in catalog.collections.values()],
        "tileMatrixSets": [matrix_set_json(matrix_set) for matrix_set in sets.values()],
        "warnings": catalog.warnings,
    }


def _entry(collection: Collection) -> dict[str, Any]:
    sources = {"WMS": collection.wms, "WMTS": collection.wmts, "WFS": collection.wfs}
    return {
        "id": collection.id,
        "layer": collection.name,
        "title": collection.title,
        "upstream": collection.upstream,
        "sources": [protocol for protocol, source in sources.items() if source],
        "bbox": collection.extent.to_degrees(),
        "tileMatrixSets": [tileset.matrix_set.id for tileset in collection.tilesets],
        "formats": [format.media_type for format in collection.source_formats],
        "styles": [style.id for style in collection.styles],
        "dimensions": {
            d.axis: {"default": d.default, "values": d.entries} for d in collection.dimensions
        },
        "queryable": collection.is_queryable,
        "coverage": collection.coverage,
    }


def _print(catalog: Catalog) -> None:
    from rich import box
    from rich.table import Table

    out = console()
    out.print(printable(catalog.title), style="bold")
    for found in catalog.services.values():
        for service in found:
            product = (
                f" by {catalog.mappings.servers[service.product].title}" if service.product else ""
            )
            layers = counted(len(service.collections), "layer")
            out.print(f"  {service.protocol} {service.version}{product}: {layers}")
    table = Table(box=box.SIMPLE_HEAD)
    # An id is there to be copied, so the other columns are folded first.
    longest = max(map(len, ["Collection", *catalog.collections]))
    table.add_column("Collection", overflow="fold", width=min(longest, out.width // 2))
    for heading in ("Title", "From", "Own grids", "Also"):
        table.add_column(heading, overflow="fold")
    for collection in catalog.collections.values():
        entry = _entry(collection)
        natives = collection.wmts.tilesets if collection.wmts else ()
        grids = dict.fromkeys(native.tileset.matrix_set.id for native in natives)
        traits = [
            *entry["dimensions"],
            *(name for name in ("queryable", "coverage") if entry[name]),
        ]
        if len(collection.styles) > 1:
            traits.append(counted(len(collection.styles), "style"))
        cells = (", ".join(names) for names in (entry["sources"], grids, traits))
        table.add_row(*map(printable, (collection.id, collection.title, *cells)))
    out.print(table)
    warnings = counted(len(catalog.warnings), "warning")
    out.print(f"{counted(len(catalog.collections), 'collection')}, {warnings}")
    for warning in catalog.warnings:
        out.print(f"  - {printable(warning)}", style="yellow", soft_wrap=True)
