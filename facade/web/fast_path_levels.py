"""What the fast path knows of one level of a tileset, learned from a route's own answer.

The fast path parses no protocol. When a route has answered `…/{level}/{row}/{col}` with the very
entry that the cache holds for that address, URLs that differ only in row and column are answered by
the entries beside it, with the same headers.
"""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from werkzeug.http import is_entity_header, parse_list_header

from facade.cache.keys import Key, Labels, TileKeys
from facade.catalog.catalog import Catalog
from facade.engine.keys import matrix_set_tag
from facade.model.collection import Collection
from facade.model.payload import Payload
from facade.model.tiles import TileAddress, TileLimits
from facade.protocols.ogcapi.parameters.dimensions import TIME_HEADERS
from facade.web.documents import WORTH_COMPRESSING, is_compressible
from facade.web.handover import Handover, TileMaker
from facade.web.headers import ALWAYS
from facade.web.visit import Visit

Headers = tuple[tuple[str, str], ...]
Shape = tuple[str, bool, bool]

# An answer with any other header is not learned, since that header may differ from tile to tile.
_SHARED = frozenset(
    ("Content-Type", "Content-Security-Policy", "Vary", *TIME_HEADERS, *dict(ALWAYS))
)
_OF_EACH_TILE = frozenset(
    ("Cache-Control", "Content-Encoding", "Content-Length", "ETag", "X-Cache", "X-Request-Id")
)
_OF_A_SUCCESSOR = frozenset(("Link", "Deprecation", "Sunset"))


class Look(NamedTuple):
    """The headers that tiles of one shape share, and those of them that a 304 has."""

    headers: Headers
    unmodified: Headers
    compressible: bool


@dataclass(frozen=True, slots=True)
class Level:
    """`catalog` is the part that its clients may see, and it holds `until` that Unix time.

    `successor` is what stands before and after `{row}/{col}` in that URL, below our address.
    It is not for requests that have a header in `varies`, such as a login that a mount passes on.
    """

    id: str
    keys: TileKeys
    limits: TileLimits
    looks: Mapping[Shape, Look]
    catalog: Catalog
    until: float
    protocol: str
    collections: tuple[str, ...]
    successor: tuple[str, str] | None
    varies: frozenset[str]
    make: TileMaker | None

    def holds(self, row: int, col: int, environ: Mapping[str, str]) -> bool:
        is_varied = self.varies and any(map(environ.get, self.varies))
        return not is_varied and self.limits.contains(row, col) and time.time() < self.until

    def look_of(self, tile: object) -> Look | None:
        """None unless it is a tile, of a shape that a route has been seen to send."""
        return self.looks.get(_shape_of(tile)) if isinstance(tile, Payload) else None

    def joined(self, older: Level | None) -> Level:
        """With what an `older` lesson knew of the same tiles."""
        if older is None or (older.keys, older.catalog) != (self.keys, self.catalog):
            return self
        limits = max(self.limits, older.limits, key=lambda limits: limits.count)
        is_current = time.time() < older.until
        return replace(
            self, limits=limits, looks={**older.looks, **self.looks} if is_current else self.looks
        )


def _shape_of(payload: Payload) -> Shape:
    """All about a tile that decides its shared headers."""
    return payload.media_type, not payload.body, len(payload.body) > WORTH_COMPRESSING


def learn(
    handover: Handover,
    row: int,
    col: int,
    key: Key,
    kept: Payload,
    headers: Sequence[tuple[str, str]],
    began: float,
) -> Level | None:
    """The lesson of a visit that `began` then, if its answer was what is `kept` at `key`."""
    if handover.sent is None or handover.sent[1].etag != kept.etag:
        return None
    visit = handover.sent[0]
    labels = Labels.of(key.name)
    address = labels.address
    if address is None or (address.row, address.col) != (row, col):
        return None
    collections = [visit.catalog.collection(id) for id in visit.collections]
    limits = _limits(collections, labels.matrix_set, address)
    successor = _successor(visit, address)
    known = _SHARED | _OF_EACH_TILE | (_OF_A_SUCCESSOR if successor else frozenset())
    if limits is None or (visit.successor and not successor) or not known.issuperset(dict(headers)):
        return None
    varies = _environ_keys(", ".join(value for name, value in headers if name == "Vary"))
    if not varies.isdisjoint(visit.request.environ):
        return None
    shared = tuple(header for header in headers if header[0] in _SHARED)
    # "Latest" and "now" move on, though the catalog stays the same.
    query = visit.request.query_string
    is_timed = any(c.dimensions or (c.wfs and query) for c in collections)
    return Level(
        address.matrix,
        TileKeys.around(key),
        limits,
        {_shape_of(kept): _look(shared, is_compressible(kept.body, kept.media_type))},
        visit.catalog,
        math.floor(began) + 1 if is_timed else math.inf,
        visit.protocol,
        visit.collections,
        successor,
        varies,
        handover.make,
    )


def _limits(
    collections: Sequence[Collection], set_tag: str, address: TileAddress
) -> TileLimits | None:
    """The tiles that all the collections have: the cache may hold others, that routes refuse."""
    tilesets = [
        tileset
        for collection in collections
        for tileset in collection.tilesets
        if matrix_set_tag(tileset.matrix_set) == set_tag
    ]
    found = [limits for tileset in tilesets if (limits := tileset.limits.get(address.matrix))]
    if not found or len(found) != len(collections):
        return None
    row, col = address.row, address.col
    shared: TileLimits | None = found[0]
    # A mount's path may put the row last or count it from the bottom, and these do not show it.
    if row == col:
        shared = TileLimits(row, row, col, col)
    elif 2 * row + 1 == tilesets[0].matrix_set.matrix(address.matrix).rows:
        shared = replace(found[0], min_row=row, max_row=row)
    for limits in found:
        shared = shared and shared.intersection(limits)
    return shared


def _successor(visit: Visit, address: TileAddress) -> tuple[str, str] | None:
    """Without our address, which each request's own Host decides."""
    if not visit.successor:
        return None
    path, mark, query = visit.successor.removeprefix(visit.site.base).partition("?")
    before, place, after = path.rpartition(f"/{address.row}/{address.col}.")
    return (f"{before}/", f".{after}{mark}{query}") if place else None


@lru_cache(maxsize=16)
def _environ_keys(vary: str) -> frozenset[str]:
    """Of the headers in `Vary`, but for the two that the fast path heeds itself."""
    names = {name.upper().replace("-", "_") for name in parse_list_header(vary)}
    return frozenset(f"HTTP_{name}" for name in names - {"ACCEPT", "ACCEPT_ENCODING"})


@lru_cache(maxsize=256)
def _look(headers: Headers, compressible: bool) -> Look:
    """Cached so that thousands of levels share a few."""
    unmodified = tuple(header for header in headers if not is_entity_header(header[0]))
    return Look(headers, unmodified, compressible)
