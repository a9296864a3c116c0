"""Reading a RESTful URL that was made from one of the old server's own templates."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import parse_qsl, unquote, urlsplit
from weakref import WeakKeyDictionary

from facade.catalog.catalog import Catalog
from facade.model.collection import Collection
from facade.model.errors import BadRequest, quoted
from facade.model.wmts_source import (
    ROW_FROM_BOTTOM,
    TEMPLATE_VARIABLE,
    ResourceTemplate,
    WmtsSource,
)
from facade.protocols.kvp import Kvp
from facade.protocols.names import UpstreamNames
from facade.protocols.wmts.rest import restful_request

_NUMBERS = ("tilerow", "tilecol", "i", "j", ROW_FROM_BOTTOM)
_NUMBER = r"(-?\d+|\{[^{}/]*\})"  # Or a variable, since the translator takes templates too.
_PICTURE_EXTENSIONS = ("png", "jpg", "jpeg")
_LONGEST_PATH = 2000


@dataclass(frozen=True)
class _Template:
    """`path` is unescaped, and has the layer's name filled in."""

    collection: Collection
    source: WmtsSource
    resource: ResourceTemplate
    path: str

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        pieces = TEMPLATE_VARIABLE.split(self.path)
        pieces[::2] = map(re.escape, pieces[::2])
        pieces[1::2] = (_NUMBER if v.lower() in _NUMBERS else "([^/]*)" for v in pieces[1::2])
        return re.compile("".join(pieces))

    def read(self, path: str, query: Kvp) -> Kvp | None:
        match = self._pattern.fullmatch(path)
        if match is None:
            return None
        pairs = list(zip(TEMPLATE_VARIABLE.findall(self.path), match.groups(), strict=True))
        for name, value in parse_qsl(urlsplit(self.resource.advertised).query):
            if variable := TEMPLATE_VARIABLE.fullmatch(value):
                pairs.append((variable[1], query.get(name)))
            elif name.lower() == "format" and query.get(name) not in ("", value):
                return None  # GeoServer's templates differ in nothing else.
        # A variable with only one value may be spelt out.
        segments = self.path.split("/")
        styles = [style.wmts_name for style in self.collection.styles if style.wmts_name]
        sets = [native.name for native in self.source.tilesets]
        is_tile = self.resource.resource == "tile"
        return restful_request(
            "GetTile" if is_tile else "GetFeatureInfo",
            ("Format" if is_tile else "InfoFormat", self.resource.media_type),
            ("Style", next((name for name in styles if name in segments), "")),
            ("TileMatrixSet", next((name for name in sets if name in segments), sets[0])),
            *pairs,
            ("Layer", self.source.layer),
        )


# By upstream id, and the folder that the template's fixed beginning names.
_Index = dict[tuple[str, str], list[_Template]]
_indexes: WeakKeyDictionary[Catalog, _Index] = WeakKeyDictionary()


def read_upstream_path(path: str, query: Kvp, names: UpstreamNames) -> Kvp | None:
    """The pairs that an unescaped path stands for, or None if no template of a layer fits it."""
    if names.catalog not in _indexes:
        _indexes[names.catalog] = _index(names.catalog)
    index = _indexes[names.catalog]
    folders = _folders(path) if len(path) <= _LONGEST_PATH else ()
    templates = [each for folder in folders for each in index.get((names.upstream, folder), ())]
    found = (each.read(spelling, query) for spelling in _spellings(path) for each in templates)
    request = next(filter(None, found), None)
    return _with_row_from_top(request, names) if request and ROW_FROM_BOTTOM in request else request


def _with_row_from_top(request: Kvp, names: UpstreamNames) -> Kvp:
    """An unknown layer, set, level or row is left for the request's reader to refuse."""
    row, set_name = request.get(ROW_FROM_BOTTOM), request.get("TileMatrixSet")
    collection = names.collection("WMTS", request.get("Layer"))
    tileset = collection and names.tileset(collection, set_name)
    level = collection and names.level(collection, set_name, request.get("TileMatrix"))
    if TEMPLATE_VARIABLE.fullmatch(row):
        raise BadRequest(
            f"This template counts rows from the bottom, in {quoted(row)}, and OGC API - Tiles "
            "counts them from the top; translate the URL of one tile instead.",
            locator="TileRow",
        )
    rows = tileset.matrix_set.matrix(level).rows if tileset and level else 0
    number = request.integer(ROW_FROM_BOTTOM)
    return request.changed({"TileRow": rows - 1 - number if 0 <= number < rows else number})


def _spellings(path: str) -> Iterator[str]:
    """MapCache serves a layer's own format whatever the extension, and web maps rely on that."""
    yield path
    stem, _, extension = path.rpartition(".")
    if extension in _PICTURE_EXTENSIONS:
        yield from (f"{stem}.{other}" for other in _PICTURE_EXTENSIONS if other != extension)


def _folders(path: str) -> Iterator[str]:
    while path:
        path = path.rpartition("/")[0]
        yield path


def _index(catalog: Catalog) -> _Index:
    index: _Index = defaultdict(list)
    for collection in catalog.collections.values():
        if (source := collection.wmts) and source.tilesets:
            for resource in source.templates:
                parts = re.split(r"(?i)\{layer\}", unquote(urlsplit(resource.advertised).path))
                path = source.layer.join(parts)
                folder = path.partition("{")[0].rpartition("/")[0]
                template = _Template(collection, source, resource, path)
                index[collection.upstream, folder].append(template)
    return index
