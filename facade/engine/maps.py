"""A map: the WMS's own where it can draw it as asked, otherwise one that we put together."""

from __future__ import annotations

from functools import partial

from facade.engine.context import Context
from facade.engine.fetch import combined
from facade.engine.imagery.drawing import Drawing, allows_loss, background_in
from facade.engine.imagery.drawn import Drawn
from facade.engine.imagery.easels import on_easel
from facade.engine.imagery.formats import RELAYED
from facade.engine.imagery.replies import checked_map, checked_svg
from facade.engine.imagery.services import sources_for
from facade.engine.imagery.sheets import Wish
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.requests import WHITE, Background, MapRequest
from facade.raster.compose import on_background
from facade.raster.decode import decode_picture
from facade.raster.encode import encode
from facade.raster.image import filled
from facade.raster.targets import ViewTarget
from facade.upstream.call import Reply


def draw_map(request: MapRequest, context: Context) -> Payload:
    """What comes from upstream is cached; what is put together from it is not."""
    view, format = request.view, request.format
    background = background_in(format, request.background)
    sources, target = sources_for(request.layers), ViewTarget(view)
    match sources:
        case [Drawn() as drawn] if can_relay(drawn, target, format, background):
            call = drawn.call(view, format, background, request.mm_per_pixel)
            check = partial(relayed_map, request=request, context=context)
            return drawn.fetch(call, check, context, "as asked")
    wish = Wish(lossy=allows_loss(format, background), mm_per_pixel=request.mm_per_pixel)
    drawing = Drawing.fetch(sources, target, wish, context)
    write = partial(encode, format=format, view=view, keep_alpha=background.transparent)
    return combined(drawing.parts, drawing.finish(background, write), format.media_type)


def can_relay(drawn: Drawn, target: ViewTarget, format: Format, background: Background) -> bool:
    """Whether the answer to one GetMap is the map."""
    return (
        (format in RELAYED or format is Format.SVG)
        and format in drawn.endpoint.formats
        # A WMS need not keep the colour of transparent pixels.
        and (not background.transparent or background.color == WHITE)
        and drawn.draws_at_once(target)
    )


def relayed_map(reply: Reply, request: MapRequest, context: Context) -> Payload:
    """The upstream's bytes, converted only if they are not in the format that was asked for."""
    view, format, limits = request.view, request.format, context.catalog.settings.limits
    if format is Format.SVG:
        return checked_svg(reply)
    sent = checked_map(reply, (view.width, view.height), limits)
    if sent.body and sent.media_type == format.media_type:
        return sent

    def convert() -> bytes:
        if sent.body:
            picture = decode_picture(sent.body, limits.max_source_pixels)
        else:
            picture = filled(view.width, view.height)
        return encode(on_background(picture, background_in(format, request.background)), format)

    return Payload(
        on_easel(convert, 2 * view.width * view.height, context.deadline), format.media_type
    )
