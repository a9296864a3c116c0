import io
import resource
from pathlib import Path

import numpy as np
import pytest
import shapely
import tifffile
import ubjson

from tests.support.documents import layer, script_wms, wms_capabilities
from tests.support.scripted import Answer
from tests.support.tile_upstreams import tiling_wmts
from tests.support.vector_tiles import truth
from tests.support.wfs import Wfs, points
from tests.support.zones import GRIDS, dggs_class, each_grid, elevation, oracle

pytestmark = dggs_class("data-retrieval")

ZONE = "/dggs/ISEA3H/zones/B4-2-C/data"
ELEVATION, EARTH, WEATHER = (f"/collections/{id}{ZONE}" for id in ("elevation", "earth", "weather"))
COLORS = ["red", "green", "blue", "alpha"]


def values(document, field, at=0):
    return document["values"][field][at]["data"]


def colors(document):
    return list(zip(*(values(document, color) for color in COLORS[:3]), strict=True))


@dggs_class(published=["data-json"])
@each_grid
@pytest.mark.parametrize(
    ("level", "lon", "lat"),
    [(3, 8, 47), (0, -70, -20), (3, 0, 89.99), (3, 100, -89.99), (3, 179.99, 20), (2, 11.2, 58.4)],
    ids=["plain", "first level", "north pole", "south pole", "antimeridian", "corner"],
)
def test_each_value_is_the_surface_at_its_sub_zones_centroid(get, grid, level, lon, lat):
    zones = oracle(grid)
    zone, depth = zones.at(level, lon, lat), zones.level_of_size(zones.size(level) / 20) - level
    data = get(f"/collections/elevation/dggs/{grid}/zones/{zone}/data?zone-depth={depth}").json
    lons, lats = np.array([zones.centroid(sub) for sub in zones.sub_zones(zone, depth)]).T
    assert data["values"]["elevation"][0]["shape"] == {"count": len(lons), "subZones": len(lons)}
    # A source pixel is about 1/400 of the zone, and spans more longitude towards the poles.
    pixel = zones.size(level) / 400
    across = pixel / np.cos(np.radians(min(np.abs(lats).mean(), 89)))
    errors = np.array(values(data, "elevation")) - elevation(lons, lats)
    errors -= 3600 * np.round(errors / 3600) * (180 - np.abs(lons) < across)
    errors[np.abs(lats) > 90 - 1e-9] = 0  # A pole has every longitude.
    assert np.abs(errors).max() < 10 * across + pixel


@dggs_class(published=["data-json"])
@each_grid
def test_without_a_depth_the_default_one_is_given(get, grid):
    depth = get(f"/dggs/{grid}").json["defaultDepth"]
    zone = oracle(grid).at(3, 8, 20)
    data = get(f"/collections/elevation/dggs/{grid}/zones/{zone}/data").json
    assert (data["dggrs"].rpartition("/")[2], data["zoneId"], data["depths"]) == (
        grid,
        zone,
        [depth],
    )
    subs, found = oracle(grid).sub_zones(zone, depth), values(data, "elevation")
    assert len(found) == len(subs) > 59_000
    expected = elevation(*np.array([oracle(grid).centroid(sub) for sub in subs[::97]]).T)
    assert found[::97] == pytest.approx(expected, abs=11 * oracle(grid).size(3 + depth) / 2)


def test_pentagon_has_as_many_sub_zones_as_the_standard_says(get):
    data = get("/collections/elevation/dggs/ISEA3H/zones/A2-0-A/data?zone-depth=8").json
    assert len(values(data, "elevation")) == 5536


@each_grid
def test_zone_of_the_last_level_has_its_one_value(get, grid):
    zone = oracle(grid).at(get(f"/dggs/{grid}").json["maxRefinementLevel"], 8, 47)
    data = get(f"/collections/elevation/dggs/{grid}/zones/{zone}/data").json
    assert values(data, "elevation") == pytest.approx([elevation(8, 47)], abs=0.01)


@dggs_class("data-custom-depths", published=["data-json"])
@pytest.mark.parametrize(
    ("asked", "depths"),
    [("0", [0]), ("1-3", [1, 2, 3]), ("4,1,2", [1, 2, 4]), ("0-1,3", [0, 1, 3])],
)
def test_depth_is_a_value_a_range_or_a_list(get, schemas, asked, depths):
    response = get(f"{ELEVATION}?zone-depth={asked}")
    schemas.check("dggs-json", response.data)
    assert response.json["depths"] == depths
    for depth, packet in zip(depths, response.json["values"]["elevation"], strict=True):
        centroids = map(oracle("ISEA3H").centroid, oracle("ISEA3H").sub_zones("B4-2-C", depth))
        assert packet["depth"] == depth
        assert packet["data"] == pytest.approx([elevation(*c) for c in centroids], abs=0.3)


