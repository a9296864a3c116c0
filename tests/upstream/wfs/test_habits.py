"""Servers that page, cap, order their axes and name their features each in their own way."""

import pyproj
import pytest
import shapely
from lxml import etree

from tests.support import faults
from tests.support.scripted import Answer
from tests.support.wfs import URN_4326, Thing, Wfs, all_features, all_ids, link, points, report

ITEMS = "/collections/t:things/items"


@pytest.fixture
def over(upstream, make_app):
    def client(wfs, repairs=None, **overrides):
        entry = wfs.script(upstream) | {"repairs": {"wfs": repairs or {}}}
        return make_app(entry, collections={"t:things": overrides}).test_client()

    return client


def ids_of(things):
    return sorted(thing.id for thing in things)


@pytest.mark.parametrize("limit", [30, 1000])
@pytest.mark.parametrize(
    "habits",
    [
        {"json": True},
        {"cap": 25},
        {"cap": 25, "counts": False},
        {"cap": 4, "version": "1.1.0"},
        {"cap": 40, "json": True, "counts": False},
        {"paging": "ignored"},
        {"paging": "ignored", "version": "1.0.0", "srs": "EPSG:4326", "north_first": False},
        {"paging": "refused", "json": True},
        {"paging": "sorted"},
        {"paging": "sorted", "cap": 25, "counts": False},
        {"paging": "ignored", "cap": 25},
        {"paging": "ignored", "cap": 25, "counts": False},
        {"paging": "refused", "cap": 50, "version": "1.1.0"},
    ],
    ids=str,
)
def test_paging_yields_every_feature_once(over, habits, limit):
    things = points(120)
    assert sorted(all_ids(over(Wfs(things, **habits)), f"{ITEMS}?limit={limit}")) == ids_of(things)


def test_a_long_list_is_paged_by_a_server_that_cannot(over):
    things = points(1100, step=0.1)
    client = over(Wfs(things, json=True, paging="ignored"))
    assert all_ids(client, f"{ITEMS}?limit=128") == [thing.id for thing in things]


@pytest.mark.parametrize(("version", "count"), [("2.0.0", "COUNT"), ("1.1.0", "MAXFEATURES")])
def test_the_first_page_is_asked_for_without_a_start_index(over, upstream, version, count):
    client = over(Wfs(points(30), version=version))
    client.get(f"{ITEMS}?limit=7")
    [asked] = upstream.received(**{count: "8"})
    assert asked.param("STARTINDEX") is None
    assert asked.param("SRSNAME") == URN_4326


@pytest.mark.parametrize("counts", [True, False])
def test_features_that_cannot_be_reached_are_an_error_and_not_the_end(over, counts):
    heap = [Thing(f"things.{n}", shapely.Point(8, 47), {"name": "x"}) for n in range(40)]
    heap += points(50)[40:]
    client = over(Wfs(heap, paging="ignored", cap=20, counts=counts))
    for url in (f"{ITEMS}?limit=100", "/collections/t:things/tiles/WebMercatorQuad/0/0/0"):
        response = client.get(url)
        assert response.status_code == 502
        assert "cap on features" in response.json["detail"]


def test_a_cap_on_how_far_a_server_pages_is_an_error(over, upstream):
    client = over(Wfs(points(25), counts=False))
    upstream.on(Wfs(points(60)).answer, resulttype="hits")
    response = client.get(f"{ITEMS}?limit=10&offset=20")
    assert response.status_code == 502
    assert "only 25 of 60" in response.json["detail"]


def test_a_server_that_stops_paging_is_an_error(over):
    wfs = Wfs(points(60), cap=20)
    client = over(wfs)
    assert client.get(f"{ITEMS}?limit=50").json["numberReturned"] == 50
    wfs.paging = "ignored"
    assert client.get(f"{ITEMS}?limit=50").status_code == 502


