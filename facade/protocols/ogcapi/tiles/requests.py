"""From a tile's URL to a request of the model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from facade.catalog.catalog import Catalog
from facade.config.limits import Limits
from facade.model.errors import BadRequest, quoted
from facade.model.formats import Format
from facade.model.requests import Layer, TileRequest
from facade.model.tiles import TileAddress, TileMatrixSet, Tileset
from facade.protocols.ogcapi.maps.background import read_background
from facade.protocols.ogcapi.maps.parameters import (
    HEIGHT,
    MM_PER_PIXEL,
    SCALE_DENOMINATOR,
    WIDTH,
    read_sizing,
    styled_origin,
)
from facade.protocols.ogcapi.maps.view import check_size, size_of
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.parameters.collections import chosen_collections
from facade.protocols.ogcapi.parameters.dimensions import choose_layers
from facade.protocols.ogcapi.query import Query
from facade.protocols.ogcapi.tiles.tilesets import Tiled, TileKind

_MOST_DIGITS = 20


def read_tiled(catalog: Catalog, kind: TileKind, origin: Origin, query: Query) -> Tiled:
    collections = chosen_collections(catalog, origin, query, kind.has, kind.plural)
    styled_origin(origin, query)  # A tileset must not hand out templates that cannot work.
    return Tiled(kind, origin, collections, query.given)


def read_address(variables: Mapping[str, str], tileset: Tileset) -> TileAddress:
    """The tile that a path names, if the tileset has it."""
    row, col = (_index(variables[name], name) for name in ("tileRow", "tileCol"))
    address = TileAddress(variables["tileMatrix"], row, col)
    factor = tileset.check(address).coalescence(row)
    # Where columns are coalesced, each of them names the same tile.
    return replace(address, col=col - col % factor) if factor > 1 else address


def tile_request(
    tiled: Tiled,
    variables: Mapping[str, str],
    query: Query,
    formats: Sequence[Format],
    limits: Limits,
) -> TileRequest:
    """`formats` are those that suit the client equally."""
    tileset = tiled.tileset(variables["tileMatrixSetId"])
    address = read_address(variables, tileset)
    layers = choose_layers(query, tiled.collections, styled_origin(tiled.origin, query).style)
    return TileRequest(
        layers,
        tileset.matrix_set,
        address,
        _format(formats, layers),
        read_background(query),
        _size(query, tileset.matrix_set, address, limits),
        query[MM_PER_PIXEL],
    )


def _index(text: str, name: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= _MOST_DIGITS):
        raise BadRequest(
            f"{name} cannot be {quoted(text)}: give a whole number of 0 or more.", locator=name
        )
    return int(text)


def _format(formats: Sequence[Format], layers: Sequence[Layer]) -> Format | None:
    """None leaves the choice to the engine, if the client takes whatever that may choose."""
    possible = {Format.PNG, Format.JPEG, *layers[0].collection.source_formats[:1]}
    return None if possible.issubset(formats) else formats[0]


def _size(
    query: Query, matrix_set: TileMatrixSet, address: TileAddress, limits: Limits
) -> tuple[int, int] | None:
    matrix = matrix_set.matrix(address.matrix)
    usual = matrix.tile_width, matrix.tile_height
    width, height = query[WIDTH], query[HEIGHT]
    if SCALE_DENOMINATOR in query:
        box = matrix.tile_box(address.row, address.col)
        size = size_of(box, read_sizing(query, matrix_set.crs), limits)
    elif factor := (width or 0) / usual[0] or (height or 0) / usual[1]:
        size = width or max(1, round(usual[0] * factor)), height or max(1, round(usual[1] * factor))
    else:
        return None
    check_size(*size, limits)
    return None if size == usual else size
