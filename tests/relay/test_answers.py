"""Which way a mounted request takes: the cache, or the relay."""

import json

import pytest

import facade
from facade.migration.translate import translate
from facade.web.runtime import runtime_of
from tests.support.faults import FAULTS, exception_report
from tests.support.legacy import bare_xml, envelope, query, successor, xml_tile
from tests.support.mounts import FEATURES, MAP, OWS, REST, TILE, capabilities, ows, wfs_xml
from tests.support.scripted import Answer
from tests.support.upstreams import eventually

TILE_SUCCESSOR = "http://localhost/collections/topp:roads/map/tiles/WebMercatorQuad/3/2/4.png"


def test_a_tile_is_one_cache_entry_under_the_old_names_and_the_new(mounted, upstream):
    client = mounted()
    first = client.get(ows(TILE))
    assert (first.headers["X-Cache"], successor(first)) == ("MISS", TILE_SUCCESSOR)
    for url in REST, REST, ows(TILE, width=256), TILE_SUCCESSOR:
        again = client.get(url)
        assert (again.headers["X-Cache"], again.data) == ("HIT", first.data)
    names = {name: TILE[name] for name in ("Layer", "Style", "TileMatrixSet", "TileMatrix")}
    assert client.post(OWS, data=envelope(xml_tile(**names))).headers["X-Cache"] == "HIT"
    assert len(upstream.seen) == 1
    assert "EPSG:900913:3" in upstream.seen[0].target


def test_our_own_names_mean_nothing_there(mounted):
    client = mounted({"collections": {"topp:roads": {"id": "streets"}}}, exclude=["*vault"])
    assert client.get(ows(MAP, LAYERS="streets")).status_code == 400
    assert "/collections/streets/map.png" in successor(client.get(ows(MAP)))
    assert client.get(REST.replace("EPSG:900913:3", "3")).status_code == 404
    assert b"TileOutOfRange" in client.get(ows(TILE, TileRow=8)).data


@pytest.mark.parametrize(
    "more",
    [{}, {"TILED": "true", "FORMAT_OPTIONS": "dpi:180"}, {"FORMAT": "image/png; mode=8bit"}],
)
def test_a_plain_map_is_cached_and_drawn_as_the_client_asked(mounted, upstream, more):
    client = mounted()
    client.get(ows(MAP, FORMAT="image/png", DPI=96))
    results = [client.get(ows(MAP, **more, _=n)).headers["X-Cache"] for n in range(2)]
    assert results == ["MISS", "HIT"]
    assert {name: upstream.seen[1].param(name) for name in more} == more


@pytest.mark.parametrize(
    "url",
    [
        ows(MAP, CQL_FILTER="name = 'a&b+c'"),
        ows(MAP, TIME="2020/2021"),
        ows(MAP, STYLES="unlisted"),
        ows(MAP, CRS="AUTO2:42001,1,9,47"),
        ows(TILE, CQL_FILTER="a=1"),
    ],
)
def test_what_the_model_does_not_cover_is_relayed_as_it_came(mounted, upstream, url):
    client = mounted()
    for _ in range(2):
        response = client.get(url)
        assert (response.mimetype, response.headers["Cache-Control"]) == ("image/png", "no-store")
        assert "/collections/topp:roads" in successor(response)
    assert [query(seen.query) for seen in upstream.seen] == [url.partition("?")[2]] * 2


@pytest.mark.parametrize("url", [ows(MAP), ows(TILE), REST, capabilities("WMS")])
def test_a_clients_own_login_is_relayed_and_nothing_of_it_is_kept(mounted, upstream, url):
    client = mounted(auth={"token": "our-own-token"}, params={"key": "our-own-key"})
    for _ in range(2):
        client.get(url)
    upstream.seen.clear()
    for _ in range(2):
        response = client.get(url, headers={"Authorization": "Bearer theirs"})
        assert (response.status_code, response.headers["Cache-Control"]) == (200, "no-store")
    assert client.get(f"{url}&key=their-key").status_code == 200
    assert client.get(f"{url}&key=our-own-key").status_code == 200
    assert [(seen.headers["Authorization"], seen.param("key")) for seen in upstream.seen] == [
        ("Bearer theirs", "our-own-key"),
        ("Bearer theirs", "our-own-key"),
        ("Bearer our-own-token", "their-key"),
    ]


def test_a_workspaces_path_says_whose_layer_is_meant(mounted, upstream):
    client, url = mounted(), f"/geoserver/topp/wms?{query(MAP, LAYERS='roads')}"
    assert [client.get(url).headers["X-Cache"] for _ in range(2)] == ["MISS", "HIT"]
    client.get(f"/geoserver/private/wfs?{query(FEATURES, TYPENAMES='roads2')}")
    assert upstream.seen[-1].param("TYPENAMES") == "private:roads2"


