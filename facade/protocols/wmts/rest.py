"""RESTful WMTS: our URL templates, and reading a path that was made from one."""

from __future__ import annotations

from facade.model.collection import Collection, Style
from facade.model.errors import BadRequest, NotFound
from facade.model.formats import Format
from facade.model.requests import Layer
from facade.protocols.choices import dimension_parameter, offered_dimensions, read_style
from facade.protocols.info_formats import InfoFormat
from facade.protocols.kvp import Kvp
from facade.protocols.names import Names
from facade.protocols.operations import GetLegend, LegacyOperation
from facade.protocols.wmts.offer import VERSION
from facade.protocols.wmts.requests import find_layer, read_wmts

CAPABILITIES_PATH = f"{VERSION}/WMTSCapabilities.xml"

_LEGEND = "legend.png"
_TILE = ("TileMatrixSet", "TileMatrix", "TileRow", "TileCol")
_INFO_EXTENSIONS = {format.extension: format for format in InfoFormat}


def tile_template(collection: Collection) -> str:
    """The path of its tiles below the service's URL, without the extension."""
    dimensions = map(dimension_parameter, offered_dimensions(collection))
    variables = "/".join(f"{{{name}}}" for name in ("Style", *dimensions, *_TILE))
    return f"{VERSION}/{collection.id}/{variables}"


def legend_path(collection: Collection, style: Style) -> str:
    return f"{VERSION}/{collection.id}/{style.id}/{_LEGEND}"


def restful_request(operation: str, *pairs: tuple[str, str]) -> Kvp:
    """The pairs of a resource, with those that only the other encodings spell out."""
    return Kvp((("Service", "WMTS"), ("Version", VERSION), ("Request", operation), *pairs))


def layer_in(path: str) -> str:
    """The layer's name in a path below the service's URL; empty if it has none."""
    version, _, rest = path.partition("/")
    return rest.partition("/")[0] if version == VERSION else ""


def read_path(path: str, names: Names) -> LegacyOperation:
    """The operation that an unescaped path below the service's URL stands for."""
    match path.split("/", 4):
        case [version, layer, style_name, name] if (version, name) == (VERSION, _LEGEND):
            collection = find_layer(names, layer)
            style = read_style(names, "WMTS", collection, style_name, ("Style", BadRequest.code))
            return GetLegend(Layer.of(collection, style), Format.PNG, is_padded=True)
    return read_wmts(path_pairs(path, names), names)


def path_pairs(path: str, names: Names) -> Kvp:
    """The same as the pairs of a request, for any path but a legend's."""
    if path == CAPABILITIES_PATH:
        return restful_request("GetCapabilities")
    stem, _, extension = path.rpartition(".")
    info_format = _INFO_EXTENSIONS.get(extension.lower())
    last = (*_TILE, "J", "I") if info_format else _TILE
    segments = stem.split("/")
    if segments[0] != VERSION or len(segments) < 3 + len(last):
        raise NotFound(
            f"There is no such resource; {CAPABILITIES_PATH} has the URL templates.",
            code="NoApplicableCode",
        )
    collection = find_layer(names, segments[1])
    dimensions = [f"DIM_{dimension.name}" for dimension in offered_dimensions(collection)]
    values = segments[3 : -len(last)]
    if len(dimensions) == 1 and values:
        values = ["/".join(values)]  # A range, or a label with a slash in it.
    if len(values) != len(dimensions):
        raise NotFound(
            f"The tiles of {collection.id} are at {tile_template(collection)}.",
            code="NoApplicableCode",
        )
    return restful_request(
        "GetFeatureInfo" if info_format else "GetTile",
        ("Layer", segments[1]),
        ("Style", segments[2]),
        ("InfoFormat", info_format.media_type) if info_format else ("Format", extension),
        *zip(dimensions, values, strict=True),
        *zip(last, segments[-len(last) :], strict=True),
    )
