"""Parameters that name a CRS."""

from collections.abc import Callable

from facade.config.mappings import load_mappings
from facade.model.crs import CRS84, Crs, crs_code
from facade.model.errors import BadRequest
from facade.protocols.ogcapi.declarations import Parameter
from facade.protocols.ogcapi.query import Query

_SCHEMA = {"type": "string", "format": "uri-reference", "example": CRS84.uri}


def _reader(name: str) -> Callable[[str], Crs]:
    def read(text: str) -> Crs:
        # Heights select nothing here, so CRS84h means what CRS84 does.
        if crs_code(text) == "OGC:CRS84H":
            return CRS84
        return load_mappings().parse_crs(text, name)

    return read


def _companion(name: str) -> Parameter[str]:
    """Its text is read only if its parameter is given: otherwise it is to be ignored."""
    description = f"The CRS of `{name}`, as a URI or like `[EPSG:3857]`. Default: CRS84."
    return Parameter(f"{name}-crs", description, _SCHEMA, str)


CRS = Parameter(
    "crs",
    "The CRS of the answer, as a URI or like `[EPSG:3857]`: any that PROJ knows.",
    _SCHEMA,
    _reader("crs"),
)
BBOX_CRS = _companion("bbox")
SUBSET_CRS = _companion("subset")
CENTER_CRS = _companion("center")


def read_crs(query: Query, parameter: Parameter[str]) -> Crs:
    """The CRS in `bbox-crs` or one of its like; CRS84 by default."""
    text = query[parameter]
    return CRS84 if text is None else _reader(parameter.name)(text)


def check_latitude(crs: Crs, y: float, locator: str) -> None:
    if crs.is_geographic and abs(y) > 90:
        order = "latitude first" if crs.north_first else "longitude first"
        raise BadRequest(
            f"{locator} has the latitude {y:g}, which is beyond a pole; {crs.name} takes degrees, "
            f"{order}. For another CRS, name it.",
            locator=locator,
        )
