"""Our files, read back by Pillow, libjxl and GDAL."""

import base64
import io

import imagecodecs
import numpy as np
import pyproj
import pytest
from lxml import etree
from PIL import Image

from facade.model.box import Box
from facade.model.crs import Crs
from facade.model.errors import NotAcceptable
from facade.model.formats import Format
from facade.model.requests import Background, View
from facade.raster.encode import encode
from facade.raster.geotiff import TiffImage, write_geotiff
from facade.raster.image import Raster, filled, picture
from facade.raster.netcdf import crs_variable, grid_variables, write_netcdf
from facade.raster.notices import blank_image, message_image
from facade.raster.png import write_png
from tests.support.gdal_files import pixel_centres, read_by_gdal
from tests.support.pictures import rgba

CELLS = np.random.default_rng(2).integers(0, 256, (131, 67, 4), np.uint8)
SOLID = np.dstack((CELLS[..., :3], np.full((131, 67), 255, np.uint8)))
FEW_COLORS = CELLS[0, :40][CELLS[..., 0] % 40]
ORTHOGRAPHIC = pyproj.CRS("+proj=ortho +lat_0=40 +lon_0=170 +datum=WGS84").to_wkt()


@pytest.mark.parametrize("tight", [False, True])
@pytest.mark.parametrize(
    "cells",
    [CELLS, SOLID, FEW_COLORS, CELLS[3:70, 5:9], SOLID[3:70, 5:9], SOLID[:1, :1]],
    ids=["alpha", "opaque", "few colours", "cut", "opaque cut", "one pixel"],
)
def test_png_is_lossless(cells, tight):
    assert (rgba(encode(picture(cells), Format.PNG, tight=tight)) == cells).all()


def test_opaque_png_has_alpha_only_when_asked():
    bodies = (encode(Raster(SOLID), Format.PNG, keep_alpha=keep) for keep in (False, True))
    assert [Image.open(io.BytesIO(body)).mode for body in bodies] == ["RGB", "RGBA"]


def test_png_holds_sixteen_bits():
    deep = np.arange(0, 60_000, 500, np.uint16).reshape(10, 12, 1)
    assert (np.asarray(Image.open(io.BytesIO(write_png(deep)))) == deep[..., 0]).all()


def test_jpeg_is_white_where_the_picture_is_clear():
    cells = filled(32, 16, (200, 0, 0), transparent=False).cells
    cells[:, 16:, 3] = 0
    pixels = rgba(encode(Raster(cells), Format.JPEG)).astype(int)
    assert np.abs(pixels[8, [2, 29], :3] - [(200, 0, 0), (255, 255, 255)]).max() <= 3


def test_webp_keeps_alpha_exactly():
    assert (rgba(encode(Raster(CELLS), Format.WEBP))[..., 3] == CELLS[..., 3]).all()


def test_gif_keeps_clear_parts_clear():
    cells = filled(8, 8, (200, 0, 0), transparent=False).cells
    cells[:, 4:, 3] = 0
    pixels = rgba(encode(Raster(cells), Format.GIF))
    assert (tuple(pixels[0, 0]), pixels[0, 7, 3]) == ((200, 0, 0, 255), 0)


def test_jpeg_xl_is_lossless():
    assert (imagecodecs.jpegxl_decode(encode(Raster(CELLS), Format.JXL)) == CELLS).all()


def test_svg_embeds_the_picture():
    root = etree.fromstring(encode(Raster(CELLS), Format.SVG))
    embedded = root[0].get("{http://www.w3.org/1999/xlink}href").partition(",")[2]
    assert (root.get("width"), root.get("height")) == ("67", "131")
    assert (rgba(base64.b64decode(embedded)) == CELLS).all()


def test_picture_is_never_written_as_measurements():
    with pytest.raises(NotAcceptable):
        encode(Raster(CELLS), Format.NETCDF)


@pytest.mark.parametrize(
    "code", ["OGC:CRS84", "EPSG:3035", "ESRI:54009", ORTHOGRAPHIC], ids=lambda code: code[:10]
)
def test_gdal_places_a_geotiff(code):
    view = View(Crs(code), Box(10, 20, 43.5, 85.5), 67, 131)
    info, bands = read_by_gdal(encode(Raster(CELLS), Format.TIFF, view), "tif")
    assert info["geoTransform"] == [10, 0.5, 0, 85.5, 0, -0.5]
    assert (np.moveaxis(bands, 0, 2) == CELLS).all()
    assert info["bands"][3]["colorInterpretation"] == "Alpha"
    same = pyproj.Transformer.from_crs(info["coordinateSystem"]["wkt"], code, always_xy=True)
    assert same.transform(10, 20) == pytest.approx((10, 20), abs=1e-3)


def test_gdal_places_a_turned_geotiff():
    view = View(Crs("EPSG:3857"), Box(-67, -131, 67, 131), 67, 131, orientation=90)
    xs, ys = pixel_centres(read_by_gdal(encode(Raster(SOLID), Format.TIFF, view), "tif")[0])
    # Turned counterclockwise, the map has east at its top and north at its left.
    assert (xs[0, 0], ys[0, 0]) == pytest.approx((130, 66))


@pytest.mark.parametrize("code", ["OGC:CRS84", "EPSG:2056"])
@pytest.mark.parametrize("extension", ["tif", "nc"])
def test_gdal_reads_measurements_with_their_type_and_no_data(extension, code):
    cells = np.arange(-6, 6, dtype=np.int16).reshape(3, 4, 1)
    raster, view = Raster(cells, numeric=True, nodata=-6), View(Crs(code), Box(0, 0, 8, 3), 4, 3)
    if extension == "tif":
        body = write_geotiff(TiffImage(raster, view, ["Höhe <m>"]))
    else:
        body = write_netcdf([crs_variable(view.crs), *grid_variables(raster, view, ["Höhe"])], {})
    info, bands = read_by_gdal(body, extension)
    assert (info["bands"][0]["type"], info["bands"][0]["noDataValue"]) == ("Int16", -6)
    assert info["geoTransform"] == [0, 2, 0, 3, 0, -1]
    assert (bands[0] == cells[..., 0]).all()
    assert pyproj.CRS(info["coordinateSystem"]["wkt"]).equals(code, ignore_axis_order=True)


def test_blank_jpeg_has_the_background_colour():
    pixels = rgba(blank_image(5, 4, Format.JPEG, Background((0, 0, 200))))
    assert np.abs(pixels - np.array([0, 0, 200, 255])).max() <= 2


def test_message_is_written_on_the_background():
    pixels = rgba(message_image("No such layer: Zürich", 200, 100, Format.PNG, Background()))
    assert pixels[:25, :, 3].any()
    assert not pixels[50:, :, 3].any()
