"""The pages of the service as a whole."""

from __future__ import annotations

import re
from itertools import islice
from typing import TYPE_CHECKING

from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.maps.parameters import has_maps
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.parameters.collections import attribution, default_collections
from facade.protocols.ogcapi.tiles.part import MAP_TILES
from facade.protocols.ogcapi.tiles.tilesets import Tiled
from facade.web.pages.frame import Frame
from facade.web.pages.viewer import still_url, viewer

if TYPE_CHECKING:
    from facade.web.api_visit import ApiVisit

_FEATURED = 4
_CLASS = re.compile(r".*/spec/(?P<standard>.+?)/(?:conf|req)/(?P<name>.+)")
_OGC_API = re.compile(r"ogcapi[-_](?P<name>[a-z]+)-(?P<part>\d+)/[\d.]+")
_TITLES = {"dggs": "DGGS", "tms/2.0": "Tile Matrix Set 2.0", "wfs/3.0/vt": "Vector Tiles Pilot"}


def landing(visit: ApiVisit, frame: Frame, document: Json) -> Json:
    catalog = visit.catalog
    collections = catalog.collections.values()
    values: Json = {
        "total": len(collections),
        "featured": list(islice(collections, _FEATURED)),
        "has_maps": any(map(has_maps, collections)),
        "legacy": catalog.settings.legacy,
        "mounts": [path for entry in catalog.settings.upstreams for path in entry.mount],
    }
    if drawn := default_collections(catalog, has_maps):
        tiled = Tiled(MAP_TILES, Origin(), drawn)
        values |= {
            "drawn": drawn,
            "map": viewer(frame, tiled, tiled.set_ids[:1]),
            "still": still_url(frame, tiled, tiled.set_ids[0]),
            "credit": "; ".join(dict.fromkeys(attribution(drawn).split("; "))),
        }
    return values


def conformance(visit: ApiVisit, frame: Frame, document: Json) -> Json:
    """A class that is declared under two spellings of its URI is shown once."""
    standards: dict[str, dict[str, str]] = {}
    for uri in document["conformsTo"]:
        match = _CLASS.fullmatch(uri)
        title = _standard_title(match["standard"]) if match else "Others"
        standards.setdefault(title, {}).setdefault(match["name"] if match else uri, uri)
    return {"standards": standards}


def _standard_title(path: str) -> str:
    if match := _OGC_API.fullmatch(path):
        name = _TITLES.get(match["name"], match["name"].capitalize())
        return f"OGC API - {name}, Part {match['part']}"
    return _TITLES.get(path, path)


def api(visit: ApiVisit, frame: Frame, document: Json) -> Json:
    tags: dict[str, list[tuple[str, Json]]] = {}
    for path, item in document["paths"].items():
        tags.setdefault(item["get"]["tags"][0], []).append((path, item["get"]))
    return {"tags": tags}
