"""The viewer in every kind of grid, against the rig's known colours and positions."""

import json

import pytest
from playwright.sync_api import expect
from pyproj import Transformer

from tests.support.browser import share_of
from tests.support.documents import layer, script_wms, wms_capabilities
from tests.support.rig import DOTS
from tests.support.scripted import Answer

LONG = pytest.mark.long
HOSTILE = '</script><img src=x onerror="document.title=1"><b>bold</b> **strong**'


@pytest.fixture(scope="module")
def base(rig, make_module_app, serve):
    app = make_module_app(
        {"wms": rig["RIG_WMS"], "wmts": rig["RIG_WMTS_KVP"]},
        tile_matrix_sets=["UPSArcticWGS84Quad", "EuropeanETRS89_LAEAQuad", "GNOSISGlobalGrid"],
    )
    return serve(app)


@pytest.mark.parametrize(
    ("grid", "crs", "zoom", "place", "country", "color"),
    [
        ("SwissLV95", 2056, 3, (8.2, 46.8), "Switzerland", (160, 200, 240)),
        ("UPSArcticWGS84Quad", 5041, 3, (-42, 75), "Greenland", (160, 220, 160)),
        pytest.param(
            "EuropeanETRS89_LAEAQuad", 3035, 2, (19, 52), "Poland", (160, 200, 240), marks=LONG
        ),
        ("GNOSISGlobalGrid", 4326, 2, (-42, 75), "Greenland", (160, 220, 160)),
        ("WorldCRS84Quad", 4326, 3, (360 + 103, 46), "Mongolia", (240, 160, 160)),
    ],
)
def test_a_country_is_where_proj_puts_it(base, new_tab, grid, crs, zoom, place, country, color):
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*place)
    tab = new_tab(base)
    page = tab.open(f"/collections/countries#tms={grid}&at={zoom}/{x}/{y}")
    tab.settled(f"/{grid}/{zoom}/")
    assert tab.middle_color() == pytest.approx(color, abs=3)
    tab.map.click()
    expect(page.locator(".leaflet-popup")).to_contain_text(country)


@pytest.mark.parametrize(
    ("grid", "crs", "zoom"),
    [("SwissLV95", 2056, 7), pytest.param("WebMercatorQuad", 3857, 9, marks=LONG)],
)
def test_a_dot_is_drawn_at_its_pixel(base, new_tab, grid, crs, zoom):
    dot = next(dot for dot in DOTS if dot.name == "bern")
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(dot.lon, dot.lat)
    tab = new_tab(base)
    tab.open(f"/collections/dots#tms={grid}&at={zoom}/{x}/{y}")
    tab.settled()
    pixels = tab.pixels()
    rows, columns = (abs(pixels - dot.color).max(axis=-1) < 4).nonzero()
    middle = pixels.shape[0] / 2, pixels.shape[1] / 2
    assert (rows.mean() + 0.5, columns.mean() + 0.5) == pytest.approx(middle, abs=2)


def test_time_and_elevation_choose_the_colour(base, new_tab):
    tab = new_tab(base)
    page = tab.open("/collections/weather")
    tab.settled()
    assert tab.middle_color() == (0, 0, 255)
    page.get_by_role("slider").press("ArrowLeft")
    page.get_by_label("Elevation").select_option("500")
    tab.settled("T06%3A00%3A00Z&subset=elevation%28500%29")
    assert share_of(tab.pixels(), (0, 128, 0)) > 0.97  # And so no seam shows between tiles.


def test_a_small_layer_opens_on_its_extent_in_each_grid(base, new_tab):
    tab = new_tab(base)
    page = tab.open("/collections?q=suisse")
    page.locator(".card a").click()
    for grid in ("EuropeanETRS89_LAEAQuad", "WorldCRS84Quad", "WebMercatorQuad"):
        page.get_by_label("Tile grid", exact=True).select_option(grid)
        tab.settled(grid)
        orange = abs(tab.pixels() - (255, 128, 0)).max(axis=-1) < 8
        assert orange.mean() > 0.1, grid
        assert orange.sum() == orange[1:-1, 1:-1].sum(), f"cut off in {grid}"


def test_a_layer_with_scale_limits_offers_the_way_to_them(base, new_tab):
    tab = new_tab(base)
    page = tab.open("/collections/scale_limited#at=2/2500000/1000000")
    page.get_by_role("button", name="Zoom there").click()
    tab.settled("/WebMercatorQuad/5/")
    assert tab.middle_color() == (255, 0, 255)
    expect(page.locator(".hint")).to_be_empty()


def test_vector_tiles_are_drawn_and_answer_a_click(base, new_tab):
    tab = new_tab(base)
    page = tab.open("/collections/vector#tms=WebMercatorQuad&at=5/912820/5909490")
    page.locator(".map[aria-busy=false] .vector-tile path").first.wait_for(state="attached")
    tab.map.click()
    expect(page.locator(".leaflet-popup")).to_contain_text("Switzerland")


def test_the_overlay_names_the_tiles_of_a_chosen_level(base, new_tab):
    page = new_tab(base).open("/tileMatrixSets/SwissLV95")
    page.locator(".tile-outline").first.wait_for()
    page.get_by_role("button", name="Show level 3", exact=True).click()
    page.get_by_text("3/0/0", exact=True).wait_for()
    # 480 by 320 km, in tiles of 256 km.
    expect(page.locator(".tile-outline")).to_have_count(4)


def test_an_upstreams_text_is_never_markup(upstream, make_app, serve, new_tab):
    text = f"<![CDATA[{HOSTILE}]]>"
    inside = f"<Abstract>{text}</Abstract><Attribution><Title>{text}</Title></Attribution>"
    url = script_wms(upstream)
    info = "<GetFeatureInfo><Format>application/json</Format></GetFeatureInfo></Request>"
    document = wms_capabilities(url, layer("bad", inside, title=HOSTILE), title=HOSTILE)
    document = document.replace("</Request>", info).replace("<Layer>", '<Layer queryable="1">')
    upstream.on(Answer(document), "/wms", request="GetCapabilities")
    found = {"type": "Feature", "geometry": None, "properties": {HOSTILE: HOSTILE}}
    answer = json.dumps({"type": "FeatureCollection", "features": [found]})
    upstream.on(Answer(answer, "application/json"), "/wms", request="GetFeatureInfo")

    tab = new_tab(serve(make_app({"wms": url}, description=HOSTILE)))
    page = tab.open("/collections/bad")
    tab.settled()
    tab.map.click()
    expect(page.locator(".leaflet-popup dd")).to_have_text(HOSTILE)
    expect(page.locator("figcaption")).to_have_text(HOSTILE)
    expect(page.locator("b, img[src=x]")).to_have_count(0)
    tab.open("/api").locator(".opblock").first.wait_for()
    expect(page.locator("b, strong, img[src=x]")).to_have_count(0)