@pytest.mark.parametrize(
    "habits",
    [
        {},
        {"json": True},
        {"north_first": False},
        {"srs": "EPSG:4326", "north_first": False},
        {"srs": "EPSG:4326", "north_first": True},
        {"srs": "WGS84(DD)", "north_first": False},
        {"srs": "EPSG:4326", "north_first": False, "filters_north_first": True},
        {"json": True, "filters_north_first": False},
        {"version": "1.0.0", "srs": "EPSG:4326", "north_first": False},
    ],
    ids=str,
)
def test_axis_order_is_found_out(over, upstream, habits):
    client = over(Wfs(points(80), extent=(5, 45, 15, 46), **habits))
    for query in ("bbox=5.2,44.9,5.3,45.1", "bbox=5.2,44.9,5.3,45.1&name=n2"):
        [found] = all_features(client, f"{ITEMS}?{query}")
        assert found["geometry"]["coordinates"] == [5.25, 45]
    assert all(seen.param("SRSNAME") for seen in upstream.received(request="GetFeature"))


def test_the_operator_settles_an_axis_order_that_nothing_reveals(over):
    client = over(Wfs(points(3), north_first=False), {"axis_order": "xy"})
    assert client.get(f"{ITEMS}/things.1").json["geometry"]["coordinates"] == [5, 45]


@pytest.mark.parametrize(("code", "north_first"), [(2056, False), (3035, True), (31467, True)])
@pytest.mark.parametrize("json", [False, True])
def test_features_in_a_projected_crs_come_in_degrees(over, code, north_first, json):
    place = pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(8.5, 47.6)
    things = [Thing("things.1", shapely.Point(place), {"name": "a"})]
    srs = f"urn:ogc:def:crs:EPSG::{code}"
    client = over(Wfs(things, srs=srs, north_first=north_first, json=json, extent=(8, 47, 9, 48)))
    for box in ("8.49,47.59,8.51,47.61", "-180,-90,180,90"):
        [found] = all_features(client, f"{ITEMS}?bbox={box}")
        assert found["geometry"]["coordinates"] == pytest.approx([8.5, 47.6], abs=1e-6)
    assert all_ids(client, f"{ITEMS}?bbox=100,0,110,10") == []


def test_only_features_that_touch_the_box_match_and_those_with_no_geometry(over):
    things = [
        Thing("things.1", shapely.LineString([(0, 40), (10, 50)]), {"name": "passes by"}),
        Thing("things.2", None, {"name": "nowhere"}),
        Thing("things.3", shapely.Point(9, 41), {"name": "inside"}),
    ]
    assert all_ids(over(Wfs(things)), f"{ITEMS}?bbox=8,40,10,42") == ["things.2", "things.3"]


@pytest.mark.parametrize("json", [False, True])
def test_values_have_the_types_of_the_schema(over, json):
    fields = {"code": "string", "count": "int", "share": "double", "open": "boolean", "x": "int"}
    values = {"code": "007", "count": "7", "share": "0.5", "open": "true", "x": None}
    client = over(Wfs([Thing("things.1", shapely.Point(8, 47), values)], fields, json=json))
    found = client.get(f"{ITEMS}/things.1").json["properties"]
    assert found == {"code": "007", "count": 7, "share": 0.5, "open": True, "x": None}


def test_a_type_that_is_not_described_is_learnt_from_its_features(over, upstream):
    client = over(Wfs(points(3, size=lambda n: n), json=True))
    upstream.on(report("Not here"), request="DescribeFeatureType")
    assert all_ids(client, f"{ITEMS}?size=2") == ["things.2"]


@pytest.mark.parametrize("version", ["1.0.0", "1.1.0", "2.0.0"])
@pytest.mark.parametrize("method", ["get", "post"])
def test_a_value_reaches_the_server_as_one_literal(over, upstream, version, method):
    name = "</Literal> & (a) \"b\" 'c' ü"
    things = [*points(2), Thing("things.3", shapely.Point(8, 47), {"name": name})]
    client = over(Wfs(things, version=version), {"method": method})
    found = client.get(ITEMS, query_string={"name": name, "bbox": "7,46,9,48"}).json["features"]
    assert [feature["id"] for feature in found] == ["things.3"]
    sent = [seen.body or seen.param("FILTER").encode() for seen in upstream.seen[-1:]]
    assert [literal.text for literal in etree.fromstring(sent[0]).iter("{*}Literal")] == [name]


