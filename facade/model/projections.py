"""Custom projections: the methods and datums of PROJ's database, and CRSs made from them."""

from __future__ import annotations

import math
import os
import re
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import pyproj
from pyproj.crs import CoordinateOperation  # type: ignore[attr-defined]
from pyproj.exceptions import ProjError

from facade.model.crs import Crs
from facade.model.errors import BadRequest

WGS84_DATUM = 6326

# OGC API - Maps ranks these. The last two of each serve methods that it leaves out.
_CENTER_LATITUDES = (8832, 8823, 8801, 8811, 8821, 8834)
_CENTER_LONGITUDES = (8802, 8812, 8833, 8822, 8835)
_PARALLELS = (8823, 8824)
_FALSE_ORIGINS = (8806, 8807, 8816, 8817, 8826, 8827)
_VIEWPOINT_HEIGHT = 8840
_NATURAL_LATITUDE = 8801
_MERCATOR_A = "9804"
_EXAMPLES = """
    SELECT method_code, min(code) FROM conversion
    WHERE auth_name = 'EPSG' AND method_auth_name = 'EPSG' AND NOT deprecated
    AND code IN (
        SELECT conversion_code FROM projected_crs WHERE auth_name = 'EPSG' AND NOT deprecated)
    GROUP BY method_code"""
_DATUMS = """
    SELECT datum.code, datum.name, datum.ellipsoid_code, min(crs.code)
    FROM geodetic_datum datum JOIN geodetic_crs crs
    ON crs.datum_auth_name = datum.auth_name AND crs.datum_code = datum.code
    WHERE datum.auth_name = 'EPSG' AND crs.auth_name = 'EPSG' AND crs.type = 'geographic 2D'
    AND NOT datum.deprecated AND NOT crs.deprecated
    GROUP BY datum.code"""
# Well-known projections that no EPSG CRS uses, as PROJ spells them.
_MORE_EXAMPLES = {
    "9838": "nsper +h=35786000",
    "9840": "ortho",
    "eckert-iv": "eck4",
    "eckert-vi": "eck6",
    "gall-stereographic": "gall",
    "gnomonic": "gnom",
    "goode-homolosine": "igh",
    "miller": "mill",
    "mollweide": "moll",
    "natural-earth": "natearth",
    "robinson": "robin",
    "sinusoidal": "sinu",
    "stereographic": "stere",
    "van-der-grinten": "vandg",
    "winkel-tripel": "wintri",
}
_UNITS = {"angular": ("degree", math.radians(1)), "linear": ("metre", 1.0)}
_EAST_NORTH = {
    "subtype": "Cartesian",
    "axis": [
        {"name": "Easting", "abbreviation": "E", "direction": "east", "unit": "metre"},
        {"name": "Northing", "abbreviation": "N", "direction": "north", "unit": "metre"},
    ],
}


@dataclass(frozen=True, slots=True)
class MethodParameter:
    """`unit` is degree, metre or unity."""

    code: int
    name: str
    unit: str
    default: float


@dataclass(frozen=True, slots=True)
class Method:
    """`id` is an EPSG code, or a name of ours for a method that has none."""

    id: str
    name: str
    parameters: tuple[MethodParameter, ...]

    @property
    def is_registered(self) -> bool:
        return self.id.isdigit()

    @property
    def codes(self) -> tuple[int, ...]:
        return tuple(parameter.code for parameter in self.parameters)

    @property
    def has_two_parallels(self) -> bool:
        return all(code in self.codes for code in _PARALLELS)

    @property
    def center_latitude(self) -> int | None:
        """The parameter that moves the projection's centre north or south."""
        unfit = _PARALLELS if self.has_two_parallels else ()
        return next((c for c in _CENTER_LATITUDES if c in self.codes and c not in unfit), None)

    @property
    def center_longitude(self) -> int | None:
        return next((code for code in _CENTER_LONGITUDES if code in self.codes), None)


@dataclass(frozen=True, slots=True)
class Datum:
    """All numbers are EPSG codes."""

    code: int
    name: str
    ellipsoid: int
    geographic_crs: int


@cache
def methods() -> Mapping[str, Method]:
    """Every method that PROJ can run both ways, by id."""
    examples = {str(id): CoordinateOperation.from_epsg(code) for id, code in _query(_EXAMPLES)}
    for id, name in _MORE_EXAMPLES.items():
        if example := pyproj.CRS(f"+proj={name} +datum=WGS84").coordinate_operation:
            examples[id] = example
    # Cones and national grids make no sense around 0°, 0°; they keep their example's angles.
    found = (
        next(filter(_works, (_method(id, example, True), _method(id, example, False))), None)
        for id, example in examples.items()
    )
    return {method.id: method for method in found if method}


