"""CRS names that upstreams write and that our clients may not: sloppy ones, and compound ones."""

import re

# The horizontal part of a compound CRS comes first.
_REWRITES = tuple(
    (re.compile(pattern, re.IGNORECASE | re.ASCII), plain)
    for pattern, plain in (
        (r"urn:(?:x-)?ogc:def:crs, ?(crs:[^,]+),.+", r"urn:ogc:def:\1"),
        (r"https?://[\w.]+/def/crs-compound\?1=([^&]+)&.+", r"\1"),
        (r"(?:urn:adv:crs|adv):([^*]+)(?:\*.+)?", r"urn:adv:crs:\1"),
        (r"(?:epsg[\s:_-]*)?(\d{4,6})(?:\+(?:epsg:)?\d+)?", r"EPSG:\1"),
        (r"(?:urn:|https?://|\+init=|epsg:)(?:\S*\W)?epsg\W(?:\S*\W)?(\d{4,6})/?", r"EPSG:\1"),
        (r"(\w+)\s*:\s*(\d+)", r"\1:\2"),
    )
)
_LISTED = re.compile(r"urn:[\w:-]+:crs,\S+|(?:epsg|crs|esri)[\s:]+\d+(?![^\s,;])|[^\s,;]+", re.I)


def plain_name(text: str) -> str:
    """A usual name for the two-dimensional CRS that `text` stands for; else `text`."""
    for pattern, plain in _REWRITES:
        if match := pattern.fullmatch(text.strip()):
            return match.expand(plain)
    return text


def split_names(listed: str) -> list[str]:
    """The names in a list. Spaces, commas and semicolons part them, but some hold those too."""
    return _LISTED.findall(listed)
