import io
import random
import struct
from datetime import date

import numpy as np
import pyproj
import pytest
import shapely
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import wmts_documents as wmts
from tests.support.documents import layer, script_wms
from tests.support.gdal_files import pixel_centres, read_by_gdal
from tests.support.scripted import Answer
from tests.support.vector_tiles import truth
from tests.support.wfs import Wfs, pages, points
from tests.support.zones import REL, dggs_class, each_grid, hrefs, oracle

pytestmark = dggs_class("zone-query")

GNOSIS = "/dggs/GNOSISGlobalGrid/zones"
EARTH = "/collections/earth"
PLAIN = "compact-zones=false"


@pytest.fixture(scope="module")
def zones(get):
    def zones(query, grid="GNOSISGlobalGrid", origin=EARTH):
        return get(f"{origin}/dggs/{grid}/zones?{query}").json["zones"]

    return zones


@st.composite
def boxes(draw):
    """West, south, width and height; often at a pole or across the antimeridian."""
    chance = random.Random(draw(st.integers()))
    size = 10 ** chance.uniform(-1.5, 2)
    width, height = size * chance.uniform(0.5, 3), size * chance.uniform(0.5, 1.5)
    west = chance.choice([chance.uniform(-180, 180), 180 - width * chance.random()])
    south = chance.choice([-90, 90 - height, *(chance.uniform(-90, 90 - height) for _ in range(4))])
    return west, south, width, height


def bbox(west, south, width, height):
    return f"bbox={west},{south},{(west + width + 180) % 360 - 180},{min(south + height, 90)}"


@each_grid
@settings(max_examples=12)
@given(box=boxes())
def test_list_covers_its_box_and_compact_list_expands_to_it(zones, grid, box):
    west, south, width, height = box
    level = oracle(grid).level_of_size(height / 6)
    query = f"zone-level={level}&{bbox(*box)}"
    plain, compact = zones(f"{query}&{PLAIN}", grid), zones(query, grid)
    assert len(set(plain)) == len(plain)
    assert oracle(grid).expanded(compact, level) == set(plain)
    levels = [oracle(grid).level(zone) for zone in compact]
    assert levels == sorted(levels)
    # Most points are close to the edge, where a zone is most easily lost.
    shares = np.random.default_rng(1).beta(0.3, 0.3, (200, 2)).clip(0.01, 0.99)
    found = {oracle(grid).at(level, west + x * width, south + y * height) for x, y in shares}
    assert found <= set(plain)


@dggs_class("zone-geojson")
@each_grid
@pytest.mark.parametrize("box", [(5, 44, 7, 5), (175, -20, 12, 9), (-30, 84, 100, 6)])
def test_every_listed_zone_touches_the_box(get, zones, grid, box):
    query = f"zone-level={oracle(grid).level_of_size(1.5)}&{bbox(*box)}&{PLAIN}"
    features = get(f"{EARTH}/dggs/{grid}/zones?{query}&f=geojson").json["features"]
    assert [f["id"] for f in features] == [f["properties"]["zoneID"] for f in features]
    assert [f["id"] for f in features] == zones(query, grid)
    west, south, width, height = box
    area = shapely.union_all(
        [shapely.box(x, south, x + width, south + height) for x in (west, west - 360)]
    )
    assert all(shapely.geometry.shape(f["geometry"]).distance(area) < 0.003 for f in features)


@each_grid
def test_the_world_compacts_to_the_first_level_however_fine(get, zones, grid):
    last = get(f"/dggs/{grid}").json["maxRefinementLevel"]
    answer = get(f"{EARTH}/dggs/{grid}/zones?zone-level={last}").json
    assert answer["zones"] == zones("zone-level=0", grid)
    assert answer["returnedAreaMetersSquare"] == pytest.approx(510_065_621_724_088)


@each_grid
@pytest.mark.parametrize("area", ["", "&bbox=10,0,40,30"])
def test_first_page_of_an_endless_list_is_given(get, grid, area):
    answer = get(f"{EARTH}/dggs/{grid}/zones?zone-level=14&{PLAIN}&limit=7{area}").json
    assert [oracle(grid).level(zone) for zone in answer["zones"]] == [14] * 7
    assert hrefs(answer, "next")


def test_complete_children_are_replaced_all_the_way_up(zones):
    assert zones("zone-level=7&bbox=0,0,90,90") == ["0-0-2"]
    assert zones("zone-level=7&bbox=0,0,67.5,22.5") == ["2-3-8", "2-3-9", "2-3-A"]
    assert zones("zone-level=3&bbox=1,1,44,44&compact-zones=true") == ["1-1-4"]


