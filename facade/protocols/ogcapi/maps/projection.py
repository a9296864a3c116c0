"""Custom projections: their parameters, their response headers and `/projectionsAndDatums`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from facade.model import projections
from facade.model.crs import Crs
from facade.model.errors import BadRequest
from facade.model.projections import Datum, Method
from facade.protocols.ogcapi.declarations import Json, Parameter
from facade.protocols.ogcapi.parameters.crs import CRS
from facade.protocols.ogcapi.parameters.subset import GEOGRAPHIC_AXES
from facade.protocols.ogcapi.parameters.values import decimal, number
from facade.protocols.ogcapi.query import Query
from facade.protocols.ogcapi.site import Site

PATH = "/projectionsAndDatums"
_TEXT = {"type": "string"}
_TEXTS = {"type": "array", "items": _TEXT}
_LISTED = f"{PATH} lists them"


def _code(kind: str, text: str) -> int | None:
    """The EPSG code in a CURIE, URI or URN of a method, parameter or datum."""
    spellings = (
        rf"(?:epsg(?:-{kind})?:|https?://(?:www\.)?opengis\.net/def/{kind}/epsg/[\d.]+/"
        rf"|urn:ogc:def:{kind}:epsg:[\d.]*:)(\d{{1,9}})"
    )
    match = re.fullmatch(spellings, text.strip("[]<> "), re.ASCII | re.IGNORECASE)
    return int(match[1]) if match else None


def _curie(kind: str, code: int | str) -> str:
    return f"[epsg-{kind}:{code}]"


def _uri(kind: str, code: int | str) -> str:
    return f"https://www.opengis.net/def/{kind}/EPSG/0/{code}"


def _method(text: str) -> Method:
    # The method may also be named as its response header names it.
    name = _code("method", text) or text.strip("[]<> ").rpartition("#")[2].lower()
    if method := projections.methods().get(str(name)):
        return method
    raise ValueError(f"give a method like [epsg-method:9840]; {_LISTED}")


def _datum(text: str) -> Datum:
    if datum := projections.datums().get(_code("datum", text) or 0):
        return datum
    raise ValueError(f"give a datum like [epsg-datum:6326]; {_LISTED}")


def _named_numbers(text: str, example: str) -> list[tuple[str, float]]:
    items = [item.strip().partition("(") for item in text.split(",")]
    if not all(value.endswith(")") for _, _, value in items):
        raise ValueError(f"write it like {example}")
    return [(name.strip(), number(value[:-1])) for name, _, value in items]


def _values(text: str) -> dict[int, float]:
    values: dict[int, float] = {}
    for name, value in _named_numbers(text, "[epsg-parameter:8823](40),[epsg-parameter:8824](60)"):
        code = _code("parameter", name)
        if code is None or values.setdefault(code, value) != value:
            raise ValueError(f"name each parameter once, like [epsg-parameter:8802]; {_LISTED}")
    return values


def _center(text: str) -> tuple[float | None, float | None]:
    given = _named_numbers(text, "Lat(30),Lon(40)")
    lons, lats = ([v for name, v in given if name.lower() in names] for names in GEOGRAPHIC_AXES)
    if len(lons) > 1 or len(lats) > 1 or len(lons) + len(lats) < len(given):
        raise ValueError("write it like Lat(30),Lon(40)")
    if any(abs(lat) > 90 for lat in lats) or any(abs(lon) > 360 for lon in lons):
        raise ValueError("give a latitude from -90 to 90 and a longitude from -180 to 180")
    return next(iter(lats), None), next(iter(lons), None)


METHOD = Parameter(
    "crs-proj-method",
    f"A projection of your own, in place of `crs`, like `[epsg-method:9840]`. `{PATH}` lists them.",
    _TEXT,
    _method,
)
VALUES = Parameter(
    "crs-proj-params",
    "Values for the method, in degrees and metres, like `[epsg-parameter:8823](40)`.",
    _TEXTS,
    _values,
    repeatable=True,
)
PROJECTION_CENTER = Parameter(
    "crs-proj-center", "The projection's centre, like `Lat(30),Lon(40)`.", _TEXTS, _center
)
DATUM = Parameter(
    "crs-datum",
    "The datum, like `[epsg-datum:6326]`. Default: that of the storage CRS.",
    _TEXT,
    _datum,
)
PROJECTION_PARAMETERS = (METHOD, VALUES, PROJECTION_CENTER, DATUM)


@dataclass(frozen=True, slots=True)
class Plane:
    """The CRS of a map, and the response headers that tell it."""

    crs: Crs
    headers: Mapping[str, str]


def read_plane(site: Site, query: Query, storage_crs: Crs) -> Plane:
    method, datum = query[METHOD], query[DATUM]
    if CRS in query and (method or datum):
        raise BadRequest(
            "crs names a whole CRS; leave out either it, or crs-proj-method and crs-datum.",
            locator="crs",
        )
    headers = {"Content-Crs-Datum": f"<{_uri('datum', datum.code)}>"} if datum else {}
    if method is None:
        if VALUES in query or PROJECTION_CENTER in query:
            raise BadRequest(
                f"crs-proj-params and crs-proj-center need a crs-proj-method; {_LISTED}.",
                locator=METHOD.name,
            )
        crs = Crs(f"EPSG:{datum.geographic_crs}") if datum else query.get(CRS, storage_crs)
        return Plane(crs, {"Content-Crs": f"<{crs.uri}>", **headers})
    values = _method_values(method, query)
    crs = projections.custom_crs(method, values, datum or projections.datum_of(storage_crs))
    uri = _uri("method", method.id) if method.is_registered else f"{site.base}{PATH}#{method.id}"
    headers["Content-Crs-Method"] = f"<{uri}>"
    # Defaults are told too, or a client could not tell where the picture lies.
    headers["Content-Crs-Method-Params"] = "; ".join(
        f"<{_uri('parameter', code)}>={decimal(value)}"
        for code, value in projections.settled_values(method, values).items()
    )
    return Plane(crs, headers)


def _method_values(method: Method, query: Query) -> dict[int, float]:
    values = query.get(VALUES, {})
    if foreign := values.keys() - set(method.codes):
        raise BadRequest(
            f"{method.name} has no parameter {min(foreign)}; it takes "
            f"{', '.join(_curie('parameter', code) for code in method.codes)}.",
            locator=VALUES.name,
        )
    codes = method.center_latitude, method.center_longitude
    center = zip(codes, query.get(PROJECTION_CENTER, (None, None)), strict=True)
    return {code: value for code, value in center if code and value is not None} | values


def projections_document(site: Site) -> Json:
    methods = projections.methods().values()
    return {
        "title": "Projections and datums",
        "methods": {
            _curie("method", m.id) if m.is_registered else m.id: _describe(m) for m in methods
        },
        "datums": {
            _curie("datum", d.code): {
                "title": d.name,
                "ellipsoid": _curie("ellipsoid", d.ellipsoid),
            }
            for d in projections.datums().values()
        },
        "links": site.self_links(PATH),
    }


def _describe(method: Method) -> Json:
    center = {"centerLatParam": method.center_latitude, "centerLonParam": method.center_longitude}
    return {
        "title": method.name,
        "parameters": {
            _curie("parameter", p.code): {"title": p.name, "unit": p.unit, "default": p.default}
            for p in method.parameters
        },
        **{name: _curie("parameter", code) for name, code in center.items() if code},
    }
