"""From `datetime` and `subset` to one value on each of a layer's dimensions."""

from collections.abc import Collection as Names
from collections.abc import Sequence
from datetime import UTC, datetime

from facade.model.collection import Collection, Style
from facade.model.dimensions import Dimension
from facade.model.errors import BadRequest, FacadeError, NotFound, quoted
from facade.model.feature_requests import Interval
from facade.model.requests import Layer
from facade.model.times import format_instant, parse_instant
from facade.protocols.ogcapi.parameters.datetime import DATETIME, time_interval, time_span
from facade.protocols.ogcapi.parameters.subset import (
    SUBSET,
    TIME_AXES,
    Cut,
    OutsideRange,
    read_interval,
)
from facade.protocols.ogcapi.parameters.values import number
from facade.protocols.ogcapi.query import Query

TIME_HEADERS = dict.fromkeys(
    ("Content-Datetime", "OGCAPI-datetime"), "The instant or interval shown, if the data has time."
)


def choose_layers(
    query: Query,
    collections: Sequence[Collection],
    style: Style | None = None,
    other_axes: Names[str] = (),
) -> tuple[Layer, ...]:
    """The collections at the asked values; within a range, at the last.

    One that has no such value is left out, as long as another has it. `other_axes` are those of
    `subset` that the caller reads itself.
    """
    cuts = query.get(SUBSET, {})
    if not cuts and DATETIME not in query:
        return tuple(Layer.of(collection, style) for collection in collections)
    check_axes(query, collections, other_axes)
    # A layer may call an axis of mere labels "time".
    is_label = any(d.axis in TIME_AXES and not d.is_time for c in collections for d in c.dimensions)
    interval = query[DATETIME] if is_label else read_interval(query)
    layers, misses, is_met = [], [], False
    for collection in collections:
        asked = {
            d: interval if d.is_time and interval else cuts.get(d.axis)
            for d in collection.dimensions
        }
        found = {d: _value(d, wish) for d, wish in asked.items() if wish}
        misses += [_miss(collection, d, asked[d], query) for d in found if found[d] is None]
        if all(found.values()):
            is_met = is_met or bool(found)
            layers.append(Layer.of(collection, style, {d.axis: v for d, v in found.items() if v}))
    if misses and not is_met:
        raise misses[0]
    return tuple(layers)


def check_axes(
    query: Query, collections: Sequence[Collection], other_axes: Names[str] = ()
) -> None:
    """Refuse an axis of `subset` that is not time, in `other_axes`, or one of the data's."""
    known = dict.fromkeys(d.axis for collection in collections for d in collection.dimensions)
    for axis in query.get(SUBSET, {}):
        if axis not in known and axis not in TIME_AXES and axis not in other_axes:
            raise BadRequest(
                f"subset has no axis {quoted(axis)} here; the data's axes are: "
                f"{', '.join(known) or 'none'}.",
                locator="subset",
            )


def matches(query: Query, collection: Collection) -> bool:
    """Whether its extent meets the asked time and subset, on each such axis that it has."""
    interval, cuts = read_interval(query), query.get(SUBSET, {})
    wishes = ((d, interval if d.is_time else cuts.get(d.axis)) for d in collection.dimensions)
    return not any(
        _is_outside(d, wish) if d.is_ordered else isinstance(wish, Cut) and not _value(d, wish)
        for d, wish in wishes
        if wish
    )


def time_headers(layers: Sequence[Layer]) -> dict[str, str]:
    """The instant, or the span of instants, that the layers show."""
    shown = [
        parse_instant(dict(layer.dimensions).get(time.axis, "")) or datetime.now(UTC)
        for layer in layers
        if (time := layer.collection.time)
    ]
    if not shown:
        return {}
    text = "/".join(map(format_instant, sorted({min(shown), max(shown)})))
    return dict.fromkeys(TIME_HEADERS, text)


def _value(dimension: Dimension, wish: Interval | Cut) -> str | None:
    if isinstance(wish, Interval):
        return _time_value(dimension, wish)
    if dimension.holds_instants:
        return _time_value(dimension, _interval(dimension, wish))
    if wish.low is not None and wish.low == wish.high:
        return dimension.find(wish.low)
    if dimension.entries and not dimension.is_ordered:
        raise BadRequest(
            f"{dimension.axis} takes one value and no range; {dimension.describe()}.",
            locator="subset",
        )
    value = dimension.latest_within(wish.low, wish.high)
    if value is None and wish.low and wish.high and float(wish.low) > float(wish.high):
        raise BadRequest(f"Give the lower {dimension.axis} first.", locator="subset")
    return value


def _interval(dimension: Dimension, cut: Cut) -> Interval:
    try:
        return time_interval(cut.low, cut.high)
    except ValueError as error:
        raise BadRequest(f"For {dimension.axis}, {error}.", locator="subset") from None


def _time_value(dimension: Dimension, interval: Interval) -> str | None:
    low, high = (format_instant(end) if end else None for end in (interval.start, interval.end))
    if not dimension.entries:  # The upstream lists nothing to choose from.
        return low or high or dimension.resolve("current")
    if value := dimension.latest_within(low, high) or (low and dimension.find(low)):
        return value
    # A value such as 2024-01-31 stands for its whole day.
    before = dimension.latest_within(None, high)
    if before and interval.start and time_span(before)[1] >= interval.start:
        return before
    return before if dimension.nearest and not _is_outside(dimension, interval) else None


def _miss(
    collection: Collection, dimension: Dimension, wish: Interval | Cut | None, query: Query
) -> FacadeError:
    message = f"{collection.id} has nothing at that {dimension.axis}; {dimension.describe()}."
    if dimension.is_time and DATETIME in query:
        return BadRequest(message, locator="datetime")
    kind = OutsideRange if wish and _is_outside(dimension, wish) else NotFound
    return kind(message, locator="subset")


def _is_outside(dimension: Dimension, wish: Interval | Cut) -> bool:
    bounds = dimension.bounds()
    if bounds is None:
        return False
    if isinstance(wish, Cut) and dimension.holds_instants:
        wish = _interval(dimension, wish)
    if isinstance(wish, Interval):
        first, last = time_span(bounds[0])[0], time_span(bounds[1])[1]
        return (wish.start or first) > last or (wish.end or last) < first
    try:
        low, high = number(wish.low or bounds[0]), number(wish.high or bounds[1])
    except ValueError:
        raise BadRequest(
            f"{dimension.axis} takes a number; {dimension.describe()}.", locator="subset"
        ) from None
    return low > float(bounds[1]) or high < float(bounds[0])
