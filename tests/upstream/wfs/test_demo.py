"""The demo's own WFS gives what the manual's examples show."""

import pytest

from facade.demo.server import app
from tests.support.vector_tiles import decoded
from tests.support.wfs import all_features, all_ids


@pytest.fixture(scope="module")
def client(serve, make_module_app):
    return make_module_app(serve(app) + "/ows").test_client()


def test_features_are_paged_filtered_and_found_by_id(client):
    items = "/collections/countries/items"
    assert len(set(all_ids(client, f"{items}?limit=50&properties=name"))) == 177
    [swiss] = all_features(client, f"{items}?bbox=8,47,8,47&name=Switzerland")
    assert client.get(f"{items}/{swiss['id']}").json["properties"] == swiss["properties"]


def test_its_rounded_countries_all_make_it_into_a_tile(client):
    tile = decoded(client.get("/tiles/WebMercatorQuad/0/0/0"))
    assert {name: len(v["features"]) for name, v in tile.items()} == {
        "countries": 177,
        "cities": 243,
    }
