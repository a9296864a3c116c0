"""Annex A of OGC API - Maps: datetime and general-subsetting."""

import pytest

from tests.support.documents import layer, script_wms
from tests.support.map_client import (
    EUROPE,
    MORNING,
    NEXT_DAY,
    NIGHT,
    NOON,
    WEATHER,
    MapClient,
    maps_class,
)

datetime = maps_class("datetime")
general = maps_class("general-subsetting")
VIEW = "bbox=5,46,15,54&width=20"
MAP = f"/collections/weather/map?{VIEW}"
BY_COLOR = {color: (t, e) for t, colors in WEATHER.items() for e, color in colors.items()}


def shown(api, query):
    """The time and elevation, by the colour of the map; the headers must agree."""
    picture = api.picture(f"{MAP}&{query}")
    time, elevation = BY_COLOR[picture.middle[:3]]
    assert picture.headers["Content-Datetime"] == picture.headers["OGCAPI-datetime"] == time
    return time, elevation


def time_of(api, query):
    return shown(api, query)[0]


@datetime
@pytest.mark.parametrize(
    ("text", "time"),
    [
        (MORNING, MORNING),
        ("2024-01-01t06:00:00.000z", MORNING),
        ("2024-01-01T08:00:00%2B02:00", MORNING),
        ("2024-01-01T08:00:00+02:00", MORNING),
        ("2023-12-31T19:00:00-05:00", NIGHT),
        (f"{NIGHT}/2024-01-01T11:59:59Z", MORNING),
        (f"../{MORNING}", MORNING),
        (f"/{NIGHT}", NIGHT),
        (f"{MORNING}/..", NEXT_DAY),
        (f"{MORNING}/", NEXT_DAY),
        ("../..", NEXT_DAY),
    ],
)
def test_conf_datetime_datetime_definition(api, text, time):
    assert time_of(api, f"datetime={text}") == time


@datetime
def test_conf_datetime_datetime_response(api):
    both = api.picture(f"/map?collections=weather,countries&bbox=-30,40,20,55&datetime={NIGHT}")
    assert (both.color_at(10, 51), both.color_at(-25, 45)[:3]) == (EUROPE, WEATHER[NIGHT][0])
    assert api.map("countries", f"{VIEW}&datetime=1900-01-01").color_at(10, 51) == EUROPE


@datetime
@pytest.mark.parametrize("text", ["2024-01-01T03:00:00Z", "1999-01-01", "2025/..", "../2023"])
def test_a_time_that_the_layer_lacks_never_gives_the_default(api, text):
    assert MORNING in api.refusal(f"{MAP}&datetime={text}")


@pytest.mark.parametrize("text", ["noon", "2024-13-01", f"{NOON}/{NIGHT}", "a/b/c", ""])
def test_a_malformed_time_is_refused(over_wms, text):
    assert over_wms.refusal(f"{MAP}&datetime={text}").startswith("datetime cannot be")


@datetime
def test_conf_datetime_subset_definition(api):
    for text, time in {
        f'"{MORNING}"': MORNING,
        '"2024"': NEXT_DAY,
        "2024": NEXT_DAY,
        '"2024-01"': NEXT_DAY,
        '"2024-01-01"': NOON,
        '"2024-01-01T06Z"': MORNING,
        '"2024-01-01T06:00Z"': MORNING,
        "*": NEXT_DAY,
        f'*:"{NIGHT}"': NIGHT,
        f'"{NIGHT}":*': NEXT_DAY,
    }.items():
        assert time_of(api, f"subset=time({text})") == time, text
    assert shown(api, f'subset=time("{NIGHT}")&subset=elevation(500)') == (NIGHT, 500)
    assert "no axis" in api.refusal(f'{MAP}&subset=when("{NIGHT}")')
    assert "nothing at" in api.refusal(f'{MAP}&subset=time("1990":"1999")', 404)
    assert "keep one" in api.refusal(f"{MAP}&subset=time(*)&datetime={NIGHT}")


