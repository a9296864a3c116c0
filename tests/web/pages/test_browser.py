"""The pages of the demo, used as a person would."""

import re

import pytest
from playwright.sync_api import expect
from werkzeug.exceptions import NotFound
from werkzeug.middleware.dispatcher import DispatcherMiddleware

from tests.support.browser import share_changed

# Web Mercator metres of 8.2°E 46.8°N, by the textbook formula.
SWITZERLAND = "#tms=WebMercatorQuad&at=5/912820/5909490"


@pytest.fixture(scope="module")
def base(demo, serve):
    return serve(demo)


@pytest.fixture(scope="module", params=["root", "prefix"])
def any_base(request, demo, serve, base):
    if request.param == "root":
        return base
    return serve(DispatcherMiddleware(NotFound(), {"/geo/ogc": demo})) + "/geo/ogc"


def test_search_open_pan_restyle_and_ask(any_base, new_tab):
    tab = new_tab(any_base)
    page = tab.open("")
    tab.settled()
    page.get_by_role("searchbox").fill("countries")
    page.keyboard.press("Enter")
    expect(page.locator(".card h2")).to_have_text(["Countries", "World"])
    page.locator(".card").get_by_role("link", name="Countries").click()
    tab.settled("/countries/")

    page.goto(page.url + SWITZERLAND)
    tab.settled("/WebMercatorQuad/5/")
    tab.map.click()
    expect(page.locator(".leaflet-popup")).to_contain_text("Switzerland")

    filled = tab.pixels()
    expect(page.get_by_label("Style").locator("option")).to_have_text(["Political", "Outline"])
    page.get_by_label("Style").select_option("outline")
    tab.settled("/styles/outline/")
    assert share_changed(filled, tab.pixels()) > 0.3
    expect(page.locator(".legend img")).to_have_attribute("src", re.compile("/outline/legend"))
    expect(page.locator("#use")).to_contain_text("/styles/outline/map/tiles")

    page.mouse.move(700, 400)
    page.mouse.down()
    page.mouse.move(300, 400, steps=4)
    page.mouse.up()
    tab.settled("/5/11/19")
    # 400 pixels of level 5 are 1,957 km.
    x = float(tab.fragment().split("/")[1])
    assert x == pytest.approx(912_820 + 1_956_788, abs=10_000)


def test_time_changes_the_pixels_and_is_kept_in_the_url(any_base, new_tab):
    tab = new_tab(any_base)
    page = tab.open("/collections/daylight#at=1/0/0")
    tab.settled()
    noon = tab.pixels()
    page.get_by_role("slider").press("Home")
    tab.settled("datetime=2024-06-21T00")
    midnight = tab.pixels()
    assert share_changed(noon, midnight) > 0.1
    assert "time=2024-06-21T00:00:00Z" in tab.fragment()
    page.get_by_role("link", name="Use this layer").click()
    expect(page.locator("#chosen-values code")).to_have_text("datetime=2024-06-21T00:00:00Z")
    expect(page.locator("#chosen-values")).to_be_in_viewport()
    expect(page).to_have_url(re.compile("time=2024-06-21T00"))

    page.reload()
    tab.settled("datetime=2024-06-21T00")
    expect(page.get_by_label("Time", exact=True)).to_have_value("2024-06-21T00:00:00Z")
    assert share_changed(midnight, tab.pixels()) < 0.01


def test_a_click_on_a_zone_descends(any_base, new_tab):
    tab = new_tab(any_base)
    page = tab.open("/collections/world/dggs/GNOSISGlobalGrid/zones?zone-level=0")
    page.locator('path[data-label="0-0-2"]').click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Zone 0-0-2")
    page.locator('path[data-label="1-1-4"]').click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Zone 1-1-4")
    expect(page.locator(".facts")).to_contain_text("22.5°E, 22.5°N")
    expect(page.locator(".chips a")).to_have_text(["2-2-8", "2-3-8", "2-2-9", "2-3-9"])


def test_features_are_paged_on_the_map_and_in_the_table(base, new_tab):
    page = new_tab(base).open("/collections/countries/items?limit=3")
    page.get_by_role("link", name="Next").click()
    expect(page.locator("tbody tr[data-row]")).to_contain_text(
        ["Canada", "United States", "Kazakh"]
    )
    page.locator('path[data-label="Kazakhstan"]').click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Kazakhstan")


def test_matches_appear_while_typing(base, new_tab):
    page = new_tab(base).open("/collections")
    page.get_by_role("searchbox").press_sequentially("shadow")
    expect(page.locator(".card h2")).to_have_text(["Day and night"])
    expect(page).to_have_url(f"{base}/collections?q=shadow")


