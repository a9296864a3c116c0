"""The values of properties, as their schema types them."""

import math
import re
from collections.abc import Sequence
from typing import Any

from facade.model.feature import Feature, FeatureSchema

_BOOLEANS = {"true": True, "1": True, "t": True, "false": False, "0": False, "f": False}
_INTEGER = re.compile(r"[+-]?\d{1,19}", re.ASCII)
_NOT_TEXT = ("integer", "number", "boolean")


def typed(text: str, kind: str | None) -> Any:
    """The value of that JSON Schema type; the text itself, if it is not one."""
    if kind == "string" or not (text := text.strip()):
        return text or None
    if kind == "boolean":
        return _BOOLEANS.get(text.lower(), text)
    if kind not in _NOT_TEXT:
        return text
    if kind == "integer" and _INTEGER.fullmatch(text) and abs(whole := int(text)) < 2**63:
        return whole
    try:
        number = float(text)
    except ValueError:
        return text
    return number if math.isfinite(number) else None


def retyped(features: Sequence[Feature], schema: FeatureSchema) -> list[Feature]:
    """For GeoJSON, in which some servers write every value as text."""
    kinds = [(known.name, known.type) for known in schema.properties if known.type in _NOT_TEXT]
    result = []
    for feature in features:
        own = feature.properties
        changed = {name: typed(own[name], k) for name, k in kinds if type(own.get(name)) is str}
        result.append(
            Feature(feature.id, feature.geometry, {**own, **changed}) if changed else feature
        )
    return result
