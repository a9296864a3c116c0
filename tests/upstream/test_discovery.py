import threading

import pytest

from facade.config.mappings import load_mappings
from facade.model.deadline import Deadline
from facade.model.errors import ConfigError, UpstreamError
from facade.upstream.discovery import discover, read_file
from facade.upstream.documents import detect_product
from tests.support.faults import PAGE, Hang, exception_report, redirect
from tests.support.needs import shared
from tests.support.scripted import Answer
from tests.support.upstreams import client_for, wfs, wms, wmts


def services(url, **settings):
    return discover(client_for(url, **settings), load_mappings(), Deadline.after(20))


def protocols(url, **settings):
    return [service.protocol for service in services(url, **settings)]


@pytest.fixture
def all_three(upstream):
    for name, document in (("WMS", wms), ("WMTS", wmts), ("WFS", wfs)):
        upstream.on(document("roads"), service=name)
    return upstream


def test_a_bare_endpoint_is_probed_for_all_services_at_once(upstream):
    together = threading.Barrier(3, timeout=10)
    documents = {"WMS": wms, "WMTS": wmts, "WFS": wfs}
    upstream.on(lambda seen: (together.wait(), documents[seen.param("service")]("roads"))[1])
    assert protocols(f"{upstream.url}/ows") == ["WMS", "WMTS", "WFS"]


def test_the_service_that_a_url_names_comes_first(all_three):
    url = f"{all_three.url}/ows?service=wfs&request=GetCapabilities"
    assert protocols(url) == ["WFS", "WMS", "WMTS"]


def test_a_pasted_getmap_keeps_only_what_selects_the_service(all_three):
    pasted = "Map=a.map&service=WMS&version=1.1.1&request=GetMap&layers=x&bbox=0,0,1,1&key=k1"
    found = services(f"{all_three.url}/ows?{pasted}")
    assert all_three.received(service="WMS")[0].query == {
        "Map": "a.map",
        "key": "k1",
        "SERVICE": "WMS",
        "REQUEST": "GetCapabilities",
        "VERSION": "1.1.1",
    }
    assert found[0].collections[0].wms.endpoint.map_url == f"{all_three.url}/ows?Map=a.map"


def test_a_capabilities_file_is_fetched_once_as_it_is(upstream):
    upstream.on(wmts("roads"))
    assert protocols(f"{upstream.url}/1.0.0/WMTSCapabilities.xml") == ["WMTS"]
    assert [seen.target for seen in upstream.seen] == ["/1.0.0/WMTSCapabilities.xml"]


@pytest.mark.parametrize("path", ["/tiles", "/tiles/", "/tiles/1.0.0/roads/default/web/0/0/0.png"])
def test_a_restful_wmts_is_found_from_its_base_or_a_tile(upstream, path):
    upstream.on(wmts("roads"), "/tiles/1.0.0/WMTSCapabilities.xml")
    assert protocols(upstream.url + path) == ["WMTS"]


def test_services_named_separately_are_the_only_ones_asked_for(all_three):
    assert protocols(None, wfs=f"{all_three.url}/b", wms=f"{all_three.url}/a") == ["WMS", "WFS"]
    assert {(s.path, s.param("service")) for s in all_three.seen} == {("/a", "WMS"), ("/b", "WFS")}


def test_a_server_with_one_answer_to_everything_is_one_service(upstream):
    upstream.on(wms("roads", version="1.1.1"))
    assert [(s.protocol, s.version) for s in services(upstream.url)] == [("WMS", "1.1.1")]


@pytest.mark.parametrize("status", [200, 400, 500])
def test_a_refused_version_leads_to_the_next(upstream, status):
    upstream.on(Answer(exception_report("Wrong version"), status=status))
    upstream.on(wms("roads", version="1.1.1"), service="WMS", version="1.1.1")
    assert [service.version for service in services(upstream.url)] == ["1.1.1"]


def test_a_products_own_wmts_address_is_tried(upstream):
    upstream.on(wms("roads", note="GeoServer Web Map Service"), "/geo/ws/ows", service="WMS")
    upstream.on(wmts("roads"), "/geo/ws/gwc/service/wmts", service="WMTS")
    assert protocols(f"{upstream.url}/geo/ws/ows") == ["WMS", "WMTS"]


def test_a_service_that_hangs_does_not_cost_the_others(all_three, caplog):
    all_three.on(Hang(), service="WFS")
    assert protocols(all_three.url, timeout=1) == ["WMS", "WMTS"]
    assert "No WFS was found" in caplog.text


