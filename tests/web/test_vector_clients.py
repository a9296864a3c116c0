"""Real clients read features and vector tiles."""

import json
import math
import re
import subprocess
import sys

import mapbox_vector_tile
import pytest
import shapely
from owslib.ogcapi.features import Features
from owslib.wmts import WebMapTileService

from tests.support.needs import program
from tests.support.vector_tiles import MVT, mercator_tile, truth


@pytest.fixture(scope="module")
def url(rig, make_module_app, serve):
    return serve(make_module_app(rig["RIG_WMS"]))


def ogr2ogr(*arguments):
    command = [program("ogr2ogr"), "-f", "GeoJSON", "/vsistdout/", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return {f["properties"]["name"]: f for f in json.loads(done.stdout)["features"]}


def pyogrio(source, **options):
    """In a process of its own, since it holds the GIL while it waits for our server."""
    read = f"pyogrio.raw.read({source!r}, **{options})[2]"
    code = f"import pyogrio.raw; print(*(geometry.hex() for geometry in {read}))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return shapely.from_wkb(done.stdout.split())


def test_gdal_pages_through_a_collection(url):
    found = ogr2ogr(f"OAPIF:{url}", "countries", "-oo", "PAGE_SIZE=50")
    assert len(found) == 177
    swiss = shapely.geometry.shape(found["Switzerland"]["geometry"])
    assert swiss.hausdorff_distance(truth("countries")[128]) < 1e-5


def test_gdal_filters_by_place_and_by_property(url):
    source = f"OAPIF:{url}/collections/countries"
    assert list(ogr2ogr(source, "-spat", "7.9", "46.9", "8.1", "47.1")) == ["Switzerland"]
    assert list(ogr2ogr(source, "-where", "iso_a3 = 'FJI'")) == ["Fiji"]


def test_a_recent_gdal_reads_features(url):
    source = f"OAPIF:{url}/collections/cities"
    assert len(pyogrio(source)) == 243
    [vaduz] = pyogrio(source, bbox=(9, 47, 10, 48))
    assert vaduz.distance(truth("cities")[3]) < 1e-5


def test_gdal_reads_a_vector_tile(url):
    tile = mercator_tile(9.5, 47.1, 6)
    _, z, y, x = tile.split("/")
    source = f"MVT:{url}/tiles/{tile}.mvt?collections=cities,countries"
    options = ["-t_srs", "OGC:CRS84", "-oo", f"X={x}", "-oo", f"Y={y}", "-oo", f"Z={z}"]
    options += ["-oo", "METADATA_FILE="]
    vaduz = ogr2ogr(source, "cities", *options)["Vaduz"]
    assert vaduz["properties"]["mvt_id"] == 3
    unit = 360 / 2**6 / 4096
    assert math.dist(vaduz["geometry"]["coordinates"], truth("cities")[3].coords[0]) < unit
    swiss = shapely.geometry.shape(
        ogr2ogr(source, "countries", *options)["Switzerland"]["geometry"]
    )
    assert swiss.hausdorff_distance(truth("countries")[128]) < 2 * unit


def test_a_recent_gdal_finds_vector_tiles_by_their_links(url):
    options = {"API": "TILES", "TILEMATRIXSET": "WebMercatorQuad", "CACHE": "NO"}
    found = pyogrio(f"OGCAPI:{url}/collections/cities", layer="Zoom level 0", **options)
    assert len(found) == 243


def test_owslib_reads_features(url):
    api = Features(url)
    assert set(api.feature_collections()) == {"countries", "cities", "dots"}
    [swiss] = api.collection_items("countries", bbox=[8, 47, 8, 47])["features"]
    assert api.collection_item("countries", swiss["id"])["properties"]["name"] == "Switzerland"
    assert api.collection_items("countries", continent="Oceania", limit=50)["numberReturned"] == 7
    assert "pop_est" in api.collection_queryables("countries")["properties"]


def test_owslib_reads_a_vector_tile_from_our_wmts(url):
    wmts = WebMapTileService(f"{url}/wmts/1.0.0/WMTSCapabilities.xml")
    assert MVT in wmts["cities"].formats
    assert MVT not in wmts["earth"].formats
    place = {"tilematrixset": "WebMercatorQuad", "tilematrix": "0", "row": 0, "column": 0}
    tile = wmts.gettile(layer="cities", format=MVT, **place).read()
    assert len(mapbox_vector_tile.decode(tile)["cities"]["features"]) == 243


def test_an_old_get_feature_url_leads_to_its_successor_and_is_counted(rig, make_app):
    entry = {"url": rig["RIG_WFS"], "mount": ["/old"]}
    client = make_app(entry, admin_token="admin").test_client()
    query = "SERVICE=WFS&VERSION=2.0.0&REQUEST=GetFeature&TYPENAMES=rig:cities"
    old = client.get(f"/old?{query}&BBOX=47,9,48,10,urn:ogc:def:crs:EPSG::4326")
    assert "Vaduz" in old.text
    successor = re.search(r'<([^>]+)>; rel="successor-version"', old.headers["Link"])[1]
    assert [feature["id"] for feature in client.get(successor).json["features"]] == ["cities.3"]
    report = client.get("/migration?f=json", headers={"Authorization": "Bearer admin"})
    assert "wfs" in report.text.lower()
    assert "/collections/cities/items" in report.text
