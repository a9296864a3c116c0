"""The config's JSON Schema and reference page, both made from its types."""

from collections.abc import Iterator
from typing import Any

import orjson

from facade.config.loading import ENVIRONMENT_KEYS
from facade.config.settings import Settings

Schema = dict[str, Any]

_INTRODUCTION = """\
# Config reference

Every key of the config file. `make docs` writes this page from the types in `facade/config/`.
[Configuration](configuration.md) explains the file as a whole. `[]` marks a list of sections, and
`<name>` a key of your choice. Durations are seconds, or like `30s`, `5m`, `24h`, `7d`. Sizes are
bytes, or like `500MB`, `2GiB`.

| Key | Type | Default | Meaning |
| --- | --- | --- | --- |
"""
_TYPES = {
    "string": "text",
    "boolean": "true or false",
    "array": "list",
    "object": "mapping",
    "password": "secret",
}


def json_schema() -> Schema:
    schema = Settings.model_json_schema()
    schema["title"] = "facade config"
    # FACADE_UPSTREAMS or the command line may give the upstreams, and a bare URL may stand for one.
    del schema["required"]
    upstreams = schema["properties"]["upstreams"]
    upstreams["items"] = {"anyOf": [upstreams["items"], {"type": "string"}]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def config_keys() -> Iterator[tuple[str, Schema]]:
    """The path and schema of every key, each section before its own keys."""
    schema = Settings.model_json_schema()
    return _keys("", schema, schema["$defs"])


def reference_page() -> str:
    variables = {".".join(path): name for name, path in ENVIRONMENT_KEYS.items()}
    rows = []
    for key, schema in config_keys():
        default = schema.get("default")
        shown = (
            ""
            if default in (None, "", []) or isinstance(default, dict)
            else f"`{orjson.dumps(default).decode().strip(chr(34))}`"
        )
        meaning = " ".join(schema["description"].split()).replace("|", "\\|")
        if key in variables:
            meaning += f" Variable: `{variables[key]}`."
        rows.append(f"| `{key}` | {_type(schema)} | {shown} | {meaning} |\n")
    return _INTRODUCTION + "".join(rows)


def _keys(prefix: str, section: Schema, definitions: Schema) -> Iterator[tuple[str, Schema]]:
    for name, schema in section["properties"].items():
        key, value = prefix + name, _without_null(schema)
        yield key, schema
        for mark, inner in (
            ("", value),
            ("[]", value.get("items")),
            (".<name>", value.get("additionalProperties")),
        ):
            if isinstance(inner, dict) and "$ref" in inner:
                nested = definitions[inner["$ref"].rpartition("/")[2]]
                if "properties" in nested:
                    yield from _keys(f"{key}{mark}.", nested, definitions)


def _without_null(schema: Schema) -> Schema:
    return next(
        (option for option in schema.get("anyOf", ()) if option.get("type") != "null"), schema
    )


def _type(schema: Schema) -> str:
    value = _without_null(schema)
    if choices := value.get("enum") or value.get("items", {}).get("enum"):
        return ("list of " if "items" in value else "") + ", ".join(f"`{c}`" for c in choices)
    kind = value.get("x-unit") or value.get("format") or value.get("type", "section")
    return _TYPES.get(kind, str(kind))
