"""Annex A of OGC API - Tiles: png, jpeg, tiff and netcdf; and numeric layers."""

import io

import netCDF4
import numpy as np
import pyproj
import pytest
import tifffile

from tests.support.gdal import gdal_cells, gdal_info
from tests.support.map_client import EUROPE, REL, MapClient, links, mercator_tile_box, tiles_class
from tests.support.scripted import Answer
from tests.support.wms_documents import document, layer

COUNTRIES = "/collections/countries/map/tiles/WorldCRS84Quad"
ELEVATION = "/collections/elevation/coverage/tiles"
# Germany, in two tiles of different levels.
GERMANY = {"1/0/2": (28, 111), "2/0/4": (57, 222)}
COVERAGE_TILES = [
    ("WorldCRS84Quad/2/1/4", "OGC:CRS84", (0, 0, 45, 45)),
    ("WebMercatorQuad/5/11/16", "EPSG:3857", mercator_tile_box(5, 11, 16)),
]


def elevation_at(x, y, crs):
    lon, lat = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True).transform(x, y)
    return 1000 + 10 * lon + lat


def corners(info):
    return *info["cornerCoordinates"]["lowerLeft"], *info["cornerCoordinates"]["upperRight"]


@tiles_class("png")
def test_conf_png_content(api):
    for address, place in GERMANY.items():
        tile = api.picture(f"{COUNTRIES}/{address}", "image/png")
        assert tile.response.data.startswith(b"\x89PNG")
        assert (tile.pixel(*place), tile.pixel(9, 9)[3]) == (EUROPE, 0)


@tiles_class("jpeg")
def test_conf_jpeg_content(api):
    for address, place in GERMANY.items():
        tile = api.picture(f"{COUNTRIES}/{address}", "image/jpeg")
        assert tile.response.data.startswith(b"\xff\xd8")
        assert tile.pixel(*place) == pytest.approx(EUROPE, abs=16)
        assert tile.pixel(9, 9) == pytest.approx((255, 255, 255, 255), abs=2)


@tiles_class("tiff")
def test_conf_tiff_content(api, over_wms):
    colors = api.get(f"{COUNTRIES}/1/0/2", "image/tiff")
    values = over_wms.get(f"{ELEVATION}/WorldCRS84Quad/2/1/4", "image/tiff")
    for response, dtype in ((colors, np.uint8), (values, np.float32)):
        with tifffile.TiffFile(io.BytesIO(response.data)) as tiff:
            (page,) = tiff.pages
            assert (page.is_tiled, page.shape[:2], page.dtype) == (False, (256, 256), dtype)
    assert tuple(tifffile.imread(io.BytesIO(colors.data))[111, 28]) == EUROPE


@tiles_class("tiff")
@pytest.mark.parametrize(("tile", "crs", "box"), COVERAGE_TILES)
def test_conf_tiff_geotiff(api, tmp_path, tile, crs, box):
    info = gdal_info(tmp_path / "a.tif", api.get(f"/collections/dots/map/tiles/{tile}.tif").data)
    assert corners(info) == pytest.approx(box, abs=0.01)
    assert pyproj.CRS(info["coordinateSystem"]["wkt"]).equals(crs, ignore_axis_order=True)


@tiles_class("netcdf")
@pytest.mark.parametrize("media_type", ["application/netcdf", "application/x-netcdf"])
def test_conf_netcdf_content(over_wms, media_type):
    response = over_wms.get(f"{ELEVATION}/WorldCRS84Quad/2/1/4", media_type)
    assert response.mimetype.endswith("netcdf")
    with netCDF4.Dataset("tile", memory=response.data) as dataset:
        assert dataset.Conventions.startswith("CF-")
        assert (dataset["elevation"].shape, dataset["elevation"].dtype) == ((256, 256), np.float32)


@tiles_class("netcdf")
@pytest.mark.parametrize(("tile", "crs", "box"), COVERAGE_TILES)
def test_conf_netcdf_geo(over_wms, tmp_path, tile, crs, box):
    info = gdal_info(tmp_path / "a.nc", over_wms.get(f"{ELEVATION}/{tile}.nc").data)
    assert corners(info) == pytest.approx(box, abs=0.01)
    assert pyproj.CRS(info["coordinateSystem"]["wkt"]).equals(crs, ignore_axis_order=True)


@tiles_class("tiff", "netcdf")
@pytest.mark.parametrize("extension", ["tif", "nc"])
@pytest.mark.parametrize(("tile", "crs", "box"), COVERAGE_TILES)
def test_gdal_reads_the_true_elevations(over_wms, tmp_path, tile, crs, box, extension):
    body = over_wms.get(f"{ELEVATION}/{tile}.{extension}").data
    x, y, values = gdal_cells(tmp_path / f"a.{extension}", body)
    assert len(values) == 256 * 256
    assert np.abs(values - elevation_at(x, y, crs)).max() < 0.002


def test_coverage_tilesets_are_linked_and_valid(over_wms, schemas):
    (link,) = links(over_wms.json("/collections/elevation"), REL + "tilesets-coverage")
    schemas.check("tilesets", over_wms.json(link["href"]))
    tileset = over_wms.json(f"{ELEVATION}/WorldCRS84Quad")
    schemas.check("tileset", tileset)
    schemas.check("tileset-xml", over_wms.get(f"{ELEVATION}/WorldCRS84Quad?f=xml").data)
    assert tileset["dataType"] == "coverage"
    assert tileset["mediaTypes"] == ["image/tiff; application=geotiff", "application/netcdf"]


def test_colours_are_never_passed_off_as_measurements(api, over_wms):
    assert not links(api.json("/collections/earth"), REL + "tilesets-coverage")
    for path in ("", "/WorldCRS84Quad", "/WorldCRS84Quad/0/0/0.tif"):
        assert "no coverage tiles" in api.refusal(f"/collections/earth/coverage/tiles{path}", 404)
    over_wms.get(f"{ELEVATION}/WorldCRS84Quad/0/0/0", "image/png", 406)
    api.refusal(f"{COUNTRIES}/0/0/0?f=netcdf")


def test_a_layer_with_only_numeric_formats_keeps_its_type_and_no_data(upstream, make_app, tmp_path):
    def depths(seen):
        cells = np.full((int(seen.param("HEIGHT")), int(seen.param("WIDTH"))), -321, np.int16)
        cells[: len(cells) // 2] = -9999
        buffer = io.BytesIO()
        tifffile.imwrite(buffer, cells, extratags=[(42113, "s", 0, "-9999", True)])
        return Answer(buffer.getvalue(), "image/tiff")

    upstream.on(Answer(document(layer("depth"), url=upstream.url, formats=("image/tiff",))))
    upstream.on(depths, request="GetMap")
    api = MapClient(make_app({"wms": upstream.url}))
    for extension in ("tif", "nc"):
        body = api.get(f"/collections/depth/coverage/tiles/WebMercatorQuad/0/0/0.{extension}").data
        (band,) = gdal_info(tmp_path / f"a.{extension}", body)["bands"]
        assert (band["type"], band["noDataValue"]) == ("Int16", -9999)
        assert set(gdal_cells(tmp_path / f"a.{extension}", body)[2]) == {-9999, -321}