def test_a_filter_too_long_for_a_url_is_posted(over, upstream):
    assert all_ids(over(Wfs(points(3))), f"{ITEMS}?name={'x' * 3000}") == []
    assert upstream.seen[-1].method == "POST"


DAYS = {"date": "2024-01-0{}", "dateTime": "2024-01-0{}T12:00:00Z", "string": "2024-01-0{}"}


@pytest.mark.parametrize("kind", DAYS)
@pytest.mark.parametrize(
    ("query", "days"),
    [
        ("datetime=2024-01-02", [2]),
        ("datetime=2024-01-02T00:00:00Z/2024-01-03T23:00:00Z", [2, 3]),
        ("datetime=../2024-01-02", [1, 2]),
        ("time=2024-01-04/", [4, 5]),
        ("datetime=2023", []),
    ],
)
def test_datetime_selects_by_the_time_property(over, kind, query, days):
    things = points(5, seen=DAYS[kind].format)
    overrides = {"time_property": "seen"} if kind == "string" else {}
    client = over(Wfs(things, {"name": "string", "seen": kind}), **overrides)
    assert all_ids(client, f"{ITEMS}?{query}") == [f"things.{day}" for day in days]


def test_a_feature_with_no_time_matches_every_time(over):
    things = points(3, seen=lambda n: None if n == 3 else f"2024-01-0{n}")
    client = over(Wfs(things, {"name": "string", "seen": "date"}))
    assert all_ids(client, f"{ITEMS}?datetime=2024-01-01") == ["things.1", "things.3"]


def test_of_two_dates_the_operator_chooses(over):
    things = points(3, made="2024-01-0{}".format, seen="2025-01-0{}".format)
    wfs = Wfs(things, {"name": "string", "made": "date", "seen": "date"})
    assert len(all_ids(over(wfs), f"{ITEMS}?datetime=2025-01-02")) == 3
    assert all_ids(over(wfs, time_property="seen"), f"{ITEMS}?datetime=2025-01-02") == ["things.2"]


def test_a_configured_property_that_does_not_exist_is_named(over):
    response = over(Wfs(points(3)), id_property="code").get(ITEMS)
    assert response.status_code == 502
    assert "`id_property`" in response.json["detail"]


@pytest.mark.parametrize("id_filters", ["yes", "strict", "ignored"])
def test_one_feature_is_found_however_the_server_takes_ids(over, id_filters):
    client = over(Wfs(points(40), id_filters=id_filters, cap=15))
    assert client.get(f"{ITEMS}/things.33").json["properties"]["name"] == "n33"
    assert client.get(f"{ITEMS}/things.99").status_code == 404


def test_a_failing_server_does_not_make_a_feature_unknown(over, upstream):
    client = over(Wfs(points(3)))
    client.get(ITEMS)
    upstream.on(Answer(faults.exception_report()), request="GetFeature")
    assert client.get(f"{ITEMS}/things.2").status_code == 502


def test_id_property_gives_ids_that_may_hold_any_text(over):
    things = [Thing(None, shapely.Point(8, 47), {"name": "a/b ü?#.json"}), *points(2)]
    client = over(Wfs(things, json=True), id_property="name")
    assert all_ids(client, ITEMS) == ["a/b ü?#.json", "n1", "n2"]
    feature = client.get(f"{ITEMS}/a%2Fb%20%C3%BC%3F%23.json").json
    assert client.get(link(feature, "self")).json["id"] == "a/b ü?#.json"


@pytest.mark.parametrize("id", [None, "things.fid--3f5a_18c2b_-7ffe"])
def test_features_without_lasting_ids_get_some(over, id):
    things = [Thing(id, thing.geometry, thing.properties) for thing in points(12)]
    ids = all_ids(over(Wfs(things)), ITEMS)
    assert len(set(ids)) == 12
    assert over(Wfs(things[::-1])).get(f"{ITEMS}/{ids[4]}").json["properties"]["name"] == "n5"


