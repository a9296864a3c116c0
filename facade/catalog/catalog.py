"""Everything that is published, at one moment."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from dataclasses import dataclass

from facade.config.mappings import Mappings
from facade.config.settings import Settings
from facade.model.collection import Collection
from facade.model.errors import NotFound, quoted
from facade.model.service import LayerNode, Service
from facade.model.tiles import TileMatrixSet


@dataclass(frozen=True, eq=False)
class Catalog:
    """Never changed: a refresh swaps in a new one, and a client's token selects a part of one.

    `services` are by upstream id and as discovered, so they include layers that are not published.
    `tree` holds every collection, as its WMS groups it; `themes` prefers a WMTS's own Themes.
    `revision` is a digest of all it was built from, and so the same in every worker.
    `updated` is the Unix time at which an upstream's Capabilities last changed.
    """

    settings: Settings
    mappings: Mappings
    title: str
    description: str
    collections: Mapping[str, Collection]
    matrix_sets: Mapping[str, TileMatrixSet]
    tree: tuple[LayerNode, ...]
    themes: tuple[LayerNode, ...]
    services: Mapping[str, tuple[Service, ...]]
    warnings: tuple[str, ...]
    revision: str
    updated: float

    def collection(self, collection_id: str) -> Collection:
        if found := self.collections.get(collection_id):
            return found
        near = difflib.get_close_matches(collection_id[:100], list(self.collections)[:2000], 1)
        advice = f"did you mean {near[0]}?" if near else "/collections lists them."
        raise NotFound(f"There is no collection {quoted(collection_id)}; {advice}", locator="Layer")

    def matrix_set(self, set_id: str) -> TileMatrixSet:
        if found := self.matrix_sets.get(set_id):
            return found
        raise NotFound(
            f"There is no tile matrix set {quoted(set_id)}; /tileMatrixSets lists them.",
            locator="TileMatrixSet",
        )
