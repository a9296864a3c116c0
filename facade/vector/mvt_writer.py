"""Mapbox Vector Tiles 2.1 from features that are already in whole cells.

The commands of a whole layer are worked out in NumPy: mapbox-vector-tile's own encoder takes a
Python step for each point, and many times as long.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from facade.model.feature import Feature
from facade.vector.geometries import Geometries, geometries_of
from facade.vector.libraries import shapely, vector_tile_pb2

Integers = NDArray[np.int64]

_MOVE_TO, _LINE_TO, _CLOSE_PATH = 1, 2, 7
_NUMBERED = re.compile(r"(?:[^.]+\.)?(0|[1-9]\d{0,17})", re.ASCII)


def write_layer(name: str, features: Sequence[Feature], extent: int) -> bytes:
    """A tile of one layer; empty if there are no features. Tiles can be joined end to end."""
    if not features:
        return b""
    geometries = geometries_of(features)
    dimensions = shapely.get_dimensions(geometries)
    commands: dict[int, list[int]] = {}
    for dimension in np.unique(dimensions).tolist():
        places = np.flatnonzero(dimensions == dimension)
        commands.update(zip(places.tolist(), _commands(geometries[places], dimension), strict=True))
    tile = vector_tile_pb2.tile()
    layer = tile.layers.add(version=2, name=name, extent=extent)
    tags = _Tags(layer)
    for at, (feature, dimension) in enumerate(zip(features, dimensions.tolist(), strict=True)):
        number, properties = _identified(feature)
        layer.features.add(
            id=number, tags=tags.of(properties), type=dimension + 1, geometry=commands[at]
        )
    return bytes(tile.SerializeToString())


def _identified(feature: Feature) -> tuple[int | None, Mapping[str, Any]]:
    """MVT ids are numbers: `roads.7` is 7. Any other id is a digest, and also the property `id`."""
    if feature.id is None:
        return None, feature.properties
    if match := _NUMBERED.fullmatch(str(feature.id)):
        return int(match[1]), feature.properties
    digest = hashlib.blake2b(str(feature.id).encode(), digest_size=8).digest()
    # 53 bits, which a JavaScript number holds exactly.
    return int.from_bytes(digest) >> 11, {"id": feature.id, **feature.properties}


class _Tags:
    """Fills a layer's tables of keys and values, each entry once."""

    def __init__(self, layer: Any) -> None:
        self._layer = layer
        self._keys: dict[str, int] = {}
        self._values: dict[tuple[type, object], int] = {}

    def of(self, properties: Mapping[str, Any]) -> list[int]:
        tags = []
        for name, value in properties.items():
            if value is None:
                continue
            if isinstance(value, dict | list):
                value = orjson.dumps(value).decode()
            if (key := self._keys.get(name)) is None:
                key = self._keys[name] = len(self._keys)
                self._layer.keys.append(name)
            typed = type(value), value  # To a dict, 1, 1.0 and True are one key.
            if (place := self._values.get(typed)) is None:
                place = self._values[typed] = len(self._values)
                self._add(value)
            tags += [key, place]
        return tags

    def _add(self, value: str | float) -> None:
        add = self._layer.values.add
        if isinstance(value, str):
            add(string_value=value)
        elif isinstance(value, bool):
            add(bool_value=value)
        elif isinstance(value, float):
            add(double_value=value)
        elif value < 0:
            add(sint_value=value)
        elif value < 2**63:
            add(int_value=value)
        else:
            add(uint_value=value)


def _commands(geometries: Geometries, dimension: int) -> list[list[int]]:
    """The command stream of each geometry. A path is a line, a ring, or all points of a feature."""
    points, paths, owners = _paths(geometries, dimension)
    counts = np.bincount(paths, minlength=len(owners))
    firsts = np.cumsum(counts) - counts
    steps = np.diff(points, axis=0, prepend=0)
    leading = np.flatnonzero(np.diff(owners, prepend=-1))
    steps[firsts[leading]] = points[firsts[leading]]  # Each feature starts from the origin.

    sizes = 2 * counts + dimension + 1  # A path has one, two or three commands.
    starts = np.cumsum(sizes) - sizes
    stream = np.full(sizes.sum(), -1)
    stream[starts] = _MOVE_TO | (1 if dimension else counts) << 3
    if dimension:
        stream[starts + 3] = _LINE_TO | (counts - 1) << 3
    if dimension == 2:
        stream[starts + sizes - 1] = _CLOSE_PATH | 1 << 3
    stream[stream < 0] = ((steps << 1) ^ (steps >> 63)).ravel()

    numbers, cuts = stream.tolist(), [*starts[leading].tolist(), len(stream)]
    return [numbers[cuts[at] : cuts[at + 1]] for at in range(len(leading))]


def _paths(geometries: Geometries, dimension: int) -> tuple[Integers, Integers, Integers]:
    """The points, the path of each point, and the geometry of each path."""
    owners = np.arange(len(geometries))
    if dimension:
        geometries, owners = shapely.get_parts(geometries, return_index=True)
    if dimension == 2:
        # An outer ring has a positive area. With y down, that looks clockwise.
        oriented = shapely.orient_polygons(geometries)
        geometries, polygons = shapely.get_rings(oriented, return_index=True)
        owners = owners[polygons]
    points, paths = shapely.get_coordinates(geometries, return_index=True)
    if dimension:
        moves = np.diff(points, axis=0, prepend=np.nan).any(axis=1)
        kept = moves | (np.diff(paths, prepend=-1) != 0)
        points, paths = points[kept], paths[kept]
    if dimension == 2:
        kept = np.diff(paths, append=-1) == 0  # ClosePath stands for the last point.
        points, paths = points[kept], paths[kept]
    return points.astype(np.int64), paths, owners
