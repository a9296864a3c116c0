import json
import re
import subprocess
import sys

import pytest
import shapely

from tests.support.documents import layer, script_wms
from tests.support.needs import shared
from tests.support.zones import CLASSES, GRIDS, REL, dggs_class, each_grid, elevation, hrefs, oracle

HOST = "http://localhost"
each_origin = pytest.mark.parametrize("origin", ["", "/collections/earth"])


def test_declares_the_published_classes_and_all_of_the_drafts(get):
    declared = {uri for uri in get("/conformance").json["conformsTo"] if CLASSES in uri}
    draft = shared("specs/ogcapi-dggs-21-038-draft.txt").read_text()
    drafted = set(re.findall(rf"http{CLASSES}[\w-]+", draft))
    assert len(drafted) == 19
    assert {uri for uri in declared if uri.startswith("http:")} == drafted
    published = {uri.rpartition("/")[2] for uri in declared - drafted}
    kept = {uri.rpartition("/")[2] for uri in drafted} - {
        "data-tiff",
        "zone-tiff",
        "zone-json",
        "oas30",
    }
    added = {"data-geotiff", "zone-geotiff", "data-json", "data-ubjson", "operation-ids"}
    assert published == kept | added


@dggs_class("root-dggs", "collection-dggs")
@each_origin
def test_origin_and_grids_link_to_each_other(get, origin):
    for rel in (REL + "dggrs-list", "[ogc-rel:dggrs-list]"):
        assert hrefs(get(origin or "/").json, rel) == [f"{HOST}{origin}/dggs"]
    back = "geodata" if origin else "dataset"
    for path in ("/dggs", "/dggs/ISEA3H"):
        for rel in (REL + back, f"[ogc-rel:{back}]"):
            assert hrefs(get(origin + path).json, rel) == [HOST + (origin or "/")]


@dggs_class("core")
@each_origin
def test_list_has_the_grids_under_both_names(get, schemas, origin):
    response = get(f"{origin}/dggs")
    schemas.check("dggrs-list", response.data)
    assert response.json["dggs"] == response.json["dggrs"]
    assert tuple(entry["id"] for entry in response.json["dggrs"]) == GRIDS
    for entry in response.json["dggrs"]:
        assert entry["uri"] == f"https://www.opengis.net/def/dggrs/OGC/1.0/{entry['id']}"
        assert get(hrefs(entry, "self")[0]).json["id"] == entry["id"]
        assert (
            hrefs(entry, REL + "dggrs-definition")
            == hrefs(entry, "[ogc-rel:dggs-definition]")
            != []
        )


@dggs_class("core", "data-retrieval", "zone-query")
@each_origin
def test_description_leads_to_zones_and_their_data(get, schemas, origin):
    path = f"{origin}/dggs/ISEA3H"
    response = get(path)
    schemas.check("dggrs", response.data)
    grid = response.json
    assert (grid["defaultDepth"], grid["maxRefinementLevel"]) == (10, 33)
    assert hrefs(grid, "self") == [HOST + path]
    for rel in (REL + "dggrs-zone-query", "http://www.opengis.net/def/rel/ogc/1.0/dggs-zone-query"):
        assert hrefs(grid, rel) == [f"{HOST}{path}/zones"]
    templates = {template["rel"]: template["uriTemplate"] for template in grid["linkTemplates"]}
    assert templates[REL + "dggrs-zone-info"] == f"{HOST}{path}/zones/{{zoneId}}"
    assert templates[REL + "dggrs-zone-data"] == f"{HOST}{path}/zones/{{zoneId}}/data"
    [old] = [link for link in grid["links"] if link["rel"] == "[ogc-rel:dggs-zone-data]"]
    assert (old["href"], old["templated"]) == (templates[REL + "dggrs-zone-data"], True)


@dggs_class("core")
@each_grid
def test_definition_agrees_with_the_standards_own(get, schemas, grid):
    response = get(hrefs(get(f"/dggs/{grid}").json, REL + "dggrs-definition")[0])
    schemas.check("dggrs-definition", response.data)

    def facts(definition):
        hierarchy, turned = definition["dggh"]["definition"], definition["dggh"]["parameters"]
        keys = ("crs", "basePolyhedron", "refinementRatio", "refinementStrategy", "zoneTypes")
        return (
            definition["uri"],
            [hierarchy.get(key) for key in keys],
            {name for name, holds in hierarchy["constraints"].items() if holds},
            [turned["orientation"][key] for key in ("latitude", "longitude")],
            definition["zirs"]["textZIRS"]["type"],
        )

    official = shared(f"schemas/ogcapi/dggs/definitions/{grid}.json").read_bytes()
    assert facts(response.json) == facts(json.loads(official))