@datetime
def test_conf_datetime_subset_response(api):
    assert time_of(api, 'subset=time("2024-01-01T01:00:00Z":"2024-01-01T07:00:00Z")') == MORNING
    api.refusal(f'{MAP}&subset=time("2024-01-01T01:00:00Z":"2024-01-01T05:00:00Z")', 404)


@datetime
@pytest.mark.parametrize("axis", ["time", "Time", "t", "T", "datetime"])
def test_conf_datetime_axis(api, axis):
    assert time_of(api, f'subset={axis}("{NIGHT}")') == NIGHT


@datetime
@general
@pytest.mark.parametrize("elevation", [0, 500, 1000])
@pytest.mark.parametrize("time", WEATHER)
def test_conf_datetime_map_success(api, time, elevation):
    assert shown(api, f"datetime={time}&subset=elevation({elevation})") == (time, elevation)


@general
def test_conf_general_subsetting_uniform_additional_dimensions(api, schemas):
    collection = api.json("/collections/weather")
    schemas.check("collection", collection)
    elevation = collection["extent"]["elevation"]
    assert elevation["interval"] == [[0, 1000]]
    assert elevation["grid"] == {"cellsCount": 3, "coordinates": [0, 500, 1000]}
    assert elevation["definition"].startswith("http")


@general
def test_conf_general_subsetting_subset_definition(api):
    for text, value in {"500": 500, "5e2": 500, "0:700": 500, "*:0": 0, "600:*": 1000}.items():
        assert shown(api, f"subset=elevation({text})") == (NOON, value), text
    assert "elevation" in api.refusal(f"{MAP}&subset=pressure(500)")
    for missing in ("2000", "-9:-1", "250"):
        assert "0, 500, 1000" in api.refusal(f"{MAP}&subset=elevation({missing})", 404)
    assert "number" in api.refusal(f"{MAP}&subset=elevation(high)")
    assert "lower" in api.refusal(f"{MAP}&subset=elevation(1000:0)")
    joined = api.map("weather", "subset=Lat(0:9),elevation(500)&subset=Lon(0:9)&width=4")
    assert (joined.bbox, joined.middle[:3]) == ((0, 0, 9, 9), WEATHER[NOON][500])


@general
def test_each_dimension_goes_upstream_under_its_wms_name(upstream, make_app, schemas):
    dimensions = (
        '<Dimension name="time" units="ISO8601">2020-01-01/2020-12-31/P1D</Dimension>'
        '<Dimension name="elevation" units="m" default="0">0/1000/100</Dimension>'
        '<Dimension name="Band" units="" default="red">red,near infrared</Dimension>'
    )
    api = MapClient(make_app(script_wms(upstream, layer("scene", dimensions))))
    schemas.check("collection", api.json("/collections/scene"))
    api.map("scene", f'{VIEW}&datetime=2020-02&subset=elevation(0:250),band("near infrared")')
    (sent,) = upstream.received(request="GetMap")
    values = [sent.param(name) for name in ("TIME", "ELEVATION", "DIM_BAND")]
    assert values == ["2020-02-29", "200", "near infrared"]
    assert "red" in api.refusal("/collections/scene/map?subset=band(blue)", 404)


@general
def test_the_datasets_extent_spans_the_dimensions_of_its_collections(upstream, make_app, schemas):
    def measured(name, year, levels):
        return layer(
            name,
            f'<Dimension name="time" units="ISO8601">{year}-01-01</Dimension>',
            f'<Dimension name="elevation" units="m">{levels}</Dimension>',
        )

    url = script_wms(upstream, measured("a", 2021, "0,90"), measured("b", 2019, "50,700"))
    extent = MapClient(make_app(url)).json("/")["extent"]
    schemas.check("collection", {"id": "dataset", "links": [], "extent": extent})
    assert extent["temporal"]["interval"] == [["2019-01-01T00:00:00Z", "2021-01-01T00:00:00Z"]]
    assert extent["elevation"]["interval"] == [[0, 700]]
