"""Each format must hold the values of DGGS-JSON, at the right places, for another program."""

import io

import imagecodecs
import netCDF4
import numpy as np
import pytest
import shapely
import tifffile
import ubjson
from PIL import Image

from tests.support.gdal_files import pixel_centres, read_by_gdal
from tests.support.zones import dggs_class, each_grid, oracle

ZONE = "/dggs/ISEA3H/zones/B4-2-C/data"
ELEVATION, EARTH, WEATHER = (f"/collections/{id}{ZONE}" for id in ("elevation", "earth", "weather"))
TWO_TIMES = "zone-depth=1&datetime=../2024-01-01T06:00:00Z"


@pytest.fixture(scope="module")
def by_zone(get):
    def by_zone(path, depth, field="elevation"):
        data = get(f"{path}?zone-depth={depth}").json
        zones = oracle(data["dggrs"].rpartition("/")[2]).sub_zones(data["zoneId"], depth)
        return dict(zip(zones, data["values"][field][0]["data"], strict=True))

    return by_zone


def assert_placed(cells, lons, lats, expected, grid="ISEA3H", within=1e-3):
    """Every sub-zone has a cell, and cells hold the value of the sub-zone that they lie in."""
    held = ~np.isnan(cells)
    gaps = np.abs(np.unique(cells[held])[:, None] - list(expected.values())).min(axis=0)
    assert gaps.max() < within
    level = oracle(grid).level(next(iter(expected)))
    some = list(zip(cells[held], lons[held], lats[held], strict=True))[:: held.sum() // 150 + 1]
    right = [abs(v - expected.get(oracle(grid).at(level, x, y), 0)) < within for v, x, y in some]
    assert np.mean(right) > 0.97  # A sub-zone with a mere sliver inside borrows a pixel.


def gdal_cells(body, extension):
    info, [cells] = read_by_gdal(body, extension)
    return info, np.where(cells == float(info["bands"][0]["noDataValue"]), np.nan, cells)


def centres(response, shape):
    west, south, east, north = map(float, response.headers["Content-Bbox"].split(","))
    rows, columns = np.indices(shape[:2]) + 0.5
    return west + columns * (east - west) / shape[1], north - rows * (north - south) / shape[0]


@pytest.mark.parametrize(
    "media_type",
    [
        *(
            "application/json",
            "application/ubjson",
            "application/geo+json",
            "image/png",
            "image/jxl",
        ),
        *("application/netcdf", "application/x-netcdf", "application/prs.coverage+json"),
        "image/tiff; application=geotiff",
    ],
)
@dggs_class("data-retrieval")
def test_format_follows_accept(get, media_type):
    response = get(f"{ELEVATION}?zone-depth=1", headers={"Accept": media_type})
    assert response.content_type == media_type


@dggs_class(published=["data-ubjson"])
@pytest.mark.parametrize("path", [f"{ELEVATION}?zone-depth=0,6", f"{WEATHER}?{TWO_TIMES}"])
def test_ubjson_is_the_same_document(get, path):
    binary, text = ubjson.loadb(get(f"{path}&f=ubjson").data), get(path).json
    for name, packets in text["values"].items():
        for packet, twin in zip(packets, binary["values"][name], strict=True):
            assert twin.pop("data") == pytest.approx(packet.pop("data"))
    assert binary == text


@dggs_class("data-geojson")
@pytest.mark.parametrize(
    ("geometry", "kind"), [("", "Point"), ("&geometry=zone-region", "Polygon")]
)
def test_geojson_has_a_feature_for_each_sub_zone(get, by_zone, geometry, kind):
    features = get(f"{ELEVATION}?zone-depth=3&f=geojson{geometry}").json["features"]
    assert {f["id"]: f["properties"]["elevation"] for f in features} == by_zone(ELEVATION, 3)
    for feature in features:
        shape = shapely.geometry.shape(feature["geometry"])
        centroid = shapely.Point(oracle("ISEA3H").centroid(feature["properties"]["zoneID"]))
        assert (shape.geom_type, shape.distance(centroid)) == (kind, pytest.approx(0, abs=1e-9))


@dggs_class("data-geojson")
def test_geojson_repeats_a_sub_zone_for_each_step(get):
    features = get(f"{WEATHER}?{TWO_TIMES}&f=geojson").json["features"]
    assert len({feature["id"] for feature in features}) == 14
    reds = {(f["properties"]["time"][11:13], f["properties"]["red"]) for f in features}
    assert reds == {("00", 255), ("06", 0)}


@dggs_class(published=["data-geotiff"], draft=["data-tiff"])
@each_grid
@pytest.mark.parametrize("place", [(-179.99, 20), (0, 89.9)], ids=["antimeridian", "pole"])
def test_geotiff_places_each_sub_zone_for_gdal(get, by_zone, grid, place):
    path = f"/collections/elevation/dggs/{grid}/zones/{oracle(grid).at(2, *place)}/data"
    info, cells = gdal_cells(get(f"{path}?zone-depth=3&f=geotiff").data, "tif")
    assert info["bands"][0]["description"] == "elevation"
    assert_placed(cells, *pixel_centres(info), by_zone(path, 3), grid)


@dggs_class("data-custom-depths", published=["data-geotiff"], draft=["data-tiff"])
def test_geotiff_has_an_image_for_each_depth_and_nulls_outside_the_zone(get):
    with tifffile.TiffFile(io.BytesIO(get(f"{ELEVATION}?zone-depth=0-2&f=tiff").data)) as file:
        images = [np.where(p.asarray() == p.nodata, np.nan, p.asarray()) for p in file.pages]
    assert [len(np.unique(image[~np.isnan(image)])) for image in images] == [13, 7, 1]
    assert all(0.15 < np.isnan(image).mean() < 0.4 for image in images)


@dggs_class(published=["data-geotiff"], draft=["data-tiff"])
def test_geotiff_of_a_picture_is_rgba_and_steps_are_bands(get):
    info, _ = read_by_gdal(get(f"{EARTH}?zone-depth=2&f=tiff").data, "tif")
    assert [band["colorInterpretation"] for band in info["bands"]] == [
        "Red",
        "Green",
        "Blue",
        "Alpha",
    ]
    info, cells = read_by_gdal(get(f"{WEATHER}?{TWO_TIMES}&properties=red&f=tiff").data, "tif")
    assert info["bands"][1]["description"] == "red time=2024-01-01T06:00:00Z"
    assert cells[:, 32, 32].tolist() == [255, 0]
    assert cells[0, 0, 0] == info["bands"][0]["noDataValue"]


@dggs_class("data-netcdf")
def test_netcdf_is_a_grid_for_gdal(get, by_zone):
    response = get(f"{ELEVATION}?zone-depth=4&f=netcdf")
    assert response.content_type == "application/netcdf"
    assert response.headers["Link"].endswith('/netcdf4>; rel="profile"')
    info, cells = gdal_cells(response.data, "nc")
    assert_placed(cells, *pixel_centres(info), by_zone(ELEVATION, 4))


@dggs_class("data-netcdf")
def test_netcdf_can_have_an_axis_of_sub_zones_for_each_depth(get, by_zone):
    body = get(f"{ELEVATION}?zone-depth=1,2&f=netcdf&profile=netcdf4-dggs-zoneids").data
    with netCDF4.Dataset("zone.nc", memory=body) as file:
        assert (file.zoneId, file.dggrs.rpartition("/")[2]) == ("B4-2-C", "ISEA3H")
        found = dict(zip(file["zone_depth2"][:], file["elevation_depth2"][:].tolist(), strict=True))
    assert found == pytest.approx(by_zone(ELEVATION, 2), abs=0.3)


@dggs_class("data-netcdf")
def test_netcdf_keeps_a_trimmed_dimension(get):
    body = get(f"{WEATHER}?{TWO_TIMES}&f=netcdf&profile=netcdf4-dggs").data
    with netCDF4.Dataset("zone.nc", memory=body) as file:
        assert [t.hour for t in netCDF4.num2date(file["time"][:], file["time"].units)] == [0, 6]
        assert file["red"][:].tolist() == [[255] * 7, [0] * 7]
        assert file["zone"][:].tolist() == list(range(7))


@dggs_class("data-coveragejson")
def test_coveragejson_is_a_grid(get, schemas, by_zone):
    response = get(f"{ELEVATION}?zone-depth=3&f=covjson")
    schemas.check("covjson", response.data)
    axes, array = response.json["domain"]["axes"], response.json["ranges"]["elevation"]
    assert array["axisNames"] == ["y", "x"]
    lons, lats = np.meshgrid(*(np.linspace(**axes[name]) for name in "xy"))
    cells = np.array(array["values"], float).reshape(array["shape"])
    assert_placed(cells, lons, lats, by_zone(ELEVATION, 3))


@dggs_class("data-coveragejson")
@pytest.mark.parametrize(
    ("profile", "zones"),
    [
        ("covjson-dggs", [0, 1, 2, 3, 4, 5, 6]),
        (
            "covjson-dggs-zoneids",
            ["C4-8-A", "C6-8-A", "C4-7-A", "C4-11-A", "C6-7-A", "C4-10-A", "C4-1A-A"],
        ),
    ],
)
def test_coveragejson_can_have_an_axis_of_sub_zones(get, schemas, profile, zones):
    response = get(f"{WEATHER}?{TWO_TIMES}&f=covjson&profile={profile}")
    schemas.check("covjson", response.data)
    assert response.json["profile"].endswith(profile)
    assert response.json["domain"]["axes"]["zone"]["values"] == zones
    assert response.json["ranges"]["red"]["values"] == [255] * 7 + [0] * 7


@dggs_class("data-coveragejson")
def test_coveragejson_of_several_depths_is_a_collection(get, schemas):
    response = get(f"{WEATHER}?zone-depth=0,1&properties=red&subset=elevation(0:500)&f=covjson")
    schemas.check("covjson", response.data)
    assert [coverage["depth"] for coverage in response.json["coverages"]] == [0, 1]


@dggs_class("data-png")
@pytest.mark.parametrize(
    "asked", ["", "&values-scale=40", "&values-offset=5", "&values-scale=20&values-offset=-100"]
)
def test_png_holds_scaled_values_and_tells_the_scale(get, by_zone, asked):
    get(f"{ELEVATION}?zone-depth=3&f=png{asked}")
    response = get(f"{ELEVATION}?zone-depth=3&f=png{asked}")
    assert response.headers["X-Cache"] == "HIT"
    scale, offset = (response.headers[f"Values-{name}"] for name in ("Scale", "Offset"))
    assert all(
        part in (f"values-scale={scale}", f"values-offset={offset}")
        for part in asked.split("&")[1:]
    )
    image = Image.open(io.BytesIO(response.data))
    stored = np.array(image)
    cells = np.where(stored == image.info["transparency"], np.nan, stored - float(offset))
    expected = by_zone(ELEVATION, 3)
    assert_placed(cells / float(scale), *centres(response, cells.shape), expected, within=0.03)


@dggs_class("data-png", "data-jpegxl")
@pytest.mark.parametrize("format", ["png", "jxl"])
def test_picture_stays_a_picture(get, by_zone, format):
    response = get(f"{EARTH}?zone-depth=3&f={format}")
    cells = {"png": imagecodecs.png_decode, "jxl": imagecodecs.jpegxl_decode}[format](response.data)
    assert (cells.dtype, cells.shape[2], cells[0, 0, 3]) == (np.uint8, 4, 0)
    greens = np.where(cells[..., 3], cells[..., 1], np.nan)
    assert_placed(greens, *centres(response, cells.shape), by_zone(EARTH, 3, "green"))
    if format == "png":
        assert (response.headers["Values-Scale"], response.headers["Values-Offset"]) == ("1", "0")


@dggs_class("data-jpegxl")
def test_jpegxl_holds_floats_with_a_frame_for_each_depth(get, by_zone):
    response = get(f"{ELEVATION}?zone-depth=3&f=jxl")
    cells = imagecodecs.jpegxl_decode(response.data)
    assert_placed(cells, *centres(response, cells.shape), by_zone(ELEVATION, 3))
    frames = imagecodecs.jpegxl_decode(get(f"{ELEVATION}?zone-depth=1,2&f=jxl").data)
    assert [len(np.unique(frame[~np.isnan(frame)])) for frame in frames] == [13, 7]


@dggs_class("data-jpegxl")
@pytest.mark.parametrize(("fields", "count"), [("", 5), ("&properties=elevation,weather.blue", 2)])
def test_jpegxl_has_a_band_for_each_field(get, fields, count):
    response = get(f"{ZONE}?collections=elevation,weather&zone-depth=0&f=jxl{fields}")
    cells = imagecodecs.jpegxl_decode(response.data)
    if cells.shape[0] == count:  # The decoder puts many bands first.
        cells = np.moveaxis(cells, 0, -1)
    assert cells.shape == (64, 64, count)
    assert cells[32, 32, [0, -1]] == pytest.approx([1157.7, 255], abs=0.3)


def test_a_layer_with_the_name_of_a_dimension_does_not_hide_its_steps(get):
    asked = "collections=elevation,weather&subset=elevation(0:1000)&zone-depth=0&f=geojson"
    found = [feature["properties"] for feature in get(f"{ZONE}?{asked}").json["features"]]
    assert [(p["elevation_"], p["weather.blue"]) for p in found] == [
        (0, 255),
        (500, 128),
        (1000, 255),
    ]
    assert found[0]["elevation"] == pytest.approx(1000 + 10 * 11.2 + 45.702, abs=0.5)
