"""Zone data as netCDF and CoverageJSON: on a CRS84 grid, or along one axis of sub-zones."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import orjson

from facade.dggs.canvas import NOTHING
from facade.engine.zone_values import Axis, Depth, Field
from facade.model.crs import CRS84
from facade.model.times import parse_instant
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.dggs.answer import Answer, with_nans
from facade.protocols.ogcapi.dggs.dggs_json import describe_color
from facade.protocols.ogcapi.dggs.images import canvas_of, with_nodata
from facade.raster.image import Cells, Raster
from facade.raster.netcdf import (
    GRID_MAPPING,
    LATITUDE,
    LONGITUDE,
    Variable,
    crs_variable,
    grid_variables,
    write_netcdf,
)

_TIME = {"standard_name": "time", "units": "seconds since 1970-01-01T00:00:00Z", "axis": "T"}


def as_netcdf(answer: Answer) -> bytes:
    """With several depths, the names of each one's variables and axes end in `_depth3` or so."""
    variables = [crs_variable(CRS84), *map(_axis_variable, answer.request.axes)]
    for depth in answer.depths:
        suffix = f"_depth{depth.depth}" if len(answer.depths) > 1 else ""
        variables += _depth_variables(answer, depth, suffix)
    return write_netcdf(variables, {**answer.identity, "profile": answer.looks.profile_uri})


def _axis_variable(axis: Axis) -> Variable:
    instants = [parse_instant(value) for value in axis.values if isinstance(value, str)]
    seconds = [instant.timestamp() for instant in instants if instant]
    about = _TIME if seconds else {"units": axis.unit} if axis.unit else {}
    name = _axis_name(axis)
    return Variable(name, (name,), np.array(seconds or axis.values, np.float64), about)


def _axis_name(axis: Axis) -> str:
    name = "".join(c if c.isascii() and c.isalnum() else "_" for c in axis.name)
    return (
        name
        if name[0].isalpha() and name not in ("zone", "lon", "lat", "x", "y")
        else f"axis_{name}"
    )


def _depth_variables(answer: Answer, depth: Depth, suffix: str) -> Iterator[Variable]:
    about: Json = {"grid_mapping": GRID_MAPPING, "depth": depth.depth}
    dimensions: tuple[str, ...]
    if answer.looks.is_rectangular:
        canvas = canvas_of(answer, depth)
        lon, lat = grid_variables(Raster(np.empty((0, 0, 0))), canvas.view, (), suffix)
        yield from (lon, lat)
        places, dimensions = canvas.owners, (lat.name, lon.name)
    else:
        zone = f"zone{suffix}"
        yield Variable(
            zone, (zone,), np.array(_zone_axis(answer, depth)), {"long_name": "sub-zone"}
        )
        yield Variable(f"lon{suffix}", (zone,), depth.lons, LONGITUDE)
        yield Variable(f"lat{suffix}", (zone,), depth.lats, LATITUDE)
        about["coordinates"] = f"lon{suffix} lat{suffix}"
        places, dimensions = np.arange(len(depth.lons)), (zone,)
    for field in depth.fields:
        rows, nodata = with_nodata([field])
        yield Variable(
            field.name + suffix,
            (*map(_axis_name, answer.request.axes), *dimensions),
            _steps_first(rows[places], answer),
            {"long_name": field.title, **about},
            nodata,
        )


def _steps_first(cells: Cells, answer: Answer) -> Cells:
    return np.moveaxis(cells, -1, 0).reshape(*answer.step_shape, *cells.shape[:-1])


def _zone_axis(answer: Answer, depth: Depth) -> list[str] | list[int]:
    if answer.looks.profile.endswith("-zoneids"):
        return answer.request.grid.names(answer.sub_zones(depth))
    return list(range(len(depth.lons)))


def as_covjson(answer: Answer) -> bytes:
    """A coverage; or a collection with one for each depth."""
    coverages = [_coverage(answer, depth) for depth in answer.depths]
    whole: Json = {"type": "CoverageCollection", "coverages": coverages}
    document = (whole if len(coverages) > 1 else coverages[0]) | answer.identity
    document["profile"] = answer.looks.profile_uri
    return orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)


def _coverage(answer: Answer, depth: Depth) -> Json:
    axes, referencing = _other_axes(answer)
    names = list(axes)
    if answer.looks.is_rectangular:
        canvas = canvas_of(answer, depth)
        lon, lat = grid_variables(Raster(np.empty((0, 0, 0))), canvas.view, ())
        axes |= {"x": _regular(lon.values), "y": _regular(lat.values)}
        names += ["y", "x"]
        system: Json = {"type": "GeographicCRS", "id": CRS84.uri}
        referencing.append({"coordinates": ["x", "y"], "system": system})
        places = canvas.owners
    else:
        axes["zone"] = {"values": _zone_axis(answer, depth)}
        names.append("zone")
        system = {
            "type": "IdentifierRS",
            "id": answer.identity["dggrs"],
            "targetConcept": {"label": {"en": "Sub-zone"}},
        }
        referencing.append({"coordinates": ["zone"], "system": system})
        places = np.arange(len(depth.lons))
    is_grid = answer.looks.is_rectangular and set(axes) <= set("xyzt")
    return {
        "type": "Coverage",
        "depth": depth.depth,
        "domain": {
            "type": "Domain",
            **({"domainType": "Grid"} if is_grid else {}),
            "axes": axes,
            "referencing": referencing,
        },
        "parameters": {field.name: _parameter(field) for field in depth.fields},
        "ranges": {field.name: _range(field, places, names, answer) for field in depth.fields},
    }


def _other_axes(answer: Answer) -> tuple[Json, list[Json]]:
    axes, referencing = {}, []
    for axis in answer.request.axes:
        name = {"time": "t", "elevation": "z"}.get(axis.name) or _axis_name(axis)
        axes[name] = {"values": list(axis.values)}
        if isinstance(axis.values[0], str):
            system = {"type": "TemporalRS", "calendar": "Gregorian"}
            referencing.append({"coordinates": [name], "system": system})
    return axes, referencing


def _regular(centres: Cells) -> Json:
    return {"start": float(centres[0]), "stop": float(centres[-1]), "num": len(centres)}


def _parameter(field: Field) -> Json:
    about = {"description": {"en": describe_color(field)}} if field.color else {}
    return {"type": "Parameter", **about, "observedProperty": {"label": {"und": field.title}}}


def _range(field: Field, places: Cells, names: list[str], answer: Answer) -> Json:
    cells = with_nans(field)[places]
    if (outside := places == NOTHING).any():
        cells = cells.astype(np.result_type(cells, np.float32))
        cells[outside] = np.nan
    cells = _steps_first(cells, answer)
    return {
        "type": "NdArray",
        "dataType": "float" if cells.dtype.kind == "f" else "integer",
        "axisNames": names,
        "shape": list(cells.shape),
        "values": cells.ravel(),
    }
