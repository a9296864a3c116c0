"""The worked examples of Annex B of OGC API - Maps, with the figures that it prints."""

import pytest

SCALE = "scale-denominator=10000000"
MERCATOR = "crs=[EPSG:3395]"


def test_b_3_a_centre_its_bbox_and_its_subset_give_one_map(api):
    centered = api.map("countries", "center=0,51.5&scale-denominator=8000&height=512")
    assert centered.size == (512, 512)
    west, south, east, north = centered.bbox
    for area in (
        f"bbox={west},{south},{east},{north}",
        f"subset=Lat({south}:{north}),Lon({west}:{east})",
    ):
        same = api.map("countries", f"{area}&width=512&height=512")
        assert (same.bbox, same.middle) == (centered.bbox, centered.middle)


def test_b_7_the_crs_decides_the_axis_order_and_the_box(over_wms):
    # The server of this example works with the ellipsoid, and so differs a little.
    query = "center=0,51.5&scale-denominator=20000000"
    assert over_wms.map("dots", f"{query}&crs=[EPSG:4326]").bbox == pytest.approx(
        (25.729221, -28.573112, 77.270779, 28.573112), rel=0.003
    )
    assert over_wms.map("dots", f"{query}&{MERCATOR}").bbox == pytest.approx(
        (-4596385.263861, 2080129.089271, 4596385.263861, 11273386.415933), abs=15_000
    )


@pytest.mark.parametrize("area", ["subset=Lat(30:50),Lon(0:30)", "bbox=0,30,30,50"])
def test_b_8_1_dimensions_in_plate_carree(api, area):
    picture = api.map("dots", f"{area}&{SCALE}&crs=[EPSG:4326]")
    assert (picture.size, picture.bbox) == ((1033, 795), (30, 0, 50, 30))


@pytest.mark.parametrize(
    "area",
    [
        "subset=E(0:3339584.72),N(3482189.09:6413524.59)&subset-crs=[EPSG:3395]",
        "bbox=0,3482189.09,3339584.72,6413524.59&bbox-crs=[EPSG:3395]",
    ],
)
def test_b_8_2_dimensions_in_world_mercator(api, area):
    assert api.map("dots", f"{area}&{SCALE}&{MERCATOR}").size == (904, 793)


@pytest.mark.parametrize(
    ("crs", "expected"),
    [
        ("", (-2.732116, 32.231514, 27.716516, 51.548886)),
        ("&crs=[EPSG:4326]", (32.231514, -2.732116, 51.548886, 27.716516)),
    ],
)
def test_b_9_1_bounding_box_in_plate_carree(api, crs, expected):
    query = f"center=41.8902,12.4922&center-crs=[EPSG:4326]&{SCALE}&width=1024&height=768{crs}"
    picture = api.map("dots", query)
    assert picture.bbox == pytest.approx(expected, abs=1e-6)
    assert picture.error("athens") <= 1.5


def test_b_9_2_bounding_box_in_world_mercator(api):
    center = "center=1390625.34,5116008.23&center-crs=[EPSG:3395]"
    picture = api.map("dots", f"{center}&{SCALE}&{MERCATOR}&width=1024&height=768")
    assert picture.bbox == pytest.approx((-535154.34, 3671673.47, 3316405.02, 6560342.99), abs=0.1)
