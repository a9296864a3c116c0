"""What WMS and WMTS share: how they offer styles, dimensions and boxes, and read a choice."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from facade.catalog.catalog import Catalog
from facade.model.box import WORLD, Box
from facade.model.collection import PICTURE_SOURCES, Collection, Style
from facade.model.dimensions import Dimension
from facade.model.errors import BadRequest, quoted
from facade.model.formats import Format
from facade.model.ids import safe_id
from facade.model.requests import Layer
from facade.model.service import Protocol, Service
from facade.protocols.info_formats import InfoFormat, find_info_format, same_media_type
from facade.protocols.kvp import Kvp
from facade.protocols.names import DEFAULT_STYLE, Names
from facade.protocols.ogcapi.site import Site

_PARAMETER_NAMES = frozenset(
    ("SERVICE", "REQUEST", "VERSION", "LAYER", "STYLE", "FORMAT", "INFOFORMAT", "I", "J")
) | {"TILEMATRIXSET", "TILEMATRIX", "TILEROW", "TILECOL"}
_SMALLEST_EXTENT = 1e-5  # Degrees; clients reject a box without area.
_MOST_LISTED = 12


def read_style(
    names: Names, protocol: Protocol, collection: Collection, name: str, error: tuple[str, str]
) -> Style | None:
    """The style of that name, or None for the default. `error` is a locator and a code."""
    styles = {names.style_name(protocol, style): style for style in collection.styles}
    if name in styles or name.lower() in ("", DEFAULT_STYLE):
        return styles.get(name)
    raise BadRequest(
        f"{collection.id} has no style {quoted(name)}; "
        f"its styles are {listing(filter(None, styles)) or DEFAULT_STYLE}.",
        locator=error[0],
        code=error[1],
    )


def read_layer(
    kvp: Kvp, collection: Collection, style: Style | None, code: str
) -> tuple[Layer, frozenset[str]]:
    """The layer at the dimension values that were asked for, and the axes that were named."""
    choices = {}
    for dimension in collection.dimensions:
        name = dimension_parameter(dimension)
        asked = kvp.get(f"DIM_{dimension.name}", name)
        if asked.lower() in ("", "default"):
            continue
        try:
            choices[dimension.axis] = dimension.resolve(asked) or asked
        except BadRequest as error:
            raise BadRequest(error.message, locator=name, code=code) from None
    return Layer.of(collection, style, choices), frozenset(choices)


def read_info_format(
    names: Names, protocol: Protocol, layers: Sequence[Layer], asked: str
) -> InfoFormat | str | None:
    offers = [names.upstream_info_formats(protocol, layer.collection) for layer in layers]
    for spelling in offers[0]:
        if same_media_type(spelling, asked) and all(spelling in offer for offer in offers):
            return spelling
    return find_info_format(asked)


def dimension_parameter(dimension: Dimension) -> str:
    """Its name as a parameter and a template variable, clear of the standard's own."""
    name = safe_id(dimension.name)
    return f"DIM_{name}" if name.upper() in _PARAMETER_NAMES else name


def offered_dimensions(collection: Collection) -> list[Dimension]:
    return [d for d in collection.dimensions if d.entries or d.default]


def offered_default(dimension: Dimension) -> str | None:
    """Its default, in words that stay true for as long as Capabilities are kept."""
    default = (dimension.default or "").strip()
    if dimension.holds_instants and (not default or default.isalpha()):
        return "current"
    return dimension.resolve(None)


def offered_extent(extent: Box) -> Box:
    """The extent with west < east and south < north, the only kind that these protocols have."""
    if len(parts := extent.split_at_antimeridian()) > 1:
        return Box(WORLD.min_x, extent.min_y, WORLD.max_x, extent.max_y)
    box = parts[0]
    if min(box.width, box.height) < _SMALLEST_EXTENT:
        box = box.grown(_SMALLEST_EXTENT, _SMALLEST_EXTENT)
    return box.intersection(WORLD) or WORLD


def has_picture_legend(catalog: Catalog, style: Style) -> bool:
    """Whether it has a legend that can be served as PNG."""
    return bool(
        style.legend and catalog.mappings.find_format(style.legend.media_type) in PICTURE_SOURCES
    )


def legacy_type(format: Format) -> str:
    """A format's media type as these protocols list it."""
    return format.media_type.partition(";")[0]


def first_service(catalog: Catalog) -> Service | None:
    """The service whose provider, fees and constraints we pass on."""
    return next((service for found in catalog.services.values() for service in found), None)


def request_prefix(site: Site, path: str) -> str:
    """The service's URL, ready for a client to append its parameters."""
    return site.url(path) + ("&" if site.token else "?")


def update_sequence(catalog: Catalog) -> str:
    return str(int(catalog.updated))


def is_up_to_date(catalog: Catalog, asked: str) -> bool:
    """Whether the client has the current Capabilities; raises if it claims newer ones."""
    current = update_sequence(catalog)
    if asked.isascii() and asked.isdigit():
        digits = asked.lstrip("0")
        newer = (len(digits), digits) > (len(current), current)
    else:
        newer = asked > current
    if newer:
        raise BadRequest(
            f"The update sequence {quoted(asked)} is later than the current one, {current}.",
            code="InvalidUpdateSequence",
        )
    return asked == current


def listing(names: Iterable[str]) -> str:
    """Some names for a message."""
    listed = list(names)
    return ", ".join(listed[:_MOST_LISTED]) + (", …" if len(listed) > _MOST_LISTED else "")
