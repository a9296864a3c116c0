"""Cache keys for what is asked of layers."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from weakref import WeakKeyDictionary

from facade.cache.keys import Key, TileKeys, digest, entry_name, tag
from facade.model.collection import Collection
from facade.model.requests import Layer
from facade.model.tiles import TileMatrixSet
from facade.upstream.client import UpstreamClient

_LATEST_SECONDS = 60.0

_tag = lru_cache(maxsize=4096)(tag)
_tileset_name = lru_cache(maxsize=4096)(entry_name)  # Asked for again with each of its tiles.


class Keys:
    """Makes keys. Each covers its layers' upstream, repairs, style and dimension values.

    `parts` are whatever else changes the answer: a word for its kind, then plain values such as
    a `Call`, `View` or `Format`. Name in `layers` everything that the answer is made from, since
    that is how a purge finds it.
    """

    def __init__(self, ttl: float, client: Callable[[str], UpstreamClient]) -> None:
        self._ttl = ttl
        self._client = client
        self._origins: WeakKeyDictionary[UpstreamClient, str] = WeakKeyDictionary()

    def entry(self, layers: Sequence[Layer | Collection], *parts: object) -> Key:
        """The key of anything but a tile: a map, a legend, feature info, zone data."""
        return Key(*self._name(layers, "", parts))

    def tiles(
        self, layers: Sequence[Layer | Collection], matrix_set: TileMatrixSet, *parts: Hashable
    ) -> TileKeys:
        """The keys of a tileset; `.at(level, row, col)` gives one tile's."""
        geometry = _geometry(_Same(matrix_set))
        return TileKeys(*self._name(layers, matrix_set_tag(matrix_set), (geometry, parts)))

    def collection_tag(self, collection: Collection) -> str:
        """The same in every façade that reads this layer of this upstream, whatever its id."""
        return _tag(self._client(collection.upstream).fingerprint, collection.name)

    def _name(
        self, asked: Sequence[Layer | Collection], matrix_set: str, parts: object
    ) -> tuple[str, float, str, float]:
        layers = [layer if isinstance(layer, Layer) else Layer(layer) for layer in asked]
        collections = [layer.collection for layer in layers]
        name = (_tileset_name if matrix_set else entry_name)(
            tuple(map(self.collection_tag, collections)),
            tuple(dimension_tag(*choice) for layer in layers for choice in layer.dimensions),
            matrix_set,
            tuple(map(self._identity, layers)),
            parts,
        )
        ttls = (self._ttl if c.ttl is None else c.ttl for c in collections)
        upstream = collections[0].upstream if collections else ""
        client_ttl = _LATEST_SECONDS if any(map(_shows_latest, layers)) else math.inf
        return name, min(ttls, default=self._ttl), upstream, client_ttl

    def _identity(self, layer: Layer) -> str:
        collection, style = layer.collection, layer.style
        # Only texts, flags and tuples of them, whose repr is stable and much the quickest spelling.
        return repr(
            (
                self._origin(self._client(collection.upstream)),
                collection.id,
                collection.name,
                collection.members,
                collection.coverage,
                collection.id_property,
                collection.time_property,
                style and (style.id, style.wms_name, style.wmts_name),
                layer.dimensions,
            )
        )

    def _origin(self, client: UpstreamClient) -> str:
        if (origin := self._origins.get(client)) is None:
            repairs = client.settings.repairs.model_dump(mode="json", exclude_defaults=True)
            origin = self._origins[client] = digest(client.fingerprint, repairs)
        return origin


def _shows_latest(layer: Layer) -> bool:
    """Whether a URL that names no time, or "current", may have led here and will soon move on."""
    time = layer.collection.time if layer.dimensions else None
    if time is None:
        return False
    return dict(layer.dimensions).get(time.axis) in map(time.resolve, (None, "current"))


def dimension_tag(axis: str, value: str) -> str:
    return _tag(axis, value)


def matrix_set_tag(matrix_set: TileMatrixSet) -> str:
    return _tag(matrix_set.id)


class _Same:
    """A set that is hashed by identity, since hashing all its levels would cost as much as the
    digest that is being saved."""

    def __init__(self, matrix_set: TileMatrixSet) -> None:
        self.matrix_set = matrix_set

    def __hash__(self) -> int:
        return id(self.matrix_set)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.matrix_set is self.matrix_set


@lru_cache(maxsize=1024)
def _geometry(same: _Same) -> str:
    return digest(same.matrix_set.crs, same.matrix_set.matrices)