@cache
def datums() -> Mapping[int, Datum]:
    return {row[0]: Datum(*row) for row in _query(_DATUMS)}


@lru_cache(maxsize=256)
def datum_of(crs: Crs) -> Datum:
    """The datum of a CRS; that of WGS 84 if it has none of EPSG's."""
    base = pyproj.CRS(crs.code).geodetic_crs
    name = base.datum.name if base and base.datum else None
    return next((d for d in datums().values() if d.name == name), datums()[WGS84_DATUM])


def settled_values(method: Method, values: Mapping[int, float]) -> dict[int, float]:
    """The value of each of the method's parameters, by code: as given, or else its default."""
    settled = {parameter.code: parameter.default for parameter in method.parameters}
    latitude = values.get(method.center_latitude or 0, 0.0)
    if method.has_two_parallels and 0 < abs(latitude) < 90:
        # A cone that touches the centre, unless the client says where it should cut.
        settled |= dict.fromkeys(_PARALLELS, latitude)
    return settled | dict(values)


def custom_crs(method: Method, values: Mapping[int, float], datum: Datum) -> Crs:
    """The projected CRS, in metres."""
    settled = settled_values(method, values)
    if method.id == _MERCATOR_A:  # Its formulas have no latitude, yet PROJ insists on 0.
        settled[_NATURAL_LATITUDE] = 0.0
    return _checked_crs(method, tuple(settled.values()), datum)


@lru_cache(maxsize=256)
def _checked_crs(method: Method, values: tuple[float, ...], datum: Datum) -> Crs:
    try:
        crs = _projected(method, values, datum.geographic_crs)
        _from_degrees(crs)
    except ProjError as error:
        reason = re.search(r"Invalid value for (?!an argument)([^()]+)", str(error))
        raise BadRequest(
            f"{method.name} cannot be made with these values"
            f"{f' ({reason[1].strip()})' if reason else ''}; change crs-proj-params or "
            "crs-proj-center.",
            locator="crs-proj-params",
        ) from None
    return Crs(crs.to_wkt())


def _projected(method: Method, values: tuple[float, ...], geographic_crs: int) -> pyproj.CRS:
    def identified(code: int) -> dict[str, Any]:
        return {"id": {"authority": "EPSG", "code": code}}

    parameters = [
        {"name": p.name, "value": value, "unit": p.unit, **identified(p.code)}
        for p, value in zip(method.parameters, values, strict=True)
    ]
    registration = identified(int(method.id)) if method.is_registered else {}
    return pyproj.CRS.from_json_dict(
        {
            "type": "ProjectedCRS",
            "name": method.name,
            "base_crs": pyproj.CRS.from_epsg(geographic_crs).to_json_dict(),
            "conversion": {
                "name": method.name,
                "method": {"name": method.name, **registration},
                "parameters": parameters,
            },
            "coordinate_system": _EAST_NORTH,
        }
    )


def _from_degrees(crs: pyproj.CRS) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True)


def _method(id: str, example: CoordinateOperation, neutral: bool) -> Method:
    parameters = []
    for given in example.params:
        code = int(given.code)
        unit, size = _UNITS.get(given.unit_category, ("unity", 1.0))
        value = round(float(given.value) * given.unit_conversion_factor / size, 9)
        if "Polar" in example.method_name and code in _CENTER_LATITUDES:
            value = 90.0
        elif (neutral and code != _VIEWPOINT_HEIGHT) or code in _FALSE_ORIGINS:
            value = float(unit == "unity")
        parameters.append(MethodParameter(code, given.name, unit, value))
    return Method(id, example.method_name, tuple(parameters))


def _works(method: Method) -> bool:
    """Whether, with its defaults, a point beside its centre comes back to where it was."""
    defaults = {parameter.code: parameter.default for parameter in method.parameters}
    lon = defaults.get(method.center_longitude or 0, 0.0) + 0.5
    lat = defaults.get(method.center_latitude or 0, 0.0) * 0.99 + 0.1
    try:
        transformer = _from_degrees(_projected(method, tuple(defaults.values()), 4326))
        back = transformer.transform(*transformer.transform(lon, lat), direction="INVERSE")
    except ProjError:
        return False
    return math.dist(back, (lon, lat)) < 1e-4


def _query(sql: str) -> list[Any]:
    # pyproj lists no methods, and opening each of its thousands of conversions takes seconds.
    path = Path(pyproj.datadir.get_data_dir().split(os.pathsep)[0], "proj.db")
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        return database.execute(sql).fetchall()
