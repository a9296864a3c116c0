"""The query parameters that only DGGS has, and the grid and zone that a path names."""

import re
from collections.abc import Sequence

from facade.dggs.library import Grid
from facade.model.errors import NotFound, quoted
from facade.model.formats import Format
from facade.protocols.ogcapi.declarations import Parameter
from facade.protocols.ogcapi.parameters.limit import limit_parameter
from facade.protocols.ogcapi.parameters.values import boolean, names, number, whole_number

LIST_FORMATS = (Format.JSON, Format.HTML, Format.GEOJSON, Format.UINT64, Format.TIFF)
ZONE_FORMATS = (Format.JSON, Format.HTML, Format.GEOJSON)
DATA_FORMATS = (
    *(Format.JSON, Format.UBJSON, Format.GEOJSON, Format.TIFF),
    *(Format.NETCDF, Format.COVJSON, Format.PNG, Format.JXL),
)
PROFILES = {
    Format.GEOJSON: ("rfc7946",),
    Format.NETCDF: ("netcdf4", "netcdf4-dggs", "netcdf4-dggs-zoneids"),
    Format.COVJSON: ("covjson", "covjson-dggs", "covjson-dggs-zoneids"),
}
CENTROID, REGION, VECTORIZED, NO_GEOMETRY = "zone-centroid", "zone-region", "vectorized", "none"

_DEEPEST = 64  # Past any grid's last level; it only keeps a range short.
_NAMES = {"type": "array", "items": {"type": "string"}}


def _depths(text: str) -> tuple[int, ...]:
    depths: set[int] = set()
    for part in text.split(",", _DEEPEST):
        ends = re.fullmatch(r"(\d{1,9})(?: *- *(\d{1,9}))?", part.strip(), re.ASCII)
        if not ends:
            raise ValueError("give a depth like 5, a range like 1-8 or a list like 1,3,7")
        low, high = int(ends[1]), int(ends[2] or ends[1])
        if low > high:
            raise ValueError("give the lesser depth first")
        if high > _DEEPEST:
            raise ValueError("no grid is that deep; its description gives maxRelativeDepth")
        depths.update(range(low, high + 1))
    return tuple(sorted(depths))


def _one_of(name: str, description: str, choices: Sequence[str]) -> Parameter[str]:
    def parse(text: str) -> str:
        word = text.lower().rpartition("/")[2]  # A profile may be given by its URI.
        if word not in choices:
            raise ValueError(f"choose from {', '.join(choices)}")
        return word

    return Parameter(name, description, {"type": "string", "enum": list(choices)}, parse)


def _scale(text: str) -> float:
    if not (value := number(text)):
        raise ValueError("give a number other than 0")
    return value


ZONE_LEVEL = Parameter(
    "zone-level",
    "The level of the zones. Default: one below `parent-zone`, or else the finest at which the "
    "area has about 1,000 zones.",
    {"type": "integer", "minimum": 0},
    whole_number,
)
COMPACT_ZONES = Parameter(
    "compact-zones",
    "Whether a coarser zone stands in for its sub-zones where all of them are in the list.",
    {"type": "boolean", "default": True},
    boolean,
)
PARENT_ZONE = Parameter(
    "parent-zone", "List only this zone or its sub-zones.", {"type": "string"}, str
)
LIMIT = limit_parameter("zones")
LIST_GEOMETRY = _one_of(
    "geometry",
    "What GeoJSON shows of each zone. Default: its region.",
    (REGION, CENTROID, NO_GEOMETRY),
)
LIST_PROFILE = _one_of("profile", "The profile of GeoJSON.", PROFILES[Format.GEOJSON])
ZONE_DEPTH = Parameter(
    "zone-depth",
    "How many levels below the zone its values lie: one depth (`5`), a range (`1-8`) or a list "
    "(`1,3,7`). 0 is the zone itself. Default: the grid's `defaultDepth`.",
    {"type": "string", "pattern": r"^\d+(-\d+)?(,\d+(-\d+)?)*$"},
    _depths,
    repeatable=True,
)
PROPERTIES = Parameter("properties", "The only fields to give.", _NAMES, names, repeatable=True)
EXCLUDE_PROPERTIES = Parameter(
    "exclude-properties", "The fields to leave out.", _NAMES, names, repeatable=True
)
DATA_GEOMETRY = _one_of(
    "geometry",
    "What a GeoJSON feature is: a sub-zone's centroid, a sub-zone's region, or one of the "
    "collection's own features. Default: its own features if it has any, else centroids.",
    (CENTROID, REGION, VECTORIZED),
)
DATA_PROFILE = _one_of(
    "profile",
    "The layout of netCDF or CoverageJSON: by default a CRS84 grid; with `-dggs`, one axis of "
    "sub-zones by their order; with `-dggs-zoneids`, by their ids.",
    [profile for profiles in PROFILES.values() for profile in profiles],
)
VALUES_SCALE = Parameter(
    "values-scale", "PNG stores value × scale + offset.", {"type": "number"}, _scale
)
VALUES_OFFSET = Parameter(
    "values-offset", "PNG stores value × scale + offset.", {"type": "number"}, number
)


def read_zone(grid: Grid, text: str) -> int:
    zone = grid.parse(text)
    if zone is not None:
        return zone
    tidy = text.strip().upper()
    example = grid.name(int(grid.zones_at(2, [8.0], [47.0])[0]))
    advice = (
        f"its ids look like {example}." if grid.parse(tidy) is None else f"did you mean {tidy}?"
    )
    raise NotFound(f"{grid.system.id} has no zone {quoted(text)}; {advice}")
