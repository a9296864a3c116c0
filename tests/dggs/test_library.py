import math
import os
import threading

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from facade.dggs.library import NO_ZONE, open_grid
from facade.dggs.outlines import outlines
from facade.dggs.systems import SYSTEMS
from facade.model.errors import BadRequest, TooLarge
from tests.support.processes import at_once
from tests.support.zones import GRIDS, each_grid, oracle

WGS84 = pyproj.Geod(ellps="WGS84")


@pytest.fixture
def zones(grid):
    oracle(grid)
    return open_grid(SYSTEMS[grid])


def whole_level(zones, least):
    """The first level that has so many zones, and all of them."""
    level = next(n for n in range(9) if zones.system.zone_count(n) >= least)
    return level, np.unique(np.concatenate([zones.sub_zones(int(z), level) for z in zones.roots]))


@each_grid
def test_outlines_of_a_level_tile_the_map(zones):
    level, ids = whole_level(zones, 100)
    shapes = outlines(zones, ids)
    assert len(ids) == zones.system.zone_count(level)
    assert shapely.is_valid(shapes).all()
    assert shapely.total_bounds(shapes).tolist() == [-180, -90, 180, 90]
    assert shapely.area(shapes).sum() == pytest.approx(360 * 180, rel=1e-3)
    assert shapely.union_all(shapes).area == pytest.approx(360 * 180, rel=3e-3)
    assert zones.areas(ids).sum() == pytest.approx(510_065_621_724_088, rel=1e-9)


@each_grid
@pytest.mark.parametrize("least", [1, 400])
def test_no_zone_reaches_further_than_its_system_says(zones, least):
    level, ids = whole_level(zones, least)
    points, owners = zones.rings(ids)
    distances = WGS84.inv(*np.array(zones.centroids(ids))[:, owners], *points.T)[2]
    assert distances.max() < 0.97 * zones.system.reach * zones.system.zone_size(level)


@each_grid
def test_centroids_of_sub_zones_are_the_sub_zones_own(zones, grid):
    depth = math.ceil(math.log(300, zones.system.ratio))
    for lon, lat in ((8, 47), (0, 89.9), (180, 0), (11.2, 58.4)):
        name = oracle(grid).at(2, lon, lat)
        lons, lats = zones.sub_zone_centroids(zones.parse(name), depth)
        truth = np.array([oracle(grid).centroid(z) for z in oracle(grid).sub_zones(name, depth)])
        assert WGS84.inv(lons, lats, *truth.T)[2].max() < 0.1


@pytest.mark.parametrize("grid", ["GNOSISGlobalGrid", "HEALPix", "rHEALPix"])
def test_centroids_read_from_ids_are_the_librarys_own_on_every_level(zones, grid):
    seams = np.meshgrid(np.arange(-175, 181, 22.5), (-89.999, -41.94, 0, 41.94, 89.999))
    anywhere = np.random.default_rng(1).uniform((-180, -90), (180, 90), (100, 2)).T
    lons, lats = np.hstack((np.reshape(seams, (2, -1)), anywhere))
    for level in range(zones.system.max_level + 1):
        ids = np.setdiff1d(zones.zones_at(level, lons, lats), np.uint64(NO_ZONE))
        truth = np.array([oracle(grid).centroid(name) for name in zones.names(ids)])
        assert WGS84.inv(*zones.centroids(ids), *truth.T)[2].max() < 0.001


@each_grid
def test_ids_of_the_last_level_are_read(zones, grid):
    name = oracle(grid).at(zones.system.max_level, 8, 47)
    assert zones.name(zones.parse(name)) == name


@pytest.mark.parametrize(
    ("grid", "text"),
    [
        *(("GNOSISGlobalGrid", t) for t in ("3-3-10x", "99-0-0", "1D-3-0", "2-0-1", "0-2-0", "")),
        *(("ISEA3H", t) for t in ("AA-0-C", "B4-2", "Z0-0-A", "B4-9-A", "b4-2-c", "B4-2-C\0")),
        *(("ISEA7H", t) for t in ("D1-0-H", "D4-D-I")),
        *(("HEALPix", t) for t in ("D2-1 ", "DC-1", "D2-40")),
        *(("rHEALPix", t) for t in ("N9", "N" + "1" * 17, "Ñ1", "N" * 5000)),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_id_that_names_no_zone_is_not_read(zones, text):
    assert zones.parse(text) is None


@settings(max_examples=300)
@given(st.sampled_from(GRIDS), st.from_regex(r"[0-9A-S]{1,3}(-[0-9A-H]{1,9}){0,2}", fullmatch=True))
def test_any_id_that_is_read_is_a_real_zone(grid, text):
    zones = open_grid(SYSTEMS[grid])
    if (zone := zones.parse(text)) is not None:
        assert zones.name(zone) == text
        assert zones.level(zone) == 0 or zone in zones.children(
            zones.parents(zone), zones.level(zone) - 1
        )


@each_grid
def test_numbers_that_would_end_the_process_are_refused(zones):
    root = int(zones.roots[0])
    for number in (-1, 99, 2**40):
        with pytest.raises(BadRequest):
            zones.zones_at(number, [0], [0])
        with pytest.raises(BadRequest):
            zones.sub_zones(root, number)
    with pytest.raises(TooLarge):
        zones.sub_zone_centroids(root, 2 * zones.system.default_depth)
    found = zones.zones_at(3, [math.nan, 0, math.inf, 0], [0, math.nan, 0, 91])
    assert (found == NO_ZONE).all()


@pytest.mark.parametrize("grid", ["ISEA3H"])
def test_sub_zones_that_the_library_gets_wrong_are_refused(zones):
    with pytest.raises(BadRequest, match="coarser"):
        zones.sub_zones(zones.parse("G2-2D8-C"), 2)


def test_threads_get_the_same_answers():
    def work(grid):
        zones = open_grid(SYSTEMS[grid])
        root = int(zones.roots[0])
        return zones.names(zones.sub_zones(root, 3)), zones.sub_zone_centroids(root, 3)[0].tolist()

    assert at_once(work, GRIDS * 4) == [work(grid) for grid in GRIDS] * 4


@pytest.mark.parametrize("grid", ["ISEA3H"])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_child_forked_beside_a_busy_thread_can_use_the_library(zones):
    done = threading.Event()

    def keep_busy():
        while not done.is_set():
            zones.sub_zones(int(zones.roots[0]), 9)

    thread = threading.Thread(target=keep_busy)
    thread.start()
    try:
        for _ in range(5):
            if (child := os.fork()) == 0:
                answers = []
                asker = threading.Thread(target=lambda a=answers: a.append(zones.parse("B4-2-C")))
                asker.start()
                asker.join(30)
                os._exit(answers != [180143985094819850])
            assert os.waitpid(child, 0)[1] == 0
    finally:
        done.set()
        thread.join()
