"""Telling a WMS client which dimension values were chosen for it (WMS 1.3.0, C.4.1)."""

from urllib.parse import quote

from facade.protocols.operations import GetMap

_MOST_WARNINGS = 8


def default_warnings(operation: GetMap) -> list[tuple[str, str]]:
    used: dict[str, None] = {}
    for layer in operation.layers:
        values = dict(layer.dimensions)
        for dimension in layer.collection.dimensions:
            if dimension.axis in values.keys() - operation.chosen:
                name = dimension.name.upper()
                name = name if name in ("TIME", "ELEVATION") else f"DIM_{name}"
                used[f"{name}={values[dimension.axis]} {dimension.units}".strip()[:200]] = None
    texts = (quote(text, safe="=: ") for text in list(used)[:_MOST_WARNINGS])
    return [("Warning", f"99 Default value used: {text}") for text in texts]
