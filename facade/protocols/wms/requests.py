"""Reading WMS requests."""

from __future__ import annotations

import math
import re

from facade.model.box import Box
from facade.model.collection import PICTURE_SOURCES, Collection
from facade.model.errors import BadRequest, NotSupported, quoted
from facade.model.formats import Format, bare_type
from facade.model.requests import WHITE, Background, InfoRequest, Layer, MapRequest, View
from facade.protocols.choices import (
    is_up_to_date,
    legacy_type,
    listing,
    read_info_format,
    read_layer,
    read_style,
)
from facade.protocols.info_formats import InfoFormat
from facade.protocols.kvp import Kvp, number
from facade.protocols.names import Names
from facade.protocols.operations import (
    GetCapabilities,
    GetFeatureInfo,
    GetLegend,
    GetMap,
    LegacyOperation,
)
from facade.protocols.wms.versions import WMS_130, Version, negotiated_version, required_version

MAP_FORMATS = PICTURE_SOURCES
LEGEND_FORMATS = (Format.PNG, Format.JPEG, Format.WEBP, Format.GIF)

_LARGEST_COORDINATE = 1e12
_SMALLEST_CELL = 1e-12
_DPI_RANGE = (10, 2400)


def read_wms(kvp: Kvp, names: Names) -> LegacyOperation:
    """The checked operation; an error's code is that of the request's version."""
    if (service := kvp.get("SERVICE")).upper() not in ("", "WMS"):
        raise BadRequest(f"SERVICE must be WMS here, not {quoted(service)}.", locator="SERVICE")
    operation = kvp.require("REQUEST")
    match operation.lower():
        case "getcapabilities" | "capabilities":
            return _get_capabilities(kvp, names)
        case "getmap" | "map":
            return _get_map(kvp, names)
        case "getfeatureinfo" | "feature_info":
            return _get_feature_info(kvp, names)
        case "getlegendgraphic":
            return _get_legend(kvp, names)
    raise NotSupported(
        f"There is no operation {quoted(operation)}; "
        "use GetCapabilities, GetMap, GetFeatureInfo or GetLegendGraphic.",
        locator="REQUEST",
    )


def _get_capabilities(kvp: Kvp, names: Names) -> GetCapabilities:
    version = negotiated_version(kvp)
    if is_up_to_date(names.catalog, kvp.get("UPDATESEQUENCE")):
        raise BadRequest("The Capabilities have not changed.", code="CurrentUpdateSequence")
    plain = bare_type(kvp.get("FORMAT")) == "text/xml"
    return GetCapabilities(version.number, "text/xml" if plain else version.capabilities_type)


def _get_map(kvp: Kvp, names: Names) -> GetMap:
    version = required_version(kvp)
    layers, chosen = _layers(kvp, names, "LAYERS")
    view = _view(kvp, names, version)
    format = read_format(kvp, names, MAP_FORMATS)
    return GetMap(MapRequest(layers, view, format, read_background(kvp), _pixel_size(kvp)), chosen)


def _get_feature_info(kvp: Kvp, names: Names) -> GetFeatureInfo:
    version = required_version(kvp)
    layers, chosen = _layers(kvp, names, "QUERY_LAYERS")
    for layer in layers:
        if not layer.collection.is_queryable:
            raise BadRequest(
                f"{layer.collection.id} is not queryable; leave it out of QUERY_LAYERS.",
                locator="QUERY_LAYERS",
                code="LayerNotQueryable",
            )
    view = _view(kvp, names, version)
    across, down = version.pixel_parameters
    i = _pixel(kvp, (across, "I", "X"), view.width)
    j = _pixel(kvp, (down, "J", "Y"), view.height)
    asked = kvp.require("INFO_FORMAT") if version is WMS_130 else kvp.get("INFO_FORMAT")
    format = read_info_format(names, "WMS", layers, asked or InfoFormat.TEXT.media_type)
    if format is None:
        raise BadRequest(
            f"There is no feature info as {quoted(asked)}; "
            f"the formats are {listing(f.media_type for f in InfoFormat)}.",
            locator="INFO_FORMAT",
            code="InvalidFormat",
        )
    # The standard has anything but a positive integer count as 1.
    count = max(1, int(number(kvp.get("FEATURE_COUNT")) or 1))
    limit = min(count, names.catalog.settings.limits.max_items)
    return GetFeatureInfo(InfoRequest(layers, view, i, j, limit), chosen, format)


def _get_legend(kvp: Kvp, names: Names) -> GetLegend:
    collection = _collection(names, kvp.require("LAYER", "LAYERS"), "LAYER")
    style = read_style(names, "WMS", collection, kvp.get("STYLE"), ("STYLE", "StyleNotDefined"))
    format = read_format(kvp, names, LEGEND_FORMATS) if kvp.get("FORMAT") else Format.PNG
    return GetLegend(Layer.of(collection, style), format, kvp.get("PADDED").lower() == "true")


def _collection(names: Names, name: str, parameter: str) -> Collection:
    collection = names.collection("WMS", name)
    if collection is None or not collection.has_maps:
        raise BadRequest(
            f"There is no layer {quoted(name)}; the Capabilities list them.",
            locator=parameter,
            code="LayerNotDefined",
        )
    return collection


