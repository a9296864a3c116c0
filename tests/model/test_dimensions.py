import contextlib
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from facade.model.dimensions import Dimension
from facade.model.errors import BadRequest
from facade.model.spans import Span


def times(*entries, **rest):
    return Dimension("time", entries, **rest)


def hour(number):
    return f"{datetime(2020, 1, 1, tzinfo=UTC) + timedelta(hours=number):%Y-%m-%dT%H:%M:%SZ}"


def test_a_value_comes_back_in_the_upstreams_spelling():
    dimension = times("2024-01-01T06:00:00.000Z", "2024-01-02T00:00:00.000Z")
    assert dimension.resolve("2024-01-01T08:00:00+02:00") == "2024-01-01T06:00:00.000Z"
    assert Dimension("elevation", ("2.0", "50.0")).resolve("5e1") == "50.0"
    assert Dimension("band", ("Red", "NIR")).resolve("nir") == "NIR"


def test_a_value_that_the_layer_lacks_is_refused_with_those_it_has():
    with pytest.raises(BadRequest, match=r"'250' is not a value of elevation; .* 0, 500"):
        Dimension("ELEVATION", ("0", "500")).resolve("250")


def test_months_step_by_the_calendar_in_a_list_of_ranges_and_instants():
    dimension = times("2020-01-31/2020-04-30/P1M", "2021-03-01")
    months = ["2020-01-31", "2020-02-29", "2020-03-31", "2020-04-30", "2021-03-01"]
    assert dimension.newest(9) == months
    assert dimension.find("2020-03-01") is None


def test_a_step_at_midnight_is_not_sent_as_the_whole_day():
    dimension = times("1995-01-01/2013-12-31/PT5M")
    assert dimension.resolve("2006-06-23T00:00:00Z") == "2006-06-23T00:00:00Z"
    assert dimension.bounds() == ("1995-01-01T00:00:00Z", "2013-12-31T00:00:00Z")
    assert dimension.find("2006-06-23T00:01:00Z") is None


@pytest.mark.parametrize("entry", ["2020-01-01/2021-01-01", "2020-01-01/2021-01-01/0", "2020/P1Y"])
def test_a_range_without_a_period_has_every_instant(entry):
    assert times(entry).find("2020-05-05T05:05:05Z") == "2020-05-05T05:05:05Z"
    assert times(entry).find("2021-01-02") is None


def test_an_interval_picks_the_last_value_within():
    dimension = times(f"{hour(0)}/{hour(48)}/PT6H")
    assert dimension.resolve(f"{hour(1)}/{hour(17)}") == hour(12)
    assert dimension.resolve(f"{hour(1)}/..") == hour(48)
    with pytest.raises(BadRequest):
        dimension.resolve(f"{hour(1)}/{hour(5)}")


@pytest.mark.parametrize("default", [None, "current", "PRESENT"])
def test_the_default_time_is_the_last_that_is_not_in_the_future(default):
    assert times("2001", "2002", "2999", default=default).resolve(None) == "2002"
    assert times("2998", "2999", default=default).resolve(None) == "2998"


def test_a_listed_current_is_a_value_of_its_own():
    dimension = times("current", "2021", "2022", default="current")
    assert {dimension.resolve(asked) for asked in (None, "default", "CURRENT")} == {"current"}
    assert dimension.bounds() == ("2021", "2022")


def test_a_range_may_run_until_now():
    today = f"{datetime.now(UTC):%Y}"
    dimension = times("2000/present/P1Y")
    assert dimension.resolve("current") == today
    assert dimension.find(str(int(today) + 1)) is None


@pytest.mark.parametrize("default", ["1999-01-01", "2001/2002"])
def test_the_stated_default_is_taken_even_if_it_is_not_listed(default):
    dimension = times("2001", "2002", default=default)
    assert {dimension.resolve(asked) for asked in (None, "default", default)} == {default}


def test_a_descending_range_counts_from_its_start():
    levels = Dimension("pressure", ("1000/650/-100",))
    assert levels.newest(9) == ["700", "800", "900", "1000"]
    assert levels.resolve(None) == "1000"


def test_labels_among_numbers_stay_labels():
    levels = Dimension("level", ("surface", "500", "a/b"))
    assert not levels.is_ordered
    assert levels.newest(3) == ["surface", "500", "a/b"]
    assert [levels.resolve(asked) for asked in (None, "500.0", "a/b")] == ["surface", "500", "a/b"]


def test_without_listed_values_a_time_is_passed_on_in_utc():
    assert times().resolve("2024-01-01T02:00:00+02:00") == "2024-01-01T00:00:00Z"
    assert times().resolve(None) is None
    with pytest.raises(BadRequest, match="takes a time"):
        times().resolve("soon")


def test_a_search_looks_at_only_a_few_of_many_entries(monkeypatch):
    dimension = times(*(hour(n) for n in range(5000)))
    looked_at = []
    latest = Span.latest
    monkeypatch.setattr(Span, "latest", lambda *args: looked_at.append(1) or latest(*args))
    assert dimension.resolve(None) == hour(4999)
    assert dimension.resolve("2020-01-02T01:00+01:00") == hour(24)
    assert dimension.latest_within(None, hour(2500)) == hour(2500)
    assert dimension.newest(3) == [hour(4997), hour(4998), hour(4999)]
    assert len(looked_at) < 20


runs = st.lists(
    st.tuples(st.integers(-50, 50), st.integers(0, 40), st.integers(1, 9)), min_size=1, max_size=6
)


@pytest.mark.parametrize(
    ("name", "spell", "step"),
    [
        ("time", hour, "PT{}H".format),
        ("height", lambda n: f"{Decimal(n) / 10}", "0.{}".format),
    ],
)
@given(runs, st.integers(-60, 100), st.integers(0, 30))
def test_ranges_behave_like_the_list_of_their_values(name, spell, step, runs, low, width):
    entries = [
        f"{spell(start)}/{spell(start + length)}/{step(by)}" if length else spell(start)
        for start, length, by in runs
    ]
    values = sorted({n for start, length, by in runs for n in range(start, start + length + 1, by)})
    dimension = Dimension(name, tuple(entries))
    within = [spell(n) for n in values if low <= n <= low + width]
    assert dimension.latest_within(spell(low), spell(low + width)) == (within or [None])[-1]
    assert dimension.find(spell(low)) == (spell(low) if low in values else None)
    assert dimension.newest(width + 1) == [spell(n) for n in values[-width - 1 :]]
    assert dimension.bounds() == (spell(values[0]), spell(values[-1]))


pieces = st.sampled_from(
    [
        *("0001", "9999-12-31T23:59:59.999999Z", "2020-01-31", "P1M", "P9999Y", "PT0.001S", "now"),
        *("", "..", "0", "-1", "1e99", "1e-99", "nan", "x", "P999999999W", "0.1"),
    ]
)
ranges = st.lists(pieces, min_size=1, max_size=4).map("/".join)


@given(st.sampled_from(["time", "z"]), st.lists(ranges, max_size=3), ranges | st.text(max_size=9))
@example("time", ["2020-01-31/P9999Y"], "now")
@example("time", ["0001/9999-12-31T23:59:59.999999Z/PT0.001S"], "0001/..")
def test_any_entries_and_any_question_give_a_value_or_a_refusal(name, entries, asked):
    dimension = Dimension(name, tuple(entries))
    assert len(dimension.newest(5)) <= 5
    assert dimension.describe()
    with contextlib.suppress(BadRequest):
        assert isinstance(dimension.resolve(asked), str | None)
