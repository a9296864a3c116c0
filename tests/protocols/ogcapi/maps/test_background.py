"""Annex A of OGC API - Maps: background. The corner of a globe is void; its sea has no data."""

import itertools
import re

import pytest

from facade.protocols.ogcapi.maps.background import BGCOLOR
from tests.support.map_client import AFRICA, maps_class
from tests.support.needs import shared

pytestmark = maps_class("background")
WHITE, ORANGE, SKY = (255, 255, 255), (255, 128, 0), (135, 206, 235)
COLORS = {None: WHITE, "0xFF8000": ORANGE, "sKyBlue": SKY}
CHOICES = (None, "true", "false")
GLOBE = "crs-proj-method=[epsg-method:9840]&width=48&height=48"


def query(**given):
    return "".join(f"&{k.replace('_', '-')}={v}" for k, v in given.items() if v is not None)


def sea(api, **given):
    return api.map("countries", "bbox=-40,10,20,30&width=60" + query(**given)).color_at(-35, 20)


def void_and_sea(api, **given):
    globe = api.map("countries", GLOBE + query(**given))
    return globe.pixel(0, 0), globe.pixel(20, 30)


def test_conf_background_bgcolor_definition(api):
    for spelling in ("0xFF8000", "ff8000", "%23FF8000"):
        assert sea(api, bgcolor=spelling) == (*ORANGE, 255)
    assert sea(api, bgcolor="SKYBLUE") == (*SKY, 255)
    assert sea(api, transparent="false") == (*WHITE, 255)
    assert sea(api, f="jpeg") == pytest.approx((*WHITE, 255), abs=2)
    assert "skyBlue" in api.refusal("/map?bgcolor=blurple")


def test_conf_background_transparent_definition(api):
    opacities = {
        (transparent, color): sea(api, transparent=transparent, bgcolor=color)[3]
        for transparent, color in itertools.product(CHOICES, (None, "red"))
    }
    assert opacities == {
        (None, None): 0,
        (None, "red"): 255,
        ("true", None): 0,
        ("true", "red"): 0,
        ("false", None): 255,
        ("false", "red"): 255,
    }
    assert "true or false" in api.refusal("/map?transparent=maybe")


def test_conf_background_void_color_definition(api):
    red = (255, 0, 0, 255)
    assert void_and_sea(api, bgcolor="red", void_color="0xFF8000") == ((*ORANGE, 255), red)
    assert void_and_sea(api, bgcolor="red", void_color="skyblue") == ((*SKY, 255), red)
    assert void_and_sea(api, bgcolor="red") == (red, red)
    assert void_and_sea(api, transparent="false")[0] == (*WHITE, 255)


def test_conf_background_void_transparent_definition(api):
    for own, general, color in itertools.product(CHOICES, CHOICES, (None, "red")):
        void, _ = void_and_sea(api, void_transparent=own, transparent=general, void_color=color)
        assert void[3] == (255 if (own or general) == "false" else 0), (own, general, color)


def test_conf_background_map_success(api):
    for transparent, (name, color) in itertools.product(CHOICES, COLORS.items()):
        is_clear = transparent == "true" or not (transparent or name)
        for pixel in void_and_sea(api, transparent=transparent, bgcolor=name):
            assert pixel[3] == (0 if is_clear else 255)
            assert pixel[:3] == color or (is_clear and not name)
    colored = api.map("countries", GLOBE.replace("48", "200") + "&bgcolor=red&void-color=blue")
    assert colored.pixel(103, 54) == AFRICA


def test_every_colour_name_of_annex_d():
    text = shared("specs/ogcapi-maps-20-058-draft.txt").read_text()
    table = re.findall(r"^\| (\w+) +\| 0x\w{6} +\| (\d+), (\d+), (\d+) +\|", text, re.MULTILINE)
    assert len(table) > 130
    differing = {name for name, *color in table if BGCOLOR.parse(name) != tuple(map(int, color))}
    # For these, the annex's decimal values are misprints of the W3C's.
    assert differing == {"darkGray", "darkGrey", "darkSeaGreen", "hotPink"}