@dggs_class("core")
@pytest.mark.parametrize(
    ("grid", "zone", "number", "centroid", "area", "children"),
    [
        ("GNOSISGlobalGrid", "0-0-0", 0, (-135, 45), 63758202715511, "1-0-0 1-1-0 1-1-1"),
        ("GNOSISGlobalGrid", "3-3-10", 1729382260131495952, (11.25, 50.625), 1989192199209.2,
         "4-6-20 4-6-22 4-7-20 4-7-22"),
        ("ISEA9R", "D4-4C", 1729382317039812684, (7.426192745, 44.126029061), 69967849344.9,
         "E4-228 E4-229 E4-22A E4-279 E4-27A E4-27B E4-2CA E4-2CB E4-2CC"),
        ("ISEA3H", "B4-2-C", 180143985094819850, (11.2, 45.70225884), 1889131932311.4,
         "C4-8-A C6-8-A C4-7-A C4-11-A C6-7-A C4-10-A C4-1A-A"),
        ("ISEA3H", "E6-317-A", 630503947831872604, (34.780169151, 45.429377418), 7774205482.763,
         ""),
        ("ISEA7H", "D4-D-C", 360287970189639786, (6.987231119, 44.973352975), 148707178345.2, ""),
        ("rHEALPix", "N552", 1729382269795172378, (8.461538462, 43.829635673), 116613082241.4,
         "N5520 N5521 N5522 N5523 N5524 N5525 N5526 N5527 N5528"),
        ("HEALPix", "D2-1", 225179981368524801, (6.428571429, 48.268698329), 664147944953.2,
         "E2-2 E2-3 E2-12 E2-13"),
    ],
)  # fmt: skip
def test_known_zones(get, schemas, grid, zone, number, centroid, area, children):
    response = get(f"/dggs/{grid}/zones/{zone}")
    schemas.check("zone", response.data)
    info = response.json
    assert (info["id"], info["level"]) == (zone, oracle(grid).level(zone))
    assert info["centroid"] == pytest.approx(centroid, abs=1e-8)
    assert info["areaMetersSquare"] == pytest.approx(area, rel=1e-11)
    assert shapely.geometry.shape(info["geometry"]).contains(shapely.Point(centroid))
    below = f"/collections/earth/dggs/{grid}/zones?parent-zone={zone}"
    assert int.from_bytes(get(f"{below}&f=uint64").data[8:], "little") == number
    if children:
        linked = {href.rpartition("/")[2] for href in hrefs(info, REL + "dggrs-zone-child")}
        assert linked == set(children.split())
        assert get(f"{below}&compact-zones=false").json["zones"] == children.split()


@dggs_class("core", "data-retrieval")
@each_grid
def test_zone_links_to_its_grid_data_and_relatives(get, grid):
    base = f"{HOST}/collections/earth/dggs/{grid}"
    own = f"{base}/zones/{oracle(grid).at(3, 8, 47)}"
    info = get(own).json
    assert hrefs(info, REL + "dggrs") == hrefs(info, "[ogc-rel:dggs]") == [base]
    data = [f"{own}/data"]
    assert hrefs(info, REL + "dggrs-zone-data") == hrefs(info, "[ogc-rel:dggs-zone-data]") == data
    for there, back in (("parent", "child"), ("child", "parent"), ("neighbor", "neighbor")):
        relatives = hrefs(info, f"{REL}dggrs-zone-{there}")
        assert relatives
        assert all(own in hrefs(get(href).json, f"{REL}dggrs-zone-{back}") for href in relatives)


@each_grid
def test_first_level_has_no_parents_and_last_no_children(get, grid):
    last = get(f"/dggs/{grid}").json["maxRefinementLevel"]
    for level, kin in ((0, "parent"), (last, "child")):
        info = get(f"/dggs/{grid}/zones/{oracle(grid).at(level, 8, 47)}").json
        assert hrefs(info, f"{REL}dggrs-zone-{kin}") == []
        assert shapely.geometry.shape(info["geometry"]).covers(shapely.Point(info["centroid"]))


@pytest.mark.parametrize("grid", ["ISEA3H", "ISEA9R", "IVEA7H", "HEALPix"])
def test_zone_across_the_antimeridian_is_split(get, schemas, grid):
    response = get(f"/dggs/{grid}/zones/{oracle(grid).at(3, 180, 20)}")
    schemas.check("zone", response.data)
    west, _, east, _ = response.json["bbox"]
    parts = sorted(shapely.geometry.shape(response.json["geometry"]).geoms, key=lambda p: p.bounds)
    assert [part.bounds[::2] for part in parts] == [
        pytest.approx((-180, east), abs=0.02),
        pytest.approx((west, 180), abs=0.02),
    ]
    assert all(part.exterior.is_ccw for part in parts)


@dggs_class("core")
def test_zone_as_geojson_is_a_feature(get):
    feature = get("/dggs/ISEA3H/zones/AA-0-A", headers={"Accept": "application/geo+json"}).json
    assert (feature["type"], feature["id"]) == ("Feature", "AA-0-A")
    assert (feature["properties"]["zoneID"], feature["properties"]["shapeType"]) == (
        "AA-0-A",
        "pentagon",
    )


