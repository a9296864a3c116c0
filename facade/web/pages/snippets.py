"""How to use a collection in each client, the new way beside the old."""

import html
import re
from typing import NamedTuple

from facade.model.feature_requests import has_vector_tiles
from facade.model.formats import Format
from facade.model.registered_sets import WEB_MERCATOR_QUAD
from facade.model.transform import MERCATOR_LIMIT
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.origins import Origin
from facade.web.pages.frame import Frame
from facade.web.pages.templating import environment
from facade.web.pages.viewer import tile_format

CLIENTS = ("QGIS", "ArcGIS", "OpenLayers", "Leaflet", "MapLibre", "GDAL", "Python")
_SMALLEST = 0.002  # Degrees; a client cannot draw an extent that is only a point.


class Snippet(NamedTuple):
    """Code or steps. Either way is empty where the client, or this service, does not have it."""

    client: str
    new: str
    old: str


def snippets(frame: Frame, layer: Json) -> list[Snippet]:
    found = []
    for client in CLIENTS:
        template = environment(frame.settings.templates).get_template(
            f"snippets/{client.lower()}.txt"
        )
        new, old = (template.render(layer, way=way).strip() for way in ("new", "old"))
        found.append(Snippet(client, new, old))
    return [snippet for snippet in found if snippet.new or snippet.old]


def layer_addresses(frame: Frame, origin: Origin) -> Json:
    """What the snippets are written from. An address is None where there is no such thing."""
    site, collection = frame.site, origin.collection
    assert collection is not None
    own, ended = Origin(collection).path, site.catalog.settings.legacy.disable
    has_maps = collection.has_maps
    has_vectors = has_vector_tiles(collection)
    format = tile_format([collection]) if has_maps else Format.MVT
    tileset = f"{origin.path}/map/tiles" if has_maps else f"{own}/tiles"
    tileset += f"/{WEB_MERCATOR_QUAD}"
    levels = [
        int(level)
        for found in collection.tilesets
        if found.matrix_set.id == WEB_MERCATOR_QUAD
        for level in found.limits
    ]
    box = _drawable_box(*collection.extent.split_at_antimeridian()[0])
    has_tiles = bool(levels) and (has_maps or has_vectors)

    def url(path: str, exists: object = True, **query: str) -> str | None:
        return site.url(path, query) if exists else None

    return {
        "id": collection.id,
        "name": re.sub(r"\W", "_", collection.id),
        "style": origin.style.id if origin.style else "",
        "credit": html.escape(collection.attribution.title) if collection.attribution else "",
        "has_maps": has_maps,
        "bbox": box,
        "size": _picture_size(*box),
        "min_zoom": min(levels, default=0),
        "max_zoom": max(levels, default=0),
        "token": site.token,
        "base": site.base,
        "landing": url(""),
        "collection": url(own),
        "map": url(f"{origin.path}/map.png", has_maps),
        "geotiff": url(f"{origin.path}/map.tif", has_maps, width="1024"),
        "tileset": url(tileset, has_tiles),
        "tilejson": url(tileset, has_tiles, f="tilejson"),
        "xyz": url(f"{tileset}/{{z}}/{{y}}/{{x}}.{format.extension}", has_tiles),
        "vectors": url(f"{own}/tiles/{WEB_MERCATOR_QUAD}/{{z}}/{{y}}/{{x}}.mvt", has_vectors),
        "features": url(f"{own}/items", collection.wfs),
        "wms": url("/wms", has_maps and "wms" not in ended),
        "wmts": url("/wmts/1.0.0/WMTSCapabilities.xml", "wmts" not in ended),
    }


def _picture_size(west: float, south: float, east: float, north: float) -> tuple[int, int]:
    scale = 1024 / max(east - west, north - south)
    return max(1, round((east - west) * scale)), max(1, round((north - south) * scale))


def _drawable_box(west: float, south: float, east: float, north: float) -> list[float]:
    """Within Web Mercator, in which the snippets draw."""
    limit = int(MERCATOR_LIMIT)
    south = min(max(south, -limit), limit - _SMALLEST)
    north = min(max(north, south + _SMALLEST), limit)
    sides = (round(side, 4) for side in (west, south, max(east, west + _SMALLEST), north))
    return [int(side) if side == int(side) else side for side in sides]
