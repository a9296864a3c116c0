"""Each grid's definition: its hierarchy, its identifiers and the order of its sub-zones."""

from dataclasses import dataclass

from facade.dggs.systems import Family, System
from facade.protocols.ogcapi.declarations import Json

_CRS = "https://www.opengis.net/def/crs/"
_ICOSAHEDRON = {"latitude": 58.397145907431, "longitude": 11.2, "azimuth": 0}
_HEALPIX_CORNER = -41.937853910160136
_PROJECTIONS = {
    "ISEA": "Snyder's equal-area projection of the icosahedron",
    "IVEA": "the vertex-oriented equal-area projection of the icosahedron",
}
_CRS_OF = {
    "GNOSISGlobalGrid": _CRS + "EPSG/0/4326",
    "ISEA3H": _CRS + "OGC/0/1534",
    "ISEA7H": _CRS + "OGC/0/1534",
    "ISEA9R": _CRS + "OGC/0/153456",
}
_LEVEL_ROW_COLUMN = "The level × 2^59, plus the row × 2^30, plus the column."
_ROWS = "Row by row from the top, and each row from left to right, in the grid's own projection."
_BY_RHOMBUS = "levelRootFaceHexRowMajorSubZone"


@dataclass(frozen=True, slots=True)
class _Facts:
    summary: str
    polyhedron: str
    shapes: tuple[str, ...]
    strategies: tuple[str, ...]
    orientation: Json
    text_type: str
    text_ids: str
    integer_ids: str
    order: str


_FACTS = {
    Family.GNOSIS: _Facts(
        "Rectangles of latitude and longitude, each split in four, or in three at a pole. They "
        "are the tiles of the tile matrix set of that name, and are not equal in area.",
        "octahedron",
        ("rectangle",),
        ("nestedChildCell",),
        {"latitude": 0, "longitude": 0},
        "ogc2DTMSHexLevelRowCol",
        "Level, row and column in hexadecimal capitals, joined by hyphens, as in 3-3-10.",
        _LEVEL_ROW_COLUMN,
        "Row by row from the north, and each row from west to east.",
    ),
    Family.HEXAGONS_3: _Facts(
        "Hexagons of equal area and twelve pentagons, three times as many at each level, on {}.",
        "icosahedron",
        ("hexagon", "pentagon"),
        ("centredChildCell", "nodeCentredChildCell"),
        _ICOSAHEDRON,
        _BY_RHOMBUS,
        "As in B4-2-C: a letter for half the level, a digit for the root rhombus (A and B for the "
        "two polar corners), the hexadecimal number of a rhombus within it, and a letter: A at "
        "even levels, B to D for the three zones that a rhombus has at odd ones.",
        "From the lowest bit: 2 for the last letter, 51 for the rhombus, 4 for the root rhombus "
        "and 5 for half the level.",
        "In scanlines that begin at a corner for even depths and along an edge for odd ones.",
    ),
    Family.RHOMBI_9: _Facts(
        "Rhombi of equal area, each split in nine, on {}.",
        "icosahedron",
        ("square",),
        ("nestedChildCell", "nodeCentredChildCell"),
        _ICOSAHEDRON,
        _BY_RHOMBUS,
        "As in D4-4C: a letter for the level, a digit for the root rhombus, and the zone's "
        "hexadecimal number within it, counted row by row.",
        _LEVEL_ROW_COLUMN,
        _ROWS,
    ),
    Family.HEXAGONS_7: _Facts(
        "Hexagons of equal area and twelve pentagons, seven times as many at each level, on {}.",
        "icosahedron",
        ("hexagon", "pentagon"),
        ("centredChildCell", "nodeSharingChildCell"),
        _ICOSAHEDRON,
        _BY_RHOMBUS,
        "As in D4-D-C: a letter for the level, a digit for the root rhombus (A and B for the two "
        "polar corners), the hexadecimal number of a rhombus within it, and a letter: A at even "
        "levels, B to H for the seven zones that a rhombus has at odd ones.",
        "From the lowest bit: 3 for the last letter, 51 for the rhombus, 4 for the root rhombus "
        "and 4 for half the level.",
        "In scanlines that begin at a corner of the zone.",
    ),
    Family.HEALPIX: _Facts(
        "Twelve rhombi of equal area, each split in four, with centres on parallels.",
        "rhombic dodecahedron",
        ("square",),
        ("nestedChildCell",),
        {"latitude": _HEALPIX_CORNER, "longitude": 0, "azimuth": 0},
        _BY_RHOMBUS,
        "As in D2-1: a letter for the level, a hexadecimal digit for the root rhombus, and the "
        "zone's hexadecimal number within it, counted row by row.",
        "From the lowest bit: 52 for the number, 4 for the root rhombus and 5 for the level.",
        "Row by row, as the zones of a root rhombus are numbered.",
    ),
    Family.RHEALPIX: _Facts(
        "The six faces of a cube, equal in area, each split in nine.",
        "cube",
        ("square",),
        ("nestedChildCell", "nodeCentredChildCell"),
        {"latitude": _HEALPIX_CORNER, "longitude": 50, "azimuth": 0},
        "hierarchicalConcatenation",
        "As in N552: a letter for the face (N, O, P, Q, R or S), then a digit from 0 to 8 for "
        "each level, counted row by row.",
        _LEVEL_ROW_COLUMN,
        _ROWS,
    ),
}


def heading(system: System) -> Json:
    """What the list, the description and the definition all say."""
    summary = _FACTS[system.family].summary.format(_PROJECTIONS.get(system.id[:4]))
    return {"id": system.id, "title": system.id, "description": summary, "uri": system.uri}


def crs_member(system: System) -> Json:
    """Empty for a grid whose projection has no registered CRS."""
    return {"crs": _CRS_OF[system.id]} if system.id in _CRS_OF else {}


def shape_type(system: System, edges: int) -> str:
    return {5: "pentagon", 6: "hexagon"}.get(edges, _FACTS[system.family].shapes[0])


def definition(system: System) -> Json:
    facts = _FACTS[system.family]
    return {
        **heading(system),
        "dggh": {
            "definition": {
                "spatialDimensions": 2,
                "temporalDimensions": 0,
                **crs_member(system),
                "basePolyhedron": facts.polyhedron,
                "refinementRatio": system.ratio,
                "refinementStrategy": list(facts.strategies),
                "constraints": {
                    "cellAxisAligned": system.is_nested,
                    "cellEqualSized": system.family is not Family.GNOSIS,
                },
                "zoneTypes": list(facts.shapes),
            },
            "parameters": {"ellipsoid": "[EPSG:7030]", "orientation": facts.orientation},
        },
        "zirs": {
            "textZIRS": {"description": facts.text_ids, "type": facts.text_type},
            "uint64ZIRS": {"description": facts.integer_ids},
        },
        "subZoneOrder": {"description": facts.order, "type": "scanline"},
    }
