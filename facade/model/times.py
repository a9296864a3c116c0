"""ISO 8601 instants and periods, as upstreams and clients spell them."""

from __future__ import annotations

import calendar
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone

_INSTANT = re.compile(
    r"(\d{4})(?:-?(\d\d)(?:-?(\d\d)"
    r"(?:[T ](\d\d)(?::?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?)?)?)?)?"
    # An unescaped + in a query string arrives as a space.
    r"(?:Z| ?UTC|([-+ ])(\d\d)(?::?(\d\d))?)?",
    re.ASCII | re.IGNORECASE,
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LAST = datetime.max.replace(tzinfo=UTC)
_NUMBER = r"(\d{1,9}(?:\.\d+)?)"
_PERIOD = re.compile(
    rf"P(?:(\d{{1,4}})Y)?(?:(\d{{1,5}})M)?(?:{_NUMBER}W)?(?:{_NUMBER}D)?"
    rf"T?(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?",
    re.ASCII | re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class Period:
    """Months step by the calendar, so they are kept apart from the fixed part."""

    months: int
    fixed: timedelta

    @property
    def seconds(self) -> float:
        """Its average length."""
        return self.months * 2_629_746 + self.fixed.total_seconds()

    def after(self, start: datetime, steps: int) -> datetime:
        year, month = divmod(start.year * 12 + start.month - 1 + self.months * steps, 12)
        day = min(start.day, calendar.monthrange(year, month + 1)[1])
        return start.replace(year=year, month=month + 1, day=day) + self.fixed * steps


def parse_instant(text: str) -> datetime | None:
    """The start, in UTC, of what `text` names: a year, a month, a day or a time."""
    match = _INSTANT.fullmatch(text.strip())
    if match is None:
        return None
    year, month, day, hour, minute, second, fraction, sign, zone_hours, zone_minutes = (
        match.groups()
    )
    if sign and not day:
        return None  # "2020-13" is no year with an offset.
    offset = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
    ends_day = hour == "24" and not f"{minute or ''}{second or ''}{fraction or ''}".strip("0")
    try:
        instant = datetime(
            int(year),
            int(month or 1),
            int(day or 1),
            0 if ends_day else int(hour or 0),
            int(minute or 0),
            59 if second == "60" else int(second or 0),
            int((fraction or "").ljust(6, "0")[:6]),
            timezone(-offset if sign == "-" else offset),
        )
        return instant.astimezone(UTC) + timedelta(days=ends_day)
    except (ValueError, OverflowError):
        return None


def instant_at(unix_time: float) -> datetime:
    """The instant, also before 1970, where `datetime.fromtimestamp` depends on the platform."""
    # As a float, the last microsecond of the calendar rounds up and out of it.
    return _EPOCH + min(timedelta(seconds=unix_time), _LAST - _EPOCH)


def parse_period(text: str) -> Period | None:
    """The period, or None if `text` is none or is of no length."""
    match = _PERIOD.fullmatch(text.strip())
    if match is None:
        return None
    years, months, weeks, days, hours, minutes, seconds = (float(n or 0) for n in match.groups())
    try:
        fixed = timedelta(weeks=weeks, days=days, hours=hours, minutes=minutes, seconds=seconds)
    except OverflowError:
        return None
    period = Period(int(years * 12 + months), fixed)
    return period if period.seconds >= 0.001 else None


def format_instant(instant: datetime) -> str:
    """RFC 3339, in UTC."""
    in_milliseconds = instant.microsecond and not instant.microsecond % 1000
    precision = "milliseconds" if in_milliseconds else "auto"
    return instant.astimezone(UTC).isoformat(timespec=precision).replace("+00:00", "Z")


def format_like(instant: datetime, example: str) -> str:
    """The instant spelt as `example` is, unless that would lose part of it."""
    digits = iter(f"{instant.year:04}{instant:%m%d%H%M%S%f}")
    spelt = re.sub(r"\d", lambda _: next(digits, "0"), example.strip())
    return spelt if parse_instant(spelt) == instant else format_instant(instant)