@dggs_class("core")
def test_statistics_are_given_for_measurements_only(get, schemas):
    path = "/dggs/GNOSISGlobalGrid/zones/4-F-21"
    response = get(f"/collections/elevation{path}")
    schemas.check("zone", response.data)
    info = response.json
    assert info["bbox"] == [5.625, 0, 11.25, 5.625]
    assert info["statistics"]["elevation"] == pytest.approx(
        {
            "minimum": elevation(5.625, 0),
            "maximum": elevation(11.25, 5.625),
            "average": elevation(*info["centroid"]),
            "stdDev": 5.625 * (101 / 12) ** 0.5,
        },
        abs=0.6,
    )
    assert info["areaMetersSquareWithData"] == pytest.approx(info["areaMetersSquare"])
    assert get(f"{path}?collections=earth,elevation").json["statistics"] == info["statistics"]
    assert "statistics" not in get(f"/collections/earth{path}").json


@pytest.mark.parametrize(
    ("path", "advice"),
    [
        ("/dggs/H3", "ISEA3H"),
        ("/dggs/H3/definition", "ISEA3H"),
        ("/dggs/ISEA3H/zones/AA-0-C", "look like"),
        ("/dggs/ISEA3H/zones/b4-2-c/data", "did you mean B4-2-C"),
        ("/dggs/GNOSISGlobalGrid/zones/99-0-0/data", "look like"),
        ("/collections/nothing/dggs", "/collections"),
    ],
)
def test_what_does_not_exist_is_404_with_advice(get, path, advice):
    assert advice in get(path, 404).json["detail"]


@dggs_class(published=["operation-ids"], draft=["oas30"])
def test_api_definition_names_each_operation(get, schemas):
    response = get("/api")
    schemas.check("openapi", response.data)
    endings = {
        "": "getDGGRSList",
        "/{dggrsId}": "getDGGRS",
        "/{dggrsId}/zones": "getDGGRSZones",
        "/{dggrsId}/zones/{zoneId}": "getDGGRSZoneInfo",
        "/{dggrsId}/zones/{zoneId}/data": "getDGGRSZoneData",
    }
    for origin, kind in (("", "dataset"), ("/collections/{collectionId}", "collection")):
        for path, ending in endings.items():
            operation = response.json["paths"][f"{origin}/dggs{path}"]["get"]
            assert operation["operationId"].endswith(f".{kind}.{ending}")
    listed = response.json["paths"]["/dggs/{dggrsId}/zones"]["get"]["parameters"]
    stated = {parameter["name"]: parameter["schema"] for parameter in listed}
    assert (tuple(stated["dggrsId"]["enum"]), stated["limit"]["maximum"]) == (GRIDS, 100_000)


@pytest.mark.parametrize("path", ["", "/ISEA3H", "/ISEA3H/definition", "/ISEA3H/zones/B4-2-C"])
def test_each_document_has_a_page(get, path):
    page = get(f"/dggs{path}?f=html")
    assert page.mimetype == "text/html"
    assert "ISEA3H" in page.text


def test_robots_are_kept_out_of_zones_only(get):
    rules = re.findall(r"Disallow: (.*)", get("/robots.txt").text)

    def is_barred(path):
        return any(re.match(re.escape(rule).replace(r"\*", ".*"), path) for rule in rules)

    assert "*/dggs/*/zones/*" in rules
    assert is_barred("/dggs/ISEA3H/zones?parent-zone=A0-0-A")
    assert is_barred("/collections/earth/dggs/ISEA3H/zones/A0-0-A/data")
    assert not is_barred("/collections/earth/dggs/ISEA3H")


def test_without_dggal_the_rest_runs_and_nothing_of_dggs_is_declared(upstream, tmp_path):
    config = {"upstreams": [{"wms": script_wms(upstream, layer("a"))}], "state_dir": str(tmp_path)}
    program = f"""
import sys
sys.modules["dggal"] = None
import facade
get = facade.create_app({config!r}).test_client().get
for path in ("/", "/conformance", "/api", "/collections/a"):
    assert get(path).status_code == 200 and "dggs" not in get(path).text.lower(), path
assert get("/dggs").status_code == 404
assert get("/collections/a/map").status_code == 200
"""
    finished = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr


@pytest.mark.parametrize("id", ["elevation", "tiled.vector"])
def test_the_template_for_data_states_the_type_that_comes(get, id):
    links = get(f"/collections/{id}/dggs/ISEA3H").json["links"]
    [link] = (link for link in links if link["rel"] == "[ogc-rel:dggrs-zone-data]")
    assert get(link["href"].replace("{zoneId}", "B4-2-C")).mimetype == link["type"]
