"""Small WMTS Capabilities documents, written for one trait each."""

from facade.config.mappings import load_mappings
from facade.config.upstream import UpstreamSettings
from facade.model.requests import Layer
from facade.model.tiles import TileAddress
from facade.upstream.discovery import read_document
from facade.upstream.urls import split_url
from facade.upstream.wmts.calls import get_tile

URL = "https://gis.example.org/wmts"
EDGE = 20037508.3427892
MERCATOR_SCALE = 559082264.0287178
DEGREE_SCALE = 279541132.0143589  # Of a world in two tiles.
WORLD = (-180, -85, 180, 85)


def level(name, scale, corner, columns, rows, size=256):
    return (
        f"<TileMatrix><ows:Identifier>{name}</ows:Identifier>"
        f"<ScaleDenominator>{scale}</ScaleDenominator><TopLeftCorner>{corner}</TopLeftCorner>"
        f"<TileWidth>{size}</TileWidth><TileHeight>{size}</TileHeight>"
        f"<MatrixWidth>{columns}</MatrixWidth><MatrixHeight>{rows}</MatrixHeight></TileMatrix>"
    )


def pyramid(
    scale=MERCATOR_SCALE,
    corner=f"-{EDGE} {EDGE}",
    shape=(1, 1),
    zooms=range(4),
    name="{}",
    size=256,
):
    """Levels that halve, from one of this `scale` and `shape`. By default, Web Mercator's."""
    columns, rows = shape
    return [
        level(name.format(z), scale / 2**z, corner, columns << z, rows << z, size) for z in zooms
    ]


def matrix_set(levels=None, crs="urn:ogc:def:crs:EPSG::3857", name="grid", box=""):
    return (
        f"<TileMatrixSet><ows:Identifier>{name}</ows:Identifier>{box}"
        f"<ows:SupportedCRS>{crs}</ows:SupportedCRS>{''.join(levels or pyramid())}</TileMatrixSet>"
    )


def box(a, b, c, d, crs=None):
    tag, named = ("BoundingBox", f' crs="{crs}"') if crs else ("WGS84BoundingBox", "")
    return (
        f"<ows:{tag}{named}><ows:LowerCorner>{a} {b}</ows:LowerCorner>"
        f"<ows:UpperCorner>{c} {d}</ows:UpperCorner></ows:{tag}>"
    )


def link(name="grid", limits=None):
    """`limits` are the least and greatest row, then column, by level."""
    keys = ("MinTileRow", "MaxTileRow", "MinTileCol", "MaxTileCol")
    listed = "".join(
        f"<TileMatrixLimits><TileMatrix>{matrix}</TileMatrix>"
        + "".join(f"<{key}>{value}</{key}>" for key, value in zip(keys, block, strict=True))
        + "</TileMatrixLimits>"
        for matrix, block in (limits or {}).items()
    )
    listed = listed and f"<TileMatrixSetLimits>{listed}</TileMatrixSetLimits>"
    return f"<TileMatrixSetLink><TileMatrixSet>{name}</TileMatrixSet>{listed}</TileMatrixSetLink>"


def template(url, format="image/png", resource="tile"):
    url = url.replace("&", "&amp;")
    return f'<ResourceURL format="{format}" resourceType="{resource}" template="{url}"/>'


def dimension(name, *values, default=""):
    listed = "".join(f"<Value>{value}</Value>" for value in values)
    return (
        f"<Dimension><ows:Identifier>{name}</ows:Identifier><Default>{default}</Default>"
        f"{listed}</Dimension>"
    )


def layer(*content, name="roads", extent=WORLD, styles=("default",), formats=("image/png",)):
    """Linked to `grid`, unless the content has a link."""
    inner = "".join(content)
    return (
        f"<Layer><ows:Identifier>{name}</ows:Identifier>{box(*extent) if extent else ''}"
        + "".join(f"<Style><ows:Identifier>{style}</ows:Identifier></Style>" for style in styles)
        + "".join(f"<Format>{format}</Format>" for format in formats)
        + f"{inner}{'' if '<TileMatrixSetLink>' in inner else link()}</Layer>"
    )


def get(url, encoding="KVP"):
    allowed = f"<ows:AllowedValues><ows:Value>{encoding}</ows:Value></ows:AllowedValues>"
    constraint = (
        f'<ows:Constraint name="GetEncoding">{allowed}</ows:Constraint>' if encoding else ""
    )
    return f'<ows:Get xlink:href="{url}">{constraint}</ows:Get>'


def document(*contents, gets=None, after=""):
    """With one layer and the set `grid`, unless the contents have their own."""
    inner = "".join(contents)
    inner = ("" if "<Layer>" in inner else layer()) + inner
    inner += "" if "SupportedCRS" in inner else matrix_set()
    gets = get(URL) if gets is None else "".join(gets)
    operations = gets and (
        '<ows:OperationsMetadata><ows:Operation name="GetTile"><ows:DCP><ows:HTTP>'
        f"{gets}</ows:HTTP></ows:DCP></ows:Operation></ows:OperationsMetadata>"
    )
    return (
        '<Capabilities version="1.0.0" xmlns="http://www.opengis.net/wmts/1.0" '
        'xmlns:ows="http://www.opengis.net/ows/1.1" xmlns:xlink="http://www.w3.org/1999/xlink">'
        f"{operations}<Contents>{inner}</Contents>{after}</Capabilities>"
    )


def read(text, settings=None, **repairs):
    """The Service of a document, with these overrides under `repairs.wmts`."""
    entry = UpstreamSettings(**{"url": URL, "repairs": {"wmts": repairs}, **(settings or {})})
    return read_document(text.encode(), entry.url, entry, load_mappings())


def tileset(service):
    return service.collections[0].wmts.tilesets[0].tileset


def tile_url(service, level="2", row=1, col=3, **choices):
    """What is asked for a tile of the first layer, in its first set and format."""
    collection = service.collections[0]
    source, address = collection.wmts, TileAddress(level, row, col)
    chosen = Layer.of(collection, **choices)
    call = get_tile(chosen, source.tilesets[0], address, next(iter(source.formats)))
    return str(split_url(call.url).with_params(call.params))
