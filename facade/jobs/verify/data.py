"""Comparing what is not a picture: features, vector tiles and measurements."""

import contextlib
import gzip
import html
import io
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from facade.jobs.verify.findings import Finding, NoAnswer, Verdict

_NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?")
_DAY = re.compile(r"\d{4}-\d\d-\d\d")


def same_features(features: Sequence[Mapping[str, Any]], answer: str) -> Finding:
    """Whether the upstream's own words, in any dialect, hold each value of our first feature."""
    text, count = html.unescape(answer), None
    with contextlib.suppress(ValueError, AttributeError, TypeError):
        document = json.loads(answer)
        text, count = json.dumps(document, ensure_ascii=False), len(document.get("features"))
    if not features:
        if count:
            return Finding(Verdict.FAILED, "Only the upstream finds a feature.")
        return Finding(Verdict.UNPROVEN, "No feature is found there.")
    numbers = {float(number) for number in _NUMBER.findall(text)}

    def is_there(value: object) -> bool:
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            return True
        if not isinstance(value, str):
            return float(value) in numbers
        spellings = value, json.dumps(value, ensure_ascii=False)[1:-1], *_DAY.findall(value)
        return any(spelling in text or spelling in answer for spelling in spellings)

    properties = features[0].get("properties") or {}
    if lacking := [name for name, value in properties.items() if not is_there(value)]:
        return Finding(Verdict.FAILED, f"The upstream's answer lacks our {', '.join(lacking)}.")
    if not properties:
        return Finding(Verdict.UNPROVEN, "The feature has no properties.")
    return Finding(Verdict.PASSED, "Equal values.")


def same_vector_tile(ours: bytes, theirs: bytes) -> Finding:
    mine, other = _geometries(ours, "The façade"), _geometries(theirs, "The upstream")
    if mine != other:
        return Finding(Verdict.FAILED, f"Their geometries differ: {len(mine)} and {len(other)}.")
    if not mine:
        return Finding(Verdict.UNPROVEN, "Empty on both sides.")
    return Finding(Verdict.PASSED, "Equal geometries.")


def same_values(ours: bytes, theirs: bytes) -> Finding:
    mine, other = _cells(ours, "The façade"), _cells(theirs, "The upstream")
    if mine.shape != other.shape:
        return Finding(Verdict.FAILED, f"One has {mine.shape} cells, the other {other.shape}.")
    known = other[np.isfinite(other)]
    if not known.size or known.min() == known.max():
        return Finding(Verdict.UNPROVEN, "The upstream has a single value there.")
    # The upstream resamples by the box that it is asked for, and ours may have been a larger one.
    is_close = np.isclose(mine, other, atol=0.01 * float(np.ptp(known)), equal_nan=True)
    if is_close.mean() < 0.98:
        return Finding(Verdict.FAILED, f"{(~is_close).sum():,} values differ.")
    return Finding(Verdict.PASSED, "Equal values.")


def _geometries(body: bytes, sender: str) -> list[str]:
    import mapbox_vector_tile

    try:
        layers = mapbox_vector_tile.decode(
            gzip.decompress(body) if body[:2] == b"\x1f\x8b" else body
        )
    except Exception:  # Its decoder has no error type of its own.
        raise NoAnswer(f"{sender} sent something that is not a vector tile.") from None
    return sorted(str(f["geometry"]) for layer in layers.values() for f in layer["features"])


def _cells(body: bytes, sender: str) -> Any:
    import tifffile

    try:
        return np.squeeze(tifffile.imread(io.BytesIO(body))).astype(float)
    except (ValueError, RuntimeError, OSError):
        raise NoAnswer(f"{sender} sent something that is not a whole GeoTIFF.") from None
