"""Tile matrix sets against the OGC's register, variable widths, and TileJSON."""

import json

import pytest

from facade.model.registered_sets import registered_ids
from tests.support.documents import layer, script_wms
from tests.support.map_client import DOT, REL, MapClient, links, mercator_tile_box
from tests.support.needs import shared
from tests.support.pictures import dot_error

ADDED = ["GNOSISGlobalGrid", "EuropeanETRS89_LAEAQuad", "UPSArcticWGS84Quad", "UTM32WGS84Quad"]
DOTS = "/collections/dots/map/tiles"


@pytest.fixture(scope="module", params=["RIG_WMS", "RIG_WMTS_KVP"])
def with_sets(request, rig, make_module_app):
    return MapClient(make_module_app(rig[request.param], tile_matrix_sets=ADDED))


def test_rec_tileset_tmxslink(with_sets, schemas):
    (link,) = links(with_sets.json("/"), REL + "tiling-schemes")
    listing = with_sets.json(link["href"])
    schemas.check("tms-list", listing)
    assert {*ADDED, "WebMercatorQuad"} <= {entry["id"] for entry in listing["tileMatrixSets"]}
    for entry in listing["tileMatrixSets"]:
        href = links(entry, "self")[0]["href"]
        schemas.check("tms", with_sets.json(href))
        schemas.check("tms-xml", with_sets.get(href, "application/xml").data)
    with_sets.refusal("/tileMatrixSets/Unknown", 404)


def test_every_registered_set_is_published_as_the_register_has_it(upstream, make_app):
    files = sorted(shared("schemas/tms/registry").glob("**/*.json"))
    register = {path.stem: json.loads(path.read_text()) for path in files}
    assert len(register) >= 69
    assert register.keys() <= set(registered_ids())
    api = MapClient(make_app(script_wms(upstream, layer("a")), tile_matrix_sets=list(register)))
    for id, expected in register.items():
        published = api.json(f"/tileMatrixSets/{id}")
        assert (published["uri"], published["crs"]) == (expected["uri"], expected["crs"])
        for ours, theirs in zip(published["tileMatrices"], expected["tileMatrices"], strict=True):
            for name in ("id", "tileWidth", "matrixWidth", "matrixHeight", "variableMatrixWidths"):
                assert ours.get(name) == theirs.get(name), (id, name)
            assert ours["pointOfOrigin"] == pytest.approx(theirs["pointOfOrigin"]), id
            assert ours["cellSize"] == pytest.approx(theirs["cellSize"], rel=1e-5, abs=1e-9), id


@pytest.mark.parametrize(
    ("tile", "dot", "crs", "box"),
    [
        ("GNOSISGlobalGrid/2/2/7", "madrid", "OGC:CRS84", (-22.5, 22.5, 0, 45)),
        ("GNOSISGlobalGrid/2/0/8", "svalbard", "OGC:CRS84", (0, 67.5, 90, 90)),
        ("EuropeanETRS89_LAEAQuad/2/3/1", "madrid", 3035, (3125000, 1e6, 4250000, 2125000)),
    ],
)
def test_tiles_in_sets_that_the_config_adds(with_sets, tile, dot, crs, box):
    assert dot_error(with_sets.picture(f"{DOTS}/{tile}.png").pixels, DOT[dot], crs, box) <= 1.5


def test_each_column_of_a_coalesced_tile_names_that_tile(with_sets):
    bodies = [with_sets.get(f"{DOTS}/GNOSISGlobalGrid/2/0/{col}").data for col in (8, 11, 12)]
    assert bodies[0] == bodies[1] != bodies[2]


def test_tilejson(api, schemas):
    tileset = api.json(f"{DOTS}/WebMercatorQuad")
    (link,) = (link for link in links(tileset, "alternate") if "tilejson" in link["href"])
    document = api.json(link["href"])
    schemas.check("tilejson", document)
    assert document["bounds"] == pytest.approx([-180, -85.051129, 180, 85.051129])
    assert document["maxzoom"] == int(tileset["tileMatrixSetLimits"][-1]["tileMatrix"])
    tile = api.picture(document["tiles"][0].format(z=4, x=7, y=6))
    assert dot_error(tile.pixels, DOT["madrid"], 3857, mercator_tile_box(4, 6, 7)) <= 1
    api.refusal(f"{DOTS}/WorldCRS84Quad?f=tilejson")
