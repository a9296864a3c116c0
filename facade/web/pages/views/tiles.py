"""The pages of tilesets and tile matrix sets."""

from __future__ import annotations

from typing import TYPE_CHECKING

from facade.model.tiles import Tileset
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.tiles.part import COVERAGE_TILES, MAP_TILES
from facade.protocols.ogcapi.tiles.requests import read_tiled
from facade.protocols.ogcapi.tiles.tilesets import Tiled, TileKind
from facade.protocols.ogcapi.vector_tiles import requests as vector_requests
from facade.protocols.ogcapi.vector_tiles.part import VECTOR_TILES
from facade.web.pages.drawing import land_box
from facade.web.pages.frame import Frame
from facade.web.pages.viewer import grid, land_url, still_url, underlay, viewer

if TYPE_CHECKING:
    from facade.web.api_visit import ApiVisit

KINDS: dict[str, TileKind] = {k.data_type: k for k in (MAP_TILES, COVERAGE_TILES, VECTOR_TILES)}
_USERS = 12


def shown_tiles(origin: Origin) -> Tiled | None:
    """The tiles that show a collection: pictures if it has them, else vectors."""
    collection = origin.collection
    assert collection is not None
    kind = next((kind for kind in (MAP_TILES, VECTOR_TILES) if kind.has(collection)), None)
    return Tiled(kind, origin, (collection,)) if kind and collection.tilesets else None


def tileset(visit: ApiVisit, frame: Frame, document: Json) -> Json:
    kind, set_id = KINDS[document["dataType"]], visit.variables["tileMatrixSetId"]
    if kind is VECTOR_TILES:
        tiled = vector_requests.read_tiled(visit.catalog, visit.origin, visit.query)
    else:
        tiled = read_tiled(visit.catalog, kind, visit.origin, visit.query)
    found = tiled.tileset(set_id)
    return {
        "tileset": found,
        "matrix_set": found.matrix_set,
        # The query that this page was given has already chosen them.
        "map": viewer(frame, tiled, [set_id]) | {"styles": [], "dimensions": [], "position": None},
        "still": still_url(frame, tiled, set_id),
    }


def matrix_sets(visit: ApiVisit, frame: Frame, document: Json) -> Json:
    sets = visit.catalog.matrix_sets.values()
    return {"matrix_sets": [(found, land_url(frame, found)) for found in sets]}


def matrix_set(visit: ApiVisit, frame: Frame, document: Json) -> Json:
    found = visit.catalog.matrix_set(document["id"])
    users = [
        collection
        for collection in visit.catalog.collections.values()
        if any(each.matrix_set.id == found.id for each in collection.tilesets)
    ]
    whole = Tileset(found)
    described = grid(frame, whole, land_box(found))
    # The outline of the continents says little in a national grid; a layer says more.
    example = next((user for user in users if user.has_maps and not found.uri), None)
    if example:
        described.setdefault("basemap", underlay(frame, example, found))
    return {
        "tileset": whole,
        "matrix_set": found,
        "map": {"grids": [described]},
        "still": land_url(frame, found),
        "users": users[:_USERS],
        "more_users": max(0, len(users) - _USERS),
    }
