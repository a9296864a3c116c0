"""From `datetime` and `subset` to the steps along each dimension that zone data is to hold.

One value slices a dimension away; a range keeps it, with every step that lies within.
"""

import itertools
import math
from collections.abc import Sequence
from datetime import timedelta

from facade.engine.zone_values import Axis, Series
from facade.model.collection import Collection
from facade.model.dimensions import Dimension
from facade.model.errors import TooLarge
from facade.model.requests import Layer
from facade.model.times import format_instant, parse_instant
from facade.protocols.ogcapi.parameters.datetime import time_interval
from facade.protocols.ogcapi.parameters.dimensions import choose_layers
from facade.protocols.ogcapi.parameters.subset import SUBSET, read_interval
from facade.protocols.ogcapi.query import Query

_MOST_STEPS = 256

Step = str | float  # An instant in RFC 3339, or a number.


def read_series(
    query: Query, collections: Sequence[Collection]
) -> tuple[tuple[Axis, ...], tuple[Series, ...]]:
    latest = {layer.collection: layer for layer in choose_layers(query, collections)}
    held = {
        (collection, dimension.axis): (dimension, steps)
        for collection in latest
        for dimension in collection.dimensions
        if (steps := _steps(dimension, query))
    }
    axes = []
    for name in dict.fromkeys(axis for _, axis in held):
        along = [found for (_, axis), found in held.items() if axis == name]
        values = sorted({step for _, steps in along for step in steps}, key=_position)
        axes.append(Axis(name, tuple(values), along[0][0].unit_symbol))
    if math.prod(len(axis.values) for axis in axes) > _MOST_STEPS:
        raise _too_many("the dimensions together")

    def layer_at(collection: Collection, place: tuple[Step, ...]) -> Layer | None:
        if collection not in latest:
            return None
        values: dict[str, str | None] = dict(latest[collection].dimensions)
        for axis, step in zip(axes, place, strict=True):
            if (collection, axis.name) in held:
                values[axis.name] = held[collection, axis.name][1].get(step)
        chosen = {axis: value for axis, value in values.items() if value is not None}
        return Layer.of(collection, choices=chosen) if len(chosen) == len(values) else None

    places = list(itertools.product(*(axis.values for axis in axes)))
    series = (Series(c, tuple(layer_at(c, place) for place in places)) for c in collections)
    return tuple(axes), tuple(series)


def _steps(dimension: Dimension, query: Query) -> dict[Step, str]:
    """The upstream's spelling of each step in the asked range; none unless a range was asked."""
    ends = _range(dimension, query) if dimension.is_ordered else None
    if ends is None:
        return {}
    low, high = ends
    steps: dict[Step, str] = {}
    while value := dimension.latest_within(low, high):
        step, before = _step(dimension, value)
        # A continuous range has a value just before each of its values: give only the last.
        if step in steps or (steps and high and step == _step(dimension, high)[0]):
            break
        if len(steps) == _MOST_STEPS:
            raise _too_many(dimension.axis)
        steps[step], high = value, before
    return steps


def _range(dimension: Dimension, query: Query) -> tuple[str | None, str | None] | None:
    cut = query.get(SUBSET, {}).get(dimension.axis)
    if not dimension.holds_instants:
        return (cut.low, cut.high) if cut and (cut.low is None or cut.low != cut.high) else None
    asked = time_interval(cut.low, cut.high) if cut else None
    interval = read_interval(query) if dimension.is_time else asked
    if interval is None or (interval.start and interval.start == interval.end):
        return None
    low, high = (format_instant(end) if end else None for end in (interval.start, interval.end))
    return low, high


def _step(dimension: Dimension, value: str) -> tuple[Step, str]:
    """The value in its standard form, and what comes just before it."""
    if dimension.holds_instants and (instant := parse_instant(value)):
        return format_instant(instant), format_instant(instant - timedelta(milliseconds=1))
    number = float(value)
    return number, repr(number - 1e-7 * max(1.0, abs(number)))


def _position(step: Step) -> float:
    instant = parse_instant(step) if isinstance(step, str) else None
    return instant.timestamp() if instant else float(step)


def _too_many(what: str) -> TooLarge:
    return TooLarge(
        f"This takes in more than {_MOST_STEPS} steps of {what}; ask for a shorter range."
    )
