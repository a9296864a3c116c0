"""How templates write numbers, times, links and JSON."""

import re
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import orjson
from markupsafe import Markup

from facade.model.box import Box
from facade.model.crs import crs_code
from facade.protocols.ogcapi.declarations import Json

_WEB_URL = re.compile(r"https?://[^\s{}]+", re.IGNORECASE)
_INSTANT = re.compile(r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d)(?::00|(:[\d.]+))Z")
_AGES = ((86400, "day"), (3600, "hour"), (60, "minute"), (1, "second"))


def number(value: float, digits: int = 6) -> str:
    """For reading: grouped in thousands, and with no exponent."""
    if abs(value) >= 10 ** (digits - 1) or value == int(value):
        return f"{round(value):,}"
    places = digits - 1 - int(f"{value:e}".partition("e")[2])
    return f"{value:,.{places}f}".rstrip("0").rstrip(".")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float | None) -> str:
    """Never rounded to none or all, which is what decides whether a protocol can be ended."""
    if share is None:
        return "–"
    if 0 < share < 0.01 or 0.99 < share < 1:
        return "<1%" if share < 0.5 else ">99%"
    return f"{share:.0%}"


def moment(value: object) -> str:
    match = _INSTANT.fullmatch(str(value))
    return f"{match[1]} {match[2]}{match[3] or ''} UTC" if match else str(value)


def age(seconds: float) -> str:
    length, unit = next((step for step in _AGES if seconds >= step[0]), _AGES[-1])
    return counted(int(seconds // length), unit)


def degrees(box: Box) -> str:
    west, south, east, north = box.to_degrees()
    across = f"{_angle(west, 'EW')} to {_angle(east, 'EW')}"
    return f"{across}, {_angle(south, 'NS')} to {_angle(north, 'NS')}"


def place(point: Sequence[float]) -> str:
    longitude, latitude = point
    return f"{_angle(longitude, 'EW', 5)}, {_angle(latitude, 'NS', 5)}"


def _angle(value: float, hemispheres: str, places: int = 3) -> str:
    return f"{number(round(abs(value), places), places + 3)}°{hemispheres[value < 0]}"


def crs_label(uri: str) -> str:
    return crs_code(uri) or uri


def links_of(document: Json, *relations: str) -> list[Json]:
    """Its links of these relations, in any of the spellings that the standards have for one."""
    links = document.get("links", ())
    return [link for link in links if re.split("[/:]", link["rel"].rstrip("]"))[-1] in relations]


def href(document: Json, *relations: str) -> str | None:
    return next((link["href"] for link in links_of(document, *relations)), None)


def literal(value: object) -> str:
    """As JSON, which for a text is also how JavaScript and Python write it."""
    return orjson.dumps(value).decode()


def as_text(value: object) -> str:
    return value if isinstance(value, str) else literal(value)


def script_data(value: object) -> Markup:
    """JSON that cannot end the `script` element that holds it."""
    return Markup(literal(value).replace("<", "\\u003c"))


def is_web_url(value: object) -> bool:
    """Whether it is safe as a link: an upstream's metadata may name any scheme."""
    return isinstance(value, str) and bool(_WEB_URL.fullmatch(value))


def is_link_list(value: object) -> bool:
    items = value if isinstance(value, list) else ()
    return bool(items) and all(isinstance(item, Mapping) and "href" in item for item in items)


def is_table(value: object) -> bool:
    """Whether it is several records without records inside."""
    rows = value if isinstance(value, list) else ()
    return len(rows) > 1 and all(
        isinstance(row, Mapping) and not any(map(is_nested, row.values())) for row in rows
    )


def is_nested(value: object) -> bool:
    if isinstance(value, list):
        return any(isinstance(item, Mapping) for item in value)
    return isinstance(value, Mapping)


def columns(rows: Iterable[Mapping[str, Any] | None]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row or ()))


def pairs(records: Iterable[Json], first: str, second: str) -> list[tuple[Any, Any]]:
    return [(record[first], record[second]) for record in records]


def shell(text: str) -> str:
    """In double quotes where that is safe, since those also serve on Windows."""
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


_FILTERS = (
    *(number, counted, percent, moment, age, degrees, place, crs_label),
    *(links_of, href, literal, as_text, script_data, columns, pairs, shell),
)
FILTERS: Mapping[str, Callable[..., Any]] = {each.__name__: each for each in _FILTERS}
TESTS: Mapping[str, Callable[..., bool]] = {
    test.__name__.removeprefix("is_"): test
    for test in (is_web_url, is_link_list, is_table, is_nested)
}
