"""A layer's styles, dimensions, formats and URL templates."""

import re
from collections.abc import Callable, Iterator, Sequence

from facade.model.collection import PICTURE_SOURCES, Legend, Style
from facade.model.dimensions import Dimension
from facade.model.errors import quoted
from facade.model.formats import Format
from facade.model.ids import safe_id
from facade.model.times import parse_instant
from facade.model.wmts_source import ROW_FROM_BOTTOM, ResourceTemplate
from facade.model.xml import Element, attribute, children, parse_number, text, texts
from facade.upstream import ows
from facade.upstream.reading import Reading
from facade.upstream.wmts.routes import (
    ADDRESS,
    KNOWN,
    Resource,
    make_template,
    tidy_template,
)

Note = Callable[[str], None]

# Those that keep transparency come first, so that an overlay stays one.
_PREFERENCE = (Format.PNG, Format.WEBP, *PICTURE_SOURCES, Format.MVT)
_NAMELESS = ("", "_null", "null")
_RESOURCES: dict[str, Resource] = {"tile": "tile", "": "tile", "featureinfo": "info"}
# The Simple Profile's templates hold for one set each, so only a layer of one set can use them.
_SIMPLE = ("simpleprofiletile", "simpleprofilecrs84tile")
_PARAMETERS = KNOWN | {"service", "request", "version"}


def read_styles(layer: Element, reading: Reading, note: Note) -> tuple[Style, ...]:
    """The default comes first."""
    listed = children(layer, "Style")
    listed.sort(key=lambda style: attribute(style, "isDefault").lower() not in ("true", "1"))
    by_name: dict[str, Element] = {}
    for element in listed:
        by_name.setdefault(text(element, "Identifier"), element)
    styles: dict[str, Style] = {}
    for name, element in by_name.items():
        id = safe_id(name)
        if name in _NAMELESS:
            id = "unnamed" if "default" in by_name else "default"
            note(f"a style is called {quoted(name)}, which is sent as it is and shown as {id}")
        title, about = ows.wording(element, "Title"), ows.wording(element, "Abstract")
        legend = _legend(element, reading)
        styles.setdefault(id, Style(id, title or id, about, wmts_name=name, legend=legend))
    return tuple(styles.values())


def _legend(style: Element, reading: Reading) -> Legend | None:
    for element in children(style, "LegendURL"):
        if url := attribute(element, "href"):
            width, height = (parse_number(attribute(element, key)) for key in ("width", "height"))
            return Legend(
                reading.addresses.usable(url),
                attribute(element, "format") or "image/png",
                int(width) if width and 1 <= width < 1e5 else None,
                int(height) if height and 1 <= height < 1e5 else None,
            )
    return None


def read_dimensions(layer: Element, note: Note) -> tuple[Dimension, ...]:
    dimensions: dict[str, Dimension] = {}
    for element in children(layer, "Dimension"):
        name = text(element, "Identifier")
        if not name or name.lower() in _PARAMETERS or name.lower() in dimensions:
            note(f"the dimension {quoted(name)} is left out, for want of a name of its own")
            continue
        entries = (entry for value in texts(element, "Value") for entry in _entries(value))
        dimensions[name.lower()] = Dimension(
            name,
            tuple(dict.fromkeys(entries)),
            text(element, "Default") or None,
            units=text(element, "UOM"),
            unit_symbol=text(element, "UnitSymbol"),
            title=ows.wording(element, "Title"),
        )
    return tuple(dimensions.values())


def _entries(value: str) -> list[str]:
    """One Value may hold a whole WMS list. A label, or a lone `0,5`, keeps its comma."""
    parts = [part.strip() for part in value.split(",") if part.strip()]
    if len(parts) < 2:
        return [value]
    starts = [part.partition("/")[0] for part in parts]
    is_list = all(map(parse_instant, starts)) or (
        len(parts) > 2 and all(parse_number(start) is not None for start in starts)
    )
    return parts if is_list else [value]


def read_templates(layer: Element, reading: Reading, note: Note) -> Iterator[ResourceTemplate]:
    """Templates without a format have an empty `media_type`."""
    listed = [(e, attribute(e, "resourceType").lower()) for e in children(layer, "ResourceURL")]
    resources = _RESOURCES
    is_simple = not any(_RESOURCES.get(kind) == "tile" for _, kind in listed)
    if is_simple and len(children(layer, "TileMatrixSetLink")) <= 1:
        resources = _RESOURCES | dict.fromkeys(_SIMPLE, "tile")
    for element, kind in listed:
        resource = resources.get(kind)
        if resource is None:
            continue
        advertised = tidy_template(attribute(element, "template"))
        url = reading.addresses.usable(advertised)
        template = make_template(resource, attribute(element, "format"), url, advertised)
        needed = ADDRESS | {"i", "j"} if resource == "info" else ADDRESS
        if ROW_FROM_BOTTOM in template.variables:
            note("a URL template has `{-y}`, for which rows are counted from the bottom")
            needed -= {"tilerow"}
        # A variable in the host would let a client's value choose where we call.
        if needed <= template.variables and not re.match(r"[^/]*//[^/?]*\{", url):
            yield template
        else:
            note("a URL template cannot address a tile, so it is left out")


def tile_formats(advertised: Sequence[str], reading: Reading) -> dict[Format, str]:
    """Those that we can use, the preferred one first."""
    mappings = reading.mappings
    wished = [name for name in reading.settings.repairs.wmts.formats if name in advertised]
    chosen = mappings.best_spellings(wished)
    offered = mappings.best_spellings(advertised) | chosen
    order = (format for format in (*chosen, *_PREFERENCE) if format in _PREFERENCE)
    return {format: offered[format] for format in order if format in offered}
