"""`facade schema`."""

import click


@click.command()
@click.option("--markdown", is_flag=True, help="Print the reference of all keys instead.")
def schema(markdown: bool) -> None:
    """Print the config's JSON Schema, for editors."""
    import orjson

    from facade.config.reference import json_schema, reference_page

    if markdown:
        click.echo(reference_page(), nl=False)
    else:
        click.echo(orjson.dumps(json_schema(), option=orjson.OPT_INDENT_2))
