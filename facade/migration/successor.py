"""The OGC API URL that answers as a WMS or WMTS request does."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from urllib.parse import quote, urlencode

from facade.model.box import Box
from facade.model.crs import CRS84, Crs
from facade.model.formats import Format
from facade.model.requests import WHITE, Layer
from facade.model.times import format_instant, parse_instant
from facade.model.transform import transform_point
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.operations import (
    GetCapabilities,
    GetFeatureInfo,
    GetLegend,
    GetMap,
    GetTile,
    LegacyOperation,
)

Query = tuple[tuple[str, str], ...]


@dataclass(frozen=True, slots=True)
class Successor:
    """`differences` has a sentence for each thing that the URL cannot say; then it is the nearest.

    `collections` are the ids of those that the request reads. A template has `{variables}`.
    """

    path: str = "/"
    query: Query = ()
    collections: tuple[str, ...] = ()
    differences: tuple[str, ...] = ()
    is_template: bool = False

    def url(self, base: str) -> str:
        """`base` is the façade's address, with no slash at its end."""
        if not self.query:
            return base + self.path
        safe = ",:/{}" if self.is_template else ",:/"
        return f"{base}{self.path}?{urlencode(self.query, safe=safe, quote_via=quote)}"


def successor_of(operation: LegacyOperation) -> Successor:
    ids = tuple(layer.collection.id for layer in operation.layers)
    match operation:
        case GetCapabilities():
            return Successor()
        case GetTile():
            return _tile(operation, ids)
        case GetMap():
            return _map(operation, ids)
        case GetFeatureInfo():
            return _position(operation, ids)
        case GetLegend(layer, format):
            return Successor(f"{_origin(layer)}/legend", (("f", format.key),), ids)


def description_of(ids: tuple[str, ...]) -> Successor:
    """For a request that names these collections, and has no nearer successor."""
    return Successor(f"/collections/{ids[0]}" if len(ids) == 1 else "/", (), ids)


def tile_prefix(operation: GetTile) -> str:
    """The path that all tiles of its layer, style and set share, up to `{level}/{row}/{col}`."""
    layer, set_id = operation.layers[0], operation.request.matrix_set.id
    if operation.is_vector:
        return f"{Origin(layer.collection).path}/tiles/{set_id}/"
    if operation.is_coverage:
        return f"{Origin(layer.collection).path}/coverage/tiles/{set_id}/"
    return f"{_origin(layer)}/map/tiles/{set_id}/"


def _tile(operation: GetTile, ids: tuple[str, ...]) -> Successor:
    at, format = operation.request.address, operation.request.format
    format, differences = _modern_format(format or Format.PNG)
    path = f"{tile_prefix(operation)}{at.matrix}/{at.row}/{at.col}.{format.extension}"
    query = _dimensions(operation.layers, operation.chosen, "datetime")
    return Successor(path, query, ids, differences)


def _map(operation: GetMap, ids: tuple[str, ...]) -> Successor:
    request, layers = operation.request, operation.layers
    view, background = request.view, request.background
    format, differences = _modern_format(request.format)
    query = [("collections", ",".join(ids))] if len(layers) > 1 else []
    query += box_query(view.box, view.crs)
    if view.crs != CRS84 or any(layer.collection.storage_crs != CRS84 for layer in layers):
        query.append(("crs", view.crs.uri))
    query += ("width", str(view.width)), ("height", str(view.height))
    query.append(("transparent", "true" if background.transparent else "false"))
    if background.color != WHITE:
        query.append(("bgcolor", f"0x{bytes(background.color).hex().upper()}"))
    if request.mm_per_pixel:
        query.append(("mm-per-pixel", _number(request.mm_per_pixel)))
    query += _dimensions(layers, operation.chosen, "time")
    origin = _origin(layers[0]) if len(layers) == 1 else ""
    if len(layers) > 1:
        differences += tuple(_lost_in_a_stack(layers, operation.chosen))
    return Successor(f"{origin}/map.{format.extension}", tuple(query), ids, differences)


def _lost_in_a_stack(layers: Sequence[Layer], chosen: frozenset[str]) -> Iterator[str]:
    for layer in layers:
        if layer.style and _origin(layer) != Origin(layer.collection).path:
            yield (
                f"A map of several collections draws {layer.collection.id} in its default style, "
                f"not in {layer.style.id}; overlay {_origin(layer)}/map for that."
            )
    for axis in sorted(chosen):
        values = {value for layer in layers for name, value in layer.dimensions if name == axis}
        if len({parse_instant(value) or value for value in values}) > 1:
            yield f"The layers are at different values of {axis}, and a map has only one."


def _position(operation: GetFeatureInfo, ids: tuple[str, ...]) -> Successor:
    request, layer = operation.request, operation.layers[0]
    view, origin = request.view, Origin(layer.collection).path
    across, down = view.cell_size
    x, y = view.box.min_x + (request.i + 0.5) * across, view.box.max_y - (request.j + 0.5) * down
    lon, lat = transform_point(x, y, view.crs, CRS84)
    if not (math.isfinite(lon) and abs(lat) <= 90):
        return Successor(origin, (), ids, ("That pixel shows no place on Earth.",))
    lon = (lon + 180) % 360 - 180 if abs(lon) > 180 else lon
    query = [("coords", f"POINT({_number(round(lon, 9))} {_number(round(lat, 9))})")]
    query += _dimensions([layer], operation.chosen, "datetime")
    others = tuple(
        f"A position belongs to one collection; ask /collections/{id}/position as well."
        for id in ids[1:]
    )
    return Successor(f"{origin}/position", tuple(query), ids, others)


def box_query(box: Box, crs: Crs) -> Query:
    corners = ("bbox", ",".join(map(_number, crs.write_box(box))))
    return (corners,) if crs == CRS84 else (corners, ("bbox-crs", crs.uri))


def _origin(layer: Layer) -> str:
    is_default = layer.style is next(iter(layer.collection.styles), None)
    return Origin(layer.collection, None if is_default else layer.style).path


def _modern_format(format: Format) -> tuple[Format, tuple[str, ...]]:
    if format is Format.GIF:
        return Format.PNG, ("The OGC APIs have no GIF, so this URL gives a PNG.",)
    return format, ()


def _dimensions(layers: Sequence[Layer], chosen: frozenset[str], time_parameter: str) -> Query:
    """The values that the client named; the others keep following their defaults."""
    time: Query = ()
    subsets = {}
    for layer in reversed(layers if chosen else ()):
        values = dict(layer.dimensions)
        for dimension in layer.collection.dimensions:
            if dimension.axis not in chosen or dimension.axis not in values:
                continue
            value = values[dimension.axis]
            if dimension.is_time:
                if instant := parse_instant(value):
                    time = ((time_parameter, format_instant(instant)),)
            else:
                is_number = dimension.is_ordered and not dimension.holds_instants
                subsets[dimension.axis] = value if is_number else f'"{value}"'
    listed = ",".join(f"{axis}({value})" for axis, value in subsets.items())
    return (*time, ("subset", listed)) if listed else time


def _number(value: float) -> str:
    """The shortest spelling that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")
