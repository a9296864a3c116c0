"""Which service of its upstream each layer is taken from."""

from __future__ import annotations

from collections.abc import Sequence

from facade.engine.imagery.drawn import Drawn
from facade.engine.imagery.formats import offers
from facade.engine.imagery.tiled import Tiled
from facade.model.errors import BadRequest, NotFound
from facade.model.requests import Layer
from facade.model.tiles import TileAddress, TileMatrixSet

Tile = tuple[TileMatrixSet, TileAddress]


def sources_for(
    layers: Sequence[Layer], tile: Tile | None = None, *, numeric: bool = False
) -> list[Drawn | Tiled]:
    """From bottom to top, with neighbouring layers of one WMS joined."""
    sources: list[Drawn | Tiled] = []
    for layer in layers:
        source = source_for(layer, tile, numeric=numeric)
        below = sources[-1] if sources else None
        if (
            isinstance(source, Drawn)
            and isinstance(below, Drawn)
            and (both := below.joined(source))
        ):
            sources[-1] = both
        else:
            sources.append(source)
    return sources


def source_for(layer: Layer, tile: Tile | None = None, *, numeric: bool = False) -> Drawn | Tiled:
    """The WMTS if it has that very tile, else the WMS, else whichever has the style and values."""
    tiled = _tiled(layer, numeric)
    native = tiled.with_tile(*tile) if tiled and tile else None
    if source := native or _drawn(layer, numeric) or tiled:
        return source
    collection = layer.collection
    if not offers(collection.source_formats, numeric=numeric):
        what = "measurements" if numeric else "maps"
        raise NotFound(f"The upstream has no {what} of {collection.id}.", locator="Layer")
    raise BadRequest(
        f"Neither the WMS nor the WMTS of {collection.id} has this style and these dimension "
        "values together; leave one of them at its default."
    )


def _drawn(layer: Layer, numeric: bool) -> Drawn | None:
    collection, wms = layer.collection, layer.collection.wms
    if wms is None or not offers(wms.endpoint.formats, numeric=numeric):
        return None
    drawn = Drawn((layer,), (wms,))
    if collection.wmts is None:
        return drawn
    if layer.style and layer.style.wms_name is None and not _has_default_style(layer):
        return None
    # The catalog takes over a dimension of the WMTS only where the WMS lacks it.
    lacked = {
        d.axis for d in collection.wmts.dimensions if any(d is e for e in collection.dimensions)
    }
    return drawn if all(_is_default(layer, axis) for axis in lacked) else None


def _tiled(layer: Layer, numeric: bool) -> Tiled | None:
    collection, wmts = layer.collection, layer.collection.wmts
    if wmts is None or not wmts.tilesets or not offers(wmts.formats, numeric=numeric):
        return None
    tiled = Tiled(layer, wmts, wmts.tilesets)
    if collection.wms is None:
        return tiled
    if layer.style and layer.style.wmts_name is None and not _has_default_style(layer):
        return None
    own = {dimension.axis: dimension for dimension in wmts.dimensions}
    has_values = all(
        own[axis].find(value) is not None if axis in own else _is_default(layer, axis)
        for axis, value in layer.dimensions
    )
    return tiled if has_values else None


def _has_default_style(layer: Layer) -> bool:
    return layer.style == next(iter(layer.collection.styles), None)


def _is_default(layer: Layer, axis: str) -> bool:
    default = next((d.resolve(None) for d in layer.collection.dimensions if d.axis == axis), None)
    return dict(layer.dimensions).get(axis, default) == default
