"""OWSLib and GDAL, by both protocols, over an upstream that speaks only one."""

import subprocess

import pytest
from owslib.wms import WebMapService
from owslib.wmts import WebMapTileService

from tests.support.needs import program
from tests.support.pictures import dot_error, rgba
from tests.support.rig import DOTS

DOT = next(dot for dot in DOTS if dot.name == "bern-east")
HALF = 20037508.342789244
AROUND = (7.0, 46.5, 8.0, 47.5)


@pytest.fixture(scope="module", params=["wms", "wmts"])
def base(request, rig, make_module_app, serve):
    url = rig["RIG_WMS" if request.param == "wms" else "RIG_WMTS_KVP"]
    return serve(make_module_app({request.param: url}))


def gdal(tmp_path, source, *options):
    command = [program("gdal_translate"), "-q", "-of", "PNG", *map(str, options), source, "out.png"]
    subprocess.run([*command, "--config", "GDAL_ENABLE_WMS_CACHE", "NO"], cwd=tmp_path, check=True)
    return rgba((tmp_path / "out.png").read_bytes())


def tile_box(level, row, col):
    span = 2 * HALF / 2**level
    left, top = col * span - HALF, HALF - row * span
    return left, top - span, left + span, top


@pytest.mark.parametrize("version", ["1.1.1", "1.3.0"])
def test_owslib_reads_a_map_and_feature_info(base, version):
    service = WebMapService(f"{base}/wms", version=version)
    view = {"srs": "EPSG:4326", "bbox": AROUND, "size": (400, 400), "format": "image/png"}
    body = service.getmap(layers=["dots"], transparent=True, **view).read()
    assert dot_error(rgba(body), DOT, "OGC:CRS84", AROUND) <= 1.5
    info = service.getfeatureinfo(layers=["countries"], xy=(9, 200), info_format="text/xml", **view)
    assert b"Switzerland" in info.read()


@pytest.mark.parametrize("path", ["/wmts", "/wmts/1.0.0/WMTSCapabilities.xml"])
def test_owslib_reads_a_tile(base, path):
    service = WebMapTileService(base + path)
    at = {"tilematrixset": "WebMercatorQuad", "tilematrix": "9", "row": 180, "column": 266}
    body = service.gettile(layer="dots", format="image/png", **at).read()
    assert dot_error(rgba(body), DOT, "EPSG:3857", tile_box(9, 180, 266)) <= 1


def test_gdal_reads_a_map(base, tmp_path):
    query = "SERVICE=WMS&VERSION=1.3.0&LAYERS=dots&CRS=EPSG:4326&BBOX=46.5,7,47.5,8"
    source = f"WMS:{base}/wms?{query}&FORMAT=image/png&TRANSPARENT=TRUE"
    assert dot_error(gdal(tmp_path, source, "-outsize", 512, 512), DOT, "OGC:CRS84", AROUND) <= 1.5


@pytest.mark.parametrize(
    ("matrix_set", "crs", "box"),
    [
        ("WebMercatorQuad", "EPSG:3857", tile_box(9, 180, 266)),
        ("WorldCRS84Quad", "OGC:CRS84", (7.3828125, 46.7578125, 7.734375, 47.109375)),
    ],
)
def test_gdal_reads_tiles(base, tmp_path, matrix_set, crs, box):
    source = f"WMTS:{base}/wmts/1.0.0/WMTSCapabilities.xml,layer=dots,tilematrixset={matrix_set}"
    window = ("-projwin", box[0], box[3], box[2], box[1], "-outsize", 256, 256)
    assert dot_error(gdal(tmp_path, source, *window), DOT, crs, box) <= 1


def test_gdal_reads_a_whole_world_layer_with_default_options(base, tmp_path):
    source = f"WMTS:{base}/wmts/1.0.0/WMTSCapabilities.xml,layer=dots"
    pixels = gdal(tmp_path, source, "-outsize", 1024, 0)
    assert pixels.shape[:2] == (1024, 1024)
    quito = next(dot for dot in DOTS if dot.name == "quito")
    assert dot_error(pixels, quito, "EPSG:3857", tile_box(0, 0, 0)) <= 1.5
