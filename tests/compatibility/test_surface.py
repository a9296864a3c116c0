"""What programs are written against. Lines are added to surface.txt, and never removed."""

import inspect
from pathlib import Path

import pytest

import facade
from facade.cli.main import COMMANDS, main
from facade.config.loading import ENVIRONMENT_KEYS
from facade.config.reference import config_keys
from facade.model.ids import safe_id
from facade.telemetry.metrics import CATALOG_AGE, COLLECTIONS, METRICS
from facade.web.apis import PARTS, ROUTES

PINNED = set((Path(__file__).parent / "surface.txt").read_text().splitlines())


def surface():
    for route in ROUTES:
        if route.protocol != "pages" and not route.operation:
            yield from (f"route {method} {route.rule}" for method in route.methods)
    for operation in (operation for part in PARTS for operation in part.operations):
        for _, path, operation_id in operation.places():
            yield f"route GET {path} {operation_id}"
        yield from (f"parameter {operation.name} {name}" for name in operation.by_name)
        yield from (f"format {operation.name} {format.key}" for format in operation.formats)
    yield from (f"key {key}" for key, _ in config_keys())
    yield from (f"variable {name}" for name in ENVIRONMENT_KEYS)
    for name in COMMANDS:
        yield f"command {name}"
        for parameter in main.get_command(None, name).params:
            yield from (f"flag {name} {flag}" for flag in parameter.opts if flag.startswith("-"))
            if parameter.envvar:
                yield f"variable {parameter.envvar}"
    yield from (
        f"metric {m.name} {' '.join(m.labels)}".strip()
        for m in (*METRICS, CATALOG_AGE, COLLECTIONS)
    )
    yield from (f"create_app {name}" for name in inspect.signature(facade.create_app).parameters)


def test_nothing_that_was_promised_is_gone():
    assert PINNED - set(surface()) == set()


def test_whatever_is_new_is_pinned():
    new = sorted(set(surface()) - PINNED)
    assert not new, "add to surface.txt:\n" + "\n".join(new)


@pytest.mark.parametrize(
    ("name", "id"), [("topp:states", "topp:states"), ("ch:Zürich Süd", "ch:Zurich-Sud-9a5bd3")]
)
def test_a_layer_keeps_its_id(name, id):
    assert safe_id(name) == id
