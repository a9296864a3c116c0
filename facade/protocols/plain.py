"""Which requests at a mount the engine answers just as the upstream would."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from facade.model.formats import Format
from facade.model.requests import Layer
from facade.model.times import parse_instant
from facade.protocols.choices import dimension_parameter
from facade.protocols.kvp import Kvp, number
from facade.protocols.operations import GetMap, GetTile, LegacyOperation
from facade.protocols.wms.versions import WMS_130, negotiated_version
from facade.upstream.urls import split_url

# A TIFF may hold measurements, and only the upstream knows.
_CACHED_FORMATS = (Format.PNG, Format.JPEG, Format.WEBP, Format.GIF)
# They change how the upstream draws, but not what, so they go with the cached call.
_HINTS = ("TILED", "TILESORIGIN", "DPI", "MAP_RESOLUTION", "FORMAT_OPTIONS")
_WITHOUT_EFFECT = ("EXCEPTIONS", "SLD_VERSION", "LANGUAGE", "WMTVER", *_HINTS)
# Leaflet's plug-ins send these with GetTile, too.
_OF_MAPS = ("WIDTH", "HEIGHT", "TRANSPARENT", "SRS", "CRS", "BBOX", "LAYERS", "STYLES")


def as_plain(operation: LegacyOperation | None, kvp: Kvp) -> GetMap | GetTile | None:
    """The operation for the engine; None if it does not say all that `kvp`, once read, does."""
    if not isinstance(operation, GetMap | GetTile):
        return None
    if not _names_single_values(operation, kvp):
        return None
    unread = set(kvp.unread).difference(_WITHOUT_EFFECT)
    if isinstance(operation, GetTile):
        return None if unread.difference(_OF_MAPS) else operation
    is_plain = not unread and operation.request.format in _CACHED_FORMATS
    return _as_asked(operation, kvp) if is_plain and _has_sure_axes(operation, kvp) else None


def _has_sure_axes(operation: GetMap, kvp: Kvp) -> bool:
    """The clients of a server that gets the axis order wrong have learnt to do so too."""
    wms = operation.layers[0].collection.wms
    is_standard = wms is not None and wms.endpoint.axis_order == "standard"
    return is_standard or not (
        operation.request.view.crs.north_first and negotiated_version(kvp) is WMS_130
    )


def _names_single_values(operation: GetMap | GetTile, kvp: Kvp) -> bool:
    """Whether each dimension value is one of the layer's; of a range the model takes only one."""
    return all(
        asked.lower() in ("", "default", "current", value.lower())
        or (number(asked) is not None and number(asked) == number(value))
        or (parse_instant(asked) is not None and parse_instant(asked) == parse_instant(value))
        for layer in operation.layers
        for asked, value in _dimension_values(layer, kvp)
    )


def _dimension_values(layer: Layer, kvp: Kvp) -> Iterator[tuple[str, str]]:
    values = dict(layer.dimensions)
    for dimension in layer.collection.dimensions:
        asked = kvp.get(f"DIM_{dimension.name}", dimension_parameter(dimension))
        yield asked, values.get(dimension.axis, "")


def _as_asked(operation: GetMap, kvp: Kvp) -> GetMap:
    """Drawn by the WMS alone, with the client's hints and its variant of the format."""
    request = operation.request
    sources = [layer.collection.wms for layer in request.layers if layer.collection.wms]
    endpoint = sources[0].endpoint
    hints = [(name, value) for name in _HINTS if (value := kvp.get(name))]
    formats, asked = endpoint.formats, kvp.get("FORMAT")
    if request.format in formats and asked.lower().startswith("image/"):
        formats = {**formats, request.format: asked}
    url = str(split_url(endpoint.map_url).with_params(hints)) if hints else endpoint.map_url
    endpoint = replace(endpoint, map_url=url, formats=formats)
    layers = tuple(
        replace(
            layer,
            collection=replace(layer.collection, wms=replace(wms, endpoint=endpoint), wmts=None),
        )
        for layer, wms in zip(request.layers, sources, strict=True)
    )
    return replace(operation, request=replace(request, layers=layers, mm_per_pixel=None))
