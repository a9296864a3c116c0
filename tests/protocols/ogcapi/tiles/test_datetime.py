"""Annex A of OGC API - Tiles: datetime, on tiles and on the list of collections."""

import pytest

from tests.support.map_client import (
    MORNING,
    NEXT_DAY,
    NIGHT,
    WEATHER,
    filled,
    links,
    operation_at,
    parameters_of,
    tiles_class,
)

pytestmark = tiles_class("datetime")
TILESET = "/collections/weather/map/tiles/WebMercatorQuad"
TILE = f"{TILESET}/0/0/0"


def color(api, query):
    return api.picture(f"{TILE}?{query}").middle[:3]


def listed(api, query):
    return {collection["id"] for collection in api.json(f"/collections?{query}")["collections"]}


def test_conf_collections_rc_op_datetime(api, schemas):
    schemas.check("collections", api.get(f"/collections?datetime={MORNING}").data)
    assert listed(api, f"datetime={MORNING}") == listed(api, "")


@pytest.mark.parametrize("url", ["/collections", TILE])
def test_conf_collections_rc_datetime_definition(over_wms, url):
    parameter = parameters_of(operation_at(over_wms.json("/api"), url))["datetime"]
    expected = {"in": "query", "required": False, "style": "form", "explode": False}
    assert parameter.items() >= (expected | {"schema": {"type": "string"}}).items()


def test_conf_collections_rc_datetime_response(api):
    assert listed(api, "") - listed(api, "datetime=../2023-12-31T23:59:59Z") == {"weather"}
    assert color(api, f"datetime=../{MORNING}") == WEATHER[MORNING][0]
    assert color(api, f"datetime={MORNING}/") == WEATHER[NEXT_DAY][0]
    api.refusal(f"{TILE}?datetime=1999-01-01T00:00:00Z")
    api.get("/collections/dots/map/tiles/WebMercatorQuad/0/0/0?datetime=1999-01-01T00:00:00Z")


def test_conf_collections_rc_op_subset(api, schemas):
    query = f'subset=datetime("{MORNING}"),elevation(500)'
    schemas.check("collections", api.get(f"/collections?{query}").data)
    assert listed(api, query) == listed(api, "")


def test_conf_collections_rc_subset_definition(api):
    for malformed in ("datetime", "datetime()", 'datetime("2024"', "elevation(1:2:3)"):
        assert "write it like" in api.refusal(f"{TILE}?subset={malformed}")
    assert "no axis" in api.refusal(f"{TILE}?subset=depth(1)")
    for outside in ('datetime("1990":"1999")', "elevation(2000)"):
        assert api.get(f"{TILE}?subset={outside}", status=204).data == b""


def test_conf_collections_rc_subset_response(api):
    for outside in ('datetime("2025":*)', "elevation(2000:3000)"):
        assert listed(api, "") - listed(api, f"subset={outside}") == {"weather"}
    assert color(api, f'subset=datetime(*:"{NIGHT}"),elevation(*:*)') == WEATHER[NIGHT][1000]
    assert color(api, f'subset=datetime("{NIGHT}":*)') == WEATHER[NEXT_DAY][0]


@pytest.mark.parametrize("time", WEATHER)
def test_conf_datetime_axis(api, time):
    for elevation, expected in WEATHER[time].items():
        tile = api.picture(f'{TILE}?subset=datetime("{time}"),elevation({elevation})')
        assert (tile.middle[:3], tile.headers["OGCAPI-datetime"]) == (expected, time)


def test_a_cached_tile_tells_its_time_too(api):
    answers = [api.get(f"{TILE}?datetime={MORNING}") for _ in range(3)]
    assert answers[-1].headers["X-Cache"] == "HIT"
    assert [answer.headers["Content-Datetime"] for answer in answers] == [MORNING] * 3


def test_a_tileset_passes_the_time_on_to_its_templates(api):
    tileset = api.json(f"{TILESET}?datetime={NIGHT}&subset=elevation(500)")
    tile = api.picture(filled(links(tileset, "item")[0]["href"], 0, 0, 0))
    assert tile.middle[:3] == WEATHER[NIGHT][500]
