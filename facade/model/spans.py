"""The values of a dimension on a number line, searched without expanding its ranges."""

from __future__ import annotations

import math
import time
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate

from facade.model.times import Period, instant_at

Found = tuple[float, "Span"]


@dataclass(frozen=True, slots=True)
class Span:
    """One entry: a value, or `low` to `high`. Instants are Unix times.

    Without a `step`, every value between is there. An infinite `high` stands for the present.
    """

    spelling: str
    low: float
    high: float
    step: Period | float | None = None

    def latest(self, at_most: float) -> float | None:
        """Its last value that is not above `at_most`."""
        top = min(at_most, present() if self.high == math.inf else self.high)
        if top < self.low:
            return None
        if self.step is None:
            return top
        # Months differ in length and floats are inexact, so the estimate may be a step off.
        estimate = int((top - self.low) / self.step_length)
        values = (self.after(steps) for steps in (estimate + 1, estimate, estimate - 1))
        return next((value for value in values if self.low <= value <= top), self.low)

    def backwards(self) -> Iterator[float]:
        """Its values from the last to the first; of a continuous range, just the ends."""
        value = self.latest(math.inf)
        while value is not None:
            yield value
            if value <= self.low:
                return
            earlier = self.latest(value - self.step_length / 2) if self.step else self.low
            value = earlier if earlier != value else None

    @property
    def step_length(self) -> float:
        return self.step.seconds if isinstance(self.step, Period) else self.step or 0.0

    def after(self, steps: int) -> float:
        if not isinstance(self.step, Period):
            return rounded(self.low + steps * self.step_length, self.step_length)
        try:
            return self.step.after(instant_at(self.low), steps).timestamp()
        except (ValueError, OverflowError):
            return math.inf


class Spans:
    """Spans, which may overlap, in an order that finds a value in logarithmic time."""

    def __init__(self, spans: Iterable[Span]) -> None:
        self.ordered = sorted(spans, key=lambda span: span.low)
        self._lows = [span.low for span in self.ordered]
        self._reach = list(accumulate((span.high for span in self.ordered), max))

    def latest(self, bottom: float, top: float) -> Found | None:
        """The last value from `bottom` to `top`, and the span that has it."""
        best: Found | None = None
        for span in self._reaching(top, bottom):
            value = span.latest(top)
            if value is not None and value >= bottom and (best is None or value > best[0]):
                best = value, span
        return best

    def newest(self, count: int) -> list[Found]:
        """The last `count` values, in order."""
        found: dict[float, Span] = {}
        floor = -math.inf
        for index in reversed(range(len(self.ordered))):
            if self._reach[index] < floor:
                break
            span = self.ordered[index]
            for _, value in zip(range(count), span.backwards(), strict=False):
                if value < floor:
                    break
                found.setdefault(value, span)
            if len(found) >= 2 * count > 0:
                found = {value: found[value] for value in sorted(found)[-count:]}
                floor = min(found)
        return [(value, found[value]) for value in sorted(found)[max(0, len(found) - count) :]]

    def _reaching(self, top: float, bottom: float) -> Iterator[Span]:
        """The spans that may hold the last value up to `top`."""
        for index in reversed(range(bisect_right(self._lows, top))):
            if self._reach[index] < bottom:
                return
            span = self.ordered[index]
            yield span
            if span.high != math.inf:
                bottom = max(bottom, span.low)


def rounded(value: float, step: float) -> float:
    """`value` without the noise of float arithmetic, so that three steps of 0.1 make 0.3."""
    return round(value, 9 - math.floor(math.log10(step)))


def present() -> float:
    """Now, in whole minutes, so that an open range does not make a new cache key every instant."""
    return time.time() // 60 * 60
