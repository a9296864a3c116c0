import itertools
import time

import morecantile
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import facade
from facade.cli.main import main
from facade.demo.server import app as demo_server
from facade.jobs.tile_choice import Patch, Shard
from facade.model.tiles import TileLimits, TileMatrix
from facade.web.runtime import runtime_of
from tests.support.pictures import flat_image
from tests.support.processes import write_config
from tests.support.scripted import Answer
from tests.support.tile_upstreams import RED, drawing_wms, tiling_wmts

TIMES = '<Dimension name="time" units="ISO8601">2024-01-01/2024-01-03/P1D</Dimension>'


class Operator:
    def __init__(self, config):
        self.config = config

    def run(self, line, exit_code=0):
        command, collection, *options = line.split()
        arguments = [command, "--config", str(self.config), "--collection", collection, *options]
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == exit_code, result.output
        return result.output

    def results(self, *urls):
        """`X-Cache` of each, from a server that starts now."""
        app = facade.create_app(self.config)
        results = [app.test_client().get(url).headers.get("X-Cache") for url in urls]
        runtime_of(app).close()
        return results


@pytest.fixture(autouse=True)
def _keep_the_tests_logging(monkeypatch):
    monkeypatch.setattr("facade.telemetry.logs.configure_logging", lambda *_: None)


@pytest.fixture
def make_operator(upstream, tmp_path):
    entry = tiling_wmts(upstream, "roads", "rails") | drawing_wms(upstream, "land", inside=TIMES)
    return lambda **config: Operator(write_config(tmp_path, entry, **config))


@pytest.fixture
def operator(make_operator):
    return make_operator()


def tile(collection, place, matrix_set="WebMercatorQuad"):
    return f"/collections/{collection}/map/tiles/{matrix_set}/{place}"


def fetched(upstream):
    return sorted(seen.path[7:-4] for seen in upstream.received("/roads/"))


def test_seeded_tiles_are_hits_and_a_second_seed_fetches_only_the_rest(operator, upstream):
    assert "5 fetched, 0 already fresh, 0 failed" in operator.run("seed roads --levels 0-1")
    assert (
        operator.results(
            tile("roads", "1/1/0"),
            tile("roads", "1/0/1?f=png"),
            "/wmts/1.0.0/roads/default/WebMercatorQuad/0/0/0.png",
        )
        == ["HIT"] * 3
    )
    output = operator.run("seed roads --levels 0,1-2")
    assert output.index("21 tiles to seed") < output.index("16 fetched, 5 already fresh")
    assert len(fetched(upstream)) == len(set(fetched(upstream))) == 21


def test_wms_tiles_are_seeded_by_the_metatile(operator, upstream):
    assert "64 fetched" in operator.run("seed land --levels 3")
    assert operator.results(tile("land", "3/7/7"), tile("land", "3/0/5.png")) == ["HIT"] * 2
    assert len(upstream.received(request="GetMap")) == 4


def test_the_server_may_be_named_by_its_url(upstream, tmp_path):
    (url,) = tiling_wmts(upstream, "roads").values()
    for command, told in ("seed", "5 tiles to seed."), ("purge", "Removed 5 entries."):
        words = [command, url, "--collection", "roads", "--levels", "0-1"]
        assert (
            told in CliRunner().invoke(main, words, env={"FACADE_STATE_DIR": str(tmp_path)}).output
        )


def test_dry_run_counts_and_fetches_nothing(operator, upstream):
    assert f"{(4**21 - 1) // 3:,} tiles to" in operator.run("seed land --levels 0-20 --dry-run")
    assert "levels 0 to 6: 5,461 tiles" in operator.run("seed land --dry-run")
    assert "682 tiles to seed" in operator.run("seed r* --dry-run")
    assert not fetched(upstream) + upstream.received(request="GetMap")


@pytest.mark.parametrize("box", [(-10, 35, 30, 60), (160, -50, -170, -10)])
def test_box_takes_the_tiles_that_morecantile_does(operator, upstream, box):
    operator.run(f"seed roads --levels 0-4 --bbox {','.join(map(str, box))}")
    expected = morecantile.tms.get("WebMercatorQuad").tiles(*box, range(5))
    assert fetched(upstream) == sorted({f"{t.z}/{t.y}/{t.x}" for t in expected})


@pytest.mark.parametrize("numbers", [(0, 1, 2), (1, 2, 3)])
def test_shards_cover_every_tile_once(operator, upstream, numbers):
    for number in numbers:
        output = operator.run(f"seed roads --levels 0-2 --shard {number}/3")
        assert " 0 already fresh" in output
        assert 6 <= int(output.partition(" fetched")[0].split()[-1]) <= 8
    assert len(set(fetched(upstream))) == 21


