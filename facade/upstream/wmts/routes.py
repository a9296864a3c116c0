"""How a layer's tiles and feature info can be asked for: by a URL template, or by KVP."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Literal
from urllib.parse import quote, unquote

from facade.model.wmts_source import (
    ROW_FROM_BOTTOM,
    TEMPLATE_VARIABLE,
    ResourceTemplate,
    WmtsSource,
)

Resource = Literal["tile", "info"]

ADDRESS = frozenset(("tilematrix", "tilerow", "tilecol"))
KNOWN = ADDRESS | {
    ROW_FROM_BOTTOM,
    "layer",
    "style",
    "tilematrixset",
    "format",
    "infoformat",
    "i",
    "j",
    "bbox",
}

_TIDY = re.compile(r"(?:[\w/:?&=,.-]++|\{\w{2,}+\})*+", re.ASCII)
# What tile servers that grew out of web maps call them.
_OTHER_NAMES = {
    "TileMatrix": ("z", "zoom", "level"),
    "TileRow": ("y", "row"),
    "TileCol": ("x", "col", "column", "tilecolumn"),
    ROW_FROM_BOTTOM: ("reversey",),
}


def make_template(
    resource: Resource, media_type: str, url: str, advertised: str
) -> ResourceTemplate:
    names = frozenset(name.lower() for name in TEMPLATE_VARIABLE.findall(url))
    return ResourceTemplate(resource, media_type, url, advertised, names)


def tidy_template(written: str) -> str:
    """The template with plain, single braces, and fit to be a URL."""
    if _TIDY.fullmatch(written) and "{tilerow}" in written.lower():
        return written
    text = re.sub(r"\s*[\t\r\n]\s*|(?<=/) +(?=\{)", "", written.strip())
    text = re.sub(r"%7B([\w.:-]+)%7D", r"{\1}", text, flags=re.IGNORECASE)
    text = re.sub(r"\$?\{{1,2} *([^{}]*?) *\}{1,2}", r"{\1}", text)
    pieces = TEMPLATE_VARIABLE.split(text)
    names = {name.lower() for name in pieces[1::2]}
    # Only the first that fits, since `level` may be a dimension beside `z`.
    renamed = {
        next((other for other in others if other in names), None): name
        for name, others in _OTHER_NAMES.items()
        if name.lower() not in names
    }
    pieces[1::2] = (f"{{{renamed.get(name.lower(), name)}}}" for name in pieces[1::2])
    pieces[::2] = (quote(p, safe="%/:?&=@!$'()*+,;[]", errors="replace") for p in pieces[::2])
    return "".join(pieces)


def fill(template: ResourceTemplate, values: Mapping[str, str]) -> str:
    """The URL. `values` are by lower-case name; any other variable is the reserved `default`."""
    query_start = template.url.find("?") % (len(template.url) + 1)

    def value(match: re.Match[str]) -> str:
        text = values.get(match[1].lower(), "default")
        in_query = match.start() > query_start
        # No value is ever more than one path segment.
        if not in_query and text in (".", ".."):
            return "default"
        return quote(text, safe=":,/" if in_query else ":,@", errors="replace")

    return TEMPLATE_VARIABLE.sub(value, template.url)


def choose(
    source: WmtsSource, resource: Resource, media_type: str, set_name: str, style: str | None
) -> ResourceTemplate | str | None:
    """A template, or the KVP address, or None if this cannot be asked for."""
    endpoint = source.endpoint
    kvp = endpoint.tile_url if resource == "tile" else endpoint.info_url
    if kvp is not None and not endpoint.prefers_rest:
        return kvp
    templates = [
        template
        for template in source.templates
        if (template.resource, template.media_type) == (resource, media_type)
    ]
    sets = [native.name for native in source.tilesets]
    templates = _fixed_to(templates, "tilematrixset", set_name, sets[0] if len(sets) == 1 else None)
    templates = _fixed_to(templates, "style", style or "", source.default_style or "")
    best = min(templates, key=lambda template: flaws(template, source, style), default=None)
    return kvp if best is None or (kvp is not None and any(flaws(best, source, style))) else best


def flaws(template: ResourceTemplate, source: WmtsSource, style: str | None) -> tuple[int, ...]:
    """Dimensions it cannot carry, variables we cannot fill, empty segments, and turned rows."""
    axes = {dimension.axis for dimension in source.dimensions}
    return (
        len(axes - template.variables),
        len(unexplained(template, source)),
        not style and "style" in template.variables,
        ROW_FROM_BOTTOM in template.variables,
    )


def unexplained(template: ResourceTemplate, source: WmtsSource) -> frozenset[str]:
    given = (name for name, _ in source.endpoint.variables)
    return template.variables.difference(KNOWN, given, (d.axis for d in source.dimensions))


def _fixed_to(
    templates: list[ResourceTemplate], variable: str, value: str, implied: str | None
) -> list[ResourceTemplate]:
    """Those that take the variable or spell out its value; else all, if the value is `implied`."""
    fitting = [t for t in templates if variable in t.variables or _spells(t.url, value)]
    return fitting or (templates if value == implied else [])


@lru_cache(maxsize=1024)
def _spells(url: str, value: str) -> bool:
    return value in map(unquote, re.split(r"[/?&=]", url)) and value != ""
