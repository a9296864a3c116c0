"""A layer's pixels from the tiles of its WMTS."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial, reduce

from facade.cache.keys import TileKeys
from facade.engine.context import Context
from facade.engine.imagery.formats import RELAYED, source_format
from facade.engine.imagery.replies import checked_tile
from facade.engine.imagery.sheets import Sheet, Wish, check_size, is_affordable
from facade.model.box import Box
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.requests import Layer
from facade.model.tiles import TileAddress, TileMatrix, TileMatrixSet, Tileset
from facade.model.wmts_source import NativeTileset, WmtsSource
from facade.raster.lattice import Lattice, Piece, Rect, Window
from facade.raster.planes import cylinder
from facade.raster.targets import Fit, Target
from facade.upstream.wmts.calls import get_tile

# Enlarging blurs, and shrinking only costs: this weight takes the finer level from 1.15 times up.
_ENLARGING = 4


@dataclass(frozen=True, slots=True)
class Tiled:
    """`natives` are the tilesets to choose from."""

    layer: Layer
    wmts: WmtsSource
    natives: Sequence[NativeTileset]

    @property
    def upstream(self) -> str:
        return self.layer.collection.upstream

    @property
    def preferred_format(self) -> Format | None:
        return next((format for format in self.wmts.formats if format in RELAYED), None)

    def with_tile(self, matrix_set: TileMatrixSet, address: TileAddress) -> Tiled | None:
        """This source with only the tileset that has that very tile, if one has."""
        for native in self.natives:
            if native.tileset.matrix_set.id == matrix_set.id:
                limits = native.tileset.limits.get(address.matrix)
                if limits and limits.contains(address.row, address.col):
                    return Tiled(self.layer, self.wmts, (native,))
        return None

    def keys(self, native: NativeTileset, format: Format, context: Context) -> TileKeys:
        """Of the tiles as the upstream sent them: maybe empty, maybe in another format."""
        matrix_set = native.tileset.matrix_set
        return context.fetcher.keys.tiles([self.layer], matrix_set, "wmts", native.name, format)

    def tile(
        self,
        native: NativeTileset,
        format: Format,
        keys: TileKeys,
        address: TileAddress,
        context: Context,
        *,
        numeric: bool = False,
    ) -> Payload:
        matrix = native.tileset.matrix_set.matrix(address.matrix)
        size, limits = (matrix.tile_width, matrix.tile_height), context.catalog.settings.limits
        return context.fetcher.fetch(
            keys.at(address.matrix, address.row, address.col),
            self.upstream,
            get_tile(self.layer, native, address, format),
            partial(checked_tile, size=size, limits=limits, numeric=numeric),
            context,
        )

    def sheet(self, target: Target, wish: Wish, context: Context) -> Sheet | None:
        chosen = self._choose(target)
        if chosen is None:
            return None
        native, fit = chosen
        positions = target.positions(native.tileset.matrix_set.crs)
        limits, needed = context.catalog.settings.limits, positions.extent.box
        if needed is None:
            return None
        found = None
        for matrix, window in _windows(native.tileset, fit, needed):
            found = matrix, window
            if is_affordable(window, target, limits):
                break
        if found is None:
            return None
        matrix, window = found
        blocks = _blocks(window, matrix)
        check_size(window, _count(blocks), self.layer.collection.id, limits)
        cells = {(r, c): None for b in blocks for r in b[0] for c in b[1]}
        addresses = [TileAddress(matrix.id, row, col) for row, col in cells]
        pieces = [_piece(matrix, address) for address in addresses]
        return Sheet(window, positions, pieces, self._tiles(native, addresses, wish, context), wish)

    def _choose(self, target: Target) -> tuple[NativeTileset, Fit] | None:
        """The tileset that covers most, then has the detail, then is the least distorted."""
        ranked = []
        for native in self.natives:
            tileset, crs = native.tileset, native.tileset.matrix_set.crs
            if not tileset.limits:
                continue
            coarsest, *_, finest = (*tileset.limits, *tileset.limits)
            by_id = tileset.matrix_set.by_id
            if fit := target.fit(crs, _reach(tileset), self.layer.collection.extent):
                blurred = math.log2(by_id[finest].cell_size / fit.cell)
                wasteful = math.log2(fit.cell / by_id[coarsest].cell_size) - 2
                misfit = round(max(0, blurred, wasteful))
                is_other = not crs.same_plane(target.crs)
                rank = -round(fit.cover, 3), misfit, is_other, round(fit.distortion, 1)
                if rank == (-1, 0, False, 0):
                    return native, fit
                ranked.append((rank, native, fit))
        return min(ranked, key=lambda entry: entry[0])[1:] if ranked else None

    def _tiles(
        self, native: NativeTileset, addresses: Sequence[TileAddress], wish: Wish, context: Context
    ) -> list[Payload]:
        # Sharing the format of relayed tiles shares their cache entries.
        lossy = wish.lossy and self.preferred_format is Format.JPEG
        format = source_format(self.wmts.formats, replace(wish, lossy=lossy))
        keys, fetcher = self.keys(native, format, context), context.fetcher
        held = [fetcher.peek(keys.at(a.matrix, a.row, a.col)) for a in addresses]
        missing = [address for address, tile in zip(addresses, held, strict=True) if tile is None]
        fetch = partial(self.tile, native, format, keys, context=context, numeric=wish.numeric)
        fetched = iter(
            fetcher.in_parallel(self.upstream, fetch, missing, context) if missing else ()
        )
        return [tile or next(fetched) for tile in held]


@lru_cache(maxsize=256)
def _reach(tileset: Tileset) -> Box:
    """Where any level has data. A layer may have the world at first, and then only cities."""
    matrices = [tileset.matrix_set.by_id[id] for id in tileset.limits]
    finest = matrices[-1].block_box(tileset.limits[matrices[-1].id])
    return reduce(Box.union, filter(None, (_core(tileset, m) for m in matrices)), finest)


def _core(tileset: Tileset, matrix: TileMatrix) -> Box | None:
    """The level's block less its outer tiles, which its data may only just reach into."""
    box = matrix.block_box(tileset.limits[matrix.id]).grown(-matrix.span_x, -matrix.span_y)
    return box if box.width > 0 and box.height > 0 else None