class Renumbering(Wfs):
    def _gml(self, things, matched):
        numbered = [Thing(f"F{n}", t.geometry, t.properties) for n, t in enumerate(things)]
        return super()._gml(numbered, matched)


@pytest.mark.parametrize(
    ("server", "habits"),
    [
        (Wfs, {}),
        (Wfs, {"json": True}),
        (Wfs, {"paging": "ignored", "cap": 25}),
        (Renumbering, {}),
        (Renumbering, {"cap": 25}),
    ],
)
def test_ids_that_do_not_tell_features_apart_are_replaced(over, server, habits):
    things = [Thing("things.0", thing.geometry, thing.properties) for thing in points(60)]
    client = over(server(things, **habits))
    url, features = f"{ITEMS}?limit=20", []
    for _ in range(3):
        page = client.get(url).json
        features += page["features"]
        url = link(page, "next")
    assert url is None
    assert (
        len({f["id"] for f in features}) == len({f["properties"]["name"] for f in features}) == 60
    )
    last = features[-1]
    assert client.get(f"{ITEMS}/{last['id']}").json["properties"] == last["properties"]


def test_a_version_of_two_numbers_is_completed(upstream, make_app):
    wfs = Wfs(points(3))
    entry = wfs.script(upstream)
    upstream.on(Answer(wfs.capabilities().replace('"2.0.0"', '"2.0"')), request="GetCapabilities")
    assert len(all_ids(make_app(entry).test_client(), ITEMS)) == 3
    assert upstream.seen[-1].param("version") == "2.0.0"


DEMANDS = {
    "namespaces": lambda seen: seen.param("NAMESPACES") == "xmlns(t,urn:example:t)",
    "namespace": lambda seen: seen.param("NAMESPACE") == "xmlns(t=urn:example:t)",
    "no namespaces": lambda seen: not seen.param("NAMESPACES"),
    "no srsname": lambda seen: not seen.param("SRSNAME"),
    "typename": lambda seen: seen.param("TYPENAME") and not seen.param("TYPENAMES"),
}


@pytest.mark.parametrize(
    ("version", "demands"),
    [
        ("2.0.0", ["namespaces"]),
        ("1.1.0", ["namespace"]),
        ("2.0.0", ["typename"]),
        ("2.0.0", ["no srsname", "no namespaces"]),
        ("2.0.0", ["namespaces", "no srsname", "typename"]),
    ],
    ids=str,
)
@pytest.mark.parametrize(
    "refusal", [report("Bad request"), report("Bad request", 500, "InvalidParameterValue")]
)
def test_a_refused_request_is_worded_another_way(over, version, demands, refusal):
    class Particular(Wfs):
        def answer(self, seen):
            is_met = all(DEMANDS[demand](seen) for demand in demands)
            is_free = seen.param("REQUEST") == "GetCapabilities"
            return super().answer(seen) if is_met or is_free else refusal

    things = points(30, rank=int)
    client = over(Particular(things, {"name": "string", "rank": "int"}, version))
    assert all_ids(client, ITEMS) == [thing.id for thing in things]
    [found] = all_features(client, f"{ITEMS}?bbox=5.2,44,5.3,46")
    assert found["properties"] == {"name": "n2", "rank": 2}
    assert client.get(ITEMS).json["numberMatched"] == 30


def test_a_server_that_fails_is_not_asked_in_other_words(over, upstream):
    client = over(Wfs(points(3)))
    upstream.on(report("No database", 500, "NoApplicableCode"), request="GetFeature")
    assert client.get(ITEMS).status_code == 502
    assert len(upstream.received(request="GetFeature")) == 1


def test_a_server_that_refuses_every_wording_is_quoted_for_the_usual_one(over, upstream):
    client = over(Wfs(points(3)))
    upstream.on(report("Something else"), request="GetFeature")
    upstream.on(
        lambda seen: report("Something else" if seen.param("NAMESPACES") else "No such table"),
        request="GetFeature",
        srsname=URN_4326,
        typenames="t:things",
    )
    response = client.get(ITEMS)
    assert response.status_code == 502
    assert "No such table" in response.text
