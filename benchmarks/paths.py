"""What is asked for: each server's spelling of the same tiles and maps."""

import random
from collections.abc import Iterator

from benchmarks.upstream import HALF_WORLD

API_TILE = "/collections/{layer}/map/tiles/WebMercatorQuad/{level}/{row}/{col}.{extension}"
WMTS_TILE = "/wmts/1.0.0/{layer}/default/WebMercatorQuad/{level}/{row}/{col}.{extension}"
MAPPROXY_API_TILE = f"/ogcapi{API_TILE}"
MAPPROXY_WMTS_TILE = "/wmts/{layer}/WebMercatorQuad/{level}/{col}/{row}.{layer}"
MAPCACHE_TILE = "/wmts/1.0.0/{layer}/default/GoogleMapsCompatible/{level}/{row}/{col}.{extension}"
BARE_TILE = "/{level}/{row}/{col}.{extension}"

_CRS = "http://www.opengis.net/def/crs/EPSG/0/{code}"
API_MAP = (
    "/collections/{layer}/map?f={layer}&width=1024&height=768&bbox={box}"
    f"&bbox-crs={_CRS}&crs={_CRS}"
)
MAPPROXY_API_MAP = f"/ogcapi{API_MAP}"
WMS_MAP = (
    "/service?service=WMS&version=1.3.0&request=GetMap&layers={layer}&styles=&crs=EPSG:{code}"
    "&format=image/{layer}&width=1024&height=768&bbox={box}"
)
MAPCACHE_MAP = WMS_MAP.replace("/service", "/", 1)

# By EPSG code: the ranges of the lower left corner, and the width that level 4 has at 1024 pixels.
_VIEWS = {
    3857: ((-18e6, 7e6), (-8e6, 3e6), 10.02e6),
    4326: ((-170, 70), (-50, -20), 90),
    3035: ((0.8e6, 1.6e6), (0.2e6, 0.8e6), 6.2e6),
}
_MAPS = 2000  # So many that none is asked for twice in a run.


def tiles(template: str, layer: str = "jpeg", level: int = 4, side: int = 16) -> list[str]:
    """The square of so many tiles on a side at the top left of the level."""
    extension = "jpg" if layer == "jpeg" else layer
    return [
        template.format(layer=layer, level=level, row=row, col=col, extension=extension)
        for row in range(side)
        for col in range(side)
    ]


def maps(template: str, layer: str, code: int) -> list[str]:
    """Distinct maps, at 1 to 1.1 times the cell size of level 4."""
    boxes = _boxes(code, *_VIEWS[code])
    return [template.format(layer=layer, code=code, box=box) for box in boxes]


def scattered_maps(template: str, layer: str, level: int, side: int) -> list[str]:
    """The same in EPSG:3857, all over the square that `tiles` lists."""
    tile = 2 * HALF_WORLD / 2**level
    lefts = -HALF_WORLD, -HALF_WORLD + (side - 5) * tile
    bottoms = HALF_WORLD - (side - 1) * tile, HALF_WORLD - 4 * tile
    boxes = _boxes(3857, lefts, bottoms, 4 * tile)
    return [template.format(layer=layer, code=3857, box=box) for box in boxes]


def _boxes(
    code: int, lefts: tuple[float, float], bottoms: tuple[float, float], least_width: float
) -> Iterator[str]:
    chance = random.Random(code)
    for _ in range(_MAPS):
        width = least_width * chance.uniform(1, 1.1)
        x, y = chance.uniform(*lefts), chance.uniform(*bottoms)
        right, top = x + width, y + 0.75 * width
        corners = (x, y, right, top) if code == 3857 else (y, x, top, right)
        yield ",".join(f"{value:.4f}" for value in corners)