def _layers(kvp: Kvp, names: Names, parameter: str) -> tuple[tuple[Layer, ...], frozenset[str]]:
    """The layers that `parameter` lists, each in the style that it has in the map."""
    kvp.require(parameter)
    wanted, drawn, styles = kvp.listed(parameter), kvp.listed("LAYERS"), kvp.listed("STYLES")
    if len(wanted) > (most := names.catalog.settings.limits.max_collections):
        raise BadRequest(
            f"{parameter} lists {len(wanted)} layers; limits.max_collections is {most}.",
            locator=parameter,
        )
    if any(styles[len(drawn) :]):
        raise BadRequest("STYLES lists more styles than LAYERS has layers.", locator="STYLES")
    if parameter != "LAYERS":
        style_of = dict(zip(drawn, styles, strict=False))
        styles = [style_of.get(name, "") for name in wanted]
    layers, chosen = [], frozenset[str]()
    for name, style_name in zip(wanted, styles + [""] * len(wanted), strict=False):
        collection = _collection(names, name, parameter)
        style = read_style(names, "WMS", collection, style_name, ("STYLES", "StyleNotDefined"))
        layer, axes = read_layer(kvp, collection, style, "InvalidDimensionValue")
        layers.append(layer)
        chosen |= axes
    return tuple(layers), chosen


def _view(kvp: Kvp, names: Names, version: Version) -> View:
    name = version.crs_parameter
    asked = kvp.require(name, "CRS", "SRS")
    try:
        crs = names.catalog.mappings.parse_crs(asked)
    except BadRequest:
        raise BadRequest(
            f"{quoted(asked)} is not a known two-dimensional CRS; name one like EPSG:3857.",
            locator=name,
            code=f"Invalid{name}",
        ) from None
    corners = read_corners(kvp.require("BBOX"))
    box = crs.read_box(*corners) if version is WMS_130 else Box(*corners)
    view = View(crs, box, *read_size(kvp, names))
    if min(view.cell_size) < _SMALLEST_CELL:
        raise BadRequest("In BBOX, each minimum must be less than its maximum.", locator="BBOX")
    return view


def read_corners(text: str) -> tuple[float, float, float, float]:
    parts = text.split(",", 4)
    values = [v for v in map(number, parts) if v is not None and abs(v) < _LARGEST_COORDINATE]
    if not len(parts) == len(values) == 4:
        raise BadRequest(
            f"BBOX takes four coordinates with commas between them, not {quoted(text)}.",
            locator="BBOX",
        )
    return values[0], values[1], values[2], values[3]


def read_size(kvp: Kvp, names: Names) -> tuple[int, int]:
    limits = names.catalog.settings.limits
    return _length(kvp, "WIDTH", limits.max_width), _length(kvp, "HEIGHT", limits.max_height)


def check_size(kvp: Kvp, names: Names) -> None:
    """Raises if a request that we do not read ourselves asks for a picture past the limits."""
    limits = names.catalog.settings.limits
    for name, most in ("WIDTH", limits.max_width), ("HEIGHT", limits.max_height):
        length = number(kvp.get(name) or "0")
        if length is None or length > most:
            raise _bad_length(name, most)


def _length(kvp: Kvp, name: str, most: int) -> int:
    if not 1 <= (length := kvp.integer(name)) <= most:
        raise _bad_length(name, most)
    return length


def _bad_length(name: str, most: int) -> BadRequest:
    return BadRequest(
        f"{name} must be a number from 1 to {most} (limits.max_{name.lower()}).", locator=name
    )


def read_format(kvp: Kvp, names: Names, offered: tuple[Format, ...]) -> Format:
    asked = kvp.require("FORMAT")
    format = names.catalog.mappings.find_format(asked)
    if format is None or format not in offered:
        raise BadRequest(
            f"There is no format {quoted(asked)}; use {listing(map(legacy_type, offered))}.",
            locator="FORMAT",
            code="InvalidFormat",
        )
    return format


def read_background(kvp: Kvp) -> Background:
    transparent = kvp.get("TRANSPARENT").lower()
    if transparent not in ("", "true", "false", "1", "0", "on", "off", "yes", "no"):
        raise BadRequest(
            f"TRANSPARENT takes TRUE or FALSE, not {quoted(transparent)}.", locator="TRANSPARENT"
        )
    color = WHITE
    if asked := kvp.get("BGCOLOR"):
        if not (match := re.fullmatch(r"(?:0x|#)?([0-9a-f]{6})", asked, re.IGNORECASE)):
            raise BadRequest(
                f"BGCOLOR takes a colour like 0xFFFFFF, not {quoted(asked)}.", locator="BGCOLOR"
            )
        red, green, blue = bytes.fromhex(match[1])
        color = red, green, blue
    return Background(color, transparent in ("true", "1", "on", "yes"))


def _pixel_size(kvp: Kvp) -> float | None:
    """Millimetres to a pixel, from the vendor parameters that QGIS and OpenLayers send."""
    option = re.search(r"(?:^|;)dpi:([^;]+)", kvp.get("FORMAT_OPTIONS"), re.IGNORECASE)
    dpi = number(kvp.get("DPI", "MAP_RESOLUTION") or (option[1] if option else ""))
    return round(25.4 / dpi, 9) if dpi and _DPI_RANGE[0] <= dpi <= _DPI_RANGE[1] else None


def _pixel(kvp: Kvp, parameters: tuple[str, ...], size: int) -> int:
    asked = kvp.require(*parameters)
    value = number(asked)  # Browsers report clicks in fractions of a pixel.
    if value is None or not 0 <= value < size:
        raise BadRequest(
            f"{parameters[0]} must be from 0 to {size - 1}, not {quoted(asked)}.",
            locator=parameters[0],
            code="InvalidPoint",
        )
    return math.floor(value)
