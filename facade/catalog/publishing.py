"""What a discovered layer needs to be published: its id, overrides, CRS and tilesets."""

from dataclasses import replace
from typing import Any

from facade.config.settings import CollectionSettings, Settings
from facade.model.box import Box
from facade.model.collection import Attribution, Collection
from facade.model.crs import CRS84, EPSG_4326, METRES_PER_DEGREE, Crs
from facade.model.formats import Format
from facade.model.registered_sets import WEB_MERCATOR_QUAD, WORLD_CRS84_QUAD, registered_set
from facade.model.tiles import TileMatrixSet, Tileset
from facade.model.wmts_source import WmtsSource

_COPIED = ("id", "title", "description", "keywords", "ttl", "id_property", "time_property")


class Publisher:
    """Completes the layers of one catalog. Equal tilesets are shared, with their limits."""

    def __init__(self, settings: Settings) -> None:
        ids = (WEB_MERCATOR_QUAD, WORLD_CRS84_QUAD, *settings.tile_matrix_sets)
        self._offered = [registered_set(id) for id in dict.fromkeys(ids)]
        self._derived: dict[tuple[str, Box], Tileset] = {}
        self._renamed: dict[Tileset, Tileset] = {}
        self._named_sets: dict[str, TileMatrixSet] = {}

    def publish(self, layer: Collection, override: CollectionSettings | None) -> Collection:
        changes: dict[str, Any] = {
            "coverage": layer.source_formats == (Format.TIFF,),
            "storage_crs": _storage_crs(layer),
            "wmts": layer.wmts and self._with_unique_set_ids(layer.wmts, layer.upstream),
        }
        if override:
            changes |= override.model_dump(
                include={*_COPIED, "coverage", "raster"}, exclude_none=True
            )
            if override.bbox:
                changes["extent"] = Box.from_degrees(*override.bbox)
            if override.attribution:
                changes["attribution"] = Attribution(override.attribution)
        tilesets = self._tilesets(changes["wmts"], changes.get("extent", layer.extent))
        return replace(layer, tilesets=tilesets, **changes)

    def _tilesets(self, wmts: WmtsSource | None, extent: Box) -> tuple[Tileset, ...]:
        tilesets: dict[str, Tileset] = {}
        for native in wmts.tilesets if wmts else ():
            tilesets.setdefault(native.tileset.matrix_set.id, native.tileset)
        for offered in self._offered:
            if offered.id not in tilesets:
                tilesets[offered.id] = self._derived.setdefault(
                    (offered.id, extent), Tileset(offered, extent)
                )
        return tuple(tilesets.values())

    def _with_unique_set_ids(self, wmts: WmtsSource, upstream: str) -> WmtsSource:
        natives = []
        for native in wmts.tilesets:
            tileset = native.tileset
            id = self._set_id(tileset.matrix_set, upstream)
            if id != tileset.matrix_set.id:
                if tileset not in self._renamed:
                    renamed = replace(tileset.matrix_set, id=id)
                    self._renamed[tileset] = replace(tileset, matrix_set=renamed)
                native = replace(native, tileset=self._renamed[tileset])
            natives.append(native)
        return wmts if tuple(natives) == wmts.tilesets else replace(wmts, tilesets=tuple(natives))

    def _set_id(self, matrix_set: TileMatrixSet, upstream: str) -> str:
        """Its own, unless another grid has it: upstreams reuse names such as `default028mm`."""
        if matrix_set.uri:
            return matrix_set.id
        first = self._named_sets.setdefault(matrix_set.id, matrix_set)
        is_same = first is matrix_set or first == matrix_set
        return matrix_set.id if is_same else f"{upstream}.{matrix_set.id}"


def _storage_crs(layer: Collection) -> Crs:
    """CRS84, which GDAL assumes of a map, unless the upstream has no geographic CRS at all."""
    if layer.wms and (CRS84 in layer.wms.crs or EPSG_4326 in layer.wms.crs):
        return CRS84
    offered = (
        [native.tileset.matrix_set.crs for native in layer.wmts.tilesets] if layer.wmts else []
    )
    offered += layer.wms.crs if layer.wms else ()
    return CRS84 if not offered or any(map(_is_earth_degrees, offered)) else offered[0]


def _is_earth_degrees(crs: Crs) -> bool:
    return crs.is_geographic and abs(crs.metres_per_unit / METRES_PER_DEGREE - 1) < 0.01
