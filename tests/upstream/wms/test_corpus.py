import csv

import pytest

from facade.model.requests import Layer
from tests.support.needs import corpus_files, shared
from tests.support.wms_documents import read


@pytest.fixture(scope="module", params=corpus_files("wms"))
def loaded(request):
    """A real server's document as a Service, and what is expected of it."""
    with shared("corpus/EXPECTED.tsv").open() as table:
        rows = {row["file"]: row for row in csv.DictReader(table, delimiter="\t")}
    return read(shared(f"corpus/{request.param}").read_bytes()), rows[request.param]


def test_every_layer_is_served(loaded):
    service, expected = loaded
    assert service.version == expected["version"]
    assert len({found.id for found in service.collections}) == int(expected["distinct_names"])
    assert all(found.has_maps and Layer.of(found) for found in service.collections)
    assert len(service.warnings) < 10


def test_every_dimension_finds_its_own_values_and_its_default(loaded):
    dimensions = {d for found in loaded[0].collections for d in found.dimensions}
    for dimension in dimensions:
        assert dimension.is_ordered
        assert dimension.is_time == (dimension.axis == "time")
        for value in (*dimension.bounds(), *dimension.newest(20), dimension.resolve(None)):
            assert dimension.find(value) == value
