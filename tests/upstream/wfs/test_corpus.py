import csv

import pytest

from facade.model.box import WORLD
from facade.upstream.wfs.calls import Query, get_feature
from tests.support.needs import corpus_files, shared
from tests.support.scripted import Answer
from tests.support.wms_documents import read


@pytest.fixture(scope="module", params=corpus_files("wfs"))
def document(request):
    """A real server's Capabilities, and what is expected of them."""
    with shared("corpus/EXPECTED.tsv").open() as table:
        rows = {row["file"]: row for row in csv.DictReader(table, delimiter="\t")}
    return shared(f"corpus/{request.param}").read_bytes(), rows[request.param]


def test_every_feature_type_can_be_asked_for(document):
    body, expected = document
    service = read(body)
    assert (service.protocol, service.version) == ("WFS", expected["version"])
    assert len({found.id for found in service.collections}) == int(expected["distinct_names"])
    for found in service.collections:
        assert all(
            WORLD.intersection(part) == part for part in found.extent.split_at_antimeridian()
        )
        assert found.name in dict(get_feature(found.wfs, Query(count=1)).params).values()


def test_every_feature_type_is_published(document, upstream, make_app):
    body, expected = document
    upstream.on(Answer(body), request="GetCapabilities")
    client = make_app({"wfs": upstream.url + "/wfs"}).test_client()
    listed = client.get("/collections").json["collections"]
    assert [c["itemType"] for c in listed] == ["feature"] * int(expected["distinct_names"])
    assert client.get(f"/collections/{listed[0]['id']}/tiles").json["tilesets"]


@pytest.mark.parametrize(
    ("name", "lon", "lat"),
    [
        ("cologne-arcgis-2.0.0", 6.96, 50.94),
        ("deegree3-utah-2.0.0", -111.9, 40.7),
        ("dov-geoserver-2.0.0", 4.4, 51.0),
        ("statfi-geoserver-297-types-1.1.0", 25.7, 62.2),
        ("nsidc-mapserver-antarctic-1.0.0", 0, -80),
        ("hsrs-mapserver-windows1250-1.1.0", 15.5, 49.8),
    ],
)
def test_extents_lie_where_the_data_is(name, lon, lat):
    found = read(shared(f"corpus/wfs/{name}.xml").read_bytes()).collections
    assert sum(each.extent.contains(lon, lat) for each in found) > len(found) / 2
