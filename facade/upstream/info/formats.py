"""Which of a server's feature info formats to ask in."""

from __future__ import annotations

import re
from collections.abc import Iterable

_JSON = r"(?!.*(utfgrid|topojson|jsonp)).*json"
# JSON keeps the types of values, and GML has geometries. HTML is made for eyes, so it comes last.
_ORDER = tuple(
    re.compile(pattern)
    for pattern in (
        r".*geo\+?json",
        _JSON,
        r".*gml[/+;].*3|.*subtype=\W?gml/3",
        r".*gml",
        r"text/xml|application/xml",
        r"(?!.*(html|svg)).*xml",
        r"text/plain|mime$",
        r".*html",
    )
)


def readable_formats(advertised: Iterable[str], *, json_last: bool = False) -> list[str]:
    """Those that we can read, in the server's spelling, the best first."""
    ranked = []
    for name in advertised:
        lower = name.lower()[:100]
        rank = next((n for n, pattern in enumerate(_ORDER) if pattern.match(lower)), None)
        if rank is not None:
            ranked.append((json_last and "json" in lower, rank, name))
    return [name for *_, name in sorted(ranked, key=lambda entry: entry[:2])]
