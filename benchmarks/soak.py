"""Memory over five minutes of load, with working sets that overflow every cache in a worker."""

from concurrent.futures import ThreadPoolExecutor
from itertools import chain

from benchmarks import paths
from benchmarks.load import Work, fill, run
from benchmarks.maps import CONNECTIONS
from benchmarks.report import print_table, verdict
from benchmarks.servers import facade
from benchmarks.upstream import DEEP_LEVEL, tile_upstream

_LAYERS = "jpeg", "png"
_MINUTES = 5
_FLAT = 1.05  # The most by which the last minute may top the first.
_WARM_UP = 600  # Maps that fill the decoded tiles and the hot tier of both workers.


def memory() -> None:
    """One façade serves tiles while another draws maps. Their caches are filled first."""
    with tile_upstream() as upstream:
        config = upstream.config(levels=DEEP_LEVEL + 1)
        side = upstream.large_side()
        kinds = [
            *(paths.scattered_maps(paths.API_MAP, layer, DEEP_LEVEL, side) for layer in _LAYERS),
            *(paths.maps(paths.API_MAP, "jpeg", code) for code in (4326, 3035)),
        ]
        with facade(config) as tiles, facade(config) as maps, ThreadPoolExecutor() as pool:
            serving = Work(tiles, paths.tiles(paths.API_TILE, "png", DEEP_LEVEL, side))
            drawing = Work(maps, [*chain(*zip(*kinds, strict=True))], connections=4 * CONNECTIONS)
            fill(tiles, serving.paths)
            fill(maps, drawing.paths[-_WARM_UP:])
            rows = list(pool.map(_soaked, ("tiles", "maps"), (serving, drawing), (150, 400)))
    minutes = (f"minute {minute + 1}" for minute in range(_MINUTES))
    header = "work", *minutes, "errors", "target", "result"
    print_table("MB of the largest worker under steady load", header, rows)


def _soaked(name: str, work: Work, most: int) -> tuple[object, ...]:
    runs = [run(work, 60, minute / _MINUTES) for minute in range(_MINUTES)]
    sizes, errors = [r.megabytes for r in runs], sum(r.errors for r in runs)
    is_met = max(sizes) < most and sizes[-1] <= _FLAT * sizes[0] and not errors
    return name, *sizes, errors, f"under {most}, and flat", verdict(is_met)
