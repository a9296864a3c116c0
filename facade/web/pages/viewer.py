"""What the script of a map needs to know: its grids, layers and dimensions."""

from collections.abc import Sequence
from dataclasses import astuple

from facade.migration.successor import box_query
from facade.model.box import Box
from facade.model.collection import Collection
from facade.model.dimensions import Dimension
from facade.model.formats import Format
from facade.model.legends import has_legend
from facade.model.requests import View
from facade.model.tiles import TileMatrix, TileMatrixSet, Tileset
from facade.model.times import format_instant, parse_instant
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.tiles.part import MAP_TILES
from facade.protocols.ogcapi.tiles.tilesets import Tiled
from facade.web.pages.drawing import land_box
from facade.web.pages.extents import cheapest_tileset, data_box, overview, wraps
from facade.web.pages.frame import Frame

_MOST_STEPS = 1000  # Of a slider. Earlier values can be typed.


def viewer(frame: Frame, tiled: Tiled, set_ids: Sequence[str] = ()) -> Json:
    """A map of these tiles, in some or all of their tile matrix sets."""
    collection, collections = tiled.origin.collection, tiled.collections
    is_vector = tiled.kind.data_type == "vector"
    tilesets = [tiled.tileset(id) for id in set_ids or tiled.set_ids]
    config: Json = {
        "grids": [grid(frame, t, data_box(collections, t), collections) for t in tilesets],
        "layer": _layer(frame, tiled),
        "dimensions": [],
        "styles": [],
    }
    if collection is None:
        return config
    config["scales"] = collection.min_scale_denominator, collection.max_scale_denominator
    if collection.is_queryable and not is_vector:
        config["position"] = frame.local(frame.url(f"{Origin(collection).path}/position"))
    if not is_vector:
        config["styles"] = _styles(frame, collection)
        config["style"] = tiled.origin.style and tiled.origin.style.id
    if not (is_vector and collection.wfs):
        config["dimensions"] = [_dimension(dimension) for dimension in collection.dimensions]
    return config


def grid(frame: Frame, tileset: Tileset, box: Box, above: Sequence[Collection] = ()) -> Json:
    """A tile matrix set that opens on `box`, and what is drawn beneath the collections `above`."""
    matrix_set, crs = tileset.matrix_set, tileset.matrix_set.crs
    described = {
        "id": matrix_set.id,
        "crs": crs.uri,
        "northFirst": crs.north_first,
        "geographic": crs.is_geographic,
        "metresPerUnit": crs.metres_per_unit,
        "wraps": wraps(matrix_set),
        "box": list(box),
        "levels": _levels(tileset),
        "land": {"url": land_url(frame, matrix_set), "box": list(land_box(matrix_set))},
    }
    basemap = frame.site.catalog.collections.get(frame.settings.basemap or "")
    if basemap and basemap not in above and (beneath := underlay(frame, basemap, matrix_set)):
        described["basemap"] = beneath
    return described


def underlay(frame: Frame, collection: Collection, matrix_set: TileMatrixSet) -> Json | None:
    """Its map tiles as the background of something else, if it has them in this set."""
    tiled = Tiled(MAP_TILES, Origin(collection), (collection,))
    if not (collection.has_maps and matrix_set.id in tiled.set_ids):
        return None
    return _layer(frame, tiled) | {
        "levels": _levels(tiled.tileset(matrix_set.id)),
        "credit": collection.attribution and collection.attribution.title,
    }


def land_url(frame: Frame, matrix_set: TileMatrixSet) -> str:
    return frame.asset(f"land/{matrix_set.id}.svg")


def still_url(
    frame: Frame, tiled: Tiled, set_id: str | None = None, size: tuple[int, int] = (960, 540)
) -> str:
    """One picture in place of the viewer, for a browser that runs no scripts."""
    first = tiled.collections[0]
    if not first.has_maps:
        return frame.local(frame.url(f"/thumbnails/{first.id}"))
    tileset = tiled.tileset(set_id) if set_id else cheapest_tileset(first)
    view = overview(tiled.collections, tileset, *size)
    query = {name: text for name, text in tiled.query.items() if name in ("collections", "style")}
    return frame.local(frame.site.url(f"{tiled.origin.path}/map.png", query | _view_query(view)))


def tile_format(collections: Sequence[Collection]) -> Format:
    """JPEG only where the upstream's tiles are, so that they pass through and nothing is hidden."""
    wmts = collections[0].wmts
    is_jpeg = len(collections) == 1 and wmts and next(iter(wmts.formats), None) is Format.JPEG
    return Format.JPEG if is_jpeg else Format.PNG


def _view_query(view: View) -> dict[str, str]:
    return {
        **dict(box_query(view.box, view.crs)),
        "crs": view.crs.uri,
        "width": str(view.width),
        "height": str(view.height),
    }


def _layer(frame: Frame, tiled: Tiled) -> Json:
    is_vector = tiled.kind.data_type == "vector"
    format = Format.MVT if is_vector else tile_format(tiled.collections)
    path = tiled.path if is_vector else tiled.origin.path + MAP_TILES.path
    return {"vector": is_vector, "template": _template(frame, path, format, dict(tiled.query))}


def _template(frame: Frame, path: str, format: Format, query: dict[str, str]) -> str:
    address = f"{path}/{{set}}/{{level}}/{{row}}/{{col}}.{format.extension}"
    return frame.local(frame.site.url(address, query))


def _styles(frame: Frame, collection: Collection) -> list[Json]:
    """A layer without styles has one entry with no id, for its legend."""
    found = []
    for style in collection.styles or (None,):
        path = Origin(collection, style).path
        legend = frame.local(frame.url(f"{path}/legend.png"))
        entry = {
            "id": style and style.id,
            "title": style and (style.title or style.id),
            "page": frame.local(frame.url(path, f="html")),
            "template": _template(frame, path + MAP_TILES.path, tile_format([collection]), {}),
            "legend": legend if has_legend(collection, style) else None,
        }
        found.append(entry)
    return found


def _levels(tileset: Tileset) -> list[Json]:
    """Every level of the set. One in which the layer has no tiles has no `limits`."""

    def level(matrix: TileMatrix) -> Json:
        limits = tileset.limits.get(matrix.id)
        return {
            "id": matrix.id,
            "cell": matrix.cell_size,
            "corner": (matrix.left, matrix.top),
            "size": (matrix.tile_width, matrix.tile_height),
            "columns": matrix.columns,
            "limits": limits and astuple(limits),
            "coalescences": [astuple(rows) for rows in matrix.coalescences],
        }

    return [level(matrix) for matrix in tileset.matrix_set.matrices]


def _dimension(dimension: Dimension) -> Json:
    def spelt(value: str) -> str:
        instant = parse_instant(value) if dimension.holds_instants else None
        return format_instant(instant) if instant else value

    values = [spelt(value) for value in dimension.newest(_MOST_STEPS)]
    is_range = any(entry.count("/") == 1 for entry in dimension.entries) and dimension.is_ordered
    return {
        "axis": dimension.axis,
        "title": dimension.title or dimension.axis.capitalize(),
        "unit": "" if dimension.holds_instants else dimension.unit_symbol or dimension.units,
        "isTime": dimension.is_time,
        "isNumber": dimension.is_ordered and not dimension.holds_instants,
        "slides": dimension.is_ordered and len(values) > 1 and dimension.holds_instants,
        "isOpen": is_range or not 0 < len(values) < _MOST_STEPS,
        "steps": values,
        "default": spelt(dimension.resolve(None) or ""),
    }
