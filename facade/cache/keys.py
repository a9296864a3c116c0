"""Names of cache entries.

A name is `collections/dimensions/set/digest[/level/row/column]`. The digest covers everything that
changes the answer. The rest repeats some of it as short tags, so that a purge can choose entries by
their names alone, in any store.
"""

from __future__ import annotations

import dataclasses
import hashlib
import math
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from enum import Enum
from typing import NamedTuple

from facade.model.tiles import TileAddress


class Key(NamedTuple):
    """The name of one entry, the longest time for which it is fresh, and the id of the upstream
    on whose threads it is renewed. Clients may keep it for `client_ttl` seconds at most."""

    name: str
    ttl: float
    upstream: str
    client_ttl: float = math.inf


class TileKeys(NamedTuple):
    """The keys of tiles that differ only in their address. Deriving one hashes nothing."""

    prefix: str
    ttl: float
    upstream: str
    client_ttl: float = math.inf

    @classmethod
    def around(cls, key: Key) -> TileKeys:
        """Those of the tileset that has this tile."""
        return cls("/".join(key.name.split("/", 4)[:4]), *key[1:])

    def at(self, level: str, row: int, col: int) -> Key:
        return Key(f"{self.prefix}/{level}/{row}/{col}", self.ttl, self.upstream, self.client_ttl)


class Labels(NamedTuple):
    """What a name says of its entry. Only a tile has a `matrix_set` and an `address`."""

    collections: list[str]
    dimensions: list[str]
    matrix_set: str
    address: TileAddress | None

    @classmethod
    def of(cls, name: str) -> Labels:
        collections, dimensions, matrix_set, _, *place = name.split("/", 4)
        address = None
        if place:
            level, row, col = place[0].rsplit("/", 2)
            address = TileAddress(level, int(row), int(col))
        return cls(collections.split("."), dimensions.split("."), matrix_set, address)


def entry_name(
    collections: Iterable[str], dimensions: Iterable[str], matrix_set: str, *parts: object
) -> str:
    """The name, or for tiles the prefix, with these tags and a digest of `parts`."""
    tags = (".".join(sorted(set(tags))) for tags in (collections, dimensions))
    return "/".join((*tags, matrix_set, digest(*parts)))


def tag(*parts: object) -> str:
    """A short label. Should two collide, a purge removes too much, and nothing worse."""
    return digest(*parts)[:10]


def digest(*parts: object) -> str:
    """A hash of plain values that is the same in every process."""
    text = _spell(parts).encode("utf-8", "surrogatepass")
    return hashlib.blake2b(text, digest_size=16).hexdigest()


def _spell(value: object) -> str:
    if isinstance(value, Enum):
        return f"{type(value).__name__}.{value.name}"
    if isinstance(value, float):
        # 1.0 and 1 are the same request, and NumPy's floats have a repr of their own.
        return repr(int(value) if value.is_integer() else float(value))
    if value is None or isinstance(value, str | int | bytes | date | timedelta):
        return repr(value)
    if isinstance(value, tuple | list):
        return f"({','.join(map(_spell, value))})"
    if isinstance(value, Mapping):
        return _spell(frozenset(map(_spell, value.items())))
    if isinstance(value, set | frozenset):
        return f"{{{','.join(sorted(map(_spell, value)))}}}"
    if dataclasses.is_dataclass(value):
        fields = [getattr(value, field.name) for field in dataclasses.fields(value)]
        return type(value).__name__ + _spell(fields)
    raise TypeError(f"A {type(value).__name__} cannot be part of a cache key; pass plain values.")
