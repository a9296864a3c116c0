"""Where the corpus's grids lie, by us and by GDAL's WMTS driver.

GDAL gets a local copy of each tile matrix set, with no address but one on loopback, and fetches
nothing.
"""

import json
import subprocess
from fnmatch import fnmatch

import pytest
from lxml import etree

from facade.config.mappings import load_mappings
from facade.upstream.documents import read_file
from tests.support.needs import missing, program, shared
from tests.support.wmts_documents import EDGE, document, layer, link, template

ASK_GDAL = """
import json, sys
from osgeo import gdal

def place(path, level):
    options = ["EXTENT_METHOD=MOST_PRECISE_TILE_MATRIX", "TILEMATRIX=" + level]
    dataset = gdal.OpenEx("WMTS:" + path, open_options=options)
    return dataset and dataset.GetGeoTransform()

print(json.dumps([place(*job) for job in json.load(sys.stdin)]))
"""
# Where a document is wrong, by file and set: the true corner, and the cell size of its first level
# if GDAL cannot be asked for that either.
REPAIRED = {
    "albania* EPSG:6870": (399527.739, 4736536.304, None),
    "caris* GlobalCRS84Scale": (-180, 90, None),
    "caris* GoogleMapsCompatible": (-EDGE, EDGE, None),
    "cuzk* etrs89:lcc:epsg:3034": (4109626.17302124, 2780177.82262283, 2048.256),
    "cuzk* jtsk:ferro:epsg:102066": (-925000, -920000, 2048.256),
    "erdas* googlemapscompatibleext2*": (-EDGE, EDGE, None),
    "erdas* ogc:1.0:*crs84*": (-180, 90, None),
    "ign-spain* EPSG:4[32]*": (-180, 90, None),
    "kartverket* EPSG:3035": (2426378.0132, 5446513.5222, None),
    "nasa-gibs-early* *": (-180, 90, 0.5625),
    "nasa-mars* *": (-180, 90, 0.703125),
    "opengeo* EPSG:900913": (-EDGE, EDGE, None),
    "pbs* [dn]*": (-EDGE, EDGE, 156543.03393),
}


def used_sets(path):
    """Each set that a layer links to: as the document has it, and as we place it."""
    collections = read_file(path, load_mappings()).collections
    natives = {native.name: native for found in collections for native in found.wmts.tilesets}
    body = path.read_bytes()
    for element in etree.fromstring(body[body.index(b"<") :]).findall("*/{*}TileMatrixSet"):
        if native := natives.get(element.findtext("{*}Identifier").strip()):
            yield etree.tostring(element, encoding="unicode"), native


def ask_gdal(jobs):
    # GDAL's bindings belong to the system's Python, which stands beside its programs.
    python = program("gdalinfo").replace("gdalinfo", "python3")
    result = subprocess.run(
        [python, "-c", ASK_GDAL], input=json.dumps(jobs), capture_output=True, text=True
    )
    if "No module named 'osgeo'" in result.stderr:
        missing("GDAL's Python bindings are not installed")
    return json.loads(result.stdout)


def test_every_grid_lies_where_gdal_or_the_known_repair_puts_it(tmp_path):
    nowhere = template("http://127.0.0.1:9/{TileMatrix}/{TileRow}/{TileCol}.png")
    jobs, ours = [], []
    for path in sorted(shared("corpus/wmts").glob("*.xml")):
        for written, native in used_sets(path):
            copy = tmp_path / f"{len(jobs)}.xml"
            only = layer(link(native.name), nowhere, extent=None)
            copy.write_text(document(only, written, gets=[]), encoding="utf-8")
            levels = [native.tileset.matrix_set.matrix(id) for id in native.level_names]
            middle = levels[len(levels) // 2]
            jobs.append((str(copy), native.level_names[middle.id]))
            ours.append((f"{path.name} {native.name}", levels[0], middle))
    assert len(jobs) > 100
    for (name, first, middle), by_gdal in zip(ours, ask_gdal(jobs), strict=True):
        truth = next((truth for key, truth in REPAIRED.items() if fnmatch(name, key)), None)
        left, top, first_cell = truth or (by_gdal[0], by_gdal[3], None)
        near = pytest.approx((left, top), abs=middle.cell_size / 2)
        assert (middle.left, middle.top) == near, name
        cell, expected = (first, first_cell) if first_cell else (middle, by_gdal[1])
        assert cell.cell_size == pytest.approx(expected, rel=5e-6), name
