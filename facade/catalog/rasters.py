"""Which layers of a WMS are rasters. It lists MVT for all its layers at once, and does not say."""

from collections.abc import Sequence
from dataclasses import replace

from facade.model.collection import Collection


def with_rasters_marked(layers: Sequence[Collection]) -> list[Collection]:
    """The layers of one WMS, each with its `raster` set by the signs that servers give."""
    lists_styles = any(layer.styles for layer in layers)
    return [replace(layer, raster=_is_raster(layer, lists_styles)) for layer in layers]


def _is_raster(layer: Collection, server_lists_styles: bool) -> bool:
    if layer.wms is None:
        return False
    styles = [style.wms_name for style in layer.styles]
    # GeoServer gives a raster that style and that keyword, unless they are changed.
    if layer.wms.opaque or "raster" in styles or "WCS" in layer.keywords:
        return True
    if styles:
        return False
    # MapServer lists no style for a raster, nor for the root of its layers.
    return not layer.wms.queryable or (server_lists_styles and not layer.members)
