"""Tilesets and their lists, for tiles of any kind: maps, coverages or vectors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from facade.model.box import Box
from facade.model.collection import Collection, Style
from facade.model.crs import CRS84
from facade.model.errors import NotFound, quoted
from facade.model.formats import Format
from facade.model.registered_sets import WEB_MERCATOR_QUAD
from facade.model.tiles import TileLimits, TileMatrix, TileMatrixSet, Tileset
from facade.model.transform import project_extent
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.parameters.collections import attribution, joint_extent
from facade.protocols.ogcapi.site import Site, relation
from facade.protocols.ogcapi.tiles.matrix_sets import DOCUMENT_FORMATS, bounding_box_json

TILESET_FORMATS = (*DOCUMENT_FORMATS, Format.TILEJSON)
_LONGEST_HEADER = 2000
_VIEWPORT = 1024  # Pixels; a viewer should start at the level where the data fits in this.


@dataclass(frozen=True, slots=True)
class TileKind:
    """`path` leads from an origin to its list of tilesets. `formats` are those that get a link."""

    data_type: str
    path: str
    formats: tuple[Format, ...]
    has: Callable[[Collection], bool]

    @property
    def plural(self) -> str:
        return f"{self.data_type} tiles"


@dataclass(frozen=True, slots=True)
class Tiled:
    """Collections as tiles of one kind. Every link to their tiles carries `query` on.

    `layers` takes the place of the one layer that a tileset would describe for each collection.
    """

    kind: TileKind
    origin: Origin
    collections: tuple[Collection, ...]
    query: Mapping[str, str] = field(default_factory=dict)
    layers: Callable[[Collection], Sequence[Json]] | None = None

    @property
    def path(self) -> str:
        return self.origin.path + self.kind.path

    @property
    def extent(self) -> Box:
        return joint_extent(self.collections)

    @property
    def set_ids(self) -> list[str]:
        """The tile matrix sets that all the collections have, native ones first."""
        offered = [[t.matrix_set.id for t in c.tilesets] for c in self.collections]
        return [id for id in offered[0] if all(id in ids for ids in offered)]

    def tileset(self, set_id: str) -> Tileset:
        if len(self.collections) == 1:
            return self.collections[0].tileset(set_id)
        if set_id not in self.set_ids:
            raise NotFound(
                f"These collections have no tiles in {quoted(set_id)} together; they share "
                f"{', '.join(self.set_ids)}.",
                locator="TileMatrixSet",
            )
        return _joined(tuple(collection.tileset(set_id) for collection in self.collections))

    def title(self, site: Site) -> str:
        return origin_title(site, self.origin)


def origin_title(site: Site, origin: Origin) -> str:
    if origin.collection is None:
        return site.catalog.title
    style = origin.style and (origin.style.title or origin.style.id)
    return f"{origin.collection.title}, {style}" if style else origin.collection.title


def list_links(site: Site, kind: TileKind, origin: Origin) -> list[Json]:
    """Links to an origin's list of tilesets, for the origin's own document."""
    title = f"The {kind.data_type} tilesets"
    return site.ogc_links(f"tilesets-{kind.data_type}", origin.path + kind.path, title=title)


def tileset_list(site: Site, tiled: Tiled) -> Json:
    return {
        "title": f"{tiled.title(site)}: {tiled.kind.plural}",
        "links": site.self_links(tiled.path, DOCUMENT_FORMATS, tiled.query),
        "tilesets": [_summary(site, tiled, tiled.tileset(id)) for id in tiled.set_ids],
    }


def tileset_document(site: Site, tiled: Tiled, tileset: Tileset) -> Json:
    collection, matrix_set = tiled.origin.collection, tileset.matrix_set
    box = tileset_box(tiled, tileset)
    start = opening_matrix(tileset, box)
    optional = {
        "description": collection.description if collection else site.catalog.description,
        "keywords": collection and list(collection.keywords),
        "attribution": attribution(tiled.collections),
        "style": tiled.origin.style and _style(tiled.origin.style),
    }
    document: Json = _summary(site, tiled, tileset) | {k: v for k, v in optional.items() if v}
    document |= {
        "mediaTypes": [format.media_type for format in tiled.kind.formats],
        "boundingBox": bounding_box_json(box, matrix_set.crs),
        "centerPoint": {
            "coordinates": list(matrix_set.crs.reorder(*box.center)),
            "crs": matrix_set.crs.uri,
            "tileMatrix": start.id,
            "scaleDenominator": matrix_set.scale_denominator(start),
            "cellSize": start.cell_size,
        },
        "layers": [layer for c in tiled.collections for layer in _layers(site, tiled, c)],
    }
    document["links"] += [
        site.link(relation("conformance"), "/conformance", title="The classes conformed to"),
        site.link(relation("geodata" if collection else "dataset"), Origin(collection).path),
    ]
    return document


def template_links(site: Site, tiled: Tiled, matrix_set: TileMatrixSet) -> list[Json]:
    """One for each format. That of a WMTS comes first, since its tiles need no conversion."""
    wmts = tiled.origin.collection and tiled.origin.collection.wmts
    native = next(iter(wmts.formats), None) if wmts else None
    path = f"{tiled.path}/{matrix_set.id}/{{tileMatrix}}/{{tileRow}}/{{tileCol}}"
    return [
        site.link("item", f"{path}.{format.extension}", format, query=tiled.query)
        for format in sorted(tiled.kind.formats, key=lambda format: format is not native)
    ]


def link_template_header(site: Site, tiled: Tiled, matrix_set: TileMatrixSet) -> dict[str, str]:
    """As RFC 9652 has it; left out where it would overflow a proxy's buffer for headers."""
    links = template_links(site, tiled, matrix_set)
    text = ", ".join(f'"{link["href"]}"; rel="item"; type="{link["type"]}"' for link in links)
    return {"Link-Template": text} if len(text) <= _LONGEST_HEADER else {}


