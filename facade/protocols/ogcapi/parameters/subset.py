"""`subset`: a value or a range on each of several axes."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from facade.model.box import Box
from facade.model.crs import Crs
from facade.model.errors import BadRequest, NotFound
from facade.model.feature_requests import Interval
from facade.protocols.ogcapi.declarations import Parameter
from facade.protocols.ogcapi.parameters.bbox import BBOX, Area, read_bbox
from facade.protocols.ogcapi.parameters.crs import SUBSET_CRS, read_crs
from facade.protocols.ogcapi.parameters.datetime import DATETIME, time_interval
from facade.protocols.ogcapi.parameters.values import number
from facade.protocols.ogcapi.parameters.wrapping import unwrapped
from facade.protocols.ogcapi.query import Query

TIME_AXES = ("time", "datetime", "t")
GEOGRAPHIC_AXES = (("lon", "long", "longitude"), ("lat", "latitude"))
_PROJECTED_AXES = (("e", "x", "easting"), ("n", "y", "northing"))
SPATIAL_AXES = frozenset(name for names in GEOGRAPHIC_AXES + _PROJECTED_AXES for name in names)

_ITEM = re.compile(r'([^(),"]+)\(((?:"[^"]*"|[^()"])*)\)\s*(?:,|$)')
# A time is taken whole even without its quotes, although it holds colons.
_VALUE = r'"[^"]*"|\d{4}-\d\d-\d\d[Tt]\d\d(?::\d\d(?!\d)){0,2}[^:"]*(?::\d\d(?!\d))?|[^:"]+'
_RANGE = re.compile(rf"({_VALUE})(?:\s*:\s*({_VALUE}))?")
_LONGEST = 2000
_EXPECTED = 'write it like Lat(40:50),Lon(0:10),time("2024-01-31"),elevation(500)'


class OutsideRange(NotFound):
    """A subset lies wholly outside the values of its axis. Tiles answers that with 204."""


@dataclass(frozen=True, slots=True)
class Cut:
    """What is asked of one axis. None is an open end; a single value is both ends."""

    low: str | None
    high: str | None


def _cuts(text: str) -> dict[str, Cut]:
    cuts: dict[str, Cut] = {}
    position = 0
    while position < len(text) or not cuts:
        item = _ITEM.match(text, position) if len(text) <= _LONGEST else None
        ends = item and _RANGE.fullmatch(item[2].strip())
        if not (item and ends):
            raise ValueError(_EXPECTED)
        low, high = (end.strip() for end in (ends[1], ends[2] or ends[1]))
        cut = Cut(*(None if end == "*" else end.strip('"') for end in (low, high)))
        if cuts.setdefault(item[1].strip().lower(), cut) != cut:
            raise ValueError("name each axis once")
        position = item.end()
    return cuts


SUBSET = Parameter[Mapping[str, Cut]](
    "subset",
    'A value or a range for each axis, as in `time("2024-01-31"),elevation(0:500)`; `*` is an '
    "open end. The axes are `time`, those in the collection's extent and, where an area can be "
    "chosen, `Lon` and `Lat`, or `E` and `N` of a projected `subset-crs`.",
    {"type": "array", "items": {"type": "string"}},
    _cuts,
    repeatable=True,
)


def read_interval(query: Query) -> Interval | None:
    """The time that `datetime` or `subset` asks for."""
    cut = _one_of(query, TIME_AXES)
    if cut is None:
        return query[DATETIME]
    if DATETIME in query:
        raise BadRequest("Both datetime and subset give a time; keep one.", locator="subset")
    try:
        return time_interval(cut.low, cut.high)
    except ValueError as error:
        raise BadRequest(f"The time in subset cannot be used: {error}.", locator="subset") from None


def read_area(
    query: Query, whole: Callable[[Crs], Box], *, past_poles: bool = False
) -> Area | None:
    """The box in `bbox` or `subset`. `whole` gives the data's extent, for ends that are open."""
    named = SPATIAL_AXES.intersection(query.get(SUBSET, {}))
    if not named:
        return read_bbox(query, past_poles=past_poles)
    if BBOX in query:
        raise BadRequest("Both bbox and subset give an area; keep one.", locator="subset")
    crs = read_crs(query, SUBSET_CRS)
    x_names, y_names = GEOGRAPHIC_AXES if crs.is_geographic else _PROJECTED_AXES
    if foreign := named.difference(x_names, y_names):
        raise BadRequest(
            f"{crs.name} has no axis {min(foreign)}; use "
            f"{'Lon and Lat' if crs.is_geographic else 'E and N'}, or another subset-crs.",
            locator="subset",
        )
    (west, east), (south, north) = (_numbers(_one_of(query, n)) for n in (x_names, y_names))
    if south is not None and north is not None and south > north:
        raise BadRequest("subset has its south above its north; swap them.", locator="subset")
    if west is None or south is None or east is None or north is None:
        given = _completed((west, south, east, north), whole(crs))
    else:
        given = Box(west, south, east, north)
    box = unwrapped(given, crs, "subset")
    if crs.is_geographic and not box.intersection(Box(-180, -90, 180, 90)):
        raise OutsideRange(
            "subset lies outside longitudes -180 to 180 or latitudes -90 to 90.", locator="subset"
        )
    if crs.is_geographic and not past_poles:
        box = Box(box.min_x, max(box.min_y, -90), box.max_x, min(box.max_y, 90))
    return Area(box, crs, given.width < 0)


def _completed(given: tuple[float | None, ...], whole: Box) -> Box:
    box = Box(*(own if end is None else end for end, own in zip(given, whole, strict=True)))
    if box.height < 0 or (box.width < 0 and None in (given[0], given[2])):
        raise OutsideRange("subset lies outside the extent of the data.", locator="subset")
    return box


def _one_of(query: Query, synonyms: Iterable[str]) -> Cut | None:
    cuts = query.get(SUBSET, {})
    named = [name for name in synonyms if name in cuts]
    if len(named) > 1:
        raise BadRequest(f"{' and '.join(named)} are one axis; keep one.", locator="subset")
    return cuts[named[0]] if named else None


def _numbers(cut: Cut | None) -> list[float | None]:
    ends = (cut.low, cut.high) if cut else (None, None)
    try:
        return [None if end is None else number(end) for end in ends]
    except ValueError:
        raise BadRequest(
            "The spatial axes of subset take numbers, as in Lat(40:50).", locator="subset"
        ) from None