def _windows(tileset: Tileset, fit: Fit, needed: Box) -> Iterator[tuple[TileMatrix, Window]]:
    """Of the levels that have data there, from the best to the coarsest."""
    is_missed = False
    for matrix in _levels(tileset, fit.cell):
        if is_missed and not ((core := _core(tileset, matrix)) and core.intersection(needed)):
            continue
        margin = int(max(fit.cell_x, fit.cell_y) / matrix.cell_size / 2)
        window = _lattice(tileset, matrix).window(needed, margin)
        is_missed = window is None
        if window:
            yield matrix, window


def _levels(tileset: Tileset, cell: float) -> list[TileMatrix]:
    """The level that suits `cell` best, and then the coarser ones."""

    def cost(matrix: TileMatrix) -> float:
        steps = math.log(matrix.cell_size / cell)
        return _ENLARGING * steps if steps > 0 else -steps

    matrices = [tileset.matrix_set.by_id[id] for id in tileset.limits]
    return matrices[matrices.index(min(matrices, key=cost)) :: -1]


def _lattice(tileset: Tileset, matrix: TileMatrix) -> Lattice:
    crs, cell, limits = tileset.matrix_set.crs, matrix.cell_size, tileset.limits[matrix.id]
    valid = Rect(
        limits.min_col * matrix.tile_width,
        limits.min_row * matrix.tile_height,
        (limits.max_col + 1) * matrix.tile_width,
        (limits.max_row + 1) * matrix.tile_height,
    )
    period = 0
    if globe := cylinder(crs):
        period = round(globe.width / cell)
        west = round((_west_edge(matrix, globe) - matrix.left) / cell)
        south = round((matrix.top - globe.min_y) / cell) if crs.is_geographic else valid.bottom
        # Tiles may run on past the antimeridian and the pole, with nothing in them.
        valid = valid.within(Rect(west, valid.top, west + period, south)) or valid
    return Lattice(crs, matrix.left, matrix.top, cell, cell, valid, period)


def _west_edge(matrix: TileMatrix, globe: Box) -> float:
    """Where one turn of the globe begins: a grid may count longitudes from 0 to 360."""
    return (
        matrix.left if matrix.left > globe.min_x and matrix.box.max_x > globe.max_x else globe.min_x
    )


def _blocks(window: Window, matrix: TileMatrix) -> list[tuple[range, range]]:
    """The rows and columns of tiles in each part of the window."""
    width, height = matrix.tile_width, matrix.tile_height
    return [
        (range(top // height, -(-bottom // height)), range(left // width, -(-right // width)))
        for (left, top, right, bottom), _ in window.parts
    ]


def _count(blocks: list[tuple[range, range]]) -> int:
    """Without listing them, which may be millions. Parts share their rows, and may overlap."""
    columns = end = 0
    for span in sorted((block[1] for block in blocks), key=lambda span: span.start):
        columns += max(0, span.stop - max(span.start, end))
        end = max(end, span.stop)
    return columns * len(blocks[0][0])


def _piece(matrix: TileMatrix, address: TileAddress) -> Piece:
    width, height = matrix.tile_width, matrix.tile_height
    left, top = address.col * width, address.row * height
    rect = Rect(left, top, left + width, top + height)
    return Piece(rect, rect)
