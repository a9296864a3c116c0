"""Zone data against a reprojected map from the same cached tiles, and long zone lists."""

import itertools
import json
import math
from collections.abc import Iterable
from statistics import median

from benchmarks import servers
from benchmarks.clock import seconds_of
from benchmarks.report import print_table, verdict
from facade.dggs.library import open_grid
from facade.dggs.systems import SYSTEMS, System
from facade.model.crs import METRES_PER_DEGREE
from tests.support.rig import running_rig

_EARTH = "/collections/earth"
_ROUNDS = 10
_MOST_MAPS = 3
_LISTED = 10_000


def main() -> None:
    with servers.scratch() as folder, running_rig(folder) as rig:
        config = {"upstreams": [{"wmts": rig["RIG_WMTS_STATIC"]}]}
        with servers.facade(config) as server:
            _zone_data(server)
            _zone_lists(server)


def _zone_data(server: servers.Server) -> None:
    """Answers are cached, so every measured request is for a zone that was not asked for before."""
    picture = f"{_EARTH}/map.png?crs=[EPSG:3035]&width=1024&height=768"
    maps = [f"{picture}&bbox={shift - 25},25,{shift + 45},65" for shift in range(2 * _ROUNDS)]
    for side in (512, 1024, 2048, 4096):  # Between them, these take every tile that is needed.
        server.get(f"{_EARTH}/map.jpg?crs=[EPSG:3857]&width={side}&height={side}")
    _cost(server, maps[_ROUNDS:])
    map_cost = _cost(server, maps[:_ROUNDS])
    rows: list[list[object]] = [["1024×768 PNG map in EPSG:3035", "", map_cost, "", ""]]
    for system in SYSTEMS.values():
        grid = open_grid(system)
        level = _level_with(system, 150)
        spots = itertools.product(range(-170, 180, 20), (-40, -15, 10, 35))
        zones = list(dict.fromkeys(grid.zones_at(level, *zip(*spots, strict=True)).tolist()))
        paths = [f"{_EARTH}/dggs/{system.id}/zones/{name}/data" for name in grid.names(zones)]
        _cost(server, paths[_ROUNDS : _ROUNDS + 4])
        cost = _cost(server, paths[:_ROUNDS])
        count = round(median(grid.sub_zone_count(z, system.default_depth) for z in zones[:_ROUNDS]))
        share = cost / map_cost
        rows.append([system.id, f"{count:,}", cost, share, verdict(share <= _MOST_MAPS)])
    header = ("DGGS-JSON of a photograph", "sub-zones", "CPU ms", "maps", f"at most {_MOST_MAPS}")
    print_table("Zone data from cached tiles", header, rows)


def _zone_lists(server: servers.Server) -> None:
    rows = []
    for system in SYSTEMS.values():
        level = _level_with(system, 1_000_000)
        side = math.sqrt(2 * _LISTED * system.zone_area(level)) / METRES_PER_DEGREE
        path = (
            f"{_EARTH}/dggs/{system.id}/zones?zone-level={level}&bbox=5,10,{5 + side},{10 + side}"
        )
        plain = f"{path}&compact-zones=false&limit={_LISTED}"
        count = len(json.loads(server.get(plain))["zones"])
        times = [_seconds(server, each) for each in (plain, f"{plain}&f=geojson", path)]
        rows.append([system.id, f"{count:,}", *times, verdict(times[0] < 1)])
    header = (
        "grid",
        "zones",
        "JSON, s",
        "GeoJSON, s",
        "twice the area, compact, s",
        "JSON under 1 s",
    )
    print_table("Zone lists", header, rows)


def _level_with(system: System, zones: int) -> int:
    return next(level for level in itertools.count() if system.zone_count(level) >= zones)


def _cost(server: servers.Server, paths: Iterable[str]) -> float:
    """The server's CPU milliseconds for each."""
    before = server.cpu_seconds()
    count = len([server.get(path) for path in paths])
    return 1000 * (server.cpu_seconds() - before) / count


def _seconds(server: servers.Server, path: str) -> float:
    return min(seconds_of(lambda: server.get(path)) for _ in range(2))