def test_the_translator_answers_in_place(base, new_tab):
    tab = new_tab(base, permissions=["clipboard-read", "clipboard-write"])
    page = tab.open("/")
    tab.settled()
    page.get_by_label("A WMS, WMTS or WFS URL").fill(
        "http://old.example/ows?SERVICE=WMTS&REQUEST=GetTile&VERSION=1.0.0&LAYER=world&STYLE=default"
        "&TILEMATRIXSET=EPSG:900913&TILEMATRIX=EPSG:900913:2&TILEROW=1&TILECOL=3"
        "&FORMAT=image/jpeg"
    )
    page.keyboard.press("Enter")
    expect(page.locator("#outcome code").first).to_be_in_viewport(ratio=1)
    page.get_by_role("button", name="Copy The new address").click()
    expect(page.locator("#announcer")).to_have_text("Copied")
    copied = page.evaluate("navigator.clipboard.readText()")
    assert copied == f"{base}/collections/world/map/tiles/WebMercatorQuad/2/1/3.jpg"


def test_the_map_and_the_tabs_work_by_keyboard(base, new_tab):
    tab = new_tab(base)
    page = tab.open(f"/collections/countries{SWITZERLAND}")
    tab.settled()
    tab.map.press("Enter")
    expect(page.locator("#announcer")).to_contain_text("Switzerland")
    page.get_by_role("tab", name="Addresses").press("End")
    expect(page.get_by_role("tabpanel", name="Python")).to_contain_text("owslib")


def test_a_time_that_the_layer_lacks_is_explained(base, new_tab):
    tab = new_tab(base)
    page = tab.open("/collections/daylight#at=0/0/0&time=1999-01-01")
    expect(page.locator(".hint")).to_contain_text("daylight has nothing at that time")
    assert all("400" in complaint for complaint in tab.complaints)
    page.close()
    tab.complaints.clear()


def test_without_scripts_there_is_a_still_map_and_all_the_text(base, new_tab):
    tab = new_tab(base, java_script_enabled=False)
    page = tab.open("/collections/countries")
    assert page.get_by_alt_text("Map of Countries").evaluate("image => image.naturalWidth") == 960
    expect(page.get_by_text("L.tileLayer(url")).to_be_visible()
    expect(page.get_by_label("Tile grid", exact=True)).to_be_hidden()
    tab.open("/collections/countries/items?name=Brazil").locator("svg a").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Brazil")


def test_with_scripts_the_still_map_is_not_asked_for(base, new_tab):
    tab = new_tab(base)
    tab.open("/collections/countries")
    tab.settled()
    assert not [url for url in tab.requests if "/map.png" in url]


def test_a_token_in_the_address_opens_everything_that_follows(make_demo, serve, new_tab):
    tab = new_tab(serve(make_demo(access={"tokens": [{"token": "a&b c"}]})))
    page = tab.open("/collections?access_token=a%26b%20c")
    page.get_by_role("searchbox").fill("million")
    page.keyboard.press("Enter")
    page.locator(".card").get_by_role("link", name="Countries").click()
    tab.settled()
    page.goto(page.url + SWITZERLAND)
    tab.settled("/WebMercatorQuad/5/")
    tab.map.click()
    expect(page.locator(".leaflet-popup")).to_contain_text("Switzerland")

    page.get_by_role("link", name="API", exact=True).click()
    page.locator(".opblock").get_by_text("The classes conformed to").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text("conformsTo")


@pytest.mark.parametrize("login", ["password", "query"])
def test_the_migration_report_opens_with_the_admin_token(demo, base, new_tab, login):
    agent = {"User-Agent": "QGIS/3.22"}
    demo.test_client().get("/wms?SERVICE=WMS&REQUEST=GetCapabilities", headers=agent)
    if login == "password":
        page = new_tab(base, http_credentials={"username": "me", "password": "demo"}).open(
            "/migration"
        )
    else:
        page = new_tab(base).open("/migration?access_token=demo")
        expect(page.get_by_role("link", name="CSV")).to_have_attribute("href", re.compile("token"))
    page.get_by_role("link", name="7 days").click()
    expect(page.get_by_role("link", name="7 days")).to_have_attribute("aria-current", "true")
    expect(page.locator(".chart circle")).to_have_count(1)
    expect(page.locator(".client")).to_contain_text("QGIS")
    expect(page.locator(".state")).to_have_text("up")


@pytest.mark.long
def test_no_page_is_wider_than_a_phone(base, new_tab):
    tab = new_tab(base, viewport={"width": 320, "height": 640})
    for path in (
        *("/", "/collections", "/collections/daylight", "/collections/cities/items"),
        *("/collections/cities/tiles/WebMercatorQuad", "/tileMatrixSets", "/conformance"),
    ):
        page = tab.open(path)
        page.get_by_text("All fields and links").click()
        assert page.evaluate("document.documentElement.scrollWidth") == 320, path
