"""Mapbox Vector Tiles that an upstream made: checked, filtered, described and decoded."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Collection, Iterable
from typing import Any

from facade.model.box import Box
from facade.model.crs import Crs
from facade.model.errors import UpstreamError
from facade.model.feature import Feature, FeatureSchema, Property
from facade.vector.geometries import geometries_of, moved, with_geometries
from facade.vector.libraries import mapbox_vector_tile, shapely, vector_tile_pb2
from facade.vector.tiling import Grid

_BROKEN = "The upstream's answer is not a whole Mapbox Vector Tile."
_GEOMETRY_TYPES = {1: "MultiPoint", 2: "MultiLineString", 3: "MultiPolygon"}
_VALUE_TYPES = {
    "string_value": "string",
    "bool_value": "boolean",
    **dict.fromkeys(("float_value", "double_value"), "number"),
    **dict.fromkeys(("int_value", "uint_value", "sint_value"), "integer"),
}


def checked(body: bytes, max_bytes: int) -> bytes:
    """The tile as it is, only unzipped; empty if it has no features."""
    if body.startswith(b"\x1f\x8b"):  # Stores of tiles often keep them so, and do not say.
        unzipper = zlib.decompressobj(wbits=31)
        try:
            body = unzipper.decompress(body, max_bytes)
        except zlib.error:
            raise UpstreamError(_BROKEN) from None
        if not unzipper.eof:
            raise UpstreamError(_BROKEN)
    tile = _parsed(body)
    if body and not tile.layers:
        raise UpstreamError(_BROKEN)
    return body if any(layer.features for layer in tile.layers) else b""


def edited(body: bytes, rename: Callable[[str], str], properties: Collection[str] | None) -> bytes:
    """The tile with other layer names and only these properties. Geometries are not touched."""
    tile = _parsed(body)
    if properties is None and all(rename(layer.name) == layer.name for layer in tile.layers):
        return body
    for layer in tile.layers:
        layer.name = rename(layer.name)
        if properties is not None:
            _keep_properties(layer, properties)
    return bytes(tile.SerializeToString())


def described(bodies: Iterable[bytes]) -> tuple[FeatureSchema, ...]:
    """The layers that these tiles have, with their properties."""
    shapes: dict[str, set[int]] = {}
    types: dict[str, dict[str, set[str | None]]] = {}
    for layer in (layer for body in bodies for layer in _parsed(body).layers):
        shapes.setdefault(layer.name, set()).update(feature.type for feature in layer.features)
        found = types.setdefault(layer.name, {})
        for key, value in dict.fromkeys(pair for f in layer.features for pair in _tags(f, layer)):
            kinds = (_VALUE_TYPES.get(field.name) for field, _ in layer.values[value].ListFields())
            found.setdefault(layer.keys[key], set()).update(kinds)
    return tuple(
        FeatureSchema(
            name,
            tuple(Property(key, _common_type(kinds)) for key, kinds in types[name].items()),
            geometry_type=_GEOMETRY_TYPES.get(min(kinds)) if len(kinds) == 1 else None,
        )
        for name, kinds in shapes.items()
    )


def decoded(body: bytes, crs: Crs, box: Box) -> dict[str, list[Feature]]:
    """The features of each layer of the tile that covers `box`, in that box's CRS."""
    result = {}
    try:
        layers = mapbox_vector_tile.decode(body, default_options={"y_coord_down": True})
        # The decoder gives 0 for an absent id, and MapServer numbers its features from 0.
        ids = {
            layer.name: [f.id if f.HasField("id") else None for f in layer.features]
            for layer in _parsed(body).layers
        }
        for name, layer in layers.items():
            features = [
                Feature(id, shapely.geometry.shape(f["geometry"]), f["properties"])
                for id, f in zip(ids[name], layer["features"], strict=True)
            ]
            grid = Grid(crs, box, box, layer["extent"])
            result[name] = with_geometries(
                features, moved(geometries_of(features), grid.from_cells)
            )
    except (ValueError, LookupError, TypeError, ArithmeticError, shapely.errors.ShapelyError):
        raise UpstreamError(_BROKEN) from None
    return result


def _parsed(body: bytes) -> Any:
    from google.protobuf.message import DecodeError  # type: ignore[import-untyped]

    try:
        return vector_tile_pb2.tile.FromString(body)
    except DecodeError:
        raise UpstreamError(_BROKEN) from None


def _tags(feature: Any, layer: Any) -> list[tuple[int, int]]:
    numbers, keys, values = list(feature.tags), len(layer.keys), len(layer.values)
    pairs = zip(numbers[::2], numbers[1::2], strict=False)
    return [(key, value) for key, value in pairs if key < keys and value < values]


def _keep_properties(layer: Any, names: Collection[str]) -> None:
    wanted = {at for at, name in enumerate(layer.keys) if name in names}
    keys: dict[int, int] = {}
    values: dict[int, int] = {}
    for feature in layer.features:
        kept = []
        for key, value in _tags(feature, layer):
            if key in wanted:
                kept += [keys.setdefault(key, len(keys)), values.setdefault(value, len(values))]
        feature.tags[:] = kept
    layer.keys[:] = [layer.keys[at] for at in keys]
    before = len(layer.values)
    for at in values:
        layer.values.add().CopyFrom(layer.values[at])
    del layer.values[:before]


def _common_type(kinds: set[str | None]) -> str | None:
    if kinds == {"integer", "number"}:
        return "number"
    return next(iter(kinds)) if len(kinds) == 1 else None