@pytest.mark.parametrize("grid", ["ISEA3H", "ISEA7H"])
def test_overlapping_hexagons_count_once_in_the_area(get, grid):
    path = f"{EARTH}/dggs/{grid}/zones?zone-level={oracle(grid).level_of_size(1)}&bbox=0,0,20,20"
    compact, plain = get(path).json, get(f"{path}&{PLAIN}").json
    assert len(compact["zones"]) < len(plain["zones"])
    assert compact["returnedAreaMetersSquare"] == pytest.approx(plain["returnedAreaMetersSquare"])


@each_grid
def test_parent_zone_gives_its_sub_zones_in_order(zones, grid):
    parent = oracle(grid).at(2, 8, 47)
    query, below = f"parent-zone={parent}&zone-level=5", oracle(grid).sub_zones(parent, 3)
    assert zones(f"{query}&{PLAIN}", grid) == below
    assert zones(query, grid) == [parent]
    query += f"&bbox={oracle(grid).centroid(parent)[0]},-80,100,89"
    part = zones(f"{query}&{PLAIN}", grid)
    assert part == [zone for zone in below if zone in part]
    assert 0.2 < len(part) / len(below) < 0.8
    assert oracle(grid).expanded(zones(query, grid), 5) == set(part)


@pytest.mark.parametrize("grid", ["ISEA3H", "HEALPix"])
@pytest.mark.parametrize("compact", ["true", "false"])
def test_pages_add_up_to_the_list(client, zones, grid, compact):
    query = f"zone-level={oracle(grid).level_of_size(1)}&bbox=0,40,20,55&compact-zones={compact}"
    paged = [page["zones"] for page in pages(client, f"{EARTH}/dggs/{grid}/zones?{query}&limit=40")]
    assert {len(page) for page in paged[:-1]} == {40}
    assert [zone for page in paged for zone in page] == zones(query, grid)


def test_limit_past_the_maximum_is_lowered_and_paging_ends(make_app, upstream):
    get = make_app(script_wms(upstream, layer("a")), limits={"max_zones": 10}).test_client().get
    answer = get(f"{GNOSIS}?zone-level=3&{PLAIN}&limit=99999999999").json
    assert len(answer["zones"]) == 10
    assert "parent-zone" in get(f"{GNOSIS}?zone-level=3&{PLAIN}&offset=50").json["detail"]


@dggs_class(draft=["zone-json"])
def test_default_list_is_short_valid_and_linked(get, schemas):
    response = get(f"{EARTH}/dggs/ISEA3H/zones?bbox=5,45,11,48&{PLAIN}")
    schemas.check("zones", response.data)
    assert 300 < len(response.json["zones"]) < 1500
    assert get(hrefs(response.json, REL + "dggrs")[0]).json["id"] == "ISEA3H"
    assert "dggh" in get(hrefs(response.json, REL + "dggrs-definition")[0]).json


@pytest.mark.parametrize(
    "area",
    [
        "bbox=170,10,0,-170,20,100",
        "bbox=10,170,20,-170&bbox-crs=[EPSG:4326]",
        "bbox=170,10,-170,20&bbox-crs=https://www.opengis.net/def/crs/OGC/1.3/CRS84",
        "bbox=170,10,-170,20&subset-crs=nonsense",
        "subset=Lon(170:-170),Lat(10:20)",
        "subset=Lon(170:-170)&subset=Lat(10:20)&bbox-crs=nonsense",
        "bbox=18924313.4,1118890,-18924313.4,2273030.9&bbox-crs=[EPSG:3857]",
        "subset=E(18924313.4:-18924313.4),N(1118890:2273030.9)&subset-crs=[EPSG:3857]",
        "subset=x(18924313.4:-18924313.4),y(1118890:2273030.9)"
        "&subset-crs=http://www.opengis.net/def/crs/EPSG/0/3857",
    ],
)
def test_spellings_of_one_area_give_one_list(zones, area):
    assert sorted(zones(f"zone-level=3&{area}")) == ["3-6-0", "3-6-1F", "3-7-0", "3-7-1F"]


def test_subset_may_be_a_point_open_or_partly_outside(zones):
    assert zones("zone-level=9&subset=Lon(8.1),Lat(47)", "ISEA7H") == [
        oracle("ISEA7H").at(9, 8.1, 47)
    ]
    north = ["0-0-0", "0-0-1", "0-0-2", "0-0-3"]
    assert zones("subset=Lat(0:*)") == zones("subset=Lat(0:120)") == north
    assert zones("subset=Lat(95:120)") == []


