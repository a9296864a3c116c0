"""A layer that is hidden, in any of the ways, is in no listing and is never asked for."""

import re
from urllib.parse import quote, unquote

import pytest

from tests.hardening.crawl import crawl, is_text
from tests.support.legacy import GET_MAP, GET_TILE, MAP_INFO, envelope, query, xml_tile

# In the rig, `overview` is a group of `countries` and `cities`, and `rig` holds every layer.
WAYS = {
    "excluded": ({"exclude": ["cities"]}, {}),
    "hidden": ({}, {"collections": {"cities": {"hidden": True}}}),
    "guarded": ({}, {"access": {"tokens": [{"token": "key", "collections": ["cities"]}]}}),
}
TOP, ZONE = "WebMercatorQuad/0/0/0", "dggs/ISEA9R/zones/A4-0"
FEATURES = "/ows?SERVICE=WFS&VERSION=2.0.0&REQUEST=GetFeature&COUNT=1"
BY_NAME = (
    "/collections/THING",
    "/collections/THING/map.png?width=9",
    "/collections/THING/styles/default/map.png?width=9",
    f"/collections/THING/map/tiles/{TOP}.png",
    f"/collections/THING/tiles/{TOP}?f=mvt",
    "/collections/THING/legend",
    "/collections/THING/position?coords=POINT(9.5 47.1)",
    "/collections/THING/items",
    "/collections/THING/queryables",
    f"/collections/THING/{ZONE}/data?f=geojson",
    "/thumbnails/THING",
    "/map.png?width=9&collections=countries,THING",
    "/map.png?width=9&collections=http://localhost/collections/THING",
    f"/map/tiles/{TOP}.png?collections=THING",
    f"/tiles/{TOP}?f=mvt&collections=THING",
    f"/{ZONE}/data?f=json&zone-depth=1&collections=THING",
    "/items?collections=THING",
    f"/wms?{query(GET_MAP, LAYERS='THING')}",
    f"/wms?{query(MAP_INFO, QUERY_LAYERS='THING')}",
    "/wms?SERVICE=WMS&REQUEST=GetLegendGraphic&FORMAT=image/png&LAYER=THING",
    f"/wmts?{query(GET_TILE, Layer='THING')}",
    f"/wmts/1.0.0/THING/default/{TOP}.png",
    f"/ows?{query(GET_MAP, LAYERS='THING')}",
    f"/ows?{query(MAP_INFO, LAYERS='THING', QUERY_LAYERS='THING', INFO_FORMAT='text/plain')}",
    f"{FEATURES}&TYPENAMES=rig:THING",
    f"{FEATURES}&RESOURCEID=THING.3",
    "/translate?url=" + quote(f"http://old.example/ows?{query(GET_MAP, LAYERS='THING')}"),
    "/translate?url=" + quote(f"http://old.example{FEATURES}&TYPENAMES=rig:THING"),
)
WHOLE_DATASET = (
    "/map.png?width=9",
    f"/map/tiles/{TOP}.png",
    f"/tiles/{TOP}?f=geojson",
    f"/{ZONE}",
    f"/{ZONE}/data?f=geojson&zone-depth=1",
    f"/{ZONE}/data?f=json&zone-depth=1",
    "/items?limit=300",
)
LISTINGS = (
    "/collections/citiez",
    "/collections?q=cit",
    "/map.png?collections=citiez",
    f"/wms?{query(GET_MAP, LAYERS='citiez')}",
    f"/wmts?{query(GET_TILE, Layer='citiez')}",
    f"/ows?{query(GET_MAP, LAYERS='citiez')}",
    "/translate?url=" + quote(f"http://old.example/ows?{query(GET_MAP, LAYERS='citiez')}"),
)


# `exclude` and `hidden` act at the same place, so the default run takes just one of them.
@pytest.fixture(
    scope="module", params=["excluded", "guarded", pytest.param("hidden", marks=pytest.mark.long)]
)
def client(request, rig, make_module_app):
    entry, config = WAYS[request.param]
    app = make_module_app({"url": rig["RIG_WMS"], "mount": "/ows", **entry}, **config)
    if request.param == "guarded":
        # What the token's holder has left in the caches and taught the fast path stays theirs.
        holder = app.test_client()
        holder.environ_base["HTTP_AUTHORIZATION"] = "Bearer key"
        for url in (*BY_NAME, *WHOLE_DATASET, "/?f=html", "/layers", *BY_NAME):
            assert holder.get(url.replace("THING", "cities")).status_code == 200, url
    return app.test_client()


def asked_for_it(rig):
    return [
        target
        for target in map(unquote, rig.requests())
        if re.search(r"cities|overview|layers?=rig\b", target, re.IGNORECASE)
    ]


def test_it_is_in_nothing_that_can_be_reached(client, rig):
    rig.forget_requests()
    answers = crawl(client, *LISTINGS, *WHOLE_DATASET)
    assert not {url: answers[url].text for url in WHOLE_DATASET if answers[url].status_code != 200}
    named = re.compile(r'\bcities\b|Vaduz|["/>=]overview["/<&]')
    found = {url: named.search(a.text) for url, a in answers.items() if is_text(a)}
    assert not {url: match[0] for url, match in found.items() if match}
    assert not asked_for_it(rig)


@pytest.mark.parametrize("name", ["cities", "CITIES", "overview", "rig"])
def test_it_and_its_groups_are_answered_as_if_they_did_not_exist(client, rig, name):
    rig.forget_requests()
    statuses = {
        url: [client.get(url.replace("THING", text)).status_code for text in (name, "nothing")]
        for url in BY_NAME
    }
    assert not {url: pair for url, pair in statuses.items() if not 400 <= pair[0] == pair[1] < 500}
    soap = envelope(xml_tile(Layer=name))
    assert b"Fault" in client.post("/wmts", data=soap, content_type="application/soap+xml").data
    assert not asked_for_it(rig)
