"""Time, elevation and other axes of a layer. Ranges are never expanded."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import cached_property

from facade.model.errors import BadRequest, quoted
from facade.model.spans import Span, Spans, present, rounded
from facade.model.times import (
    format_instant,
    format_like,
    instant_at,
    parse_instant,
    parse_period,
)

TIME = "time"
_NOW = ("current", "present", "now")
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_DAY = 86400
_LONGEST_VALUE = 200


@dataclass(frozen=True)
class Dimension:
    """`entries` are as the upstream lists them: values, and `start/end[/step]` ranges.

    Methods take and give text; what they give is in the upstream's own spelling.
    """

    name: str
    entries: tuple[str, ...] = ()
    default: str | None = None
    units: str = ""
    unit_symbol: str = ""
    title: str = ""
    nearest: bool = False

    @property
    def axis(self) -> str:
        """Its name for our clients."""
        return self.name.lower()

    @property
    def is_time(self) -> bool:
        """Whether it is the layer's time: the axis that `datetime` selects on."""
        return self.axis == TIME and self.holds_instants

    @cached_property
    def holds_instants(self) -> bool:
        said = self.axis == TIME or "8601" in self.units
        if not self.entries:
            return said
        # A few are tried, since a list may begin with a word such as `current`.
        starts = [entry.partition("/")[0].strip() for entry in self.entries[:4]]
        return any(parse_instant(start) and (said or start[4:5] == "-") for start in starts)

    @cached_property
    def is_ordered(self) -> bool:
        """Whether its values are instants or numbers, and not mere labels."""
        placed = len(self._spans.ordered)
        return placed > 0 and (self.holds_instants or placed == len(self.entries))

    def bounds(self) -> tuple[str, str] | None:
        """Its first and last value, if it is ordered."""
        if not self.is_ordered:
            return None
        first = self._spans.ordered[0]
        low = self._spell(first.low, first)
        return low, self._latest(-math.inf, math.inf) or low

    def latest_within(self, low: str | None, high: str | None) -> str | None:
        """Its last value from `low` to `high`, either of which may be open."""
        bottom = -math.inf if low is None else self._checked_position(low)
        top = math.inf if high is None else self._checked_position(high)
        if not self.entries:
            return high or low  # The upstream lists nothing to choose from.
        return self._latest(bottom, top)

    def newest(self, count: int) -> list[str]:
        """Its last `count` values, in order; of a continuous range, just the ends."""
        if not self.is_ordered:
            return list(self.entries[max(0, len(self.entries) - count) :])
        return [self._spell(value, span) for value, span in self._spans.newest(count)]

    def find(self, asked: str) -> str | None:
        """The value that `asked` names, in any spelling; None if the layer does not have it."""
        text = asked.strip()
        if text in self._listed:
            return text
        position = self._position(text)
        if position is None:
            return self._by_folded_case.get(text.casefold())
        if not self.entries:  # The upstream lists nothing to check against.
            in_utc = self.holds_instants and "T" in text.upper()
            return format_instant(instant_at(position)) if in_utc else text
        if found := self._latest(position, position):
            return found
        # Servers leave their default out of the list now and then.
        return self.default if position == self._position(self.default or "") else None

    def resolve(self, asked: str | None) -> str | None:
        """The value to send upstream for what a client asked.

        That may also be `default`, `current`, or `start/end` for the last value within.
        """
        text = (asked or "").strip()
        word = text.lower()
        if not word or (word == "default" and text not in self._listed):
            return self._default()
        if value := self.find(text) or self._in_interval(text):
            return value
        if word in _NOW and self.holds_instants:
            return self._current()
        raise BadRequest(
            f"{quoted(text)} is not a value of {self.axis}; {self.describe()}.", locator=self.name
        )

    def describe(self) -> str:
        """Its values, briefly, for a message."""
        if not self.entries:
            return f"it takes {self._kind}"
        if len(self.entries) <= 8 or not (ends := self.bounds()):
            more = ", …" if len(self.entries) > 8 else ""
            return f"its values are {', '.join(self.entries[:8])}{more}"
        return f"its values run from {ends[0]} to {ends[1]}"

    @property
    def _kind(self) -> str:
        return "a time like 2024-01-31T12:00:00Z" if self.holds_instants else "a number"

    def _default(self) -> str | None:
        default = (self.default or "").strip()
        means_now = not default or (default.lower() in _NOW and default not in self._listed)
        if self.is_ordered and self.holds_instants and means_now:
            return self._current()
        if default or not self.entries:
            return default or None
        return self.entries[0].partition("/")[0].strip() if self.is_ordered else self.entries[0]

    def _current(self) -> str | None:
        """The last value that is not in the future; of a forecast that starts later, the first."""
        if past := self._latest(-math.inf, present()):
            return past
        ends = self.bounds()
        return ends[0] if ends else "current"

    def _in_interval(self, text: str) -> str | None:
        ends = [end.strip() for end in text.split("/", 3)]
        if len(ends) not in (2, 3) or not self.is_ordered:
            return None
        low, high = (None if end in ("", "..") else end for end in ends[:2])
        if high and high.lower() in _NOW and self.holds_instants:
            high = format_instant(instant_at(present()))
        return self.latest_within(low, high)

    def _latest(self, bottom: float, top: float) -> str | None:
        found = self._spans.latest(bottom, top)
        return self._spell(*found) if found else None

    @cached_property
    def _listed(self) -> frozenset[str]:
        """The values that are spelt out, the default among them.

        `current` is one only where it is listed: there it may be a mosaic of many years.
        """
        named = [v for v in self.entries if "/" not in v or not self.is_ordered]
        if self.default and not (self.holds_instants and self.default.lower() in _NOW):
            named.append(self.default)
        return frozenset(named)

    @cached_property
    def _by_folded_case(self) -> dict[str, str]:
        return {value.casefold(): value for value in sorted(self._listed)}

    @cached_property
    def _spans(self) -> Spans:
        return Spans(span for entry in self.entries if (span := self._span(entry)))

    def _span(self, entry: str) -> Span | None:
        start, end, step, *_ = (*(part.strip() for part in entry.split("/")), "", "")
        first, last = self._position(start), self._position(end)
        if first is None:
            return None
        if self.holds_instants:
            return _time_span(start, end, step, first, last)
        if last is None:
            return None if end else Span(start, first, first)
        length = abs(self._position(step) or 0.0)
        # A step that floats cannot tell apart is no step.
        length = length if length > max(abs(first), abs(last), 1e-80) * 1e-12 else 0.0
        if first <= last:
            return Span(start, first, last, length or None)
        if length:  # The steps count down from the start, and may not meet the end.
            last = rounded(first - math.floor((first - last) / length + 1e-9) * length, length)
        return Span(f"{last:.15g}", last, first, length or None)

    def _position(self, text: str) -> float | None:
        if len(text) > _LONGEST_VALUE:
            return None
        if self.holds_instants:
            instant = parse_instant(text)
            return instant.timestamp() if instant else None
        if _NUMBER.fullmatch(text.strip()) and abs(number := float(text)) < 1e100:
            return number
        return None

    def _checked_position(self, text: str) -> float:
        position = self._position(text)
        if position is None:
            raise BadRequest(
                f"{self.axis} takes {self._kind}, not {quoted(text)}.", locator=self.name
            )
        return position

    def _spell(self, value: float, span: Span) -> str:
        if value == span.low:
            return span.spelling
        if self.holds_instants:
            return format_like(instant_at(value), span.spelling)
        return f"{value:.15g}"


def _time_span(start: str, end: str, step: str, first: float, last: float | None) -> Span:
    period = parse_period(step)
    if last is None:
        if length := parse_period(end):  # ISO 8601's start/duration.
            last = Span(start, first, first, length).after(1)
        else:
            last = math.inf if end.lower() in (*_NOW, "..") else first
    if last < first:
        start, first, last = end, last, first
    if period and period.seconds % _DAY and not period.months and len(start) <= len("2000-01-01"):
        # To a server a bare date means the whole day, and not the step at its midnight.
        start = format_instant(instant_at(first))
    return Span(start, first, last, period)
