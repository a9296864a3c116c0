"""A WMS lists MVT for all its layers, but only those that it draws from features have any."""

import pytest

from tests.support.scripted import Answer
from tests.support.vector_tiles import MVT
from tests.support.wms_documents import document, layer, style

QUERYABLE = 'queryable="1"'
STYLED = layer("roads", style("line"))


def offered(client):
    ids = [collection["id"] for collection in client.get("/collections").json["collections"]]
    return {id for id in ids if client.get(f"/collections/{id}/tiles").status_code == 200}


def test_the_rigs_rasters_have_no_vector_tiles(rig, make_app):
    client = make_app({"wms": rig["RIG_WMS"], "wmts": rig["RIG_WMTS_KVP"]}).test_client()
    found = offered(client)
    assert found >= {"countries", "cities", "dots", "overview", "scale_limited", "vector"}
    assert not found & {"earth", "elevation", "weather"}


@pytest.mark.parametrize(
    ("layers", "override", "has_tiles"),
    [
        ([layer("it", style("line"))], {}, True),
        ([layer("it", attributes=QUERYABLE)], {}, True),
        ([layer("it", STYLED, attributes=QUERYABLE)], {}, True),
        ([layer("it")], {}, False),
        ([layer("it", attributes=QUERYABLE), STYLED], {}, False),
        ([layer("it", style("raster"))], {}, False),
        (
            [layer("it", style("dem"), "<KeywordList><Keyword>WCS</Keyword></KeywordList>")],
            {},
            False,
        ),
        ([layer("it", style("line"), attributes='opaque="1"')], {}, False),
        ([layer("it")], {"raster": False}, True),
        ([layer("it", style("dem"))], {"raster": True}, False),
    ],
)
def test_a_raster_is_told_by_its_signs(upstream, make_app, layers, override, has_tiles):
    url = upstream.url + "/wms"
    upstream.on(
        Answer(document(*layers, url=url, formats=("image/png", MVT), info=["text/plain"])), "/wms"
    )
    client = make_app({"wms": url}, collections={"it": override}).test_client()
    assert ("it" in offered(client)) == has_tiles