def tileset_formats(matrix_set: TileMatrixSet) -> tuple[Format, ...]:
    """TileJSON cannot name a tile matrix set, and takes Web Mercator for granted."""
    return TILESET_FORMATS if matrix_set.id == WEB_MERCATOR_QUAD else DOCUMENT_FORMATS


def tileset_box(tiled: Tiled, tileset: Tileset) -> Box:
    """Where there are both data and tiles, in the set's CRS."""
    data = project_extent(tiled.extent, tileset.matrix_set.crs)
    return (data and data.intersection(tileset.box)) or tileset.box


def opening_matrix(tileset: Tileset, box: Box) -> TileMatrix:
    matrices = [tileset.matrix_set.matrix(id) for id in tileset.limits]
    fitting = [m for m in matrices if max(box.width, box.height) <= m.cell_size * _VIEWPORT * 1.01]
    return fitting[-1] if fitting else matrices[0]


def _summary(site: Site, tiled: Tiled, tileset: Tileset) -> Json:
    matrix_set = tileset.matrix_set
    definition = f"/tileMatrixSets/{matrix_set.id}"
    return {
        "title": f"{tiled.title(site)} ({matrix_set.id})",
        "dataType": tiled.kind.data_type,
        "crs": matrix_set.crs.uri,
        "tileMatrixSetId": matrix_set.id,
        # GDAL can choose a set only by this member, so one that no register has is named by us.
        "tileMatrixSetURI": matrix_set.uri or site.base + definition,
        "tileMatrixSetLimits": [
            {
                "tileMatrix": id,
                "minTileRow": limits.min_row,
                "maxTileRow": limits.max_row,
                "minTileCol": limits.min_col,
                "maxTileCol": limits.max_col,
            }
            for id, limits in tileset.limits.items()
        ],
        "links": [
            *site.self_links(
                f"{tiled.path}/{matrix_set.id}", tileset_formats(matrix_set), tiled.query
            ),
            site.link(relation("tiling-scheme"), definition, title="The tile matrix set"),
            *template_links(site, tiled, matrix_set),
        ],
    }


def _layers(site: Site, tiled: Tiled, collection: Collection) -> list[Json]:
    optional = {
        "description": collection.description,
        "attribution": attribution([collection]),
        "minScaleDenominator": collection.min_scale_denominator,
        "maxScaleDenominator": collection.max_scale_denominator,
    }
    layer = {
        "id": collection.id,
        "title": collection.title,
        "dataType": tiled.kind.data_type,
        **{name: value for name, value in optional.items() if value},
        "boundingBox": bounding_box_json(Box(*collection.extent.to_degrees()), CRS84),
        "links": [site.link(relation("geodata"), Origin(collection).path)],
    }
    return [layer | own for own in tiled.layers(collection)] if tiled.layers else [layer]


def _style(style: Style) -> Json:
    return {"id": style.id, "title": style.title or style.id}


@lru_cache(maxsize=128)
def _joined(tilesets: tuple[Tileset, ...]) -> Tileset:
    """Every tile that any of them has."""
    limits: dict[str, TileLimits] = {}
    for tileset in tilesets:
        for id, own in tileset.limits.items():
            other = limits.get(id, own)
            limits[id] = TileLimits(
                min(own.min_row, other.min_row),
                max(own.max_row, other.max_row),
                min(own.min_col, other.min_col),
                max(own.max_col, other.max_col),
            )
    deepest = max((tileset.matrix_set for tileset in tilesets), key=lambda s: len(s.matrices))
    return Tileset(deepest, stated=limits)
