"""The members and relations of the Vector Tiles Pilot (OGC 18-078), beside the standard's."""

from facade.model.formats import Format
from facade.model.tiles import TileMatrixSet
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.query import FORMAT
from facade.protocols.ogcapi.site import Site
from facade.protocols.ogcapi.tiles.tilesets import Tiled

_ANY_SCHEME = "{tilingSchemeId}"


def tiling_schemes(site: Site, tiled: Tiled) -> list[Json]:
    return [
        {
            "identifier": id,
            "links": [site.link("tilingScheme", f"{tiled.path}/{id}", query=tiled.query)],
        }
        for id in tiled.set_ids
    ]


def extend_collection(site: Site, tiled: Tiled, document: Json) -> None:
    definitions = f"{tiled.path}/{_ANY_SCHEME}"
    schemes = tiling_schemes(site, tiled)
    for scheme in schemes:
        scheme["links"].append(site.link("tilingSchemes", definitions))
    document |= {"name": document["id"], "tilingSchemes": schemes}
    document["links"] += [
        site.link("tilingSchemes", tiled.path, title="The tiling schemes"),
        site.link("tilingScheme", definitions),
        *_templates(site, tiled, _ANY_SCHEME),
    ]


def with_definition(site: Site, tiled: Tiled, matrix_set: TileMatrixSet, tileset: Json) -> Json:
    """The Pilot has the tiling scheme at the path at which the standard has the tileset."""
    crs = matrix_set.crs
    corners = crs.write_box(matrix_set.matrices[0].box)
    definition: Json = {"identifier": matrix_set.id, "supportedCRS": crs.uri}
    if matrix_set.well_known_scale_set:
        definition["wellKnownScaleSet"] = matrix_set.well_known_scale_set
    definition["tileMatrices"] = [
        {
            "identifier": matrix.id,
            "scaleDenominator": matrix_set.scale_denominator(matrix),
            "tileWidth": matrix.tile_width,
            "tileHeight": matrix.tile_height,
            "matrixWidth": matrix.columns,
            "matrixHeight": matrix.rows,
            "topLeftCorner": list(crs.reorder(matrix.left, matrix.top)),
        }
        for matrix in matrix_set.matrices
    ]
    # The standard's corners enclose the data, and the Pilot's the whole scheme.
    whole = {"lowerCorner": list(corners[:2]), "upperCorner": list(corners[2:])}
    definition["boundingBox"] = tileset["boundingBox"] | whole
    # OpenLayers takes the last link of a media type, whatever its relation.
    definition["links"] = _templates(site, tiled, matrix_set.id) + tileset["links"]
    return tileset | definition


def _templates(site: Site, tiled: Tiled, scheme: str) -> list[Json]:
    path = f"{tiled.path}/{scheme}/{{level}}/{{row}}/{{col}}"
    return [
        site.link("tiles", path, format, query={**tiled.query, FORMAT: name})
        for format, name in ((Format.MVT, "mvt"), (Format.GEOJSON, "json"))
    ]
