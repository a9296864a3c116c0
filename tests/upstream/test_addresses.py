import pytest
from hypothesis import given
from hypothesis import strategies as st

from facade.config.upstream import UpstreamSettings
from facade.upstream.addresses import Addresses
from facade.upstream.urls import split_url

KVP = "https://gis.test/maps/wms"
REST = "https://gis.test/tiles/1.0.0/WMTSCapabilities.xml"


def addresses(url, **settings):
    return Addresses(UpstreamSettings(url=url, **settings), url)


@pytest.mark.parametrize(
    ("document", "advertised", "usable"),
    [
        (KVP, "https://GIS.test:443/other/wms?", "https://gis.test/other/wms"),
        (KVP, "http://gis.test/other/wms?", "https://gis.test/other/wms"),
        (KVP, "", KVP),
        (KVP, " ../legends/a.png\n", "https://gis.test/legends/a.png"),
        (KVP, "gis.test/maps/ows", "https://gis.test/maps/ows"),
        (REST, "{Layer}/{TileRow}.png", "https://gis.test/tiles/1.0.0/{Layer}/{TileRow}.png"),
        ("http://gis.test/wms", "https://gis.test/ows", "http://gis.test/ows"),
    ],
)
def test_an_address_on_the_configured_host_keeps_its_path(document, advertised, usable):
    policy = addresses(document)
    assert (policy.usable(advertised), policy.warnings) == (usable, [])


@pytest.mark.parametrize(
    ("document", "advertised", "usable"),
    [
        (KVP, "http://localhost:8080/geoserver/ows?", KVP),
        (KVP, "https://gis.test:8443/geoserver/ows?layer=a", f"{KVP}?layer=a"),
        (KVP, "http://gis.test@inner.test/ows", KVP),
        (KVP, "file:///srv/wms", KVP),
        (KVP, "http://[broken/wms", KVP),
        (KVP, "http://inner/legends/a.png", "https://gis.test/legends/a.png"),
        (REST, "http://inner/wmts/1.0.0/a/{TileRow}", "https://gis.test/tiles/1.0.0/a/{TileRow}"),
        (
            "https://gis.test/maps/gwc/service/wmts",
            "http://inner/geoserver/gwc/rest/wmts/{TileRow}",
            "https://gis.test/maps/gwc/rest/wmts/{TileRow}",
        ),
    ],
)
def test_any_other_address_is_replaced_with_a_warning(document, advertised, usable):
    policy = addresses(document)
    assert policy.usable(advertised) == usable
    assert "allowed_hosts" in policy.warnings[0]


@pytest.mark.parametrize(
    ("pattern", "advertised", "usable"),
    [
        ("*.tiles.test", "https://a.tiles.test/t.png", "https://a.tiles.test/t.png"),
        ("*.tiles.test", "http://a.tiles.test/t.png", "https://a.tiles.test/t.png"),
        ("*.tiles.test", "http://a.tiles.test:81/t.png", "https://gis.test/t.png"),
        ("*.tiles.test", "https://a.tiles.test.other.test/t.png", "https://gis.test/t.png"),
        ("http://tiles.test", "http://tiles.test/t.png", "http://tiles.test/t.png"),
        ("tiles.test:8443", "https://tiles.test/t.png", "https://gis.test/t.png"),
        ("[::1]:8443", "https://[::1]:8443/t.png", "https://[::1]:8443/t.png"),
    ],
)
def test_a_mirror_is_used_if_allowed_but_not_downgraded(pattern, advertised, usable):
    assert addresses(KVP, allowed_hosts=[pattern]).usable(advertised) == usable


def test_the_urls_own_parameters_stay_and_its_keys_go():
    policy = addresses(f"{KVP}?MAP=a.map&apikey=k1&REQUEST=GetMap&layers=x", params={"Code": "k2"})
    usable = policy.usable(f"{KVP}?map=/srv/a.map&APIKEY=k1&code=k2&layer=b%20c")
    assert usable == f"{KVP}?MAP=a.map&layer=b%20c"


@given(st.sampled_from(["", "http://", "//", "https://gis.test", "/"]), st.text(max_size=30))
def test_no_advertised_text_leads_elsewhere(start, rest):
    assert str(split_url(addresses(KVP).usable(start + rest)).origin) == "https://gis.test"


def test_a_wrong_path_on_the_right_host_can_be_ignored():
    home = "https://gis.example.org/maps/wms"
    settings = UpstreamSettings(url=home, repairs={"ignore_addresses": True})
    assert Addresses(settings, home).usable("https://gis.example.org/cgi-bin/mapserv?") == home
