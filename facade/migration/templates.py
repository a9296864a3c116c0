"""Successors of the URL templates that web maps hold, such as `…/{z}/{y}/{x}.png`.

One example of the template is read as any request is, and the variables are put back in the result.
"""

from __future__ import annotations

import re
from dataclasses import replace

from facade.migration.successor import Successor, successor_of
from facade.model.errors import BadRequest, quoted
from facade.model.wmts_source import TEMPLATE_VARIABLE
from facade.protocols.kvp import Kvp
from facade.protocols.names import Names
from facade.protocols.wms.requests import read_wms
from facade.protocols.wmts.requests import find_layer, read_wmts

_BOX = "{bbox-epsg-3857}"  # MapLibre's and Mapbox's.


def wms_successor(kvp: Kvp, names: Names) -> Successor:
    if kvp.get("BBOX") != _BOX or kvp.get("REQUEST").lower() != "getmap":
        return successor_of(read_wms(kvp, names))
    example = successor_of(read_wms(kvp.changed({"BBOX": "0,0,1,1"}), names))
    query = tuple((name, _BOX if name == "bbox" else value) for name, value in example.query)
    return replace(example, query=query, is_template=True)


def wmts_successor(kvp: Kvp, names: Names) -> Successor:
    level, row, col = (kvp.get(name) for name in ("TileMatrix", "TileRow", "TileCol"))
    variable = TEMPLATE_VARIABLE.search(level)
    is_open = TEMPLATE_VARIABLE.fullmatch(row) and TEMPLATE_VARIABLE.fullmatch(col)
    if not (variable and is_open and kvp.get("Request").lower() == "gettile"):
        return successor_of(read_wmts(kvp, names))
    collection, set_name = find_layer(names, kvp.require("Layer")), kvp.get("TileMatrixSet")
    if not (tileset := names.tileset(collection, set_name)):
        return successor_of(read_wmts(kvp, names))  # To be refused in the usual words.
    spelling = re.compile("(.+)".join(map(re.escape, level.split(variable[0], 1))))
    theirs = names.level_names(collection, set_name)
    fits = {id: fit for id in tileset.limits if (fit := spelling.fullmatch(theirs.get(id, "")))}
    if not fits:
        raise BadRequest(
            f"No level of {set_name} is named like {quoted(level)}; the Capabilities list them.",
            locator="TileMatrix",
        )
    first = next(iter(fits))
    limits = tileset.limits[first]
    place = {"TileMatrix": theirs[first], "TileRow": limits.min_row, "TileCol": limits.min_col}
    example = successor_of(read_wmts(kvp.changed(place), names))
    prefix, extension = example.path.rsplit("/", 3)[0], example.path.rpartition(".")[2]
    renamed = [
        f"Levels are named differently: {variable[0]} must be {id} where it was {quoted(fit[1])}."
        for id, fit in fits.items()
        if fit[1] != id
    ]
    return replace(
        example,
        path=f"{prefix}/{variable[0]}/{row}/{col}.{extension}",
        differences=(*example.differences, *renamed[:1]),
        is_template=True,
    )