def test_a_server_with_its_own_axis_order_gets_the_box_as_it_was_written(mounted, upstream):
    mounted(repairs={"wms": {"axis_order": "east-first"}}).get(ows(MAP, CRS="EPSG:4326"))
    assert upstream.seen[0].param("BBOX") == MAP["BBOX"]


def test_the_translator_reads_a_mounts_own_templates(mounted):
    catalog = runtime_of(mounted(mount=["/old"]).application).catalog
    url = REST.replace("/geoserver/gwc/service/wmts", "/old")
    assert translate(url, catalog, "http://localhost").url == TILE_SUCCESSOR


@pytest.mark.parametrize(
    ("level", "told"),
    [
        ("EPSG:900913:{z}", ()),
        ("{z}", ("Levels are named differently: {z} must be 0 where it was 'EPSG:900913:0'.",)),
    ],
)
def test_a_template_loses_the_prefix_of_its_levels(mounted, level, told):
    catalog = runtime_of(mounted().application).catalog
    template = REST.replace("EPSG:900913:3/2/4", level + "/{y}/{x}")
    translation = translate(template, catalog, "http://localhost")
    assert translation.url.format(z=3, y=2, x=4) == TILE_SUCCESSOR
    assert translation.differences == told


def test_a_cookie_is_a_login_only_if_the_config_says_so(mounted, upstream):
    for relay, sent in ({}, None), ({"login_headers": ["Cookie"]}, "session=1"):
        client = mounted(relay=relay)
        for _ in range(2):
            client.get(REST)
        client.set_cookie("session", "1")
        client.get(REST)
        assert upstream.seen[-1].headers["Cookie"] == sent


def test_the_upstreams_challenge_reaches_the_client_unless_the_login_was_ours(mounted, upstream):
    anonymous, logged_in = mounted(), mounted(auth={"token": "our-own-token"})
    upstream.on(Answer("Who?", "text/plain", 401, {"WWW-Authenticate": 'Basic realm="Old"'}))
    for url in ows(MAP), ows(FEATURES):
        response = anonymous.get(url)
        assert response.status_code == 401
        assert response.headers.getlist("WWW-Authenticate") == ['Basic realm="Old"']
        assert logged_in.get(url).status_code == 502
        assert logged_in.get(url, auth=("me", "wrong")).status_code == 401


@pytest.mark.parametrize("fault", FAULTS)
def test_an_upstreams_fault_is_never_a_200(mounted, upstream, fault):
    answer, status = FAULTS[fault]
    client = mounted({"limits": {"request_timeout": 0.5 if status == 504 else 20}}, breaker=0)
    upstream.on(answer)
    for url in ows(MAP), ows(MAP, ANGLE=5), ows(FEATURES):
        response = client.get(url)
        assert response.status_code == status, url
        assert "ExceptionReport" in bare_xml(response.data).tag
        assert response.headers["X-Request-Id"] in response.text


def test_the_upstreams_complaint_about_a_request_is_its_own_report_as_400(mounted, upstream):
    client = mounted()
    upstream.on(Answer(exception_report(f"Not at {upstream.url}/x.", "StyleNotDefined")))
    response = client.get(ows(MAP, STYLES="bogus"))
    assert (response.status_code, bare_xml(response.data)[0].get("code")) == (
        400,
        "StyleNotDefined",
    )
    assert upstream.url not in response.text


@pytest.mark.parametrize(
    ("changes", "code"), [({"FORMAT": "image/png8"}, "InvalidFormat"), ({"BBOX": "9,9,0,0"}, "")]
)
def test_a_complaint_is_400_for_a_plain_map_and_without_a_code(mounted, upstream, changes, code):
    client = mounted()
    upstream.on(Answer(exception_report("Its own words.", code)))
    response = client.get(ows(MAP, **changes))
    assert (response.status_code, bare_xml(response.data)[0].text) == (400, "Its own words.")


def test_a_download_keeps_its_bytes_and_its_name(mounted, upstream):
    client, name = mounted(), "attachment; filename=roads.zip"
    upstream.on(Answer(b"PK\3\4\xff", "application/zip", headers={"Content-Disposition": name}))
    response = client.get(ows(FEATURES, OUTPUTFORMAT="SHAPE-ZIP"))
    assert (response.data, response.headers["Content-Disposition"]) == (b"PK\3\4\xff", name)


