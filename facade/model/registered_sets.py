"""The tile matrix sets of the OGC register, taken from morecantile."""

from dataclasses import replace
from functools import cache

from facade.model.crs import CRS84, WEB_MERCATOR, Crs, parse_crs
from facade.model.tiles import Coalescence, TileMatrix, TileMatrixSet

WEB_MERCATOR_QUAD = "WebMercatorQuad"
WORLD_CRS84_QUAD = "WorldCRS84Quad"

_UTM_PATTERN = "UTM31WGS84Quad"  # The one zone that morecantile has; the others differ in CRS only.
_UTM_ZONES = {f"UTM{zone:02}WGS84Quad": zone for zone in range(1, 61)}
# A regular set is one with no coalesced rows, which WMTS 1.0 cannot describe.
_REGULAR_BY_CRS = {
    WEB_MERCATOR: WEB_MERCATOR_QUAD,
    CRS84: WORLD_CRS84_QUAD,
    Crs("EPSG:3395"): "WorldMercatorWGS84Quad",
    Crs("EPSG:3035"): "EuropeanETRS89_LAEAQuad",
    Crs("EPSG:3978"): "CanadianNAD83_LCC",
    Crs("EPSG:5041"): "UPSArcticWGS84Quad",
    Crs("EPSG:5042"): "UPSAntarcticWGS84Quad",
    **{Crs(f"EPSG:{32600 + zone}"): set_id for set_id, zone in _UTM_ZONES.items()},
}
_IDS = (*_REGULAR_BY_CRS.values(), "GNOSISGlobalGrid", "CDB1GlobalGrid")


def registered_ids() -> tuple[str, ...]:
    """The ids in the register. morecantile has a few more, which are not in it."""
    return _IDS


def regular_set_in(crs: Crs) -> TileMatrixSet | None:
    """The registered set without coalesced rows whose x and y are those of `crs`."""
    set_id = _REGULAR_BY_CRS.get(CRS84 if crs.same_plane(CRS84) else crs)
    return registered_set(set_id) if set_id else None


@cache
def registered_set(set_id: str) -> TileMatrixSet:
    """The set with one of the `registered_ids`."""
    if set_id in _UTM_ZONES and set_id != _UTM_PATTERN:
        return _utm_set(_UTM_ZONES[set_id])
    import morecantile

    definition = morecantile.tms.get(set_id).model_dump(mode="json", exclude_none=True)
    crs = parse_crs(definition["crs"])
    matrices = tuple(
        TileMatrix(
            level["id"],
            # The register rounds degrees, which would leave deep levels short of the antimeridian.
            360 / (level["matrixWidth"] * level["tileWidth"])
            if crs.is_geographic
            else level["cellSize"],
            *crs.reorder(*level["pointOfOrigin"]),
            level["tileWidth"],
            level["tileHeight"],
            level["matrixWidth"],
            level["matrixHeight"],
            tuple(
                Coalescence(rows["coalesce"], rows["minTileRow"], rows["maxTileRow"])
                for rows in level.get("variableMatrixWidths", ())
            ),
        )
        for level in definition["tileMatrices"]
    )
    return TileMatrixSet(
        set_id,
        crs,
        matrices,
        title=definition.get("title", set_id),
        uri=definition.get("uri"),
        well_known_scale_set=definition.get("wellKnownScaleSet"),
    )


def _utm_set(zone: int) -> TileMatrixSet:
    pattern = registered_set(_UTM_PATTERN)
    set_id = f"UTM{zone:02}WGS84Quad"
    return replace(
        pattern,
        id=set_id,
        crs=Crs(f"EPSG:{32600 + zone}"),
        title=pattern.title.replace("31", f"{zone:02}"),
        uri=pattern.uri and pattern.uri.replace(_UTM_PATTERN, set_id),
    )
