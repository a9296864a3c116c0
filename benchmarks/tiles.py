"""Tiles: from the cache, relayed without one, and from behind a slow upstream."""

from contextlib import ExitStack

from benchmarks import paths, peers
from benchmarks.load import JPEG, PNG, Pace, Target, Work, compare, fill, measure, print_figures
from benchmarks.report import print_table, verdict
from benchmarks.servers import facade
from benchmarks.upstream import DEEP_LEVEL, Upstream, slow, tile_upstream

_DELAY, _CONNECTIONS = 0.05, 32


def cached(pace: Pace) -> None:
    with tile_upstream() as upstream, ExitStack() as stack:
        ours = stack.enter_context(facade(upstream.config()))
        proxy = stack.enter_context(peers.mapproxy(upstream, "gevent"))
        mapcache, bare = map(stack.enter_context, (peers.mapcache(upstream), peers.bare(upstream)))
        works = {
            name: Work(server, paths.tiles(template), JPEG)
            for name, server, template in (
                ("façade, OGC API", ours, paths.API_TILE),
                ("façade, WMTS", ours, paths.WMTS_TILE),
                ("MapProxy, OGC API, gevent", proxy, paths.MAPPROXY_API_TILE),
                ("MapProxy, WMTS, gevent", proxy, paths.MAPPROXY_WMTS_TILE),
                ("MapCache", mapcache, paths.MAPCACHE_TILE),
                ("bare WSGI function", bare, paths.BARE_TILE),
            )
        }
        for work in works.values():
            fill(work.server, work.paths)
        targets = [
            Target(name, peer, at_least)
            for name in ("façade, OGC API", "façade, WMTS")
            for peer, at_least in (("MapProxy, OGC API, gevent", 1.4), ("bare WSGI function", 0.85))
        ]
        compare("Cached JPEG tiles", works, targets, pace)


def relayed(pace: Pace) -> None:
    with tile_upstream() as upstream, ExitStack() as stack:
        works = _uncached(stack, upstream, ("sync", "gevent"), connections=16)
        targets = [Target("façade", peer, 1.2) for peer in works if peer != "façade"]
        compare("JPEG tiles relayed with no cache", works, targets, pace)


def behind_slow_upstream(pace: Pace) -> None:
    with tile_upstream() as files, slow(files, _DELAY) as upstream, ExitStack() as stack:
        results = measure(_uncached(stack, upstream, ("gthread",), _CONNECTIONS), pace)
    title = f"No cache, an upstream that takes {_DELAY * 1000:g} ms, {_CONNECTIONS} connections"
    print_figures(title, results)
    ours, possible = results["façade"], _CONNECTIONS / _DELAY
    is_met = ours.rate >= 0.9 * possible and not ours.errors
    row = f"{ours.rate / possible:.0%} of {possible:g} requests/s", "90%", verdict(is_met)
    print_table(None, ("façade", "target", "result"), [row])


def large_working_set(pace: Pace) -> None:
    """PNG tiles, asked for in a cycle, so that none is still in the hot tier when it is due."""
    with tile_upstream() as upstream, ExitStack() as stack:
        side = upstream.large_side()
        ours = stack.enter_context(facade(upstream.config(levels=DEEP_LEVEL + 1)))
        proxy = stack.enter_context(peers.mapproxy(upstream, "gevent", levels=DEEP_LEVEL + 1))
        tiles = {
            "façade": (ours, paths.API_TILE),
            "MapProxy, gevent": (proxy, paths.MAPPROXY_API_TILE),
        }
        works = {
            name: Work(server, paths.tiles(template, "png", DEEP_LEVEL, side), PNG)
            for name, (server, template) in tiles.items()
        }
        for work in works.values():
            fill(work.server, work.paths)
        title = f"{side**2:,} cached PNG tiles, ten times the hot tier"
        compare(title, works, [Target("façade", "MapProxy, gevent", None)], pace)


def _uncached(
    stack: ExitStack, upstream: Upstream, worker_classes: tuple[str, ...], connections: int
) -> dict[str, Work]:
    ours = stack.enter_context(facade(upstream.config() | {"cache": {"backend": "none"}}))
    works = {"façade": Work(ours, paths.tiles(paths.API_TILE), JPEG, connections)}
    for name in worker_classes:
        proxy = stack.enter_context(peers.mapproxy(upstream, name, stores=False))
        tiles = paths.tiles(paths.MAPPROXY_API_TILE)
        works[f"MapProxy, {name}"] = Work(proxy, tiles, JPEG, connections)
    return works
