"""Tile matrix sets in the JSON of OGC 17-083r4."""

from facade.model.box import Box
from facade.model.crs import Crs
from facade.model.formats import Format
from facade.model.tiles import TileMatrix, TileMatrixSet
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.site import Site

DOCUMENT_FORMATS = (Format.JSON, Format.HTML, Format.XML)


def matrix_set_list(site: Site) -> Json:
    entries = [
        {**_named(matrix_set), "crs": matrix_set.crs.uri, "links": _links(site, matrix_set)}
        for matrix_set in site.catalog.matrix_sets.values()
    ]
    links = site.self_links("/tileMatrixSets")
    return {"title": "Tile matrix sets", "tileMatrixSets": entries, "links": links}


def matrix_set_document(site: Site, matrix_set: TileMatrixSet) -> Json:
    return matrix_set_json(matrix_set) | {"links": _links(site, matrix_set)}


def matrix_set_json(matrix_set: TileMatrixSet) -> Json:
    """The definition alone, without links."""
    crs = matrix_set.crs
    document = _named(matrix_set) | {"crs": crs.uri, "orderedAxes": ordered_axes(crs)}
    if matrix_set.well_known_scale_set:
        document["wellKnownScaleSet"] = matrix_set.well_known_scale_set
    document["tileMatrices"] = [_matrix_json(matrix_set, m) for m in matrix_set.matrices]
    return document


def ordered_axes(crs: Crs) -> list[str]:
    axes = ["Lon", "Lat"] if crs.is_geographic else ["E", "N"]
    return axes[::-1] if crs.north_first else axes


def bounding_box_json(box: Box, crs: Crs) -> Json:
    corners = crs.write_box(box)
    return {
        "lowerLeft": list(corners[:2]),
        "upperRight": list(corners[2:]),
        "crs": crs.uri,
        "orderedAxes": ordered_axes(crs),
    }


def _named(matrix_set: TileMatrixSet) -> Json:
    names = {"id": matrix_set.id, "title": matrix_set.title or matrix_set.id}
    return names | {"uri": matrix_set.uri} if matrix_set.uri else names


def _links(site: Site, matrix_set: TileMatrixSet) -> list[Json]:
    return site.self_links(f"/tileMatrixSets/{matrix_set.id}", DOCUMENT_FORMATS)


def _matrix_json(matrix_set: TileMatrixSet, matrix: TileMatrix) -> Json:
    document: Json = {
        "id": matrix.id,
        "scaleDenominator": matrix_set.scale_denominator(matrix),
        "cellSize": matrix.cell_size,
        "cornerOfOrigin": "topLeft",
        "pointOfOrigin": list(matrix_set.crs.reorder(matrix.left, matrix.top)),
        "tileWidth": matrix.tile_width,
        "tileHeight": matrix.tile_height,
        "matrixWidth": matrix.columns,
        "matrixHeight": matrix.rows,
    }
    if matrix.coalescences:
        document["variableMatrixWidths"] = [
            {"coalesce": rows.factor, "minTileRow": rows.min_row, "maxTileRow": rows.max_row}
            for rows in matrix.coalescences
        ]
    return document
