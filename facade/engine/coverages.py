"""A tile of measurements, as GeoTIFF or netCDF, with the upstream's values, type and no-data."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from facade.cache.keys import Key
from facade.engine.context import Context
from facade.engine.imagery.easels import on_easel
from facade.engine.imagery.services import source_for
from facade.engine.imagery.sheets import Wish
from facade.engine.tiles import canonical, key_at
from facade.model.errors import NotAcceptable, NotFound
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.requests import Layer, TileRequest
from facade.raster.geotiff import TiffImage, write_geotiff
from facade.raster.image import Raster
from facade.raster.netcdf import crs_variable, grid_variables, write_netcdf
from facade.raster.targets import ViewTarget


def coverage_tile(request: TileRequest, context: Context) -> Payload:
    """Of one numeric layer; GeoTIFF unless netCDF is asked for. A hole is all no-data."""
    request = canonical(request)
    collection = request.layers[0].collection
    if not collection.coverage:
        raise NotFound(f"{collection.id} is a picture, not a coverage.", locator="Layer")
    if request.format not in (None, Format.TIFF, Format.NETCDF):
        raise NotAcceptable("Coverage tiles come as GeoTIFF or netCDF.")
    return context.fetcher.make(coverage_key(request, context), partial(_make, request), context)


def coverage_key(request: TileRequest, context: Context) -> Key:
    request = canonical(request)
    looks = request.format or Format.TIFF, request.size
    keys = context.fetcher.keys.tiles(request.layers, request.matrix_set, "coverage", *looks)
    return key_at(keys, request.address)


def band_names(layer: Layer, count: int) -> list[str]:
    """The collection's id, numbered if there are several bands."""
    id = layer.collection.id
    return [id] if count == 1 else [f"{id}_{band}" for band in range(1, count + 1)]


def no_values(width: int, height: int) -> Raster:
    """For a place where the upstream sends nothing, not even the type of its values."""
    cells = np.full((height, width, 1), np.nan, np.float32)
    return Raster(cells, numeric=True, nodata=math.nan)


def _make(request: TileRequest, context: Context) -> Payload:
    view, format = request.view, request.format or Format.TIFF
    tile = None if request.size else (request.matrix_set, request.address)
    source, target = source_for(request.layers[0], tile, numeric=True), ViewTarget(view)
    sheet = source.sheet(target, Wish(numeric=True, stored=True), context)

    def write() -> bytes:
        values = sheet and sheet.sampled(context.catalog.settings.limits, smooth=False)
        return _file(values or no_values(view.width, view.height), request, format)

    pixels = target.pixels + (sheet.window.pixels if sheet else 0)
    return Payload(on_easel(write, pixels, context.deadline), format.media_type)


def _file(values: Raster, request: TileRequest, format: Format) -> bytes:
    layer, view = request.layers[0], request.view
    names, chosen = band_names(layer, values.cells.shape[2]), dict(layer.dimensions)
    if format is Format.TIFF:
        return write_geotiff(TiffImage(values, view, names, chosen))
    variables = [crs_variable(view.crs), *grid_variables(values, view, names)]
    described = ", ".join(f"{axis} = {value}" for axis, value in chosen.items())
    return write_netcdf(variables, {"title": layer.collection.title, "comment": described})