def test_every_request_is_counted_with_its_protocol_layers_and_successor(mounted, monkeypatch):
    client, counted = mounted(), []
    usage = runtime_of(client.application).usage
    monkeypatch.setattr(usage, "count", lambda *asked: counted.append((*asked[:2], asked[-1])))
    items = "http://localhost/collections/topp:roads/items"
    client.get(REST)
    client.get(ows(FEATURES, COUNT=5))
    client.post(OWS, data=wfs_xml("GetFeature", '<Query typeNames="topp:roads"/>', 'count="5"'))
    client.get(ows(MAP, REQUEST="DescribeLayer"))
    client.get(capabilities("WFS"))
    assert counted == [
        ("wmts", ("topp:roads",), TILE_SUCCESSOR),
        ("wfs", ("topp:roads",), f"{items}?limit=5"),
        ("wfs", ("topp:roads",), f"{items}?limit=5"),
        ("wms", ("topp:roads",), "http://localhost/collections/topp:roads"),
        ("wfs", (), "http://localhost/"),
    ]


@pytest.mark.parametrize(
    ("protocol", "url"),
    [("wms", ows(MAP, ANGLE=5)), ("wmts", REST), ("wfs", ows(FEATURES, VERSION="1.1.0"))],
)
def test_a_disabled_protocol_is_gone_there_too(mounted, upstream, protocol, url):
    client = mounted({"legacy": {"disable": [protocol], "sunset": "2028-01-01"}})
    response = client.get(url)
    assert (response.status_code, "Sunset" in response.headers) == (410, True)
    assert "/collections/topp:roads/" in successor(response)
    assert client.get(capabilities(protocol)).status_code == 410
    assert not upstream.seen


def test_a_mount_at_wms_takes_its_place_and_leaves_the_rest(mounted):
    client = mounted({"collections": {"topp:roads": {"id": "streets"}}}, mount=["/wms"])
    assert "<Name>topp:roads" in client.get(capabilities("WMS", "/wms")).text
    assert ">streets<" in client.get(capabilities("WMTS", "/wmts")).text


def test_upstreams_at_one_path_are_told_apart_by_their_parameters(entry, upstream, make_app):
    entries = [{**entry, "id": n, "url": f"{entry['url']}?map={n}.map"} for n in ("a", "b")]
    client = make_app(*entries).test_client()
    assert "/collections/b.topp:roads/" in successor(client.get(ows(MAP, map="b.map")))
    assert upstream.seen[-1].param("map") == "b.map"
    assert f"{OWS}?map=b.map&amp;" in client.get(capabilities("WMS", map="b.map")).text


def test_mounts_follow_the_config_file(entry, tmp_path):
    config = tmp_path / "config.yaml"
    config.write_text(json.dumps({"upstreams": [entry], "state_dir": "state"}))
    app = facade.create_app(config)
    client, moved = app.test_client(), capabilities("WMS", "/moved")
    try:
        assert (client.get(ows(MAP)).status_code, client.get(moved).status_code) == (200, 404)
        changed = {**entry, "mount": ["/moved"], "exclude": ["topp:vault"]}
        config.write_text(json.dumps({"upstreams": [changed], "state_dir": "state"}))
        eventually(lambda: client.get(moved).status_code == 200)
        assert "vault" not in client.get(moved).text
        assert client.get(ows(MAP)).status_code == 404
    finally:
        runtime_of(app).close()


def test_after_the_switch_the_old_name_is_ours_and_the_old_server_is_elsewhere(mounted, upstream):
    old = "http://inner.example:8080"
    client = mounted(url=old + OWS, wmts=None, connect_to=f"127.0.0.1:{upstream.port}")
    assert client.get(ows(FEATURES), base_url=old).status_code == 200
    assert upstream.seen[0].headers["Host"] == "inner.example:8080"
    text = client.get(capabilities("WMS"), base_url=old).text
    assert f'"{old}{OWS}?SERVICE=WMS&amp;"' in text
    assert "127.0.0.1" not in text


@pytest.mark.parametrize("url", [ows(MAP), ows(FEATURES)])
def test_a_request_that_comes_back_to_us_is_refused_as_a_loop(mounted, upstream, url):
    client, refusals = mounted(), []

    def send_back(seen):
        refusals.append(
            client.application.test_client().get(seen.target, headers=dict(seen.headers))
        )
        return Answer(refusals[-1].data, status=refusals[-1].status_code)

    upstream.on(send_back)
    response = client.get(url)
    assert [refusal.status_code for refusal in refusals] == [508]
    assert response.status_code == 502
    assert "connect_to" in refusals[0].text
    assert "came back to this façade" in response.text
