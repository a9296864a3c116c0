"""The rig's `elevation` is 1000 + 10 × longitude + latitude."""

import numpy as np
import pytest
import tifffile

from facade.engine.sampling import sample
from facade.model.errors import NotAcceptable, NotFound, UpstreamError
from facade.model.formats import Format
from tests.support import wmts_documents
from tests.support.drawing import dot
from tests.support.gdal_files import pixel_centres, read_by_gdal
from tests.support.pictures import flat_image, from_degrees, tiff
from tests.support.scripted import Answer

DEM = {"collections": {"roads": {"coverage": True}}}


@pytest.mark.parametrize(
    ("endpoint", "set_id", "format", "tolerance"),
    [
        ("RIG_WMS", "WorldCRS84Quad", Format.TIFF, 0.002),
        ("RIG_WMS", "WebMercatorQuad", Format.NETCDF, 0.002),
        # Half a pixel of the source, which is a tenth of a degree.
        ("RIG_WMS_LIMITED", "WebMercatorQuad", Format.TIFF, 0.6),
        ("RIG_WMS_LIMITED", "EuropeanETRS89_LAEAQuad", Format.NETCDF, 0.6),
    ],
)
def test_gdal_reads_the_upstreams_values(through, endpoint, set_id, format, tolerance):
    tile = through(endpoint).coverage("elevation", set_id, 4, 5, 8, format)
    info, (values,) = read_by_gdal(tile.body, format.extension)
    to_map = from_degrees(info["coordinateSystem"]["wkt"])
    lons, lats = to_map.transform(*pixel_centres(info), direction="INVERSE")
    assert info["bands"][0]["type"] == "Float32"
    assert np.abs(values - (1000 + 10 * lons + lats)).max() < tolerance


def test_points_are_sampled_on_both_sides_of_the_antimeridian(through):
    engine = through("RIG_WMS_LIMITED")
    lons, lats = np.array([178.0, 179.9, -179.9, -178.0]), np.array([10.0, 11, 12, 13])
    found = sample(engine.layer("elevation"), lons, lats, 10_000, engine.context)
    assert found.values[:, 0] == pytest.approx(1000 + 10 * lons + lats, abs=0.5)
    assert not found.missing.any()


@pytest.mark.parametrize("endpoint", ["RIG_WMS", "RIG_WMTS_KVP"])
def test_points_of_a_picture_are_its_colours(through, endpoint):
    engine, tokyo = through(endpoint), dot("tokyo")
    lons, lats = [tokyo.lon, tokyo.lon + 3], [tokyo.lat] * 2
    on_dot, beside = sample(engine.layer("dots"), lons, lats, 20_000, engine.context).values
    assert (tuple(on_dot), beside[3]) == ((*tokyo.color, 255), 0)


def test_picture_is_no_coverage_and_coverage_no_png(through):
    with pytest.raises(NotFound, match="picture"):
        through("RIG_WMS").coverage("earth", "WebMercatorQuad", 0, 0, 0, Format.TIFF)
    with pytest.raises(NotAcceptable):
        through("RIG_WMS").coverage("elevation", "WebMercatorQuad", 0, 0, 0, Format.PNG)


@pytest.fixture
def dem(upstream, make_engine):
    layer = wmts_documents.layer(formats=["image/tiff"])
    document = wmts_documents.document(layer, gets=[wmts_documents.get(f"{upstream.url}/wmts")])
    upstream.on(Answer(document), request="GetCapabilities")
    return make_engine({"wmts": f"{upstream.url}/wmts"}, **DEM)


@pytest.mark.parametrize("set_id", ["WebMercatorQuad", "WorldCRS84Quad"])
def test_type_bands_and_no_data_are_kept(upstream, dem, tmp_path, set_id):
    cells = np.random.default_rng(5).choice(np.array([-9999, 100, 900], np.int16), (256, 256, 2))
    upstream.on(Answer(tiff(cells, "-9999", planarconfig="contig")), request="GetTile")
    (tmp_path / "tile.tif").write_bytes(dem.coverage("roads", set_id, 0, 0, 0, Format.TIFF).body)
    with tifffile.TiffFile(tmp_path / "tile.tif") as file:
        found, nodata = file.asarray(), file.pages.first.nodata
    assert (found.dtype, found.shape, nodata) == (np.int16, (256, 256, 2), -9999)
    if set_id == "WebMercatorQuad":
        assert (found == cells).all()
    else:
        assert np.unique(found).tolist() == [-9999, 100, 900]
        assert (found[:6] == -9999).all(), "Mercator ends at 85°"


def test_missing_tile_is_all_no_data(dem):
    body = dem.coverage("roads", "WebMercatorQuad", 1, 0, 0, Format.TIFF).body
    info, values = read_by_gdal(body, "tif")
    assert info["bands"][0]["noDataValue"] == "NaN"
    assert np.isnan(values).all()


def test_colours_from_the_upstream_are_refused(upstream, dem):
    upstream.on(Answer(flat_image((1, 2, 3), format="TIFF"), "image/tiff"), request="GetTile")
    with pytest.raises(UpstreamError, match="colours"):
        dem.coverage("roads", "WebMercatorQuad", 0, 0, 0, Format.TIFF)
