from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from facade.model.times import Period, format_instant, format_like, parse_instant, parse_period

NOON = datetime(2024, 3, 1, 12, tzinfo=UTC)


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-01T12:00:00Z",
        " 2024-03-01t12:00:00.000z ",
        "2024-03-01 12:00",
        "2024-03-01T12Z",
        "20240301T120000Z",
        "2024-03-01T12:00:00 UTC",
        "2024-03-01T14:00:00+02:00",
        "2024-03-01T14:00:00 02:00",
        "2024-03-01T06:30:00-0530",
    ],
)
def test_every_spelling_of_an_instant_is_the_same_instant(text):
    assert parse_instant(text) == NOON


@pytest.mark.parametrize(
    ("text", "start"),
    [("2024", (2024, 1, 1)), ("2024-03", (2024, 3, 1)), ("2024-02-29T24:00:00Z", (2024, 3, 1))],
)
def test_a_year_a_month_and_the_end_of_a_day_name_a_midnight(text, start):
    assert parse_instant(text) == datetime(*start, tzinfo=UTC)


@pytest.mark.parametrize(
    "text", ["", "noon", "2023-02-29", "2024-13", "0000-01-01", "2024-01-01T24:30", "٢٠٢٤"]
)
def test_what_is_no_instant_is_not_guessed(text):
    assert parse_instant(text) is None


@pytest.mark.parametrize(
    ("text", "period"),
    [
        ("P1M", Period(1, timedelta())),
        ("PT1M", Period(0, timedelta(minutes=1))),
        ("p1y2m3dt4h", Period(14, timedelta(days=3, hours=4))),
        ("P6H", Period(0, timedelta(hours=6))),
        ("PT0.5S", Period(0, timedelta(milliseconds=500))),
        ("PT0S", None),
        ("0", None),
        ("P", None),
    ],
)
def test_periods_keep_months_apart(text, period):
    assert parse_period(text) == period


@pytest.mark.parametrize(
    ("example", "spelt"),
    [
        ("2000-01-01T00:00:00.000Z", "2024-03-01T12:00:00.000Z"),
        ("2000010100", "2024-03-01T12:00:00Z"),
        ("2000-01-01T00Z", "2024-03-01T12Z"),
        ("2000-01-01", "2024-03-01T12:00:00Z"),
    ],
)
def test_an_instant_is_spelt_like_the_example_unless_that_loses_part_of_it(example, spelt):
    assert format_like(NOON, example) == spelt


@given(st.datetimes(timezones=st.just(UTC)), st.sampled_from(["2000", "2000-01-01T00:00+02:00"]))
def test_what_is_written_reads_back(instant, example):
    assert datetime.fromisoformat(format_instant(instant)) == instant
    assert parse_instant(format_like(instant, example)) == instant
