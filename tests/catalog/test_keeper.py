import json
import os
import stat
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from facade.catalog import keeper as keeper_module
from facade.catalog import watch
from facade.catalog.keeper import CatalogKeeper
from facade.config.loading import load_settings
from facade.model.errors import UpstreamError
from facade.telemetry.metrics import Metrics
from tests.support.faults import PAGE, Hang, Slow
from tests.support.scripted import Answer, ScriptedUpstream
from tests.support.upstreams import eventually, wfs, wms


@pytest.fixture(autouse=True)
def _quickly(monkeypatch):
    monkeypatch.setattr(keeper_module, "_TICK", 0.02)
    monkeypatch.setattr(watch, "_FIRST_RETRY", 0.05)


@pytest.fixture
def config(tmp_path):
    return tmp_path / "config.yaml"


@pytest.fixture
def write(config):
    def write(*entries, **settings):
        upstreams = [{"id": f"u{n}", "retries": 0, **entry} for n, entry in enumerate(entries)]
        config.write_text(json.dumps({"upstreams": upstreams, "state_dir": "state", **settings}))

    return write


@pytest.fixture
def keep(config, write):
    """A keeper that has started, on these entries or else on the config as it is."""
    keepers = []

    def start(*entries, **settings):
        if entries:
            write(*entries, **settings)
        load = partial(load_settings, config)
        keepers.append(keeper := CatalogKeeper(load(), Metrics(), load, config))
        keeper.start()
        return keeper

    yield start
    for keeper in keepers:
        keeper.close()


def ids(keeper):
    return sorted(keeper.catalog.collections)


def test_a_new_layer_appears_without_a_restart(upstream, keep):
    upstream.on(wms("roads"))
    keeper = keep({"wms": upstream.url, "refresh": 0.05})
    before = keeper.catalog
    upstream.on(wms("roads", "rails"))
    eventually(lambda: ids(keeper) == ["rails", "roads"])
    assert keeper.catalog.updated > before.updated
    assert list(before.collections) == ["roads"]


def test_a_refresh_is_conditional_and_keeps_an_unchanged_catalog(upstream, keep):
    date = "Wed, 21 Oct 2015 07:28:00 GMT"
    upstream.on(wms("roads", headers={"ETag": '"v1"', "Last-Modified": date}))
    keeper = keep({"wms": upstream.url})
    before = keeper.catalog
    keeper.refresh()
    upstream.on(Answer(status=304))
    keeper.refresh()
    headers = upstream.seen[-1].headers
    assert (headers["If-None-Match"], headers["If-Modified-Since"]) == ('"v1"', date)
    assert (keeper.catalog is before, keeper.health["u0"].status) == (True, "up")


@pytest.mark.parametrize(
    "answer", [Answer(status=500), Answer(PAGE), wms(), Answer(wms("a", "b").body[:-60]), wfs("a")]
)
def test_a_failed_or_empty_refresh_keeps_the_last_good_catalog(upstream, keep, answer):
    upstream.on(wms("roads"))
    keeper = keep({"wms": upstream.url})
    upstream.on(answer)
    keeper.refresh()
    assert "roads" in ids(keeper)
    assert keeper.health["u0"].status == "stale"
    assert "roads" in ids(keep())
    upstream.on(wms("rails"))
    eventually(lambda: ids(keeper) == ["rails"] and keeper.health["u0"].status == "up")


def test_a_service_that_fails_stays_until_it_is_plainly_withdrawn(upstream, keep, monkeypatch):
    upstream.on(wms("roads"), service="WMS")
    upstream.on(wfs("wells"), service="WFS")
    keeper = keep({"url": upstream.url})
    upstream.on(wms("rails"), service="WMS")
    upstream.on(Answer(status=404), service="WFS")
    keeper.refresh()
    assert sorted(keeper.current.collections) == ["rails", "wells"]
    monkeypatch.setattr(watch, "_WITHDRAWN_AFTER", 0)
    keeper.refresh()
    assert sorted(keeper.current.collections) == ["rails"]


def test_a_service_that_was_out_at_the_start_is_picked_up(upstream, keep):
    upstream.on(wms("roads"), service="WMS")
    upstream.on(Answer(status=503), service="WFS")
    keeper = keep({"url": upstream.url})
    upstream.on(wfs("wells"), service="WFS")
    eventually(lambda: ids(keeper) == ["roads", "wells"])


def test_workers_that_start_together_ask_once(upstream, keep, write):
    upstream.on(Slow(wms("roads").body, seconds=0.7))
    write({"wms": upstream.url})
    with ThreadPoolExecutor(3) as threads:
        keepers = list(threads.map(lambda _: keep(), range(3)))
    assert len(upstream.seen) == 1
    assert len({(keeper.catalog.revision, keeper.catalog.updated) for keeper in keepers}) == 1


def test_a_worker_picks_up_what_another_has_found(upstream, keep):
    upstream.on(wms("roads"))
    first, second = keep({"wms": upstream.url}), keep()
    assert ids(second) == ["roads"]
    upstream.seen.clear()
    upstream.on(wms("rails"))
    first.refresh()
    eventually(lambda: ids(second) == ["rails"])
    assert (len(upstream.seen), second.catalog.updated) == (1, first.catalog.updated)