@pytest.mark.parametrize(
    ("crs", "box"),
    [(3413, (-1e6, -2e6, 2e6, 1e6)), (3031, (-2e6, -3e6, 2e6, -1e6)), (27700, (0, 0, 7e5, 13e5))],
)
def test_projected_box_is_followed_and_not_its_envelope(zones, crs, box):
    listed = zones(
        f"zone-level=7&{PLAIN}&bbox={','.join(map(str, box))}&bbox-crs=[EPSG:{crs}]", "HEALPix"
    )
    move = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True).transform
    inner = np.random.default_rng(1).uniform(box[:2], box[2:], (300, 2))
    assert {oracle("HEALPix").at(7, *move(*point)) for point in inner} <= set(listed)
    centres = [move(*oracle("HEALPix").centroid(zone), direction="INVERSE") for zone in listed]
    assert shapely.distance(shapely.box(*box), shapely.points(centres)).max() < 60_000


@pytest.mark.parametrize(
    ("query", "has_data"),
    [
        ("datetime=2024-01-01T06:00:00Z", True),
        ("datetime=../..", True),
        ("datetime=2024-01-01T20:00:00Z/", True),
        ("datetime=/2023-01-01T00:00:00Z", False),
        ('subset=time("2025-01-01T00:00:00Z":*)', False),
        ("subset=elevation(0:600)", True),
        ("subset=elevation(2000)", False),
    ],
)
def test_zones_are_listed_only_when_the_data_meets_its_dimensions(zones, query, has_data):
    assert bool(zones(query, origin="/collections/weather")) is has_data


def test_time_is_ignored_where_there_is_none(zones):
    assert len(zones("datetime=1990-01-01T00:00:00Z")) == 8


def test_list_follows_the_extents_and_joins_them_at_the_root(make_app, upstream):
    layers = layer("a", box=(1, 1, 44, 44)), layer("b", box=(170, -40, -170, -10))
    get = make_app(script_wms(upstream, *layers)).test_client().get
    assert get(f"/collections/a{GNOSIS}?zone-level=1").json["zones"] == ["1-1-4"]
    assert get(f"{GNOSIS}?zone-level=1&collections=b").json["zones"] == ["1-2-0", "1-2-7"]
    assert sorted(get(f"{GNOSIS}?zone-level=1").json["zones"]) == ["1-1-4", "1-2-0", "1-2-7"]
    for format in ("json", "geojson", "tiff", "html", "uint64"):
        empty = get(f"/collections/a{GNOSIS}?bbox=-50,0,-40,10&f={format}")
        assert empty.status_code == 200
    assert empty.data == bytes(8)


@pytest.mark.parametrize(
    ("coarse", "expected"),
    [((0, 0, 1, 1), ["1-1-4", "1-1-5"]), ((0, 1, 1, 1), ["0-0-2", "0-0-3", "0-1-2", "0-1-3"])],
)
def test_list_follows_the_tile_limits(make_app, upstream, coarse, expected):
    limits = {0: (0, 0, 0, 0), 1: coarse, 3: (3, 3, 4, 5)}
    document = wmts.document(wmts.layer(wmts.link(limits=limits)), gets=[wmts.get(upstream.url)])
    upstream.on(Answer(document))
    get = make_app({"wmts": f"{upstream.url}/WMTSCapabilities.xml"}).test_client().get
    assert sorted(get(f"/collections/roads{GNOSIS}?zone-level=1").json["zones"]) == expected


@each_grid
def test_points_give_exactly_their_zones(zones, grid):
    level = oracle(grid).level_of_size(0.5)
    expected = {oracle(grid).at(level, city.x, city.y) for city in truth("cities").values()}
    assert set(zones(f"zone-level={level}&{PLAIN}", grid, "/collections/cities")) == expected


def test_areas_give_the_zones_that_they_touch(zones):
    query = "zone-level=5&bbox=-30,20,40,60"
    listed = set(zones(f"{query}&{PLAIN}", origin="/collections/countries"))
    land = shapely.union_all(shapely.make_valid(list(truth("countries").values())))
    land &= shapely.box(-30, 20, 40, 60)
    spots = shapely.points(np.random.default_rng(1).uniform((-30, 20), (40, 60), (1500, 2)))
    grid = oracle("GNOSISGlobalGrid")
    assert {grid.at(5, spot.x, spot.y) for spot in spots[shapely.contains(land, spots)]} <= listed
    assert max(land.distance(shapely.Point(grid.centroid(zone))) for zone in listed) < 3.2
    assert grid.expanded(zones(query, origin="/collections/countries"), 5) == listed


