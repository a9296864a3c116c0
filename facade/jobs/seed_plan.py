"""The tiles that a seed will ask for, counted before any is fetched."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from facade.catalog.catalog import Catalog
from facade.engine.context import Context
from facade.engine.coverages import coverage_tile
from facade.engine.tiles import map_tile, tile_key
from facade.engine.vector_tiles import vector_tile
from facade.jobs.tile_choice import Patch, Shard, TileChoice, native_set_ids
from facade.model.collection import Collection, Style
from facade.model.errors import BadRequest
from facade.model.feature_requests import VectorTileRequest, has_vector_tiles
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.registered_sets import WEB_MERCATOR_QUAD
from facade.model.requests import Layer, TileRequest
from facade.model.tiles import TileAddress, TileMatrixSet, Tileset

PICTURES = (Format.PNG, Format.JPEG, Format.WEBP, Format.JXL, Format.TIFF)
COVERAGES = (Format.TIFF, Format.NETCDF)
VECTORS = (Format.MVT, Format.GEOJSON)
UNASKED_TILES = 10_000
"""With no levels named, a tileset is seeded from the top for as long as it stays within this."""


@dataclass(frozen=True, slots=True)
class Series:
    """One layer's tiles in one set and format. With no `format`, as a map viewer asks for them."""

    layer: Layer
    matrix_set: TileMatrixSet
    format: Format | None
    patches: Sequence[Patch]

    @property
    def count(self) -> int:
        return sum(patch.count for patch in self.patches)

    @property
    def is_map(self) -> bool:
        is_coverage = self.layer.collection.coverage and self.format in COVERAGES
        return not (is_coverage or self.format in VECTORS)

    @property
    def shown_format(self) -> Format:
        """Unless one was chosen, the format that the tileset's first link has."""
        wmts = self.layer.collection.wmts
        natives = [format for format in (wmts.formats if wmts else ()) if format in PICTURES[:3]]
        return self.format or next(iter(natives), Format.PNG)

    def blocks(self) -> Iterator[list[TileAddress]]:
        """Tiles that one upstream request is likely to yield together."""
        blocks = (block for patch in self.patches for block in patch.blocks())
        return blocks if self.is_map else ([address] for block in blocks for address in block)

    def fetch(self, address: TileAddress, context: Context) -> Payload:
        place = (self.layer,), self.matrix_set, address
        if self.format in VECTORS:
            return vector_tile(VectorTileRequest(*place, self.shown_format), context)
        request = TileRequest(*place, self.shown_format)
        if not self.is_map:
            return coverage_tile(request, context)
        tile = map_tile(request, context)
        # A client that names no format may be sent another entry.
        unnamed = replace(request, format=None)
        if self.format is None and tile_key(unnamed, context) != tile_key(request, context):
            map_tile(unnamed, context)
        return tile


def plan(
    catalog: Catalog, choice: TileChoice, styles: Sequence[str], formats: Sequence[Format]
) -> list[Series]:
    """What is not chosen is as clients get it by default."""
    planned = []
    for collection in choice.collections_in(catalog):
        layers = _layers(collection, choice, styles)
        for set_id in choice.matrix_sets or [_usual_set_id(collection)]:
            tileset = collection.tileset(set_id)
            patches = _patches(catalog, collection, tileset, choice)
            for layer, format in itertools.product(layers, _formats(collection, formats)):
                planned.append(Series(layer, tileset.matrix_set, format, patches))
    return planned


def _layers(collection: Collection, choice: TileChoice, style_ids: Sequence[str]) -> list[Layer]:
    values = choice.values_of(collection)
    styles: Sequence[Style | None] = [collection.style(id) for id in style_ids]
    return [
        Layer.of(collection, style, dict(zip(values, combination, strict=True)))
        for style in styles or [None]
        for combination in itertools.product(*values.values())
    ]


def _usual_set_id(collection: Collection) -> str:
    natives = native_set_ids(collection)
    return natives[0] if natives and WEB_MERCATOR_QUAD not in natives else WEB_MERCATOR_QUAD


def _formats(collection: Collection, asked: Sequence[Format]) -> Sequence[Format | None]:
    offered = (
        *(PICTURES if collection.has_maps else ()),
        *(COVERAGES if collection.coverage else ()),
        *(VECTORS if has_vector_tiles(collection) else ()),
    )
    if not offered or not set(asked).issubset(offered):
        keys = ", ".join(dict.fromkeys(format.key for format in offered)) or "none"
        raise BadRequest(f"{collection.id} has no such tiles; its formats are: {keys}.")
    return asked or [None if collection.has_maps else offered[0]]


def _patches(
    catalog: Catalog, collection: Collection, tileset: Tileset, choice: TileChoice
) -> list[Patch]:
    if not any(matrix.id in tileset.limits for matrix in choice.matrices_of(tileset.matrix_set)):
        raise BadRequest(
            f"{collection.id} has no tiles at those levels of {tileset.matrix_set.id}; "
            f"it has levels {', '.join(tileset.limits)}."
        )
    patches = [
        replace(patch, limits=shared)
        for patch in choice.patches(catalog, collection, tileset.matrix_set)
        if (own := tileset.limits.get(patch.matrix.id))
        and (shared := patch.limits.intersection(own))
    ]
    if choice.levels:
        return patches
    totals = itertools.accumulate(replace(patch, shard=Shard()).count for patch in patches)
    beyond = {
        p.matrix.id for p, total in zip(patches, totals, strict=True) if total > UNASKED_TILES
    }
    if patches and patches[0].matrix.id in beyond:
        raise BadRequest(f"The first level of {collection.id} is large; name the levels to seed.")
    return [patch for patch in patches if patch.matrix.id not in beyond]
