import pytest

from tests.support.documents import layer, script_wms

TOKENS = [{"token": "for-plans", "collections": ["plan*"]}]
BEARER = {"Authorization": "Bearer for-plans"}
GET_MAP = (
    "/wms?VERSION=1.3.0&REQUEST=GetMap&CRS=CRS:84&BBOX=0,0,9,9&WIDTH=9&HEIGHT=9"
    "&FORMAT=image/png&STYLES=&LAYERS="
)
LISTINGS = [
    "/",
    "/?f=html",
    "/api",
    "/collections",
    "/collections?f=html",
    "/map/tiles/WebMercatorQuad",
    "/wms?REQUEST=GetCapabilities&SERVICE=WMS",
    "/wmts/1.0.0/WMTSCapabilities.xml",
    "/collections/planz",
]
PICTURES = [
    "/collections/{}/map.png",
    "/collections/{}/map/tiles/WebMercatorQuad/0/0/0.png",
    "/map.png?collections={}",
    "/map/tiles/WebMercatorQuad/0/0/0.png?collections=roads,{}",
    "/wmts?SERVICE=WMTS&VERSION=1.0.0&REQUEST=GetTile&STYLE=default&FORMAT=image/png"
    "&TILEMATRIXSET=WebMercatorQuad&TILEMATRIX=0&TILEROW=0&TILECOL=0&LAYER={}",
    GET_MAP + "{}",
]


@pytest.fixture
def guarded(upstream, make_app):
    url = script_wms(upstream, layer("all_layers", layer("plans"), layer("roads")))
    return lambda **access: make_app(url, access=access).test_client()


@pytest.mark.parametrize("url", LISTINGS)
def test_a_guarded_layer_is_in_no_listing(guarded, url):
    client = guarded(tokens=TOKENS)
    client.get(url, headers=BEARER)
    text = client.get(url).text
    assert "plans" not in text
    assert "all_layers" not in text


@pytest.mark.parametrize("name", ["plans", "all_layers"])
@pytest.mark.parametrize("url", PICTURES)
def test_a_guarded_layer_or_its_group_is_drawn_only_with_the_token(guarded, url, name):
    client = guarded(tokens=TOKENS)
    for _ in range(3):  # Once it is cached, too.
        opened = client.get(url.format(name), headers=BEARER)
        assert opened.mimetype == "image/png"
        assert opened.cache_control.private
        assert not client.get(url.format(name)).mimetype.startswith("image/")


def test_the_dataset_map_leaves_a_guarded_layer_out(guarded, upstream):
    assert guarded(tokens=TOKENS).get("/map.png").status_code == 200
    assert {seen.param("LAYERS") for seen in upstream.received(request="GetMap")} == {"roads"}


def test_a_token_for_everything_closes_all_but_the_probes(guarded):
    client = guarded(tokens=[{"token": "open-sesame"}])
    refused = client.get("/collections")
    assert refused.status_code == 401
    assert refused.headers["WWW-Authenticate"].startswith("Bearer")
    assert client.get("/collections?access_token=wrong").status_code == 401
    assert client.get("/healthz").status_code == client.get("/readyz").status_code == 200
    assert client.get("/collections", auth=("anyone", "open-sesame")).json["numberMatched"] == 3


def test_public_collections_stay_open(guarded):
    client = guarded(tokens=[{"token": "open-sesame"}], public=["roads"])
    assert [c["id"] for c in client.get("/collections").json["collections"]] == ["roads"]


def test_only_a_client_with_its_token_in_the_query_gets_it_in_links(guarded):
    client = guarded(tokens=TOKENS)
    links = client.get("/collections/plans?access_token=for-plans").json["links"]
    assert all(link["href"].endswith("access_token=for-plans") for link in links)
    assert "for-plans" not in client.get("/collections/plans", headers=BEARER).text
