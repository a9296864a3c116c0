"""The text of GML's `pos` and `posList`, whose dimension may be unstated or false."""

from __future__ import annotations

import math
import re

import numpy as np

from facade.model.transform import Floats
from facade.model.xml import Element

UNSTATED = 0  # As a dimension.
# How many times longer the steps must be in the presumed dimension, for the other to be taken.
_ZIGZAG = 30
_ZIGZAG_OF_SIX, _ZIGZAG_OF_SLOPE = 200, 2000  # So few numbers can fall that way by chance.
_NOISE = 1e-8
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")


def numbers_of(text: str | None) -> Floats:
    return np.array((text or "").split(), dtype=np.float64)


def position(text: str) -> Floats:
    """One row of two numbers, or none."""
    try:
        numbers = numbers_of(text)
    except ValueError:
        words = text.split()
        is_decimal = len(words) > 1 and all(map(_DECIMAL_COMMA.fullmatch, words))
        numbers = numbers_of(text.replace(",", "." if is_decimal else " "))
    return numbers[:2].reshape(-1, 2)


def positions(text: str, stated: int, *, is_ring: bool) -> Floats:
    """A row of two numbers for each position of a list."""
    try:
        numbers = numbers_of(text)
    except ValueError:
        numbers, stated = _with_commas(text, stated)
    size = stated if stated not in (UNSTATED, 3) else _likely_size(numbers, stated or 2, is_ring)
    if size < 2:
        raise ValueError("not a position")
    return numbers.reshape(-1, size)[:, :2]


def drop_false_dimension(root: Element) -> None:
    """If one list cannot be the triples that it is said to be, no other is believed to be."""
    for listed in root.iter("{*}posList"):
        around = (element.get("srsDimension") for element in (listed, *listed.iterancestors()))
        if next(filter(None, around), None) == "3" and len((listed.text or "").split()) % 3:
            for element in root.iterfind(".//*[@srsDimension='3']"):
                del element.attrib["srsDimension"]
            return


def _with_commas(text: str, stated: int) -> tuple[Floats, int]:
    """Commas part the numbers, as in GML 2, or are the decimal mark of the server's locale."""
    words = text.split()
    if len(words) < 4 or words[0] == words[-1] or not all(map(_DECIMAL_COMMA.fullmatch, words)):
        sizes = {len(word.strip(",").split(",")) for word in words}
        is_tuples = len(words) > 1 and sizes in ({2}, {3})
        if is_tuples or "." in text or len(words) == 1 or ", " in text:
            return numbers_of(text.replace(",", " ")), sizes.pop() if is_tuples else stated
    numbers = numbers_of(text.replace(",", "."))
    # Pairs of whole numbers look the same, but would not take turns between the axes.
    leap = np.abs(np.diff(numbers)).min(initial=math.inf)
    for size in (2, 3):
        if len(numbers) > size and np.abs(numbers[size:] - numbers[:-size]).max() < leap:
            return numbers, size
    raise ValueError("commas of unknown meaning")


def _likely_size(numbers: Floats, presumed: int, is_ring: bool) -> int:
    """2 or 3. A list that is read in the wrong one mixes its axes, and so zigzags."""
    count, other = len(numbers), 5 - presumed
    if count % other or count < 2 * other:
        return presumed
    if count % presumed:
        return 3  # A false 3 is an error here, so that the whole answer comes under doubt.
    head, tail = numbers[:5].tolist(), numbers[-3:].tolist()
    if head[:presumed] == tail[-presumed:]:
        return presumed
    # On a grid of round numbers, an open line of pairs can close as triples by chance.
    closes = count >= 4 * other and head[:other] == tail[-other:]
    if closes and (is_ring or float(f"{head[0]:.5g}") != head[0]):
        return other
    first = {2: math.dist(head[:2], head[2:4]), 3: math.dist(head[:2], head[3:])}
    if first[other] >= first[presumed]:
        return presumed  # The first step settles nearly every list.
    long, short = (_mean_step(numbers.reshape(-1, size)) for size in (presumed, other))
    is_slope = other == 3 and head[2] != tail[2]
    times = _ZIGZAG if count > 6 else _ZIGZAG_OF_SLOPE if is_slope else _ZIGZAG_OF_SIX
    return other if short > _NOISE and long > max(times * short, 1) else presumed


def _mean_step(rows: Floats) -> float:
    return float(np.abs(np.diff(rows[:, :2], axis=0)).max(axis=1).mean())
