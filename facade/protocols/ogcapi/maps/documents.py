"""What Maps adds to the landing page and to collections, and the styles of a collection."""

from itertools import islice

from facade.model.collection import Collection, Style
from facade.model.crs import CRS84, EPSG_4326, METRES_PER_DEGREE, WEB_MERCATOR, Crs
from facade.model.formats import Format
from facade.model.legends import has_legend
from facade.model.tiles import STANDARD_PIXEL
from facade.protocols.ogcapi.common.extent import joint_axes, spatial_extent
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.maps import projection
from facade.protocols.ogcapi.maps.parameters import has_maps
from facade.protocols.ogcapi.maps.requests import AskedMap
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.parameters.collections import (
    attribution,
    default_collections,
    joint_extent,
)
from facade.protocols.ogcapi.query import FORMAT, Query
from facade.protocols.ogcapi.site import Site, relation
from facade.protocols.ogcapi.tiles.part import MAP_TILES
from facade.protocols.ogcapi.tiles.tilesets import list_links, origin_title

PICTURE_FORMATS = (Format.PNG, Format.JPEG, Format.WEBP, Format.JXL, Format.TIFF, Format.SVG)
# Any CRS can be asked for; these are listed, with the upstream's own, for clients to offer.
_COMMON_CRS = (CRS84, EPSG_4326, WEB_MERCATOR, Crs("EPSG:3395"))
_MOST_UPSTREAM_CRS = 8
_PREVIEW = {"width": "320", "height": "200"}
# GDAL reads a map as one raster: of this many pixels across, unless the upstream tells its finest.
_USUAL_RASTER, _LARGEST_RASTER = 2**18, 2**30


def extend_landing(site: Site, document: Json) -> None:
    link = site.link("related", projection.PATH, title="Projections and datums for maps")
    document["links"].append(link)
    drawn = default_collections(site.catalog, has_maps)
    if not drawn:
        return
    mapped = list(filter(has_maps, site.catalog.collections.values()))
    document["extent"] = {"spatial": spatial_extent(joint_extent(mapped))} | joint_axes(drawn)
    document["crs"] = [crs.uri for crs in _COMMON_CRS]
    if credit := attribution(drawn):
        document["attribution"] = credit
    document["links"] += _map_links(site, Origin())


def extend_collection(site: Site, collection: Collection, document: Json) -> None:
    if not collection.has_maps:
        return
    origin = Origin(collection)
    offered = (*_COMMON_CRS, *_upstream_crs(collection))
    document["crs"] = list(dict.fromkeys((*document["crs"], *(crs.uri for crs in offered))))
    document["scaleDenominator"] = _finest_scale(collection)
    document["links"] += _map_links(site, origin)
    if collection.styles:
        document["links"] += site.ogc_links("styles", f"{origin.path}/styles", title="The styles")


def style_list(site: Site, collection: Collection) -> Json:
    styles = [style_document(site, collection, style) for style in collection.styles]
    return {
        "title": f"{collection.title}: styles",
        **({"default": styles[0]["id"]} if styles else {}),
        "styles": styles,
        "links": site.self_links(f"{Origin(collection).path}/styles"),
    }


def style_document(site: Site, collection: Collection, style: Style) -> Json:
    origin = Origin(collection, style)
    links = site.self_links(origin.path)
    if collection.has_maps:
        links += _map_links(site, origin) + list_links(site, MAP_TILES, origin)
    described = {"description": style.description} if style.description else {}
    return {"id": style.id, "title": style.title or style.id, **described, "links": links}


def map_page(site: Site, origin: Origin, query: Query, asked: AskedMap) -> Json:
    """What the HTML page of a map shows. `view.bbox` is in the axis order of `view.crs`."""
    view, path = asked.request.view, f"{origin.path}/map"
    collections = [layer.collection for layer in asked.request.layers]
    return {
        "title": origin_title(site, origin),
        "attribution": attribution(collections),
        "image": site.url(path, {**query.given, FORMAT: Format.PNG.key}),
        "view": {
            "crs": None if view.crs.is_custom else view.crs.uri,
            "crsName": view.crs.name,
            "bbox": asked.bbox,
            "width": view.width,
            "height": view.height,
            "orientation": view.orientation,
            "datetime": asked.headers.get("Content-Datetime"),
        },
        "collections": [collection.id for collection in collections],
        "links": [
            site.link(rel, path, format, query={**query.given, FORMAT: format.key})
            for rel, formats in (("self", (Format.HTML,)), ("alternate", PICTURE_FORMATS))
            for format in formats
        ],
    }


def _map_links(site: Site, origin: Origin) -> list[Json]:
    path, collection = f"{origin.path}/map", origin.collection
    # GDAL follows the `http` spelling, takes what comes for CRS84, and sends no Accept header.
    for_gdal = {"crs": CRS84.uri} if collection and collection.storage_crs != CRS84 else None
    links = [
        site.link(relation("map", "https"), path, Format.PNG, "The map"),
        site.link(relation("map"), path, Format.PNG, "The map", for_gdal),
        site.link("preview", path, Format.PNG, "A small map", _PREVIEW),
    ]
    if collection and not origin.style:
        links.insert(2, site.link(relation("map"), f"{path}.jpg", Format.JPEG, "The map", for_gdal))
    if collection and has_legend(collection, origin.style):
        links += site.ogc_links("legend", f"{origin.path}/legend", Format.PNG, "The legend")
    return links


def _upstream_crs(collection: Collection) -> list[Crs]:
    tiled = [tileset.matrix_set.crs for tileset in collection.tilesets]
    return [*islice(collection.wms.crs if collection.wms else (), _MOST_UPSTREAM_CRS), *tiled]


def _finest_scale(collection: Collection) -> float:
    side = max(collection.extent.width, collection.extent.height, 0.01)
    one_pixel = side * METRES_PER_DEGREE / STANDARD_PIXEL
    finest = collection.min_scale_denominator
    if not finest and collection.wmts and collection.wmts.tilesets and not collection.wms:
        tileset = collection.wmts.tilesets[0].tileset
        levels = map(tileset.matrix_set.matrix, tileset.limits)
        finest = min(map(tileset.matrix_set.scale_denominator, levels), default=None)
    return max(finest or one_pixel / _USUAL_RASTER, one_pixel / _LARGEST_RASTER)