def test_an_unusable_address_is_replaced_by_where_the_document_came_from(upstream):
    upstream.on(lambda seen: redirect(seen.target.replace("old", "new")), "/old")
    upstream.on(wms("roads", href="http://localhost:1/wms?"), "/new")
    (service,) = services(f"{upstream.url}/old")
    assert service.collections[0].wms.endpoint.map_url == f"{upstream.url}/new"
    assert any("http://localhost:1" in warning for warning in service.warnings)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (None, "cannot be reached: the connection was refused"),
        (Answer(PAGE, "text/html", 401), "HTTP 401: it wants a login"),
        (Answer(PAGE, "text/html", 404), "HTTP 404"),
        (Answer(PAGE, "text/html"), "an HTML page in place of Capabilities"),
        (Answer(exception_report("No map hush-key")), "the error 'NoApplicableCode: No map"),
        (Answer('{"links": []}', "application/json"), "is not XML"),
        (Answer("<Capabilities xmlns='urn:wcs'/>"), "not the Capabilities of a WMS"),
        (Answer(wms("roads", "rails").body[:-60]), "is cut short"),
    ],
)
def test_a_failure_is_one_sentence_with_the_url_and_no_secret(upstream, answer, words):
    upstream.on(answer) if answer else upstream.stop()
    url = upstream.url.replace("//", "//user:hush@") + "/wms?code=hush&key=hush-key"
    with pytest.raises(UpstreamError) as raised:
        services(url, retries=0)
    message = raised.value.message
    assert words in message
    assert f"{upstream.url}/wms" in message
    assert "hush" not in message
    assert ". " not in message


def test_a_file_is_read_as_people_save_it_and_keeps_its_addresses(tmp_path):
    path = tmp_path / "saved.xml"
    path.write_text(wms("Zürich", href="http://gis.test/wms").body, "utf-16", newline="\r\n")
    (layer,) = read_file(path, load_mappings()).collections
    assert (layer.name, layer.wms.endpoint.map_url) == ("Zürich", "http://gis.test/wms")
    with pytest.raises(ConfigError, match="cannot be read"):
        read_file(tmp_path, load_mappings())


@pytest.mark.parametrize(
    ("name", "product"),
    [
        ("wms/dwd-geoserver-dimensions-1.1.1.xml", "geoserver"),
        ("wms/mesonet-mapserver-5min-time-1.1.1.xml", "mapserver"),
        ("wms/nsw-arcgis-imagery-1.3.0.xml", "arcgis"),
        ("wms/qgis-server-project-settings-1.3.0.xml", "qgis"),
        ("wms/demis-1.0.0.xml", None),
    ],
)
def test_real_products_are_recognised(name, product):
    assert detect_product(shared(f"corpus/{name}").read_bytes(), load_mappings()) == product


@pytest.mark.parametrize(
    ("name", "query", "settings", "expected"),
    [
        ("RIG_WMS", "", {}, ["WMS", "WFS"]),
        (
            "RIG_WMS_AUTH",
            "",
            {"auth": {"username": "rig", "password": "rig-password"}},
            ["WMS", "WFS"],
        ),
        ("RIG_WMS_KEY", "?key=rig-key-123", {}, ["WMS", "WFS"]),
        ("RIG_WMTS_KVP", "", {}, ["WMTS"]),
        ("RIG_WMTS_REST", "", {}, ["WMTS"]),
        ("RIG_WMTS_STATIC", "", {}, ["WMTS"]),
    ],
)
def test_real_servers_are_discovered(rig, name, query, settings, expected):
    found = services(rig[name] + query, **settings)
    assert [service.protocol for service in found] == expected
    assert "earth" in [layer.name for layer in found[0].collections]
    assert "rig-key" not in repr([(s.url, s.collections, s.warnings) for s in found])


def test_the_version_in_a_url_is_asked_for_first(upstream):
    upstream.on(wms("roads"))
    services(f"{upstream.url}?version=1.1.1")
    assert upstream.received(service="WMS")[0].param("version") == "1.1.1"


def test_a_wmts_path_is_asked_for_nothing_else(all_three):
    assert protocols(f"{all_three.url}/mapcache/wmts") == ["WMTS"]
    assert not all_three.received(service="WMS") + all_three.received(service="WFS")


def test_a_wms_is_still_found_at_a_wmts_path_that_has_no_wmts(upstream):
    upstream.on(wms("roads"), service="WMS")
    assert protocols(f"{upstream.url}/wmts/ows") == ["WMS"]
