"""A map tile: the upstream's own where it has that very tile, otherwise one made and cached."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache, partial

from facade.cache.keys import Key, TileKeys
from facade.engine.context import Context
from facade.engine.fetch import combined
from facade.engine.imagery.drawing import Drawing, allows_loss, background_in
from facade.engine.imagery.drawn import Drawn
from facade.engine.imagery.formats import RELAYED
from facade.engine.imagery.metatiles import Metatile, metatile, single_tile
from facade.engine.imagery.services import sources_for
from facade.engine.imagery.sheets import Wish
from facade.engine.imagery.tiled import Tiled
from facade.engine.maps import can_relay, relayed_map
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.requests import Background, MapRequest, TileRequest
from facade.model.tiles import TileAddress
from facade.raster.compose import on_background
from facade.raster.decode import decode_picture
from facade.raster.encode import encode
from facade.raster.image import Raster, filled
from facade.raster.targets import ViewTarget

Sources = list[Drawn | Tiled]


def map_tile(request: TileRequest, context: Context) -> Payload:
    """Never empty: where the upstream has no data, the tile is blank."""
    request, sources = _settled(request)
    if relay := _relay(request, sources):
        return _relayed(request, *relay, context)
    keys = _made_keys(request, context)
    key = key_at(keys, request.address)
    drawn = [source for source in sources if isinstance(source, Drawn)]
    fetcher, settings = context.fetcher, context.catalog.settings.cache
    if held := fetcher.peek(key):
        return held
    if drawn and fetcher.keeps(key):
        block = metatile(request, drawn, settings, settings.metatile_buffer)
    elif len(sources) == len(drawn) == 1 and (as_map := _as_one_map(request, drawn[0])):
        call = drawn[0].call(as_map.view, as_map.format, as_map.background, as_map.mm_per_pixel)
        check = partial(relayed_map, request=as_map, context=context)
        return fetcher.fetch(key, drawn[0].upstream, call, check, context)
    else:
        block = single_tile(request)
    batch = [key_at(keys, address) for address in block.tiles]
    return fetcher.make_many(key, batch, partial(_draw, request, sources, block), context)


def tile_key(request: TileRequest, context: Context) -> Key:
    """Where the tile is kept.

    What is kept is the answer unless it is empty, or in another format than `request` names:
    a relayed tile is kept as the upstream sent it.
    """
    request, sources = _settled(request)
    if relay := _relay(request, sources):
        tiled, format = relay
        return key_at(tiled.keys(tiled.natives[0], format, context), request.address)
    return key_at(_made_keys(request, context), request.address)


def canonical(request: TileRequest) -> TileRequest:
    """One spelling for equal requests: no size but another, and a wide tile's first column."""
    address = request.address
    matrix = request.matrix_set.matrix(address.matrix)
    if beyond_first := address.col % matrix.coalescence(address.row):
        request = replace(request, address=replace(address, col=address.col - beyond_first))
    if request.size == (matrix.tile_width, matrix.tile_height):
        return replace(request, size=None)
    return request


def key_at(keys: TileKeys, address: TileAddress) -> Key:
    return keys.at(address.matrix, address.row, address.col)


def _settled(request: TileRequest) -> tuple[TileRequest, Sources]:
    """The request in its one spelling, and where its layers come from."""
    request = canonical(request)
    # Only a WMS can draw at another size or for another display.
    is_standard = request.size is None and request.mm_per_pixel is None
    tile = (request.matrix_set, request.address) if is_standard else None
    sources = sources_for(request.layers, tile)
    if request.format is None and any(
        isinstance(source, Drawn) and Format.PNG in source.endpoint.formats for source in sources
    ):
        request = replace(request, format=Format.PNG)
    return request, sources


def _relay(request: TileRequest, sources: Sources) -> tuple[Tiled, Format] | None:
    """The source that has this very tile, and the format to ask it for."""
    tiled = sources[0] if len(sources) == 1 else None
    if not isinstance(tiled, Tiled) or request.background or request.size:
        return None
    format = request.format or tiled.preferred_format
    if format is None or format not in RELAYED or format not in tiled.wmts.formats:
        return None
    native = tiled.with_tile(request.matrix_set, request.address)
    return (native, format) if native else None


def _relayed(request: TileRequest, tiled: Tiled, format: Format, context: Context) -> Payload:
    native, fetcher = tiled.natives[0], context.fetcher
    keys = tiled.keys(native, format, context)
    fetch = partial(tiled.tile, native, format, keys, request.address)
    sent = fetch(context)
    if not sent.body:
        wanted = request.format or Format.PNG
        view = request.view
        return combined([sent], _blank(view.width, view.height, wanted), wanted.media_type)
    if request.format is None or sent.media_type == format.media_type:
        return sent

    key = key_at(_made_keys(request, context), request.address)

    def convert(context: Context) -> Payload:
        source = fetch(context) if fetcher.keeps(key) else sent
        view, limit = request.view, context.catalog.settings.limits.max_source_pixels
        picture = (
            decode_picture(source.body, limit) if source.body else filled(view.width, view.height)
        )
        return _encoded(picture, request, format)

    return fetcher.make(key, convert, context)


def _made_keys(request: TileRequest, context: Context) -> TileKeys:
    looks = request.format, request.background, request.size, request.mm_per_pixel
    return context.fetcher.keys.tiles(request.layers, request.matrix_set, "map", *looks)


def _as_one_map(request: TileRequest, drawn: Drawn) -> MapRequest | None:
    format = request.format or next((f for f in RELAYED if f in drawn.endpoint.formats), Format.PNG)
    background = background_in(format, request.background or Background())
    if not can_relay(drawn, ViewTarget(request.view), format, background):
        return None
    return MapRequest(request.layers, request.view, format, background, request.mm_per_pixel)


def _draw(
    request: TileRequest, sources: Sources, block: Metatile, context: Context
) -> list[Payload]:
    background = request.background and background_in(request.format, request.background)
    lossy = allows_loss(request.format, background)
    wish = Wish(lossy=lossy, stored=True, mm_per_pixel=request.mm_per_pixel)
    drawing = Drawing.fetch(sources, ViewTarget(block.view), wish, context)
    was_jpeg = {part.media_type for part in drawing.parts if part.body} == {Format.JPEG.media_type}

    def cut(picture: Raster) -> list[Payload]:
        format = request.format or (Format.JPEG if was_jpeg and picture.opaque else Format.PNG)
        return [
            _encoded(
                picture.cut(*at[:2], at.width, at.height), replace(request, address=address), format
            )
            for address, at in block.tiles.items()
        ]

    return drawing.finish(background, cut)


def _encoded(picture: Raster, request: TileRequest, format: Format) -> Payload:
    keep_alpha = request.background is not None and request.background.transparent
    body = encode(picture, format, request.view, keep_alpha=keep_alpha, tight=True)
    return Payload(body, format.media_type)


@lru_cache(maxsize=32)
def _blank(width: int, height: int, format: Format) -> bytes:
    return encode(on_background(filled(width, height), Background()), format, tight=True)
