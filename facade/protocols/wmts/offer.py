"""What our WMTS offers of a collection."""

from __future__ import annotations

import math
from typing import NamedTuple

from facade.model.collection import PICTURE_SOURCES, Collection
from facade.model.crs import CRS84, METRES_PER_DEGREE, WEB_MERCATOR, Crs
from facade.model.feature_requests import has_vector_tiles
from facade.model.formats import Format
from facade.model.tiles import STANDARD_PIXEL, TileMatrixSet

WMTS = "http://www.opengis.net/wmts/1.0"
VERSION = "1.0.0"
SECTIONS = ("ServiceIdentification", "ServiceProvider", "OperationsMetadata", "Contents", "Themes")
CAPABILITIES_TYPES = ("application/xml", "text/xml")


class ScaleSet(NamedTuple):
    """A well-known scale set of Annex E, with its CRS as the annex spells it."""

    name: str
    crs: Crs
    crs_urn: str
    denominators: tuple[float, ...]

    @property
    def urn(self) -> str:
        return f"urn:ogc:def:wkss:OGC:1.0:{self.name}"


_QUAD = tuple(360 * METRES_PER_DEGREE / 256 / STANDARD_PIXEL / 2**level for level in range(32))
_ROUND = tuple(factor * 10.0**power for power in range(8, 1, -1) for factor in (5, 2.5, 1))
_ARC_SECONDS = (7200, 3600, 1800, 1200, 600, 300, 120, 60, 30, 15, 5, 3, 1, 0.5, 0.3, 0.1)
_PIXEL = tuple(s / 3600 * METRES_PER_DEGREE / STANDARD_PIXEL for s in (*_ARC_SECONDS, 0.03, 0.01))
_SCALE_SETS = (
    ScaleSet("GoogleMapsCompatible", WEB_MERCATOR, "urn:ogc:def:crs:EPSG:6.18:3:3857", _QUAD),
    ScaleSet("GoogleCRS84Quad", CRS84, CRS84.urn, _QUAD),
    ScaleSet("GlobalCRS84Scale", CRS84, CRS84.urn, _ROUND),
    ScaleSet("GlobalCRS84Pixel", CRS84, CRS84.urn, _PIXEL),
)


def scale_set_of(matrix_set: TileMatrixSet) -> ScaleSet | None:
    """The well-known scale set that it really follows from the top, whatever it claims."""
    scales = [matrix_set.scale_denominator(matrix) for matrix in matrix_set.matrices]
    for known in _SCALE_SETS:
        pairs = zip(scales, known.denominators, strict=False)
        if matrix_set.crs == known.crs and all(math.isclose(*p, rel_tol=1e-6) for p in pairs):
            return known
    return None


def can_describe(matrix_set: TileMatrixSet) -> bool:
    """WMTS 1.0 knows neither rows of variable width nor a CRS without a name."""
    return not matrix_set.crs.is_custom and not any(m.coalescences for m in matrix_set.matrices)


def tile_formats(collection: Collection) -> list[Format]:
    """The formats of the upstream's own tiles come first, because they cost nothing to serve."""
    formats = []
    if collection.has_maps:
        native = collection.wmts.formats if collection.wmts else ()
        formats += [format for format in native if format in PICTURE_SOURCES]
        formats += [Format.PNG, Format.JPEG]
    if collection.coverage:
        formats.append(Format.TIFF)
    if has_vector_tiles(collection):
        formats.append(Format.MVT)
    return list(dict.fromkeys(formats))
