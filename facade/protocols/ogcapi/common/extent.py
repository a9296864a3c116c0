"""A collection's extent: in space, in time, and along its other dimensions."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from facade.model.box import Box
from facade.model.collection import Collection
from facade.model.crs import CRS84
from facade.model.dimensions import Dimension
from facade.model.times import format_instant, parse_instant
from facade.model.transform import project_extent
from facade.protocols.ogcapi.declarations import Json

_GREGORIAN = "http://www.opengis.net/def/uom/ISO-8601/0/Gregorian"
_UNKNOWN = "http://www.opengis.net/def/nil/OGC/0/unknown"
_MOST_LISTED = 100  # A longer axis is given by its ends and, if it is regular, its step.


def spatial_extent(box: Box) -> Json:
    return {"bbox": [box.to_degrees()], "crs": CRS84.uri}


def extent(collection: Collection) -> Json:
    spatial = spatial_extent(collection.extent)
    crs = collection.storage_crs
    if crs != CRS84 and (stored := _storage_box(collection)):
        spatial["storageCrsBbox"] = [crs.write_box(stored)]
    return {"spatial": spatial} | _axes(collection)


def joint_axes(collections: Sequence[Collection]) -> Json:
    """The time and the other dimensions that several collections span together."""
    described = [_axes(collection) for collection in collections]
    names = dict.fromkeys(name for axes in described for name in axes)
    return {name: _joined([axes[name] for axes in described if name in axes]) for name in names}


def _storage_box(collection: Collection) -> Box | None:
    """The upstream's own box, if it is much the same place as the extent."""
    crs, stated = collection.storage_crs, collection.stated_box
    projected = project_extent(collection.extent, crs) or project_extent(crs.area_of_use, crs)
    if projected and stated and (shared := projected.intersection(stated)):
        whole = projected.union(stated)
        if shared.width > whole.width / 2 and shared.height > whole.height / 2:
            return stated
    return projected


def _joined(axes: Sequence[Json]) -> Json:
    if all(axis == axes[0] for axis in axes):
        return axes[0]
    starts, ends = zip(*(axis["interval"][0] for axis in axes), strict=True)
    meaning: Json = {name: axes[0][name] for name in ("trs", "definition") if name in axes[0]}
    return {"interval": [[_outermost(min, starts), _outermost(max, ends)]], **meaning}


def _outermost(pick: Callable[[Sequence[Any]], Any], ends: Sequence[Any]) -> Any:
    """Open if one of them is, or if they mix numbers and text."""
    is_comparable = None not in ends and len({isinstance(end, str) for end in ends}) == 1
    return pick(ends) if is_comparable else None


def _axes(collection: Collection) -> Json:
    axes: Json = {}
    for dimension in collection.dimensions:
        if dimension.axis != "spatial":
            axes.setdefault("temporal" if dimension.is_time else dimension.axis, _axis(dimension))
    return axes


def _axis(dimension: Dimension) -> Json:
    values = dimension.newest(_MOST_LISTED + 1)
    ends = dimension.bounds() or (values[:1] + values[-1:]) or (None, None)
    axis: Json = {"interval": [[_value(dimension, end) for end in ends]]}
    if dimension.holds_instants:
        axis["trs"] = _GREGORIAN
    else:
        axis["definition"] = _UNKNOWN
        if unit := dimension.unit_symbol or dimension.units:
            axis["unit"] = unit
    if (default := _value(dimension, dimension.resolve(None))) is not None:
        axis["default"] = default
    ranges = [entry.split("/") for entry in dimension.entries if "/" in entry]
    is_continuous = dimension.is_ordered and any(len(parts) < 3 for parts in ranges)
    if 0 < len(values) <= _MOST_LISTED and not is_continuous:
        coordinates = [_value(dimension, value) for value in values]
        axis["grid"] = {"cellsCount": len(values), "coordinates": coordinates}
    elif ranges and len(dimension.entries) == 1 and not is_continuous:
        step = _number(ranges[0][-1])
        axis["grid"] = {"firstCoordinate": axis["interval"][0][0], "resolution": step}
    return axis


def _value(dimension: Dimension, text: str | None) -> str | float | None:
    if text is None or not dimension.holds_instants:
        return _number(text) if text and dimension.is_ordered else text
    instant = parse_instant(text)
    return format_instant(instant) if instant else None


def _number(text: str) -> str | float:
    try:
        number = float(text)
    except ValueError:
        return text
    if not math.isfinite(number):
        return text
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
