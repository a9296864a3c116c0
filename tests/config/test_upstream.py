import pytest

from facade.config.upstream import UpstreamSettings
from facade.config.yaml_file import validated
from facade.model.errors import ConfigError

URL = "https://gis.test/wms"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"url": None}, "give its address"),
        ({"url": "gis.test/wms?key=hush"}, "url: it must begin with http"),
        ({"wms": "https:///wms"}, "wms: its host name is missing"),
        ({"url": "https://[::1/wms"}, "host name is missing or malformed"),
        ({"url": "https://gis.test:99999/"}, "port must be"),
        ({"url": "https://user:hush/1@gis.test/"}, "%2F"),
        ({"url": f"{URL} {URL}"}, "several addresses"),
        ({"url": "https://gis.test/{z}/{x}/{y}.png"}, "tile template"),
        ({"auth": {"password": "hush"}}, "needs a `username`"),
        ({"auth": {"username": "a", "token": "hush"}}, "only one of `username` and `token`"),
        ({"auth": {"oauth2": {"token_url": URL, "client_id": "a"}}}, "give `client_secret`"),
        ({"headers": {"X-Key:": "hush"}}, "no spaces or colons"),
        ({"headers": {"X-Key": "hush\nmore"}}, "line break"),
        ({"allowed_hosts": ["tiles.test/path"]}, "write each like"),
        ({"connect_to": "10.0.0.5/wms"}, "only a host and port"),
        ({"proxy": "socks5://user:hush@proxy"}, "proxy: it must begin with http"),
        ({"key_file": "key.pem"}, "needs the certificate"),
        ({"mount": "geoserver/wms"}, "write each as a path"),
    ],
)
def test_a_bad_entry_is_explained_without_its_secrets(keys, words):
    with pytest.raises(ConfigError) as raised:
        validated(UpstreamSettings, {"url": URL, **keys}, "config")
    assert words in raised.value.message
    assert "hush" not in raised.value.message


@pytest.mark.parametrize(
    "url", ["HTTP://Gis.Test", "http://[::1]:8080/wms", "https://ü.test/a b", "http://a:b@gis_1:/"]
)
def test_unusual_urls_are_accepted(url):
    assert UpstreamSettings(url=f" {url}\n").url == url


def test_a_url_copied_from_markup_is_unescaped():
    assert UpstreamSettings(url=f"{URL}?a=1&amp;b=2").url == f"{URL}?a=1&b=2"
