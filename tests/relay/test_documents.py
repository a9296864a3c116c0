"""The upstream's own Capabilities at a mount."""

import re

import pytest

from facade.web.runtime import runtime_of
from tests.support.legacy import HREF, bare_xml, query
from tests.support.mounts import FEATURES, MAP, OWS, capabilities, ows
from tests.support.needs import corpus_files, shared
from tests.support.scripted import Answer

HERE = "http://localhost"


@pytest.mark.parametrize("service", ["WMS", "WMTS", "WFS"])
def test_they_show_neither_the_upstreams_address_nor_a_hidden_layer(guarded, upstream, service):
    text = guarded.get(capabilities(service)).text
    assert "topp:roads" in text
    assert f"{HERE}/geoserver/" in text
    assert not re.search("vault|private:|inner.example|127.0.0.1", text)
    assert not upstream.seen


def test_a_hidden_group_stays_for_its_members_but_cannot_be_named(guarded):
    group = bare_xml(guarded.get(capabilities("WMS")).data).find("Capability/Layer/Layer")
    assert group.find("Name") is None
    assert [name.text for name in group.iterfind("Layer/Name")] == ["topp:roads"]


@pytest.mark.parametrize(
    ("service", "root", "item"),
    [
        ("WMS", "WMS_Capabilities", "<Layer><Name>{}</Name></Layer>"),
        (
            "WMS",
            "WMS_Capabilities",
            "<Layer><Layers><Layer><Name>{}</Name></Layer></Layers></Layer>",
        ),
        ("WMTS", "Capabilities", "<Layer><Identifier>{}</Identifier></Layer>"),
        ("WFS", "WFS_Capabilities", "<FeatureType><Name>{}</Name></FeatureType>"),
    ],
)
def test_a_hidden_layer_is_taken_out_of_any_wrapper(guarded, upstream, service, root, item):
    listed = item.format("topp:roads") + item.format("topp:vault")
    upstream.on(Answer(f"<{root}><Wrapper>{listed}</Wrapper></{root}>"))
    text = guarded.get(capabilities(service, LANGUAGE="ger")).text
    assert ("topp:roads" in text, "vault" in text) == (True, False)


def test_extensions_stay_and_other_hosts_are_left_alone(guarded):
    document = bare_xml(guarded.get(capabilities("WMS")).data)
    assert document.findtext(".//ExtendedCapabilities/URL") == (
        "https://catalogue.example/csw?id=7&of=http%3A%2F%2Flocalhost%2Fgeoserver%2Fows"
    )
    assert document.find(".//GetMap//OnlineResource").get(HREF) == f"{HERE}{OWS}?SERVICE=WMS&"
    assert "http://schemas.opengis.net/wfs/2.0/wfs.xsd" in guarded.get(capabilities("WFS")).text


def test_another_version_or_language_is_the_upstreams_own_too(guarded, upstream):
    response = guarded.get(capabilities("WMS", VERSION="1.1.1", LANGUAGE="ger"))
    assert response.mimetype == "application/vnd.ogc.wms_xml"
    document = bare_xml(response.data)
    assert (document.get("version"), document.findtext(".//Language")) == ("1.1.1", "ger")
    assert not re.search("vault|inner.example", response.text)
    upstream.stop()
    stale = guarded.get(capabilities("WMS", VERSION="1.1.1"))
    assert (bare_xml(stale.data).get("version"), stale.headers["X-Cache"]) == ("1.3.0", "STALE")


def test_capabilities_that_cannot_be_searched_for_hidden_layers_are_not_passed_on(
    guarded, upstream
):
    for sent in '{"layers": ["vault"]}', '<Capabilities xmlns="urn:wcs">vault</Capabilities>':
        upstream.on(Answer(sent))
        response = guarded.get(capabilities("WFS", VERSION="1.1.0"))
        assert (response.status_code, "vault" in response.text) == (502, False)


@pytest.mark.parametrize("mount", ["/geoserver", "/old/maps", "/wmts", "/"])
def test_every_advertised_url_works_wherever_the_mount_is(mounted, mount):
    token = "a-long-enough-token"
    config = {"public_url": "https://maps.example/ogc", "access": {"tokens": [{"token": token}]}}
    client = mounted(config, mount=[mount])
    maps, tiles = (
        bare_xml(client.get(capabilities(service, mount, access_token=token)).data)
        for service in ("WMS", "WMTS")
    )
    at = {"TileMatrixSet": "EPSG:900913", "TileMatrix": "EPSG:900913:1", "TileRow": 0, "TileCol": 1}
    for url in (
        maps.find(".//GetMap//OnlineResource").get(HREF) + query(MAP),
        maps.find(".//LegendURL/OnlineResource").get(HREF),
        tiles.find(".//ResourceURL").get("template").format(style="", **at),
    ):
        assert url.startswith("https://maps.example/ogc/")
        assert client.get(url.removeprefix("https://maps.example/ogc")).mimetype == "image/png", url
    assert "topp:roads" in client.get(f"/collections?access_token={token}").text


def test_a_password_that_is_a_word_of_the_path_leaves_our_urls_whole(mounted, upstream):
    client = mounted(auth={"username": "admin", "password": "geoserver"})
    features = '<a xmlns:gs="http://geoserver.org"/>'
    upstream.on(Answer(features), request="GetFeature")
    assert client.get(ows(FEATURES)).text == features
    link = bare_xml(client.get(capabilities("WMS")).data).find(".//GetMap//OnlineResource")
    assert link.get(HREF) == f"{HERE}{OWS}?SERVICE=WMS&"


@pytest.mark.parametrize(
    ("media_type", "sent", "shown"),
    [
        (
            "application/json",
            r'{"next": "http:\/\/inner.example:8080\/geoserver\/ows?key=s3cret-key&a=1"}',
            '{"next": "http://localhost/geoserver/ows?a=1"}',
        ),
        (
            "text/xml",
            '<a xmlns="http://inner.example/n" b="http://inner.example/geoserver/ows?a=1&amp;key='
            's3cret-key&amp;b=2">s3cret-key</a>',
            '<a xmlns="http://inner.example/n" b="http://localhost/geoserver/ows?a=1&amp;b=2">'
            "[secret]</a>",
        ),
        ("text/csv", "Zürich,http://inner.example.org/x", "Zürich,http://inner.example.org/x"),
    ],
)
def test_relayed_text_gets_our_addresses_and_keeps_its_namespaces(
    mounted, upstream, media_type, sent, shown
):
    client = mounted(params={"key": "s3cret-key"})
    upstream.on(Answer(sent.encode("latin-1"), media_type))
    assert client.get(ows(FEATURES)).data == shown.encode("latin-1")


@pytest.mark.parametrize("name", corpus_files("wms", "wmts", "wfs"))
def test_a_real_servers_document_keeps_its_layers_and_leads_to_us(upstream, make_app, name):
    service = name.partition("/")[0]
    upstream.on(Answer(shared(f"corpus/{name}").read_bytes()))
    app = make_app({service: f"{upstream.url}/ows", "mount": ["/old"]})
    response = app.test_client().get(capabilities(service, "/old"))
    document = bare_xml(response.data)
    links = [v for http in document.iter("HTTP") for e in http.iter() for k, v in e.items()
             if k.endswith(("href", "onlineResource"))]  # fmt: skip
    links += (resource.get("template") for resource in document.iter("ResourceURL"))
    assert [link for link in links if not link.startswith(f"{HERE}/old")] == []
    listed = {(element.text or "").strip() for element in document.iter("Name", "Identifier")}
    assert {c.name for c in runtime_of(app).catalog.collections.values()} <= listed
