import pytest

from facade.model.errors import BadRequest
from facade.protocols.kvp import Kvp


@pytest.mark.parametrize(
    "encoded",
    [
        b"layer=Z%C3%BCrich+S%C3%BCd",
        b"LAYER=Z%FCrich%20S%FCd",
        "\ufeffLayer = Zürich Süd\r\n".encode(),
        b"layer=other&&LAYER=Z%C3%BCrich+S%C3%BCd&",
    ],
)
def test_ordinary_variants_read_the_same(encoded):
    assert Kvp.parse(encoded).get("Layer") == "Zürich Süd"


def test_names_that_nobody_asked_for_are_known():
    kvp = Kvp.parse(b"crs=a&srs=b&cql_filter=c&empty=")
    assert kvp.get("CRS", "SRS") == "a"
    assert kvp.unread == ["CQL_FILTER"]


def test_too_many_pairs_are_refused():
    with pytest.raises(BadRequest, match="more than 1000 parameters"):
        Kvp.parse(b"a=1&" * 2000)
