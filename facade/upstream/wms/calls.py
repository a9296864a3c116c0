"""GetMap, GetFeatureInfo and GetLegendGraphic, in the server's own version and spelling."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from facade.model.collection import Collection
from facade.model.crs import EPSG_4326, Crs, crs_code
from facade.model.errors import NotFound
from facade.model.formats import Format
from facade.model.legends import has_legend, listed_legend
from facade.model.requests import WHITE, Color, Layer, View
from facade.model.wms_source import WmsEndpoint, WmsSource
from facade.upstream.call import Call

Params = dict[str, str]

_MM_PER_INCH = 25.4
_OLD_REQUEST_NAMES = {"GetMap": "map", "GetFeatureInfo": "feature_info"}


def get_map(
    layers: Sequence[Layer],
    view: View,
    format: Format,
    *,
    transparent: bool,
    background: Color = WHITE,
    mm_per_pixel: float | None = None,
) -> Call:
    """One map of layers of one WMS, which all offer the view's CRS and agree on dimensions."""
    endpoint = _source(layers[0].collection).endpoint
    params = _request(endpoint, "GetMap") | _map_params(layers, view, endpoint.formats[format])
    params["TRANSPARENT"] = "TRUE" if transparent and format is not Format.JPEG else "FALSE"
    if background != WHITE:
        params["BGCOLOR"] = "0x{:02X}{:02X}{:02X}".format(*background)
    if mm_per_pixel:
        # GeoServer takes only whole numbers.
        dpi = str(max(1, round(_MM_PER_INCH / mm_per_pixel)))
        params |= {name: value.replace("{dpi}", dpi) for name, value in endpoint.dpi_params}
    return Call(endpoint.map_url, tuple(params.items()))


def get_feature_info(
    layers: Sequence[Layer], view: View, i: int, j: int, info_format: str, limit: int = 1
) -> Call:
    """What the layers have at column `i` and row `j` of the map that `get_map` asks for."""
    endpoint = _source(layers[0].collection).endpoint
    map_format = next(iter(endpoint.formats.values()))
    params = _request(endpoint, "GetFeatureInfo") | _map_params(layers, view, map_format)
    column, row = ("I", "J") if endpoint.version == "1.3.0" else ("X", "Y")
    params |= {
        "QUERY_LAYERS": params["LAYERS"],
        "INFO_FORMAT": info_format,
        "FEATURE_COUNT": str(limit),
        column: str(i),
        row: str(j),
    }
    return Call(endpoint.info_url or endpoint.map_url, (*params.items(), *endpoint.info_params))


def get_legend(layer: Layer) -> Call:
    """The legend that a WMS or WMTS lists for the layer's style, or else GetLegendGraphic."""
    collection = layer.collection
    if not has_legend(collection, layer.style):
        raise NotFound(f"The upstream has no legend for {collection.id}.", locator="Layer")
    if listed := listed_legend(collection, layer.style):
        return Call(listed.url)
    source = _source(collection)
    endpoint = source.endpoint
    params = _request(endpoint, "GetLegendGraphic")
    params |= {"LAYER": source.layer, "FORMAT": endpoint.legend_format}
    if style := _style_name(layer):
        params["STYLE"] = style
    if endpoint.version == "1.3.0":
        params["SLD_VERSION"] = "1.1.0"
    return Call(endpoint.legend_url or endpoint.map_url, tuple(params.items()))


def _source(collection: Collection) -> WmsSource:
    if collection.wms is None:
        raise ValueError(f"{collection.id} does not come from a WMS")
    return collection.wms


def _request(endpoint: WmsEndpoint, name: str) -> Params:
    if endpoint.version == "1.0.0":
        params = {"WMTVER": "1.0.0", "REQUEST": _OLD_REQUEST_NAMES.get(name, name)}
    else:
        params = {"VERSION": endpoint.version, "REQUEST": name}
    # Some servers paint their errors into the image unless they are told not to.
    exceptions = {"EXCEPTIONS": endpoint.exceptions} if endpoint.exceptions else {}
    return {"SERVICE": "WMS", **params, **exceptions}


def _map_params(layers: Sequence[Layer], view: View, map_format: str) -> Params:
    sources = [_source(layer.collection) for layer in layers]
    endpoint = sources[0].endpoint
    spelling = _shared_spelling(sources, view.crs)
    box = view.box
    corners: Iterable[float] = box
    if _north_first(endpoint, view.crs, spelling):
        corners = (box.min_y, box.min_x, box.max_y, box.max_x)
    styles = [_style_name(layer) for layer in layers]
    return {
        "LAYERS": ",".join(source.layer for source in sources),
        "STYLES": ",".join(styles) if any(styles) else "",
        "CRS" if endpoint.version == "1.3.0" else "SRS": spelling,
        "BBOX": ",".join(map(_plain, corners)),
        "WIDTH": str(view.width),
        "HEIGHT": str(view.height),
        "FORMAT": map_format,
        **{dimension_param(axis): value for layer in layers for axis, value in layer.dimensions},
    }


def _shared_spelling(sources: Sequence[WmsSource], crs: Crs) -> str:
    """A layer may list CRS:84 where its neighbour lists only EPSG:4326."""
    spellings = [source.crs[crs] for source in sources]
    return next((s for s in spellings if crs_code(s) == EPSG_4326.code), spellings[0])


def _north_first(endpoint: WmsEndpoint, crs: Crs, spelling: str) -> bool:
    if endpoint.version != "1.3.0" or endpoint.axis_order == "east-first":
        return False
    if crs.same_plane(EPSG_4326):
        return not (crs_code(spelling) or "").startswith("OGC:")
    return endpoint.axis_order == "standard" and crs.north_first


def _style_name(layer: Layer) -> str:
    """Empty for the default style: every server takes that, which is not so of its name."""
    name = layer.style.wms_name if layer.style else None
    return "" if name is None or name == _source(layer.collection).default_style else name


def dimension_param(axis: str) -> str:
    name = axis.upper()
    return name if name in ("TIME", "ELEVATION") or name.startswith("DIM_") else f"DIM_{name}"


def _plain(number: float) -> str:
    """Every digit and no exponent, which not all servers read."""
    return np.format_float_positional(number + 0.0, trim="-")