def test_a_forked_worker_catches_up_at_once_and_then_refreshes(upstream, keep):
    upstream.on(wms("roads"))
    master = keep({"wms": upstream.url, "refresh": 0.2})
    upstream.on(wms("rails"))
    keep()
    upstream.on(wms("wells"))
    if (child := os.fork()) == 0:
        try:
            assert ids(master) == ["rails"]
            eventually(lambda: ids(master) == ["wells"])
            os._exit(0)
        finally:
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize("outage", ["refusal", "hang"])
def test_it_starts_from_the_snapshot_while_the_upstream_is_down(
    upstream, keep, monkeypatch, outage
):
    monkeypatch.setattr(keeper_module, "_GRACE", 0.2)
    upstream.on(wms("roads"))
    before = keep({"wms": upstream.url, "timeout": 3600}).current
    upstream.on(Hang()) if outage == "hang" else upstream.stop()
    keeper = keep()
    assert (keeper.current.revision, keeper.current.updated) == (before.revision, before.updated)
    assert keeper.health["u0"].status == "stale"


def test_another_upstream_does_not_get_the_snapshot(upstream, keep):
    upstream.on(wms("roads"))
    keep({"wms": f"{upstream.url}/?map=a"})
    upstream.stop()
    with pytest.raises(UpstreamError, match=rf"u0 \({upstream.url}.*connection was refused\.$"):
        keep({"wms": f"{upstream.url}/?map=b"})


def test_the_snapshot_is_private_and_holds_only_the_current_documents(upstream, keep, tmp_path):
    upstream.on(wms("roads"))
    keeper = keep({"wms": upstream.url, "params": {"key": "hush-key"}})
    upstream.on(wms("rails"))
    keeper.refresh()
    paths = list((tmp_path / "state").rglob("*"))
    assert [path for path in paths if stat.S_IMODE(path.stat().st_mode) & 0o077] == []
    assert [path.read_text() for path in paths if path.suffix == ".xml"] == [wms("rails").body]
    assert not any("hush" in path.read_text() for path in paths if path.is_file())


@pytest.mark.parametrize(
    ("name", "content"),
    [("*.xml", wms("forged").body), ("*.json", "{"), ("*.json", '{"version": 2}')],
)
def test_a_damaged_or_foreign_snapshot_is_replaced(upstream, keep, tmp_path, name, content):
    upstream.on(lambda seen: Answer(status=304) if seen.headers["If-None-Match"] else tagged)
    tagged = wms("roads", headers={"ETag": '"v1"'})
    keep({"wms": upstream.url})
    next((tmp_path / "state").rglob(name)).write_text(content)
    assert ids(keep()) == ["roads"]
    upstream.stop()
    assert ids(keep()) == ["roads"]


def test_a_state_folder_that_cannot_be_written_costs_one_warning(upstream, keep, tmp_path, caplog):
    (tmp_path / "state").write_text("a file")
    upstream.on(wms("roads"))
    keeper = keep({"wms": upstream.url})
    upstream.on(wms("rails"))
    keeper.refresh()
    assert (ids(keeper), caplog.text.count("No snapshot can be kept")) == (["rails"], 1)


def test_a_dead_upstream_blocks_no_other_and_is_picked_up(upstream, keep, monkeypatch):
    monkeypatch.setattr(keeper_module, "_GRACE", 1)
    dead, hanging = ScriptedUpstream(), ScriptedUpstream()
    dead.stop()
    hanging.on(Hang())
    upstream.on(wms("roads"))
    keeper = keep({"wms": dead.url}, {"wms": upstream.url}, {"wms": hanging.url, "timeout": 3600})
    assert ids(keeper) == ["u1.roads"]
    assert [health.status for health in keeper.health.values()] == ["down", "up", "down"]
    assert "127.0.0.1" not in repr((keeper.health, keeper.catalog.warnings[:2]))
    back = ScriptedUpstream(dead.port)
    back.on(wms("rails"))
    try:
        eventually(lambda: ids(keeper) == ["rails", "u1.roads"])
    finally:
        back.stop()
        hanging.stop()


def test_slow_upstreams_are_waited_for_when_there_is_nothing_else(upstream, keep, monkeypatch):
    monkeypatch.setattr(keeper_module, "_GRACE", 0.1)
    upstream.on(Slow(wms("roads").body, seconds=0.3))
    keeper = keep({"wms": f"{upstream.url}/a"}, {"wms": f"{upstream.url}/b"})
    assert ids(keeper) == ["roads", "u1.roads"]


def test_a_changed_config_is_followed(upstream, keep, write):
    upstream.on(wms("roads", "rails"))
    keeper = keep({"wms": upstream.url})
    before = keeper.catalog
    time.sleep(0.02)  # File times are coarser than the clock.
    write({"wms": upstream.url, "exclude": "rails"}, title="New")
    eventually(lambda: keeper.catalog.title == "New")
    assert (ids(keeper), len(upstream.seen)) == (["roads"], 1)
    assert keeper.catalog.updated > before.updated
    write({"wms": upstream.url, "exclude": "rails"}, {"wms": f"{upstream.url}/more"})
    eventually(lambda: ids(keeper) == ["roads", "u1.rails", "u1.roads"])
    assert set(keeper.clients) == {"u0", "u1"}


@pytest.mark.parametrize("key", ["wsm", "wms"])
def test_a_config_that_does_not_work_leaves_the_last_good_one(upstream, keep, write, caplog, key):
    upstream.on(wms("roads"), "/right")
    keeper = keep({"wms": f"{upstream.url}/right"})
    assert ids(keeper) == ["roads"]
    write({key: f"{upstream.url}/wrong"})
    eventually(lambda: "The changed config is not used" in caplog.text)
    assert ids(keeper) == ["roads"]
    write({"wms": f"{upstream.url}/right"}, title="Mended")
    eventually(lambda: keeper.catalog.title == "Mended")


def test_starting_leaves_no_thread_to_be_lost_in_a_fork(upstream, keep):
    upstream.on(wms("roads"))
    before = set(threading.enumerate())
    keep({"url": upstream.url})
    eventually(lambda: not any("facade" in t.name for t in set(threading.enumerate()) - before))
