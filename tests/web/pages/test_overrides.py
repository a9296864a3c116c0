"""An operator's own title, logo, colours and templates."""

import re

import lxml.html
import pytest
from hypothesis import given
from hypothesis import strategies as st

from facade.config.pages import PageSettings
from facade.model.errors import ConfigError
from facade.web.pages.theme import theme_css
from tests.support.documents import layer, script_wms
from tests.support.pictures import flat_image


@pytest.fixture
def make_client(upstream, make_app):
    url = script_wms(upstream, layer("roads"), layer("ground"))
    return lambda **pages: make_app({"wms": url}, pages=pages).test_client()


def linked(client, name):
    page = lxml.html.fromstring(client.get("/?f=html").text)
    return page.xpath("//link[contains(@href, $name)]/@href", name=name)[0]


def contrast(*colors):
    """As WCAG 2.1 defines it."""

    def luminance(color):
        bands = [int(color[at : at + 2], 16) / 255 for at in (0, 2, 4)]
        linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in bands]
        return sum(w * c for w, c in zip((0.2126, 0.7152, 0.0722), linear, strict=True))

    low, high = sorted(map(luminance, colors))
    return (high + 0.05) / (low + 0.05)


def test_title_logo_colours_and_stylesheet(make_client, tmp_path):
    (tmp_path / "arms.PNG").write_bytes(logo := flat_image((200, 0, 0), (8, 8)))
    (tmp_path / "own.css").write_text("h1 { font-family: serif }", "utf-8-sig")
    client = make_client(
        title="Town & country",
        logo=tmp_path / "arms.PNG",
        stylesheet=tmp_path / "own.css",
        colors={"accent": "#A02"},
        dark_colors={"background": "000000"},
    )
    assert "Collections · Town &amp; country" in client.get("/collections?f=html").text
    served = client.get(linked(client, "logo"))
    assert (served.mimetype, served.data) == ("image/png", logo)
    light, dark, own = client.get(linked(client, "theme")).text.splitlines()
    assert "--accent:#aa0022" in light
    assert "--background:#000000" in dark
    assert own == "h1 { font-family: serif }"


def test_other_colours_get_another_address(make_client):
    assert linked(make_client(), "theme") != linked(make_client(colors={"accent": "#a02"}), "theme")


@given(st.none() | st.binary(min_size=3, max_size=3).map(bytes.hex))
def test_any_accent_is_readable_in_both_themes(accent):
    for theme in theme_css(PageSettings(colors={"accent": accent})).splitlines():
        color = dict(re.findall(r"--([a-z-]+):#(\w+)", theme))
        for ground in ("background", "surface", "tint"):
            assert (
                min(contrast(color[ink], color[ground]) for ink in ("text", "muted", "accent"))
                >= 4.5
            )
        assert contrast(color["on-accent"], color["accent"]) >= 4.5
        assert contrast(color["edge"], color["surface"]) >= 3


def test_a_template_can_extend_the_one_that_it_replaces(make_client, tmp_path):
    (tmp_path / "base.html").write_text(
        '{% extends "builtin/base.html" %}'
        "{% block footer %}<footer>Ask about {{ frame.query.q }}</footer>{% endblock %}"
    )
    text = make_client(templates=tmp_path).get("/collections?f=html&q=<roads>").text
    assert "<footer>Ask about &lt;roads&gt;</footer>" in text
    assert "Nothing matches" in text


def test_a_broken_template_still_gives_an_error_page(make_client, tmp_path):
    (tmp_path / "base.html").write_text("{% if %}")
    client = make_client(templates=tmp_path)
    response = client.get("/?f=html")
    assert (response.status_code, response.mimetype) == (500, "text/html")
    assert "its log has the cause" in response.text
    assert client.get("/").status_code == 200


def test_the_basemap_lies_beneath_other_layers_only(make_client):
    client = make_client(basemap="ground")
    assert '"basemap":{' in client.get("/collections/roads?f=html").text
    assert '"basemap":{' not in client.get("/collections/ground?f=html").text


@pytest.mark.parametrize(
    ("pages", "message"),
    [
        ({"colors": {"accent": "red;}"}}, "#0b6b74"),
        ({"logo": "arms.pdf"}, ".svg"),
        ({"logo": "absent.svg"}, "pages.logo: there is no file"),
        ({"templates": "absent"}, "pages.templates: there is no folder"),
    ],
)
def test_mistakes_are_named_at_the_start(make_client, pages, message):
    with pytest.raises(ConfigError, match=message):
        make_client(**pages)
