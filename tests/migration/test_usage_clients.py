import pytest
from hypothesis import given
from hypothesis import strategies as st

from facade.migration.usage_clients import client_of

CHROME = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0"


@pytest.mark.parametrize(
    ("user_agent", "product"),
    [
        ("Mozilla/5.0 QGIS/33400/Windows 11 Version 2009", "QGIS"),
        ("QGIS/3.34", "QGIS"),
        ("GDAL/3.6.2", "GDAL"),
        ("GDAL WMS driver (http://www.gdal.org/frmt_wms.html)", "GDAL WMS driver"),
        ("OWSLib (https://geopython.github.io/OWSLib)", "OWSLib"),
        ("ArcGIS Pro 3.1.0 (00000000000) - ArcGISPro", "ArcGIS Pro"),
        ("MapProxy-1.15.1", "MapProxy"),
        ("python-requests/2.32.3", "python-requests"),
        (f"{CHROME} Safari/537.36", "Chrome"),
        (f"{CHROME} Safari/537.36 Edg/131.0.0.0", "Edge"),
        ("Mozilla/5.0 (Windows NT 10.0; rv:133.0) Gecko/20100101 Firefox/133.0", "Firefox"),
        ("Mozilla/5.0 (iPhone) AppleWebKit/605 Version/17.1 Mobile/15E148 Safari/604.1", "Safari"),
        ("Mozilla/5.0 (compatible; Googlebot/2.1; +http://www.google.com/bot.html)", "Googlebot"),
        ("", "(unknown)"),
        ("192.0.2.7", "(unknown)"),
    ],
)
def test_the_product_has_no_version(user_agent, product):
    assert client_of(user_agent, "").product == product


@pytest.mark.parametrize(
    ("referer", "site"),
    [
        ("https://user:secret@Maps.Example.org:8443/a?token=1", "maps.example.org"),
        ("http://192.0.2.7/map", "(an IP address)"),
        ("http://[2001:db8::1]/", "(an IP address)"),
        ("http://[broken", ""),
        ("https://<script>/", ""),
        ("", ""),
    ],
)
def test_only_the_referers_host_name_is_kept(referer, site):
    assert client_of("", referer).site == site


@given(st.text(max_size=300), st.text(max_size=300))
def test_any_headers_give_a_short_printable_client(user_agent, referer):
    client = client_of(user_agent, f"http://{referer}")
    assert 0 < len(client.product) <= 40
    assert "".join(client).isprintable()
