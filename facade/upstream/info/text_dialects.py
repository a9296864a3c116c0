"""Feature info as the plain text of each product."""

from __future__ import annotations

import re
from collections.abc import Iterator

from facade.model.errors import UpstreamError
from facade.upstream.info.hit import Hit, esri_record, record

_NOTHING = re.compile(r"no (features?|results?|data)\b|returned no results", re.IGNORECASE)
_QUOTED_FIELD = re.compile(r"\s*([^=]{1,200}?) = '(.*)")
_FIELD = re.compile(r"\s*([^=:]{1,200}?)(?: ?=|: )(.*)")
_FEATURE = re.compile(r"\s*Feature (\S+?):?\s*")
_GEOSERVER_FIELD = re.compile(r"(\S[^=]{0,200}?) = ?(.*)")
_MAPSERVER_ERROR = re.compile(r"ms[A-Z]\w{1,60}\(\): ")


def read_text(text: str) -> list[Hit]:
    text = text.strip()
    lines = re.split(r"\r?\n", text)
    if text.startswith("GetFeatureInfo results"):
        return list(_mapserver_or_qgis(lines[1:]))
    if text.startswith("Results for FeatureType"):
        return list(_geoserver(lines))
    if text.startswith("@") and ";" in text:
        return list(_arcgis(text))
    if not text or (len(text) < 100 and _NOTHING.search(text)):
        return []
    if _MAPSERVER_ERROR.match(text):
        raise UpstreamError("The upstream's feature info is an error message of MapServer.")
    fields = [_FIELD.fullmatch(line) for line in lines if line.strip()]
    if all(fields):
        return [record((field[1], field[2].strip()) for field in fields if field)]
    return [record([("text", text)])]


def _mapserver_or_qgis(lines: list[str]) -> Iterator[Hit]:
    """MapServer's feature numbers are row positions and no ids, so neither's are kept."""
    features: list[dict[str, list[str]]] = [{}]
    value: list[str] | None = None
    for line in lines:
        if value is not None:  # A value that runs over several lines.
            value.append(line)
        elif field := _QUOTED_FIELD.fullmatch(line):
            value = features[-1][field[1]] = [field[2]]
        elif _FEATURE.fullmatch(line) or line.startswith("Layer '"):
            features.append({})
        if value is not None and value[-1].rstrip().endswith("'"):
            value[-1] = value[-1].rstrip()[:-1]
            value = None
    for fields in filter(None, features):
        yield record((name, "\n".join(parts)) for name, parts in fields.items())


def _geoserver(lines: list[str]) -> Iterator[Hit]:
    features: list[dict[str, list[str]]] = [{}]
    value: list[str] = []
    for line in lines:
        if line.startswith(("-----", "Results for FeatureType")):
            features.append({})
            value = []
        elif field := _GEOSERVER_FIELD.fullmatch(line):
            value = features[-1][field[1]] = [field[2]]
        else:
            value.append(line)
    for fields in filter(None, features):
        values = ((name, "\n".join(parts).rstrip()) for name, parts in fields.items())
        yield record(
            (name, None if text == "null" else text)
            for name, text in values
            if not text.startswith("[GEOMETRY (")
        )


def _arcgis(text: str) -> Iterator[Hit]:
    """`@layer NAME;NAME; value;value; value;value;`, where the layer's title may have spaces."""
    for layer in re.split(r"(?<=;)\s+@", text.removeprefix("@")):
        head, *rows = re.split(r";\s", layer.rstrip().removesuffix(";"))
        first, *others = head.split(";")
        names = [first.rpartition(" ")[2], *others]
        values = ";".join(rows).split(";")
        if rows and len(values) % len(names):  # A value holds a semicolon.
            yield record([("text", layer.strip())])
        elif rows:
            for start in range(0, len(values), len(names)):
                yield esri_record(zip(names, values[start : start + len(names)], strict=True))
