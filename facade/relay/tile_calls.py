"""Asking a WMTS that has only RESTful templates for what a mounted request names."""

from facade.model.errors import BadRequest, quoted
from facade.model.requests import Layer
from facade.model.tiles import TileAddress
from facade.relay.request import Mounted
from facade.upstream.call import Call
from facade.upstream.wmts import calls


def tile_call(layer: Layer, request: Mounted) -> Call:
    """The request must have been checked against the layer, since its values go into a path."""
    source = layer.collection.wmts
    assert source
    native = next(t for t in source.tilesets if t.name == request.param("tilematrixset"))
    levels = {theirs: ours for ours, theirs in native.level_names.items()}
    row, col = _whole(request, "tilerow"), _whole(request, "tilecol")
    address = TileAddress(levels[request.param("tilematrix")], row, col)
    if request.operation == "gettile":
        asked = request.param("format")
        for format, spelling in source.formats.items():
            if asked in (spelling, format.media_type):
                return calls.get_tile(layer, native, address, format)
    elif (asked := request.param("infoformat", "info_format")) in source.info_formats:
        i, j = _whole(request, "i"), _whole(request, "j")
        return calls.get_feature_info(layer, native, address, i, j, asked)
    raise BadRequest(
        f"The upstream has no {quoted(asked)}; the Capabilities list its formats.", locator="Format"
    )


def _whole(request: Mounted, name: str) -> int:
    return int(request.param(name).partition(".")[0])
