"""Legends, relayed from the upstream through the cache."""

from __future__ import annotations

from facade.engine.context import Context
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.requests import Layer
from facade.raster.decode import decode_picture
from facade.raster.encode import encode
from facade.raster.headers import check_image
from facade.upstream.call import Reply
from facade.upstream.failures import require_success
from facade.upstream.wms.calls import get_legend


def legend(layer: Layer, context: Context, format: Format | None = None) -> Payload:
    """The legend of the layer's style, in `format` or else as the upstream has it.

    Raises NotFound unless `model.legends.has_legend`.
    """
    call = get_legend(layer)
    fetcher, collection = context.fetcher, layer.collection
    max_pixels = context.catalog.settings.limits.max_source_pixels

    def check(reply: Reply) -> Payload:
        body = require_success(reply, f"the legend of {collection.id}").body
        return Payload(body, check_image(body, max_pixels).format.media_type)

    def original(context: Context) -> Payload:
        # The key leaves out dimensions, since a legend is the same at every time.
        key = fetcher.keys.entry([collection], "legend", call)
        return fetcher.fetch(key, collection.upstream, call, check, context)

    found = original(context)
    if format is None or found.media_type == format.media_type:
        return found

    def converted(context: Context) -> Payload:
        picture = decode_picture(original(context).body, max_pixels)
        return Payload(encode(picture, format, tight=True), format.media_type)

    key = fetcher.keys.entry([collection], "legend", call, format)
    return fetcher.make(key, converted, context)