def test_features_are_selected_by_time_and_too_many_fall_back_on_the_extent(make_app, upstream):
    things = points(3, step=10, day=lambda n: date(2024, 1, n).isoformat())
    wfs = Wfs(things, {"name": "string", "day": "date"}, extent=(1, 1, 89, 89))
    get = make_app(wfs.script(upstream), limits={"max_tile_features": 2}).test_client().get
    exact = get(f"{GNOSIS}?zone-level=6&datetime=2024-01-02&bbox=15,45,30,50").json
    assert oracle("GNOSISGlobalGrid").at(6, 15, 45.1) in exact["zones"]
    assert len(exact["zones"]) <= 2
    assert "approximate" not in exact
    rough = get(f"{GNOSIS}?zone-level=1").json
    assert (rough["zones"], rough["approximate"]) == (["0-0-2"], True)


@dggs_class("zone-uint64")
def test_binary_list_is_a_count_and_ids_in_little_endian(get):
    path = f"{EARTH}{GNOSIS}?zone-level=3&bbox=170,10,-170,20&limit=3"
    response = get(path, headers={"Accept": "application/x-binary"})
    assert response.content_type == "application/x-binary"
    parts = ([int(part, 16) for part in zone.split("-")] for zone in get(path).json["zones"])
    ids = [level << 59 | row << 30 | column for level, row, column in parts]
    assert struct.unpack("<4Q", response.data) == (3, *ids)
    assert len(get(response.headers["Link"][1:].partition(">")[0]).data) == 16


@dggs_class(published=["zone-geotiff"], draft=["zone-tiff"])
@pytest.mark.parametrize("grid", ["GNOSISGlobalGrid", "ISEA3H", "HEALPix"])
def test_geotiff_list_has_each_zones_id_at_its_place(get, zones, grid):
    level = oracle(grid).level_of_size(3)
    query = f"zone-level={level}&bbox=170,10,-170,25&{PLAIN}"
    body = get(f"{EARTH}/dggs/{grid}/zones?{query}&f=geotiff").data
    info, [cells] = read_by_gdal(body, "tif")
    assert (info["metadata"][""]["AREA_OR_POINT"], info["bands"][0]["type"]) == ("Area", "UInt64")
    lons, lats = pixel_centres(info)
    assert np.ptp(lons) < 35
    ids = tifffile.imread(io.BytesIO(body))  # GDAL's copy is in doubles, which lose digits.
    held = cells != float(info["bands"][0]["noDataValue"])
    assert set(ids[held].tolist()) == {oracle(grid).number(zone) for zone in zones(query, grid)}
    for id, lon, lat in list(zip(ids[held], lons[held], lats[held], strict=True))[::11]:
        assert id == oracle(grid).number(oracle(grid).at(level, lon, lat))


@dggs_class("zone-geojson")
def test_geojson_list_can_show_centroids_or_nothing(get):
    path = f"{EARTH}{GNOSIS}?zone-level=0&f=geojson&limit=1&geometry="
    assert get(path + "zone-centroid").json["features"][0]["geometry"]["coordinates"] == [-135, 45]
    assert get(path + "none").json["features"][0]["geometry"] is None


@dggs_class("zone-html")
def test_page_of_a_list_links_to_each_zone(get):
    page = get(f"{EARTH}{GNOSIS}?zone-level=0", headers={"Accept": "text/html"})
    assert page.mimetype == "text/html"
    assert all(f"{GNOSIS}/0-{row}-{col}" in page.text for row in range(2) for col in range(4))


@pytest.mark.parametrize(
    "query",
    [
        *(f"zone-level={n}" for n in ("-1", "34", "9" * 25, "NaN", "1.5", "")),
        *(f"bbox={b}" for b in ("NaN,0,1,1", "0,0,inf,1", "0,0,1", "0,5,1,1", "0,0,1,91")),
        *("limit=0", "compact-zones=maybe", "parent-zone=AA-0-C", "parent-zone=", "geometry=x"),
        *("parent-zone=B4-2-C&zone-level=2", "subset=depth(3)", "subset=E(0:1)", "datetime=soon"),
        *("subset=Lat(0:1)&bbox=0,0,1,1", "bbox=0,0,1,1&bbox-crs=[EPSG:0]", "filter=a"),
    ],
)
def test_bad_query_is_400(get, query):
    assert get(f"{EARTH}/dggs/ISEA3H/zones?{query}", 400).json["detail"]


@each_grid
def test_list_with_too_long_an_edge_is_refused(get, grid):
    last = get(f"/dggs/{grid}").json["maxRefinementLevel"]
    refusal = get(f"{EARTH}/dggs/{grid}/zones?zone-level={last}&bbox=1,1,40,40", 413)
    assert "coarser zone-level" in refusal.json["detail"]
