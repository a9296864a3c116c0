"""`datetime`: an instant or an interval."""

import re
from datetime import UTC, datetime, timedelta

from facade.model.feature_requests import Interval
from facade.model.times import Period, parse_instant
from facade.protocols.ogcapi.declarations import Parameter

_OPEN = ("", "..")
_UP_TO_ZONE = re.compile(r"[\d-]+(?:[T ][\d:]+)?", re.ASCII | re.IGNORECASE)
# How long a time lasts, by the number of its digits.
_LENGTHS = {
    4: Period(12, timedelta()),
    6: Period(1, timedelta()),
    8: Period(0, timedelta(days=1)),
    10: Period(0, timedelta(hours=1)),
    12: Period(0, timedelta(minutes=1)),
}


def time_span(text: str) -> tuple[datetime, datetime]:
    """The first and last instant of what `text` names: `2024-06` is the whole of June."""
    start, written = parse_instant(text), _UP_TO_ZONE.match(text.strip())
    if start is None or written is None:
        raise ValueError(
            "give a time like 2024-01-31T12:00:00Z or 2024-01-31, or two of them as an interval"
        )
    length = _LENGTHS.get(sum(map(str.isdigit, written[0])))
    try:
        return start, length.after(start, 1) - timedelta(milliseconds=1) if length else start
    except (ValueError, OverflowError):
        return start, datetime.max.replace(microsecond=0, tzinfo=UTC)


def time_interval(low: str | None, high: str | None) -> Interval:
    """From the start of `low` to the end of `high`; None is an open end."""
    start = None if low is None else time_span(low)[0]
    end = None if high is None else time_span(high)[1]
    if start and end and start > end:
        raise ValueError("give the earlier time first")
    return Interval(start, end)


def _interval(text: str) -> Interval:
    if "/" not in text:
        return time_interval(text, text)
    low, high = (None if end.strip() in _OPEN else end for end in text.split("/", 1))
    return time_interval(low, high)


DATETIME = Parameter(
    "datetime",
    "An instant (`2024-01-31T12:00:00Z`), a day, month or year (`2024-01`), or an interval "
    "(`2024-01-01/2024-01-31`) in which `..` is an open end. Data without time always matches.",
    {"type": "string"},
    _interval,
    aliases=("time",),
)
