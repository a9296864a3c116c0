"""Maps of 1024 × 768 pixels, put together from cached tiles in EPSG:3857."""

from contextlib import ExitStack

from benchmarks import paths, peers
from benchmarks.load import JPEG, PNG, Pace, Target, Work, compare, fill
from benchmarks.servers import Server, facade
from benchmarks.upstream import DEEP_LEVEL, tile_upstream

CONNECTIONS = 4
_WARM_UP = 100
_SIDE = 48  # Tiles: decoded, so many are several times what a worker keeps.


def from_tiles(pace: Pace) -> None:
    with tile_upstream() as upstream, ExitStack() as stack:
        ours = stack.enter_context(facade(upstream.config()))
        # Maps keep a worker busy, and so MapProxy draws them most cheaply without threads.
        proxy, full_color = (
            stack.enter_context(peers.mapproxy(upstream, "sync", paletted=paletted))
            for paletted in (True, False)
        )
        mapcache = stack.enter_context(peers.mapcache(upstream))
        for layer in ("jpeg", "png"):
            fill(ours, paths.tiles(paths.API_TILE, layer))
            fill(proxy, paths.tiles(paths.MAPPROXY_API_TILE, layer))
        fill(full_color, paths.tiles(paths.MAPPROXY_API_TILE, "png"))
        works = {
            "façade, JPEG": _work(ours, paths.API_MAP),
            "MapProxy, JPEG": _work(proxy, paths.MAPPROXY_API_MAP),
            "MapCache, JPEG": _work(mapcache, paths.MAPCACHE_MAP),
            "façade, lossless PNG": _work(ours, paths.API_MAP, "png"),
            "MapProxy, 8-bit PNG": _work(proxy, paths.MAPPROXY_API_MAP, "png"),
            "MapProxy, full-colour PNG": _work(full_color, paths.MAPPROXY_API_MAP, "png"),
            "façade, JPEG in EPSG:4326": _work(ours, paths.API_MAP, code=4326),
            "MapProxy, JPEG in EPSG:4326": _work(proxy, paths.MAPPROXY_API_MAP, code=4326),
            "façade, JPEG in EPSG:3035": _work(ours, paths.API_MAP, code=3035),
            # Its OGC API leaves the margins of such a map blank; its WMS draws all of it.
            "MapProxy, JPEG in EPSG:3035": _work(proxy, paths.WMS_MAP, code=3035),
        }
        for work in works.values():
            if work.server is ours:  # It keeps tiles decoded; the peers have nothing more to warm.
                fill(ours, work.paths[-_WARM_UP:])
        targets = [
            Target("façade, JPEG", "MapProxy, JPEG", 4),
            Target("façade, JPEG", "MapCache, JPEG", 2),
            Target("façade, lossless PNG", "MapProxy, 8-bit PNG", 4),
            Target("façade, lossless PNG", "MapProxy, full-colour PNG", 15),
            Target("façade, JPEG in EPSG:4326", "MapProxy, JPEG in EPSG:4326", 4),
            Target("façade, JPEG in EPSG:3035", "MapProxy, JPEG in EPSG:3035", 4),
        ]
        compare("1024 × 768 maps from cached tiles", works, targets, pace)


def scattered(pace: Pace) -> None:
    """So far apart that a worker seldom still has a tile decoded."""
    with tile_upstream() as upstream, ExitStack() as stack:
        ours = stack.enter_context(facade(upstream.config(levels=DEEP_LEVEL + 1)))
        proxy = stack.enter_context(peers.mapproxy(upstream, "sync", levels=DEEP_LEVEL + 1))
        works = {}
        for name, server, tile, template in (
            ("façade", ours, paths.API_TILE, paths.API_MAP),
            ("MapProxy", proxy, paths.MAPPROXY_API_TILE, paths.MAPPROXY_API_MAP),
        ):
            fill(server, paths.tiles(tile, "jpeg", DEEP_LEVEL, _SIDE))
            asked = paths.scattered_maps(template, "jpeg", DEEP_LEVEL, _SIDE)
            works[name] = Work(server, asked, JPEG, CONNECTIONS)
        title = f"JPEG maps scattered over {_SIDE**2:,} cached tiles"
        compare(title, works, [Target("façade", "MapProxy", None)], pace)


def _work(server: Server, template: str, layer: str = "jpeg", code: int = 3857) -> Work:
    signature = JPEG if layer == "jpeg" else PNG
    return Work(server, paths.maps(template, layer, code), signature, CONNECTIONS)
