"""The features in one answer of a server, whichever its format."""

from __future__ import annotations

import sys
from dataclasses import dataclass

from facade.model.feature import Feature

EVERYTHING = range(sys.maxsize)


@dataclass(frozen=True, slots=True)
class Answer:
    """`features` are those that the reader was asked for, with coordinates as they were written.

    `srs_names` has, for each of them, the CRS that the answer names. `count` is how many features
    the answer holds in all, and `matched` how many the server says that it has.
    """

    features: list[Feature]
    srs_names: list[str | None]
    count: int
    matched: int | None = None


def stated_count(value: object) -> int | None:
    """A count that a server states; it may also say `unknown`."""
    text = str(value).strip()
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else None
