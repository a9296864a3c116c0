"""One feature of a feature info answer, before its geometry is placed."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from facade.model.feature import Feature


class Hit(NamedTuple):
    """The geometry's coordinates are as written; `srs_name` is the CRS that the answer names."""

    feature: Feature
    srs_name: str | None = None


def record(fields: Iterable[tuple[str, Any]], feature_id: str | None = None) -> Hit:
    """A feature without geometry. Text stays text: `007` and `1,5` are not guessed at."""
    return Hit(Feature(feature_id, None, dict(fields)))


def esri_record(fields: Iterable[tuple[str, Any]]) -> Hit:
    """ArcGIS writes a missing value as the word Null."""
    return record((name, None if value == "Null" else value) for name, value in fields)
