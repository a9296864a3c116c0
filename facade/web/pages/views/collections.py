"""The list of collections, a collection's viewer, and its styles and maps."""

from __future__ import annotations

from typing import TYPE_CHECKING

from facade.protocols.ogcapi.common.search import search
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.parameters.limit import OFFSET
from facade.web.pages.frame import Frame
from facade.web.pages.snippets import layer_addresses, snippets
from facade.web.pages.tree import branches, shortened
from facade.web.pages.viewer import still_url, viewer
from facade.web.pages.views.tiles import shown_tiles

if TYPE_CHECKING:
    from facade.web.api_visit import ApiVisit

_SIDEBAR_NODES = 150


def collection_list(visit: ApiVisit, frame: Frame, document: Json) -> Json:
    catalog, query = visit.catalog, visit.query
    found = {collection.id for collection in search(catalog, query)}
    return {
        "shown": [catalog.collections[entry["id"]] for entry in document["collections"]],
        "total": len(catalog.collections),
        "offset": query.get(OFFSET, 0),
        "tree": shortened(branches(visit.site, found), _SIDEBAR_NODES),
    }


def collection(visit: ApiVisit, frame: Frame, document: Json) -> Json:
    """Also the page of one style, which opens the same viewer in that style."""
    layer = layer_addresses(frame, visit.origin)
    values: Json = {
        "collection": visit.collection,
        "style": visit.origin.style,
        "layer": layer,
        "snippets": snippets(frame, layer),
    }
    if tiled := shown_tiles(visit.origin):
        values |= {"map": viewer(frame, tiled), "still": still_url(frame, tiled)}
    return values


def styles(visit: ApiVisit, frame: Frame, document: Json) -> Json:
    found = visit.collection
    entries = [
        {
            "style": style,
            "path": Origin(found, style).path,
            "still": tiled and still_url(frame, tiled, size=(480, 240)),
        }
        for style in found.styles
        for tiled in [shown_tiles(Origin(found, style))]
    ]
    return {"collection": found, "entries": entries}


def of_origin(visit: ApiVisit, frame: Frame, document: Json) -> Json:
    return {"collection": visit.origin.collection, "origin": visit.origin}