@given(st.lists(st.integers(0, 30), min_size=4, max_size=4), st.integers(1, 5), st.integers(1, 7))
def test_shards_share_no_block_and_count_what_they_list(edges, side, total):
    limits = TileLimits(*sorted(edges[:2]), *sorted(edges[2:]))
    matrix = TileMatrix("5", 1, 0, 0, 256, 256, 32, 32)
    owners, listed = {}, 0
    for number in range(total):
        patch = Patch(matrix, limits, side, Shard(number, total))
        own = {(at.row, at.col) for block in patch.blocks() for at in block}
        assert own == {at for at in itertools.product(range(32), repeat=2) if patch.contains(*at)}
        assert len(own) == patch.count
        assert all(owners.setdefault((r // side, c // side), number) == number for r, c in own)
        listed += len(own)
    assert listed == limits.count


def test_failed_tile_fails_the_seed_and_spares_the_rest(operator, upstream):
    upstream.on(Answer("<ServiceExceptionReport/>"), "/roads/1/0/1")
    output = operator.run("seed roads --levels 0-1", exit_code=1)
    assert "roads WebMercatorQuad/1/0/1: " in output
    assert "4 fetched, 0 already fresh, 1 failed" in output


def test_upstreams_pause_is_waited_out(operator, upstream):
    answers = [Answer(flat_image(RED), "image/png"), Answer(status=429, headers={"Retry-After": 1})]
    upstream.on(lambda _: answers.pop(), "/roads/")
    assert "1 fetched" in operator.run("seed roads --levels 0")


def test_rate_spaces_the_requests(operator):
    began = time.monotonic()
    operator.run("seed roads --levels 0-2 --rate 20")
    assert time.monotonic() - began >= 1


def test_seed_that_could_keep_nothing_ends_at_once(operator, upstream):
    forbidden = Answer(flat_image(RED), "image/png", headers={"Cache-Control": "no-store"})
    upstream.on(forbidden, "/roads/")
    assert "ignore_cache_control" in operator.run("seed roads", exit_code=1)
    assert len(fetched(upstream)) <= 4


def test_seed_into_an_unusable_store_fails(operator, tmp_path):
    (tmp_path / "state").mkdir()
    (tmp_path / "state/cache").touch()
    assert "cannot be filled" in operator.run("seed roads", exit_code=1)


@pytest.mark.parametrize("command", ["seed", "purge"])
@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ("rodas", "did you mean roads"),
        ("roads --tms Web", "its tile matrix sets are"),
        ("roads --tms WebMercatorQuad --levels 90-99", "levels"),
        ("roads --levels 3-1", "as 1-3"),
        ("roads --levels deep", "like 0-8"),
        ("roads --bbox 1,2,3", "four numbers"),
        ("roads --bbox 0,nan,1,1", "in degrees"),
        ("roads --shard 5/4", "like 0/4"),
        ("roads --time 2024-01-01", "no dimension"),
        ("land --dimension time=1999-01-01", "not a value of time"),
    ],
)
def test_bad_choice_is_refused(operator, command, options, advice):
    assert advice in operator.run(f"{command} {options}", exit_code=2)


def test_jobs_need_a_cache(make_operator):
    operator = make_operator(cache={"backend": "none"})
    for command in ("seed", "purge"):
        assert "no cache" in operator.run(f"{command} roads", exit_code=2)


def test_purge_takes_only_the_chosen_levels_box_and_collection(operator):
    operator.run("seed r* --levels 0-2")
    assert "21 entries to remove" in operator.run("purge roads --dry-run")
    assert "Removed 2 entries" in operator.run("purge roads --levels 1-2 --bbox 5,5,20,20")
    places = ["1/0/1", "2/1/2", "0/0/0", "2/1/1"]
    urls = [*(tile("roads", place) for place in places), tile("rails", "2/1/2")]
    assert operator.results(*urls) == ["MISS", "MISS", "HIT", "HIT", "HIT"]


def test_purge_by_time_and_set(operator):
    operator.run("seed land --levels 0 --time * --tms WebMercatorQuad,WorldCRS84Quad")
    operator.run("purge land --dimension TIME=2024-01-02T00:00:00Z --tms WorldCRS84Quad")
    urls = [
        tile("land", f"0/0/0?datetime=2024-01-0{day}", matrix_set)
        for matrix_set in ("WorldCRS84Quad", "WebMercatorQuad")
        for day in (1, 2)
    ]
    assert operator.results(*urls) == ["HIT", "MISS", "HIT", "HIT"]


def test_maps_go_unless_only_tiles_are_chosen(operator):
    url = "/collections/land/map?bbox=0,0,10,10&width=64&height=64"
    assert operator.results(url, url) == ["MISS", "HIT"]
    operator.run("purge land --levels 0-9")
    assert operator.results(url) == ["HIT"]
    operator.run("purge land --bbox 0,0,5,5")
    assert operator.results(url) == ["MISS"]


def test_coverage_vector_and_styled_tiles_are_seeded_and_purged(serve, tmp_path):
    collections = {"temperature": {"coverage": True}}
    operator = Operator(
        write_config(tmp_path, serve(demo_server) + "/ows", collections=collections)
    )
    operator.run("seed temperature --levels 0 --format tiff")
    operator.run("seed countries --levels 0 --format mvt,png --style outline")
    urls = [
        "/collections/temperature/coverage/tiles/WebMercatorQuad/0/0/0",
        "/collections/countries/tiles/WebMercatorQuad/0/0/0",
        "/collections/countries/styles/outline/map/tiles/WebMercatorQuad/0/0/0.png",
    ]
    assert operator.results(*urls) == ["HIT"] * 3
    operator.run("purge temperature,countries --levels 0")
    assert operator.results(*urls) == ["MISS"] * 3
    assert "its formats are" in operator.run("seed world --format mvt", exit_code=2)
