"""Large catalogs: their documents, and what their size costs."""

from benchmarks import paths, peers
from benchmarks.load import JPEG, Pace, Target, Work, compare, fill, measure
from benchmarks.report import figure, print_table, verdict
from benchmarks.servers import facade
from benchmarks.upstream import tile_upstream

_FEW, _MANY = 1000, 10_000
_SAME = 1.15  # Runs of one server differ by about this much.
_COLLECTIONS, _CAPABILITIES = "/collections?f=json", "/wmts/1.0.0/WMTSCapabilities.xml"


def documents(pace: Pace) -> None:
    """For a client that takes gzip, as browsers, GDAL and QGIS do, and for one that does not."""
    with (
        tile_upstream() as upstream,
        facade(upstream.config(_FEW)) as ours,
        peers.mapproxy(upstream, "sync", layers=_FEW) as proxy,
    ):
        works, targets = {}, []
        for name, path, proxy_path, signature in (
            ("/collections", _COLLECTIONS, f"/ogcapi{_COLLECTIONS}", b"{"),
            ("Capabilities", _CAPABILITIES, _CAPABILITIES, b"<"),
        ):
            gzip = ["Accept-Encoding: gzip"]
            works[f"façade, {name}, gzip"] = Work(ours, [path], signature, 2, gzip)
            works[f"façade, {name}, plain"] = Work(ours, [path], signature, 2)
            works[f"MapProxy, {name}"] = Work(proxy, [proxy_path], signature, 2, gzip)
            targets += [
                Target(f"façade, {name}, {coding}", f"MapProxy, {name}", 50)
                for coding in ("gzip", "plain")
            ]
        compare(f"Documents of {_FEW:,} layers", works, targets, pace)


def growth(pace: Pace) -> None:
    tiles = paths.tiles(paths.API_TILE)
    with (
        tile_upstream() as upstream,
        facade(upstream.config(_FEW)) as small,
        facade(upstream.config(_MANY)) as large,
    ):
        for server in (small, large):
            fill(server, tiles)
        works = {"few": Work(small, tiles, JPEG), "many": Work(large, tiles, JPEG)}
        few, many = measure(works, pace).values()
    rows = [
        (name, less, more, f"{figure(more / less)}×", f"{most:g}×", verdict(more / less <= most))
        for name, less, more, most in (
            ("start-up, s", small.start_seconds, large.start_seconds, 10),
            ("MB/worker", few.megabytes, many.megabytes, 10),
            ("CPU ms/cached tile", few.cpu_ms, many.cpu_ms, _SAME),
        )
    ]
    header = "", f"{_FEW:,} layers", f"{_MANY:,} layers", "growth", "at most", "result"
    print_table("Ten times the layers", header, rows)
