"""A WebMercatorQuad tileset as TileJSON 3.0."""

from html import escape

from facade.model.crs import CRS84
from facade.model.tiles import Tileset
from facade.model.transform import transform_point
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.parameters.collections import attribution
from facade.protocols.ogcapi.site import Site
from facade.protocols.ogcapi.tiles.tilesets import (
    Tiled,
    opening_matrix,
    template_links,
    tileset_box,
)

_VARIABLES = ("{tileMatrix}/{tileRow}/{tileCol}", "{z}/{y}/{x}")


def tilejson(site: Site, tiled: Tiled, tileset: Tileset) -> Json:
    collection, crs = tiled.origin.collection, tileset.matrix_set.crs
    box = tileset_box(tiled, tileset)
    corners = ((box.min_x, box.min_y), (box.max_x, box.max_y), box.center)
    west, south, east, north, *center = (
        round(degrees, 6) for point in corners for degrees in transform_point(*point, crs, CRS84)
    )
    zooms = [int(id) for id in tileset.limits]
    describe = tiled.layers or (lambda _: ())
    document = {
        "tilejson": "3.0.0",
        "name": tiled.title(site),
        "description": collection.description if collection else site.catalog.description,
        # Viewers show this as HTML, and it is an upstream's text.
        "attribution": escape(attribution(tiled.collections)),
        "scheme": "xyz",
        "tiles": [template_links(site, tiled, tileset.matrix_set)[0]["href"].replace(*_VARIABLES)],
        "minzoom": min(zooms),
        "maxzoom": max(zooms),
        "bounds": [west, south, east, north],
        "center": [*center, int(opening_matrix(tileset, box).id)],
        "vector_layers": [_layer(c.id, layer) for c in tiled.collections for layer in describe(c)],
    }
    if tiled.kind.data_type == "map":
        # Without it, MapLibre takes a raster tile to be 512 pixels wide.
        document["tileSize"] = tileset.matrix_set.matrices[0].tile_width
    return {name: value for name, value in document.items() if value != ""}


def _layer(collection_id: str, layer: Json) -> Json:
    properties = layer.get("propertiesSchema", {}).get("properties", {})
    fields = {name: schema.get("type", "string") for name, schema in properties.items()}
    return {"id": layer.get("id", collection_id), "fields": fields}
