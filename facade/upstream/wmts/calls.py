"""GetTile and GetFeatureInfo, KVP or RESTful, in the server's own spelling."""

from facade.model.errors import NotSupported
from facade.model.formats import Format
from facade.model.requests import Layer
from facade.model.tiles import TileAddress
from facade.model.wmts_source import ROW_FROM_BOTTOM, NativeTileset, WmtsSource
from facade.upstream.call import Call
from facade.upstream.wmts.routes import Resource, choose, fill


def get_tile(layer: Layer, native: NativeTileset, address: TileAddress, format: Format) -> Call:
    """`address` has our level id, and `format` is one of the source's."""
    spelling = _source(layer).formats[format]
    return _call(layer, native, address, "tile", spelling, {"FORMAT": spelling})


def get_feature_info(
    layer: Layer, native: NativeTileset, address: TileAddress, i: int, j: int, info_format: str
) -> Call:
    """What is at column `i` and row `j` of a tile. `info_format` is one of the source's."""
    picture = next(iter(_source(layer).formats.values()))
    params = {"FORMAT": picture, "I": str(i), "J": str(j), "INFOFORMAT": info_format}
    return _call(layer, native, address, "info", info_format, params)


def _source(layer: Layer) -> WmtsSource:
    assert layer.collection.wmts is not None
    return layer.collection.wmts


def _call(
    layer: Layer,
    native: NativeTileset,
    address: TileAddress,
    resource: Resource,
    media_type: str,
    own_params: dict[str, str],
) -> Call:
    source = _source(layer)
    style = layer.style.wmts_name if layer.style else None
    style = source.default_style if style is None else style
    params = {
        "LAYER": source.layer,
        "STYLE": style or "",
        "TILEMATRIXSET": native.name,
        "TILEMATRIX": native.level_names[address.matrix],
        "TILEROW": str(address.row),
        "TILECOL": str(address.col),
        **own_params,
        **_dimensions(layer, source),
    }
    route = choose(source, resource, media_type, native.name, style)
    if route is None:
        raise NotSupported(
            f"The upstream has no address for {layer.collection.id} in this style, format and "
            "tile matrix set together; ask for another combination."
        )
    if isinstance(route, str):
        request = "GetTile" if resource == "tile" else "GetFeatureInfo"
        return Call(
            route,
            (("SERVICE", "WMTS"), ("REQUEST", request), ("VERSION", "1.0.0"), *params.items()),
        )
    values = dict(source.endpoint.variables) | {name.lower(): v for name, v in params.items()}
    if style is None:
        del values["style"]
    matrix = native.tileset.matrix_set.matrix(address.matrix)
    if ROW_FROM_BOTTOM in route.variables:
        values[ROW_FROM_BOTTOM] = str(matrix.rows - 1 - address.row)
    if "bbox" in route.variables:
        values["bbox"] = ",".join(map(repr, matrix.tile_box(address.row, address.col)))
    return Call(fill(route, values))


def _dimensions(layer: Layer, source: WmtsSource) -> dict[str, str]:
    """A value may have come from the layer's WMS, which spells it differently."""
    asked = dict(layer.dimensions)
    values = {}
    for dimension in source.dimensions:
        value = asked.get(dimension.axis)
        value = dimension.resolve(None) if value is None else dimension.find(value) or value
        if value is not None:
            values[dimension.name] = value
    return values