@pytest.mark.parametrize("collection", ["countries", "tiled.countries"])
def test_picture_gives_its_colours_and_says_so(get, schemas, collection):
    for lon, lat, expected in ((20, 15, [240, 200, 120, 255]), (-30, 30, [0])):
        zone = oracle("IVEA7H").at(5, lon, lat)
        response = get(f"/collections/{collection}/dggs/IVEA7H/zones/{zone}/data?zone-depth=0")
        schemas.check("dggs-json", response.data)
        found = [values(response.json, color)[0] for color in COLORS]
        assert found[-len(expected) :] == expected
    described = response.json["schema"]["properties"]
    assert list(described) == COLORS
    assert all("picture" in field["description"] for field in described.values())


def test_no_data_is_null_and_whole_numbers_stay_whole(make_app, upstream):
    def half_empty(seen):
        cells = np.full((int(seen.param("HEIGHT")), int(seen.param("WIDTH")), 2), (7, 9), np.int16)
        cells[: len(cells) // 2] = -9999
        file, nodata = io.BytesIO(), (42113, "s", 0, "-9999", False)
        tifffile.imwrite(
            file, cells, photometric="minisblack", planarconfig="contig", extratags=[nodata]
        )
        return Answer(file.getvalue(), "image/tiff")

    document = wms_capabilities(upstream.url, layer("dem"), crs=["EPSG:4326"])
    upstream.on(Answer(document.replace("image/jpeg", "image/tiff")))
    upstream.on(half_empty, request="GetMap")
    get = make_app({"wms": upstream.url}, collections={"dem": {"coverage": True}}).test_client().get
    zone = "/collections/dem/dggs/GNOSISGlobalGrid/zones/4-F-21"
    data = get(f"{zone}/data?zone-depth=1").json
    assert values(data, "dem_1") == [None, None, 7, 7]
    assert values(data, "dem_2") == [None, None, 9, 9]
    assert ubjson.loadb(get(f"{zone}/data?zone-depth=1&f=ubjson").data) == data
    assert data["schema"]["properties"]["dem_1"]["type"] == "integer"
    assert list(get(f"{zone}/data?zone-depth=1&properties=dem_2").json["values"]) == ["dem_2"]
    cells = tifffile.imread(io.BytesIO(get(f"{zone}/data?zone-depth=1&f=tiff").data))
    assert (cells.dtype, cells[..., 0].tolist()) == (np.int16, [[-9999, -9999], [7, 7]])
    info = get(zone).json
    assert info["statistics"]["dem_2"] == pytest.approx(
        {"minimum": 9, "maximum": 9, "average": 9, "stdDev": 0}
    )
    assert info["areaMetersSquareWithData"] == pytest.approx(info["areaMetersSquare"] / 2, rel=0.02)


@dggs_class("root-dggs")
def test_root_joins_layers_of_different_servers(get, schemas):
    response = get(f"{ZONE}?collections=elevation,tiled.countries&zone-depth=3")
    schemas.check("dggs-json", response.data)
    joined = response.json
    assert list(joined["values"]) == ["elevation", *(f"tiled.countries.{c}" for c in COLORS)]
    assert values(joined, "elevation") == values(get(f"{ELEVATION}?zone-depth=3").json, "elevation")
    alone = get(f"/collections/tiled.countries{ZONE}?zone-depth=3").json
    assert values(joined, "tiled.countries.blue") == values(alone, "blue")
    assert "earth.red" in get(f"{ZONE}?zone-depth=1").json["values"]


@dggs_class("data-subsetting")
@pytest.mark.parametrize(
    ("query", "color"),
    [
        ("", (0, 0, 255)),
        ("datetime=2024-01-01T06:00:00Z", (0, 255, 0)),
        ('subset=time("2024-01-01T00:00:00Z"),elevation(500)', (128, 0, 0)),
        ('subset=time("2024-01-01T00:00:00Z")&subset=elevation(500)', (128, 0, 0)),
    ],
)
def test_one_value_slices_a_dimension(get, query, color):
    data = get(f"{WEATHER}?zone-depth=1&{query}").json
    assert "dimensions" not in data
    assert colors(data) == [color] * 7


@dggs_class("data-subsetting")
@pytest.mark.parametrize(
    "time",
    [
        "datetime=2024-01-01T05:00:00Z/2024-01-01T12:00:00Z",
        'subset=time("2024-01-01T06:00:00Z":"2024-01-01T13:00:00Z")',
    ],
)
def test_ranges_trim_dimensions_with_sub_zones_outermost(get, schemas, time):
    response = get(f"{WEATHER}?zone-depth=1&{time}&subset=elevation(1:*)")
    schemas.check("dggs-json", response.data)
    data = response.json
    assert {d["name"]: d["grid"]["coordinates"] for d in data["dimensions"]} == {
        "time": ["2024-01-01T06:00:00Z", "2024-01-01T12:00:00Z"],
        "elevation": [500, 1000],
    }
    shape = {"count": 28, "subZones": 7, "dimensions": {"time": 2, "elevation": 2}}
    assert data["values"]["red"][0]["shape"] == shape
    assert colors(data) == [(0, 128, 0), (128, 255, 128), (0, 0, 128), (128, 128, 255)] * 7
    assert response.headers["Content-Datetime"] == "2024-01-01T06:00:00Z/2024-01-01T12:00:00Z"


@dggs_class("data-subsetting")
@pytest.mark.parametrize(
    ("interval", "count"),
    [("../..", 4), ("/2024-01-01T06:00:00Z", 2), ("2024-01-01T12:00:00Z/..", 2), ("2024-01-01", 3)],
)
def test_intervals_may_be_open_and_a_timeless_layer_repeats(get, interval, count):
    data = get(f"{ZONE}?collections=weather,elevation&zone-depth=0&datetime={interval}").json
    assert len(values(data, "weather.red")) == count
    assert values(data, "elevation") == pytest.approx([elevation(11.2, 45.7)] * count, abs=0.3)


@pytest.mark.parametrize(
    ("listed", "count"),
    [("2024-01-01/2024-12-31/P1D", 3), ("2024-01-01T00:00:00Z/2024-12-31T00:00:00Z", 1)],
)
def test_steps_are_found_in_a_period_and_a_continuous_range_gives_its_last(
    make_app, upstream, listed, count
):
    time = f'<Dimension name="time" units="ISO8601">{listed}</Dimension>'
    get = make_app(script_wms(upstream, layer("a", time))).test_client().get
    data = get(f"{ZONE}?zone-depth=0&datetime=2024-03-01T00:00:00Z/2024-03-03T00:00:00Z").json
    steps = data["dimensions"][0]["grid"]["coordinates"]
    assert (len(steps), steps[-1]) == (count, "2024-03-03T00:00:00Z")
    assert get(f"{ZONE}?zone-depth=0&datetime=2024").status_code == (413 if count > 1 else 200)


@dggs_class("data-subsetting")
def test_properties_choose_and_exclude_fields(get):
    whole = get(f"{EARTH}?zone-depth=2").json["values"]
    kept = {name: whole[name] for name in ("red", "blue")}
    assert get(f"{EARTH}?zone-depth=2&properties=red,blue").json["values"] == kept
    assert get(f"{EARTH}?zone-depth=2&exclude-properties=green,alpha").json["values"] == kept


@pytest.mark.parametrize(
    ("query", "status"),
    [
        *(
            (f"zone-depth={d}", 400)
            for d in ("-1", "31", "99", "9" * 30, "NaN", "3-1", "1,", "1.5")
        ),
        *((f"zone-depth={d}", 413) for d in ("30", "0-30", "14")),
        *((f"subset={axis}(1)", 400) for axis in ("Lat", "Lon", "E", "pressure")),
        ("properties=nothing", 400),
        ("exclude-properties=nothing", 400),
        ("properties=red&exclude-properties=blue", 400),
        ("exclude-properties=red,green,blue,alpha", 400),
        ("datetime=1990-01-01T00:00:00Z", 400),
        ("subset=elevation(2000)", 404),
        ("f=png&zone-depth=1,2", 400),
        ("f=png&zone-depth=1&datetime=../..", 400),
        ("f=png&values-scale=0", 400),
        ("f=geojson&geometry=vectorized", 400),
        ("f=geojson&zone-depth=12", 413),
        ("f=tiff&zone-depth=13", 413),
        ("f=netcdf&profile=covjson", 400),
        ("profile=jsonfg", 400),
        ("f=zarr", 400),
    ],
)
def test_what_cannot_be_given_is_refused_with_a_reason(get, query, status):
    assert get(f"{WEATHER}?{query}", status).json["detail"]


@each_grid
def test_stated_greatest_depth_is_within_the_limit_and_the_next_is_not(make_app, upstream, grid):
    app = make_app(script_wms(upstream, layer("a")), limits={"max_zone_values": 1000})
    get = app.test_client().get
    stated = get(f"/dggs/{grid}").json
    path, deepest = (
        f"/dggs/{grid}/zones/{oracle(grid).at(3, 8, 20)}/data",
        stated["maxRelativeDepth"],
    )
    assert get(path).json["depths"] == [stated["defaultDepth"]] == [deepest]
    assert get(f"{path}?zone-depth={deepest + 1}").status_code == 413


def test_all_depths_take_one_image_and_answers_are_cached(make_app, upstream):
    get = make_app(script_wms(upstream, layer("a"))).test_client().get
    first, second = (get(f"{ZONE}?zone-depth=0-6") for _ in "12")
    assert (first.headers["X-Cache"], second.headers["X-Cache"]) == ("MISS", "HIT")
    assert sum(seen.param("REQUEST") == "GetMap" for seen in upstream.seen) == 1
    assert (
        get(f"{ZONE}?zone-depth=0-6", headers={"If-None-Match": first.headers["ETag"]}).status_code
        == 304
    )


def test_failed_upstream_is_an_error_and_never_nulls(make_app, upstream):
    get = make_app(script_wms(upstream, layer("a"))).test_client().get
    upstream.on(Answer("No.", "text/plain", 500), "/wms", request="GetMap")
    assert get(ZONE).status_code == 502


@dggs_class("data-geojson")
@pytest.mark.parametrize(
    ("grid", "lon", "lat"), [("ISEA3H", 8, 47), ("IVEA9R", 180, 67), ("rHEALPix", 0, -89.9)]
)
def test_features_are_clipped_to_the_zone(get, grid, lon, lat):
    path = f"/collections/countries/dggs/{grid}/zones/{oracle(grid).at(2, lon, lat)}"
    outline = shapely.geometry.shape(get(path).json["geometry"])
    features = get(f"{path}/data?f=geojson").json["features"]
    found = {int(f["properties"]["id"]): shapely.geometry.shape(f["geometry"]) for f in features}
    parts = {id: shapely.make_valid(shape) & outline for id, shape in truth("countries").items()}
    expected = {id: part for id, part in parts.items() if part.area}
    assert found.keys() == expected.keys() != set()
    assert all((found[id] ^ expected[id]).area < 1e-3 for id in found)


@dggs_class("data-geojson")
def test_depth_generalises_features(get):
    path = f"/collections/countries{ZONE}?f=geojson"
    assert len(get(f"{path}&zone-depth=2").data) < 0.7 * len(get(path).data)


@dggs_class("data-geojson", "data-subsetting")
def test_collection_with_only_features_gives_geojson(make_app, upstream):
    things = points(3, step=2, day=lambda n: f"2024-01-0{n}")
    entries = Wfs(things, {"name": "string", "day": "date"}).script(upstream)
    maps = {"id": "maps", "wms": script_wms(upstream, layer("a"))}
    get = make_app(entries, maps).test_client().get
    path = f"/collections/t:things{ZONE}"
    response = get(f"{path}?datetime=2024-01-02T00:00:00Z/..&exclude-properties=day")
    assert response.content_type == "application/geo+json"
    assert [f["properties"] for f in response.json["features"]] == [{"name": "n2"}, {"name": "n3"}]
    for query in ("properties=height", "f=png", "geometry=zone-region"):
        assert get(f"{path}?{query}").status_code == 400
    assert get(path, headers={"Accept": "image/png"}).status_code == 406
    assert "on its own" in get(f"{ZONE}?collections=t:things,maps.a").json["detail"]
    assert list(get(f"{ZONE}?zone-depth=0").json["values"]) == COLORS


@dggs_class("data-geojson")
@pytest.mark.parametrize("collections", ["cities,countries", "tiled.vector"])
def test_features_come_from_several_collections_or_from_vector_tiles(get, collections):
    features = get(f"{ZONE}?collections={collections}&f=geojson").json["features"]
    named = {f["properties"]["name"]: shapely.geometry.shape(f["geometry"]) for f in features}
    assert named["Switzerland"].contains(shapely.Point(8, 47))
    assert named["Vaduz"].distance(truth("cities")[3]) < 0.05
    assert "Madrid" not in named


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


@pytest.mark.long
def test_memory_is_flat_over_ten_thousand_requests(make_app, upstream):
    client = make_app(tiling_wmts(upstream, "a"), cache={"memory": "1MB"}).test_client()
    chance, marks = np.random.default_rng(1), []
    for turn in range(3400):
        grid, (lon, lat) = GRIDS[turn % 9], chance.uniform((-20, 20), (40, 60))
        level = oracle(grid).level_of_size(0.5)
        zones = f"/dggs/{grid}/zones"
        zone = f"{zones}/{oracle(grid).at(level, lon, lat)}"
        listing = f"{zones}?zone-level={level}&bbox={lon},{lat},{lon + 1},{lat + 1}&f=geojson"
        for path in (zone, f"{zone}/data?zone-depth=4", listing):
            assert client.get(path).status_code == 200
        upstream.seen.clear()
        if turn % 100 == 99:
            marks.append(resident_megabytes())
    assert np.median(marks[-5:]) - np.median(marks[2:7]) < 15, marks
