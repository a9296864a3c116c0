import signal
from datetime import UTC, datetime, timedelta

import pytest

from facade.config.loading import load_settings
from facade.migration.report import migration_report
from facade.migration.usage import Usage
from facade.migration.usage_clients import Client
from facade.migration.usage_stores import FolderStore
from facade.migration.usage_tally import MOST_CLIENTS, MOST_ROWS, Row, Tally, Use
from facade.model.collection import Collection
from facade.model.errors import FacadeError
from tests.support.documents import layer, script_wms
from tests.support.processes import Gunicorn, RedisServer, eventually, write_config

TILE = "/wmts?SERVICE=WMTS&REQUEST=GetCapabilities"


def today():
    return datetime.now(UTC).date()


@pytest.fixture
def make_usage(tmp_path):
    made = []

    def make(folder="state", **config):
        config = {"upstreams": ["http://127.0.0.1:9"], "state_dir": tmp_path / folder, **config}
        made.append(Usage(load_settings(config)))
        return made[-1]

    yield make
    for usage in made:
        usage.close()


def count(usage, protocol="wms", collections=("roads",), agent="QGIS/3", times=1):
    for _ in range(times):
        usage.count(protocol, collections, agent, "", "http://maps/collections/roads/map")


def test_a_request_for_several_layers_counts_once_and_for_each(make_usage):
    usage = make_usage()
    count(usage, collections=("roads", "rivers"), times=3)
    count(usage, "ogcapi", ("parks",))
    count(usage, "operations", ())
    report = migration_report(
        usage, [Collection(id, id, id) for id in ("roads", "rivers", "parks", "unread")]
    )
    assert (report["requests"], report["legacyShare"]) == (4, 0.75)
    (client,) = report["clients"]
    assert client["requests"] == 3
    assert {(e["collection"], e["requests"]) for e in client["layers"]} == {
        ("roads", 3),
        ("rivers", 3),
    }
    assert report["layersWithoutLegacy"] == [
        {"collection": "parks", "ogcapiRequests": 1},
        {"collection": "unread", "ogcapiRequests": 0},
    ]


def test_the_members_of_a_group_that_is_read_are_still_needed(make_usage):
    usage = make_usage()
    count(usage, collections=("base",))
    layers = [
        Collection(id="base", name="base", title="", members=("old:roads",)),
        Collection(id="roads", name="old:roads", title=""),
        Collection(id="twin", name="old:roads", title="", upstream="another"),
    ]
    unread = migration_report(usage, layers)["layersWithoutLegacy"]
    assert [layer["collection"] for layer in unread] == ["twin"]


def test_the_trend_compares_the_last_two_weeks(make_usage, tmp_path):
    store = FolderStore(tmp_path / "state/usage")
    for age, legacy, modern in ((40, 99, 0), (13, 9, 1), (6, 2, 8)):
        uses = {"wms": Use(legacy, legacy), "ogcapi": Use(modern, modern)}
        tally = Tally({Row(name, "roads", Client("QGIS")): use for name, use in uses.items()})
        store.add(today() - timedelta(age), tally)
    report = migration_report(make_usage(), [])
    assert report["trend"] == {"lastWeek": 0.2, "weekBefore": 0.9, "direction": "falling"}
    assert (report["requests"], len(report["days"])) == (20, 30)
    assert migration_report(make_usage(), [], 41)["requests"] == 119


def test_a_flood_of_clients_stays_bounded_and_loses_no_request(make_usage, tmp_path):
    usage = make_usage()
    count(usage, times=2)
    for burst in range(3):
        for number in range(7000):
            count(usage, agent=f"bot{burst}x{number}x/1")
        usage.flush()
    report = migration_report(usage, [])
    assert report["requests"] == 21_002
    assert len(report["clients"]) == MOST_CLIENTS + 1
    assert [client["product"] for client in report["clients"][:2]] == ["(others)", "QGIS"]
    assert (tmp_path / f"state/usage/{today()}.json").stat().st_size < 100_000


def test_rows_are_bounded_and_each_layers_total_is_kept():
    rows = (Row("wms", f"l{n}", Client(f"c{c}")) for n in range(100) for c in range(300))
    tally = Tally({row: Use(1, 1) for row in rows})
    tally.shrink()
    assert len(tally) <= MOST_ROWS + 100
    assert sum(use.reads for row, use in tally.items() if row.collection == "l99") == 300


def test_a_clients_token_is_not_stored(make_usage):
    usage = make_usage()
    usage.count("wms", ("a",), "", "", "http://maps/map?access_token=hush&f=png")
    (client,) = migration_report(usage, [])["clients"]
    assert client["layers"][0]["successor"] == "http://maps/map?f=png"


def test_old_days_are_removed(tmp_path):
    store = FolderStore(tmp_path)
    for age in (400, 399, 0):
        store.add(today() - timedelta(age), Tally())
    assert {path.stem for path in tmp_path.glob("*.json")} == {
        str(today() - timedelta(age)) for age in (399, 0)
    }


@pytest.mark.parametrize("damage", [b"", b"{", b"[]", b'{"version": 1, "rows": [[1]]}'])
def test_a_damaged_day_is_set_aside(make_usage, tmp_path, damage):
    path = tmp_path / f"state/usage/{today()}.json"
    path.parent.mkdir(parents=True)
    path.write_bytes(damage)
    usage = make_usage()
    count(usage)
    assert migration_report(usage, [])["requests"] == 1
    assert path.with_suffix(".damaged").read_bytes() == damage


def test_a_later_releases_counts_are_left_alone(make_usage, tmp_path):
    path = tmp_path / f"state/usage/{today()}.json"
    path.parent.mkdir(parents=True)
    path.write_text('{"version": 2}')
    usage = make_usage()
    count(usage)
    with pytest.raises(FacadeError, match="format 2; upgrade"):
        migration_report(usage, [])
    assert path.read_text() == '{"version": 2}'


def test_counts_wait_for_a_folder_that_can_be_written(make_usage, tmp_path):
    (tmp_path / "state").write_text("a file is in the way")
    usage = make_usage()
    count(usage)
    usage.flush()
    (tmp_path / "state").unlink()
    assert migration_report(usage, [])["requests"] == 1


def test_machines_add_up_in_redis_also_what_they_counted_while_it_was_lost(make_usage, tmp_path):
    redis = RedisServer(tmp_path)
    cache = {"backend": "redis", "url": redis.url}
    first, second = make_usage("first", cache=cache), make_usage("second", cache=cache)
    count(first, times=2)
    first.close()
    with redis:
        restarted = make_usage("first", cache=cache)
        count(restarted, times=3)
        restarted.flush()
        count(second, times=4)
        assert migration_report(second, [])["requests"] == 9
        assert migration_report(restarted, [])["requests"] == 9


def test_workers_add_up_unasked_and_flush_when_they_are_stopped(make_usage, upstream, tmp_path):
    config = write_config(tmp_path, script_wms(upstream, layer("roads")))
    usage = make_usage()
    with Gunicorn(config) as server:
        with server.sessions(2) as sessions:
            for session in sessions * 3:
                assert server.get(TILE, session).ok
            eventually(lambda: migration_report(usage, [])["requests"] == 6)
            for session in sessions:
                assert server.get(TILE, session).ok
        server.process.send_signal(signal.SIGTERM)
        server.process.wait(60)
    assert migration_report(usage, [])["protocols"]["wmts"] == 8
