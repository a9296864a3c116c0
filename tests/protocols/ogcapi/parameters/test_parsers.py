"""Properties of the parsers of `bbox`, `datetime` and `subset`."""

import contextlib
from datetime import UTC, datetime, timedelta, timezone
from urllib.parse import urlencode

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from facade.model.errors import BadRequest
from facade.protocols.ogcapi.declarations import Operation
from facade.protocols.ogcapi.parameters.bbox import BBOX, read_bbox
from facade.protocols.ogcapi.parameters.crs import BBOX_CRS
from facade.protocols.ogcapi.parameters.datetime import DATETIME
from facade.protocols.ogcapi.parameters.subset import SUBSET, Cut, read_area, read_interval
from facade.protocols.ogcapi.query import read_query

OPERATION = Operation("test", "/", "", "", parameters=(BBOX, BBOX_CRS, DATETIME, SUBSET))

longitudes = st.floats(-180, 180)
latitudes = st.lists(st.floats(-90, 90), min_size=2, max_size=2).map(sorted)
zones = st.integers(-23 * 60, 23 * 60).map(lambda minutes: timezone(timedelta(minutes=minutes)))
instants = st.builds(
    lambda seconds, zone: datetime.fromtimestamp(seconds, zone),
    st.integers(-(10**10), 10**10),
    zones,
)
axes = st.from_regex(r"[a-z][a-z0-9_]{0,8}", fullmatch=True)
labels = st.text("ab 1:,()*/-", min_size=1, max_size=8)
points = st.one_of(
    st.just(("*", None)),
    st.floats(-1e9, 1e9).map(lambda n: (repr(n), repr(n))),
    labels.map(lambda label: (f'"{label}"', label)),
)
# Pieces of the real syntax reach much deeper than random letters do.
PIECES = (
    *'(),:*"/-+.TZe ',
    *("..", "0", "1", "90", "180", "1e29", "1e-320", "nan", "٣", "\x00", "%", "9999", "0001"),
    *("2024-01-01", "T06:00:00Z", "-12-31T23:59:59", "+23:59", "Lat(", "Lon(", "time(", "E("),
    "elevation(",
)
noise = st.lists(st.sampled_from(PIECES), max_size=12).map("".join)


def query(**texts):
    return read_query(OPERATION, [(name.replace("_", "-"), text) for name, text in texts.items()])


@given(longitudes, longitudes, latitudes)
def test_a_box_is_the_same_in_every_spelling(west, east, south_north):
    south, north = south_north
    expected = (west, south, east if west <= east else east + 360, north)
    for spelling in (
        query(bbox=f"{west},{south},{east},{north}"),
        query(bbox=f" {west:.17e}, {south} ,-5,{east},{north},5"),
        query(bbox=f"{south},{west},{north},{east}", bbox_crs="[EPSG:4326]"),
        query(subset=f"Lat({south}:{north}),Lon({west}:{east})"),
    ):
        area = read_area(spelling, whole=None)
        assert (tuple(area.box), area.is_wrapped) == (expected, west > east)


@given(st.lists(st.integers(-90, 90), max_size=8).filter(lambda n: len(n) not in (4, 6)))
def test_a_box_has_four_or_six_numbers(numbers):
    with pytest.raises(BadRequest, match="four or six"):
        read_bbox(query(bbox=",".join(map(str, numbers))))


@given(instants)
def test_an_instant_is_the_same_in_every_offset(instant):
    text = instant.isoformat()
    for spelling in (
        query(datetime=text),
        query(datetime=text.replace("+", " ").lower()),
        query(subset=f'time("{text}")'),
        query(subset=f"time({text})"),
    ):
        interval = read_interval(spelling)
        assert interval.start == interval.end == instant


@given(instants, instants, st.sampled_from(["", ".."]))
def test_an_interval_has_its_ends_in_order(first, second, gap):
    assert query(datetime=f"{gap}/{first.isoformat()}")[DATETIME].start is None
    assert query(datetime=f"{first.isoformat()}/{gap}")[DATETIME].end is None
    text = f"{first.isoformat()}/{second.isoformat()}"
    if first > second:
        with pytest.raises(BadRequest, match="earlier time first"):
            query(datetime=text)
    else:
        interval = query(datetime=text)[DATETIME]
        assert (interval.start, interval.end) == (first, second)


@given(instants, st.sampled_from(["%Y", "%Y-%m", "%Y-%m-%d", "%Y-%m-%dT%HZ", "%Y-%m-%dT%H:%MZ"]))
def test_a_partial_time_spans_exactly_the_instants_that_are_written_so(instant, form):
    text = instant.astimezone(UTC).strftime(form)
    interval, second = query(datetime=text)[DATETIME], timedelta(seconds=1)
    assert interval.start.strftime(form) == interval.end.strftime(form) == text
    assert text not in (
        (interval.start - second).strftime(form),
        (interval.end + second).strftime(form),
    )


@given(st.dictionaries(axes, st.lists(points, min_size=1, max_size=2), min_size=1, max_size=4))
def test_a_subset_is_read_back_whether_it_is_one_parameter_or_several(wishes):
    items = [f"{axis}({':'.join(text for text, _ in ends)})" for axis, ends in wishes.items()]
    expected = {axis: Cut(ends[0][1], ends[-1][1]) for axis, ends in wishes.items()}
    assert query(subset=",".join(items))[SUBSET] == expected
    assert read_query(OPERATION, [("subset", item) for item in items])[SUBSET] == expected


@settings(max_examples=500)
@given(st.sampled_from(["bbox", "datetime", "subset"]), noise)
@example("subset", "a(" + '"' * 1999)
@example("datetime", "9999-12-31T23:59:59-23:59")
@example("datetime", "0001-01-01T00:00:00+23:59")
def test_any_text_is_either_read_or_refused(name, text):
    with contextlib.suppress(BadRequest):
        assert query(**{name: text}).texts == {name: text.strip()}


cuts = st.builds("{}{})".format, st.sampled_from(["time(", "elevation(", "Lat(", "Lon("]), noise)
numbers = st.sampled_from(["0", "1", "-90", "90", "180", "-181", "1e-9", "1e29", "2e7", "360"])
ranges = st.builds("{}({}:{})".format, st.sampled_from(["Lat", "Lon", "E"]), numbers, numbers)
crs_names = st.sampled_from(["[EPSG:4326]", "[EPSG:3857]", "[EPSG:2056]", "[EPSG:3413]"])
map_queries = (
    st.dictionaries(
        st.sampled_from(["crs", "bbox-crs", "center-crs", "subset-crs"]), crs_names, max_size=2
    ),
    st.one_of(
        st.fixed_dictionaries({"bbox": st.lists(numbers, min_size=4, max_size=4).map(",".join)}),
        st.fixed_dictionaries({"subset": st.one_of(cuts, ranges)}),
        st.fixed_dictionaries({"datetime": noise}),
        st.fixed_dictionaries(
            {"center": st.lists(numbers, min_size=2, max_size=2).map(",".join)},
            optional={"scale-denominator": numbers, "orientation": numbers},
        ),
    ),
)


@settings(max_examples=150)
@given(*map_queries)
def test_no_query_makes_a_map_fail(over_wms, systems, wishes):
    response = over_wms.http.get(f"/collections/weather/map?width=4&{urlencode(systems | wishes)}")
    assert response.status_code in (200, 400, 404, 413), response.text
