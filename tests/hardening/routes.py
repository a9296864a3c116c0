"""One request for each kind of route that needs the upstream, in the demo's names."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from tests.support.legacy import (
    GET_MAP,
    GET_TILE,
    MAP_INFO,
    TILE_INFO,
    envelope,
    query,
    xml_info,
    xml_tile,
)

CONFIG = {"collections": {"temperature": {"coverage": True}}}


class Ask(NamedTuple):
    """`is_kept` if its answer is cached; `is_tiled` if it is made of the upstream's WMTS tiles."""

    url: str
    body: str | None = None
    content_type: str = "application/soap+xml"
    is_kept: bool = True
    is_tiled: bool = False

    def of(self, client, **options):
        if self.body is None:
            return client.get(self.url, **options)
        return client.post(self.url, data=self.body, content_type=self.content_type, **options)


def ask_all(app, routes):
    with ThreadPoolExecutor(len(routes)) as threads:
        answers = threads.map(lambda ask: ask.of(app.test_client()), routes.values())
        return dict(zip(routes, answers, strict=True))


_FORM = "application/x-www-form-urlencoded"
_SMALL = "bbox=0,40,20,50&width=64&height=32"
_TOP = "WebMercatorQuad/0/0/0"
_ZONE = "dggs/ISEA9R/zones/A4-0"
_OLD_TILE = query(GET_TILE, Style="political", TileMatrixSet="EPSG:900913")
_OLD_MAP = {**GET_MAP, "LAYERS": "cities"}
_FEATURES = "SERVICE=WFS&VERSION=2.0.0&REQUEST=GetFeature&TYPENAMES=demo:cities&COUNT=2"

ROUTES = {
    "map": Ask(f"/collections/cities/map.png?{_SMALL}"),
    "styled map": Ask(f"/collections/countries/styles/outline/map.jpg?{_SMALL}"),
    "dataset map": Ask(f"/map.png?collections=countries,cities&{_SMALL}"),
    "warped map": Ask(f"/collections/cities/map.png?{_SMALL}&crs=[EPSG:3035]"),
    "tile from a WMS": Ask(f"/collections/cities/map/tiles/{_TOP}.png"),
    "tile from a WMTS": Ask(f"/collections/countries/map/tiles/{_TOP}.png", is_tiled=True),
    "recoded tile": Ask(f"/collections/world/map/tiles/{_TOP}.png", is_tiled=True),
    "dataset tile": Ask(f"/map/tiles/{_TOP}.png?collections=temperature,cities"),
    "coverage tile": Ask(f"/collections/temperature/coverage/tiles/{_TOP}?f=tiff"),
    "legend": Ask("/collections/countries/legend"),
    "thumbnail": Ask("/thumbnails/cities"),
    "position": Ask("/collections/countries/position?coords=POINT(8 47)"),
    "items": Ask("/collections/cities/items?limit=2", is_kept=False),
    "item": Ask("/collections/cities/items/cities.3", is_kept=False),
    "vector tile": Ask("/collections/cities/tiles/WebMercatorQuad/3/2/4?f=mvt"),
    "zone picture": Ask(f"/collections/cities/{_ZONE}/data?f=png&zone-depth=2"),
    "zone values": Ask(f"/collections/temperature/{_ZONE}/data?f=json&zone-depth=2"),
    "zone features": Ask(f"/collections/cities/{_ZONE}/data?f=geojson"),
    "WMS map": Ask(f"/wms?{query(GET_MAP)}"),
    "WMS 1.1.1 map": Ask(f"/wms?{query(GET_MAP, VERSION='1.1.1', CRS=None, SRS='EPSG:4326')}"),
    "WMS map by form": Ask("/wms", query(GET_MAP, WIDTH=64), _FORM),
    "WMS info": Ask(f"/wms?{query(MAP_INFO)}"),
    "WMS legend": Ask(
        "/wms?SERVICE=WMS&REQUEST=GetLegendGraphic&LAYER=countries&STYLE=outline&FORMAT=image/png"
    ),
    "WMTS by KVP": Ask(f"/wmts?{query(GET_TILE)}", is_tiled=True),
    "WMTS by REST": Ask("/wmts/1.0.0/countries/default/WebMercatorQuad/3/2/3.png", is_tiled=True),
    "WMTS by SOAP": Ask("/wmts", envelope(xml_tile(TileCol=5)), is_tiled=True),
    "WMTS info": Ask(f"/wmts?{query(TILE_INFO)}"),
    "WMTS info by SOAP": Ask("/wmts", envelope(xml_info())),
    "mounted map": Ask(f"/ows?{query(_OLD_MAP)}"),
    "mounted tile": Ask(f"/ows?{_OLD_TILE}".replace("x=3", "x=EPSG:900913:3"), is_tiled=True),
    "relayed map": Ask(f"/ows?{query(_OLD_MAP, CQL_FILTER='1=1')}", is_kept=False),
    "relayed info": Ask(f"/ows?{query(MAP_INFO, INFO_FORMAT='application/json')}", is_kept=False),
    "relayed legend": Ask(
        "/ows?SERVICE=WMS&REQUEST=GetLegendGraphic&LAYER=countries&FORMAT=image/png", is_kept=False
    ),
    "relayed features": Ask(f"/ows?{_FEATURES}", is_kept=False),
}
