"""Reading WMTS requests. RESTful paths and XML are first turned into the same pairs."""

from __future__ import annotations

from facade.model.collection import Collection
from facade.model.errors import BadRequest, MissingParameter, NotSupported, quoted
from facade.model.formats import Format, bare_type
from facade.model.requests import InfoRequest, TileRequest
from facade.model.tiles import TileAddress, TileMatrixSet, Tileset
from facade.protocols.choices import (
    is_up_to_date,
    legacy_type,
    listing,
    read_info_format,
    read_layer,
    read_style,
)
from facade.protocols.info_formats import InfoFormat
from facade.protocols.kvp import Kvp
from facade.protocols.names import Names
from facade.protocols.operations import GetCapabilities, GetFeatureInfo, GetTile, LegacyOperation
from facade.protocols.wmts.offer import (
    CAPABILITIES_TYPES,
    SECTIONS,
    VERSION,
    can_describe,
    tile_formats,
)

_FEATURES_AT_A_PIXEL = 10  # WMTS has no parameter for it.


def read_wmts(kvp: Kvp, names: Names) -> LegacyOperation:
    """The checked operation; an error's code and locator are those of the standard's tables."""
    if (service := kvp.require("Service")).upper() != "WMTS":
        raise BadRequest(f"Service must be WMTS here, not {quoted(service)}.", locator="Service")
    operation = kvp.require("Request")
    match operation.lower():
        case "getcapabilities":
            return _get_capabilities(kvp, names)
        case "gettile":
            return _get_tile(kvp, names, _collection(kvp, names))
        case "getfeatureinfo":
            return _get_feature_info(kvp, names)
    raise NotSupported(
        f"There is no operation {quoted(operation)}; "
        "use GetCapabilities, GetTile or GetFeatureInfo.",
        locator=operation[:80],
    )


def _get_capabilities(kvp: Kvp, names: Names) -> GetCapabilities:
    versions = kvp.listed("AcceptVersions")
    if versions and VERSION not in versions:
        raise BadRequest(
            f"The only version is {VERSION}; add it to AcceptVersions.",
            code="VersionNegotiationFailed",
        )
    types = (bare_type(asked) for asked in kvp.listed("AcceptFormats"))
    media_type = next((t for t in types if t in CAPABILITIES_TYPES), CAPABILITIES_TYPES[0])
    sections = _sections(kvp)
    if is_up_to_date(names.catalog, kvp.get("updateSequence")):
        sections = frozenset()
    return GetCapabilities(VERSION, media_type, sections)


def _sections(kvp: Kvp) -> frozenset[str]:
    if "Sections" not in kvp:
        return frozenset(SECTIONS)
    kvp.require("Sections")
    known = {section.lower(): [section] for section in SECTIONS} | {"all": list(SECTIONS)}
    chosen = []
    for asked in kvp.listed("Sections"):
        if asked.lower() not in known:
            raise BadRequest(
                f"There is no section {quoted(asked)}; use {listing(SECTIONS)} or All.",
                locator="Sections",
            )
        chosen += known[asked.lower()]
    return frozenset(chosen)


def _collection(kvp: Kvp, names: Names) -> Collection:
    if (version := kvp.require("Version")) != VERSION:
        raise BadRequest(f"Version must be {VERSION}, not {quoted(version)}.", locator="Version")
    return find_layer(names, kvp.require("Layer"))


def find_layer(names: Names, name: str) -> Collection:
    if collection := names.collection("WMTS", name):
        return collection
    raise BadRequest(
        f"There is no layer {quoted(name)}; the Capabilities list them.", locator="Layer"
    )


def _get_tile(kvp: Kvp, names: Names, collection: Collection, drawn: bool = True) -> GetTile:
    # Many clients send an empty style for the default one.
    if "Style" not in kvp:
        raise MissingParameter("The parameter Style is missing; try default.", locator="Style")
    style = read_style(names, "WMTS", collection, kvp.get("Style"), ("Style", BadRequest.code))
    # The format has no bearing on feature info, and RESTful URLs and many clients leave it out.
    format = _format(kvp, names, collection) if drawn or kvp.get("Format") else None
    layer, chosen = read_layer(kvp, collection, style, BadRequest.code)
    matrix_set, address = _tile(kvp, names, collection)
    return GetTile(TileRequest((layer,), matrix_set, address, format), chosen)


def _format(kvp: Kvp, names: Names, collection: Collection) -> Format:
    asked, offered = kvp.require("Format"), tile_formats(collection)
    format = names.catalog.mappings.find_format(asked)
    if format is None or format not in offered:
        raise BadRequest(
            f"{collection.id} has no tiles as {quoted(asked)}; "
            f"its formats are {listing(map(legacy_type, offered))}.",
            locator="Format",
        )
    return format


def _tile(kvp: Kvp, names: Names, collection: Collection) -> tuple[TileMatrixSet, TileAddress]:
    set_name = kvp.require("TileMatrixSet")
    tileset = names.tileset(collection, set_name)
    if tileset is None or not can_describe(tileset.matrix_set):
        raise BadRequest(
            f"{collection.id} has no tiles in {quoted(set_name)}; "
            "the Capabilities list its tile matrix sets.",
            locator="TileMatrixSet",
        )
    matrix_set = tileset.matrix_set
    level_name = kvp.require("TileMatrix")
    level = names.level(collection, set_name, level_name)
    if level is None or level not in (tileset.stated or matrix_set.by_id):
        raise BadRequest(
            f"{collection.id} has no level {quoted(level_name)} in {set_name}; "
            "the Capabilities list its levels.",
            locator="TileMatrix",
        )
    if not names.announces_limits(tileset):
        tileset = Tileset(matrix_set, stated={level: matrix_set.matrix(level).limits})
    address = TileAddress(level, kvp.integer("TileRow"), kvp.integer("TileCol"))
    tileset.check(address)
    return matrix_set, address


def _get_feature_info(kvp: Kvp, names: Names) -> GetFeatureInfo:
    collection = _collection(kvp, names)
    if not collection.is_queryable:
        raise NotSupported(
            f"{collection.id} is not queryable; layers that are list an InfoFormat.",
            locator="GetFeatureInfo",
        )
    tile = _get_tile(kvp, names, collection, drawn=False)
    view = tile.request.view
    j, i = _pixel(kvp, "J", view.height), _pixel(kvp, "I", view.width)
    asked = kvp.require("InfoFormat", "Info_Format")
    format = read_info_format(names, "WMTS", tile.layers, asked)
    if format is None:
        raise BadRequest(
            f"There is no feature info as {quoted(asked)}; "
            f"the formats are {listing(f.media_type for f in InfoFormat)}.",
            locator="InfoFormat",
        )
    request = InfoRequest(tile.layers, view, i, j, _FEATURES_AT_A_PIXEL)
    return GetFeatureInfo(request, tile.chosen, format)


def _pixel(kvp: Kvp, name: str, size: int) -> int:
    value = kvp.integer(name)
    if not 0 <= value < size:
        raise BadRequest(
            f"{name} must be from 0 to {size - 1}, not {value}.",
            locator=name,
            code="PointIJOutOfRange",
        )
    return value
