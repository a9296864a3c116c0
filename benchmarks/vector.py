"""Cold vector tiles beside the upstream's own time and ogr2ogr's, and memory while paging."""

import json
import math
import random
import shutil
import statistics
import subprocess
import time
import urllib.request
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import mapbox_vector_tile
import shapely

from benchmarks import servers
from benchmarks.clock import seconds_of
from benchmarks.report import print_table, verdict
from tests.support.rig import running_rig
from tests.support.scripted import ScriptedUpstream
from tests.support.wfs import Thing, Wfs, link, points

_RUNS = 9
_FEATURES = 1000
_PAGED = 100_000
_FLAT = 1.1  # Memory counts as flat if it grows by less than this factor after the first tenth.
_LEVEL, _ROW, _COL = 6, 22, 33  # From 5.6 to 11.2 E, and from 45.1 to 48.9 N.
_TILE = f"/tiles/WebMercatorQuad/{_LEVEL}/{_ROW}/{_COL}"
_FIELDS = {"name": "string", "kind": "string", "size": "int"}
_TIMES = ("data", "read as", "through us", "upstream", "our share")
_UNCACHED = {"cache": {"backend": "none"}}
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def main() -> None:
    print_table(
        "A cold vector tile of 1,000 features (median ms)",
        (*_TIMES, "ogr2ogr", "of that, its start", "share ≤ ogr2ogr"),
        [row for corners in (1, 32) for row in _generated_tiles(corners)],
    )
    print_table(
        "A cold vector tile of the world from MapServer (median ms)",
        _TIMES,
        _real_tiles(),
    )
    print_table(
        f"Paging through {_PAGED:,} features, 1,000 at a time (MB of the largest worker)",
        ("read as", "after 10,000", "after 50,000", "after 100,000", "features/s", "flat"),
        [_paging(as_json) for as_json in (True, False)],
    )


def _generated_tiles(corners: int) -> list[Sequence[object]]:
    things, rows = _things(corners), []
    start = partial(subprocess.run, ["ogr2ogr", "--version"], capture_output=True)
    for as_json in (True, False):
        upstream = ScriptedUpstream()
        entry = Wfs(things, _FIELDS, json=as_json).script(upstream)
        config = {"upstreams": [entry], **_UNCACHED}
        with servers.facade(config) as server, servers.scratch() as folder:
            get = _warm(partial(server.get, f"/collections/t:things{_TILE}"))
            upstream.seen.clear()
            _require(_count(get()) == _FEATURES, "our tile lacks features")
            replay = _replay(upstream.url, [seen.target for seen in upstream.seen])
            whole, own, gdal, started = _medians(get, replay, _ogr2ogr(things, folder), start)
        upstream.stop()
        data = "points" if corners == 1 else f"areas of {corners} corners"
        figures = (whole, own, whole - own, gdal, started, verdict(whole - own <= gdal))
        rows.append((data, "GeoJSON" if as_json else "GML", *figures))
    return rows


def _things(corners: int) -> list[Thing]:
    chance, things = random.Random(1), []
    for n in range(1, _FEATURES + 1):
        x, y = chance.uniform(6, 11), chance.uniform(45.4, 48.6)
        turns = ((math.tau * at / corners, chance.uniform(0.02, 0.06)) for at in range(corners))
        ring = [(round(x + r * math.cos(a), 6), round(y + r * math.sin(a), 6)) for a, r in turns]
        geometry = shapely.Point(ring[0]) if corners == 1 else shapely.Polygon(ring)
        values = {"name": f"Thing {n}", "kind": chance.choice("abcde"), "size": n * 7}
        things.append(Thing(f"things.{n}", geometry, values))
    return things


def _ogr2ogr(things: Sequence[Thing], folder: Path) -> Callable[[], None]:
    """A run that makes the same one tile, from a local GeoJSON file and without compressing."""
    features = [
        {"type": "Feature", "geometry": t.geometry.__geo_interface__, "properties": t.properties}
        for t in things
    ]
    source, target = folder / "things.geojson", folder / "tiles"
    source.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    options = (f"MINZOOM={_LEVEL}", f"MAXZOOM={_LEVEL}", "COMPRESS=NO", "SIMPLIFICATION=1")
    command = ["ogr2ogr", "-f", "MVT", str(target), str(source)]
    command += [word for option in options for word in ("-dsco", option)]

    def run() -> None:
        shutil.rmtree(target, ignore_errors=True)
        subprocess.run(command, check=True)

    run()
    [tile] = target.rglob("*.pbf")
    _require(_count(tile.read_bytes()) == _FEATURES, "the tile of ogr2ogr lacks features")
    return run


def _real_tiles() -> list[Sequence[object]]:
    rows: list[Sequence[object]] = []
    with servers.scratch() as folder, running_rig(folder) as rig:
        # MapServer's GeoJSON has no ids, so it is read only where a property stands in for them.
        for format, overrides in (("GeoJSON", {"id_property": "id"}), ("GML", {})):
            config = {
                "upstreams": [{"wfs": rig["RIG_WFS"]}],
                "collections": {"rig:countries": overrides},
            }
            with servers.facade(config | _UNCACHED) as server:
                world = "/collections/rig:countries/tiles/WebMercatorQuad/0/0/0"
                get = _warm(partial(server.get, world))
                rig.forget_requests()
                count = _count(get())
                whole, own = _medians(get, _replay(rig["RIG_BASE"], rig.requests()))
            rows.append((f"{count} countries", format, whole, own, whole - own))
    return rows


def _paging(as_json: bool) -> Sequence[object]:
    upstream, ids, megabytes = ScriptedUpstream(), set(), []
    entry = Wfs(points(_PAGED, columns=400, step=0.05), json=as_json).script(upstream)
    with servers.facade({"upstreams": [entry]}) as server:
        url, began = f"{server.url}/collections/t:things/items?limit=1000", time.perf_counter()
        while url:
            page = json.loads(_fetched(url))
            ids.update(feature["id"] for feature in page["features"])
            if len(ids) in (_PAGED // 10, _PAGED // 2, _PAGED):
                megabytes.append(server.worker_megabytes())
            url = link(page, "next")
        pace = len(ids) / (time.perf_counter() - began)
    upstream.stop()
    _require(len(ids) == _PAGED, "paging lost features")
    is_flat = megabytes[-1] < megabytes[0] * _FLAT
    return ("GeoJSON" if as_json else "GML", *megabytes, pace, verdict(is_flat))


def _replay(base: str, targets: Sequence[str]) -> Callable[[], object]:
    """Asks the upstream for the very requests that one tile made."""
    return lambda: [_fetched(base + target) for target in targets]


def _warm(get: Callable[[], bytes]) -> Callable[[], bytes]:
    """After runs in which the workers load their libraries."""
    for _ in range(2 * servers.WORKERS):
        get()
    return get


def _medians(*works: Callable[[], object]) -> list[float]:
    """In milliseconds. They take turns, so that a slow spell of the machine falls on all alike."""
    rounds = [[seconds_of(work) for work in works] for _ in range(_RUNS)]
    return [1000 * statistics.median(times) for times in zip(*rounds, strict=True)]


def _fetched(url: str) -> bytes:
    with _DIRECT.open(url, timeout=60) as response:
        return bytes(response.read())


def _count(tile: bytes) -> int:
    return sum(len(layer["features"]) for layer in mapbox_vector_tile.decode(tile).values())


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise SystemExit(f"The comparison is void: {fault}.")
