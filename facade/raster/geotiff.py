"""Writing GeoTIFF 1.1."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import pyproj
from pyproj.exceptions import CRSError

from facade.model.crs import CRS84, EPSG_4326, Crs
from facade.model.requests import View
from facade.raster.image import Raster, placement

NODATA_TAG = 42113
_METADATA_TAG = 42112
_PIXEL_SCALE, _TIE_POINT, _TRANSFORMATION = 33550, 33922, 34264
_KEY_DIRECTORY, _KEY_TEXTS = 34735, 34737
_MODEL_KEY, _RASTER_KEY, _GEOGRAPHIC_KEY, _PROJECTED_KEY, _CITATION_KEY = (
    1024,
    1025,
    2048,
    3072,
    3073,
)
_PROJECTED, _GEOGRAPHIC, _USER_DEFINED = 1, 2, 32767
_PIXEL_IS_AREA = 1

_Tag = tuple[int, str, int, Any, bool]


@dataclass(frozen=True, slots=True)
class TiffImage:
    """One image of a file. Without a `view` it has no georeference."""

    raster: Raster
    view: View | None
    band_names: Sequence[str] = ()
    metadata: Mapping[str, str] = field(default_factory=dict)


def write_geotiff(*images: TiffImage) -> bytes:
    """Deflated strips: RGB or RGBA for a picture, the raster's own type and bands otherwise."""
    import tifffile

    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        for image in images:
            raster = image.raster
            cells = raster.cells[..., :3] if raster.opaque else raster.cells
            bands = cells.shape[2]
            extras = (
                ["unspecified"] * (bands - 1) if raster.numeric else ["unassalpha"][: bands - 3]
            )
            writer.write(
                cells if bands > 1 else cells[..., 0],
                photometric="minisblack" if raster.numeric else "rgb",
                planarconfig="contig" if bands > 1 else None,
                extrasamples=extras or None,
                compression="adobe_deflate",
                compressionargs={"level": 1},
                predictor=not raster.numeric,
                metadata=None,
                software=False,
                maxworkers=1,
                extratags=[*_gdal_tags(image), *(_geo_tags(image.view) if image.view else ())],
            )
    return file.getvalue()


def _gdal_tags(image: TiffImage) -> list[_Tag]:
    items = [
        f"<Item name={quoteattr(name)}>{_text(text)}</Item>"
        for name, text in image.metadata.items()
    ]
    items += [
        f'<Item name="DESCRIPTION" sample="{band}" role="description">{_text(name)}</Item>'
        for band, name in enumerate(image.band_names)
    ]
    tags: list[_Tag] = []
    if items:
        document = f"<GDALMetadata>{''.join(items)}</GDALMetadata>"
        tags.append((_METADATA_TAG, "s", 0, document.encode(), False))
    if image.raster.nodata is not None:
        tags.append((NODATA_TAG, "s", 0, repr(image.raster.nodata), False))
    return tags


def _text(text: str) -> str:
    return escape(escape(text))  # GDAL unescapes these values once more after parsing.


def _geo_tags(view: View) -> list[_Tag]:
    a, b, c, d, e, f = placement(view)
    if view.orientation:
        matrix = (a, b, 0, c, d, e, 0, f, 0, 0, 0, 0, 0, 0, 0, 1)
        return [(_TRANSFORMATION, "d", 16, matrix, False), *_crs_tags(view.crs)]
    return [
        (_PIXEL_SCALE, "d", 3, (a, -e, 0), False),
        (_TIE_POINT, "d", 6, (0, 0, 0, c, f, 0), False),
        *_crs_tags(view.crs),
    ]


@lru_cache(maxsize=256)
def _crs_tags(crs: Crs) -> tuple[_Tag, ...]:
    authority, _, code = (EPSG_4326 if crs == CRS84 else crs).code.partition(":")
    texts: tuple[_Tag, ...] = ()
    if authority == "EPSG" and int(code) < _USER_DEFINED:
        model = _GEOGRAPHIC if crs.is_geographic else _PROJECTED
        named = (_GEOGRAPHIC_KEY if crs.is_geographic else _PROJECTED_KEY, 0, 1, int(code))
    else:
        # The keys can describe only a few methods; GDAL, QGIS and ArcGIS all read this citation.
        citation = f"ESRI PE String = {_wkt(crs)}|".encode()
        model, named = _USER_DEFINED, (_CITATION_KEY, _KEY_TEXTS, len(citation), 0)
        texts = ((_KEY_TEXTS, "s", 0, citation, False),)
    keys = (1, 1, 1, 3, _MODEL_KEY, 0, 1, model, _RASTER_KEY, 0, 1, _PIXEL_IS_AREA, *named)
    return ((_KEY_DIRECTORY, "H", len(keys), keys, False), *texts)


def _wkt(crs: Crs) -> str:
    definition = pyproj.CRS.from_user_input(crs.code)
    try:
        return definition.to_wkt("WKT1_ESRI")
    except CRSError:
        return definition.to_wkt()
