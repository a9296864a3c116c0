import pytest

from facade.model.box import Box
from facade.model.crs import CRS84, EPSG_4326, WEB_MERCATOR, Crs
from facade.model.errors import NotFound
from facade.model.formats import Format
from facade.model.legends import has_legend
from facade.model.requests import Layer, View
from facade.upstream.urls import split_url
from facade.upstream.wms.calls import get_feature_info, get_legend, get_map
from tests.support.wms_documents import (
    URL,
    box,
    crs,
    document,
    extent,
    is_warned,
    layer,
    only,
    read,
    style,
)

LAEA = Crs("EPSG:3035")
BOX = Box(8, 47, 9, 48)
VIEW = View(CRS84, BOX, 30, 20)
DRAWN = f"{URL}?request=GetLegendGraphic&layer="


def sent(*layers, view=VIEW, format=Format.PNG, **options):
    asked = [one if isinstance(one, Layer) else Layer.of(one) for one in layers]
    return dict(get_map(asked, view, format, **{"transparent": True, **options}).params)


def test_get_map_is_spelt_as_strict_servers_want():
    assert sent(only(document(layer("Main roads/1")))) == {
        "SERVICE": "WMS",
        "VERSION": "1.3.0",
        "REQUEST": "GetMap",
        "EXCEPTIONS": "XML",
        "LAYERS": "Main roads/1",
        "STYLES": "",
        "CRS": "EPSG:4326",
        "BBOX": "47,8,48,9",
        "WIDTH": "30",
        "HEIGHT": "20",
        "FORMAT": "image/png",
        "TRANSPARENT": "TRUE",
    }


@pytest.mark.parametrize(
    ("version", "offered", "asked", "repairs", "expected"),
    [
        ("1.3.0", ["EPSG:4326", "CRS:84"], EPSG_4326, {}, "CRS=CRS:84 8,47,9,48"),
        ("1.1.1", ["CRS:84", "EPSG:4326"], CRS84, {}, "SRS=EPSG:4326 8,47,9,48"),
        ("1.3.0", ["EPSG:4258"], Crs("EPSG:4258"), {}, "CRS=EPSG:4258 47,8,48,9"),
        ("1.3.0", ["EPSG:3035"], LAEA, {}, "CRS=EPSG:3035 47,8,48,9"),
        ("1.1.0", ["EPSG:3035"], LAEA, {}, "SRS=EPSG:3035 8,47,9,48"),
        ("1.3.0", ["EPSG:900913"], WEB_MERCATOR, {}, "CRS=EPSG:900913 8,47,9,48"),
        ("1.3.0", ["EPSG:3035"], LAEA, {"axis_order": "only-4326"}, "CRS=EPSG:3035 8,47,9,48"),
        ("1.3.0", ["EPSG:4326"], CRS84, {"axis_order": "only-4326"}, "CRS=EPSG:4326 47,8,48,9"),
        ("1.3.0", ["EPSG:4326"], CRS84, {"axis_order": "east-first"}, "CRS=EPSG:4326 8,47,9,48"),
        ("1.3.0", ["CRS:84", "EPSG:4326"], CRS84, {"version": "1.1.1"}, "SRS=EPSG:4326 8,47,9,48"),
    ],
)
def test_axis_order_follows_version_crs_and_override(version, offered, asked, repairs, expected):
    found = only(document(layer("a"), version=version, offered=offered), **repairs)
    params = sent(found, view=View(asked, BOX, 1, 1))
    (name,) = {"CRS", "SRS"} & set(params)
    assert f"{name}={params[name]} {params['BBOX']}" == expected


def test_layers_are_asked_together_in_a_spelling_that_all_list():
    layers = read(document(layer("a", crs("CRS:84")), layer("b"))).collections
    assert (sent(*layers)["CRS"], sent(*layers)["BBOX"]) == ("EPSG:4326", "47,8,48,9")


@pytest.mark.parametrize(
    ("code", "easting_first"),
    [("EPSG:4326", (5, 45, 11, 48)), ("EPSG:3035", (3.9e6, 2.4e6, 4.4e6, 2.8e6))],
)
def test_a_crs_that_is_written_the_wrong_way_round_is_avoided(code, easting_first):
    content = extent(5, 45, 11, 48) + box(code, *easting_first)
    layers = layer("a", crs("EPSG:3857"), content), layer("b", crs(code))
    text = document(*layers, offered=[code])
    service = read(text)
    assert [Crs(code) in found.wms.crs for found in service.collections] == [False, True]
    assert is_warned(service, code, "axis_order")
    assert Crs(code) in read(text, axis_order="standard").collections[0].wms.crs


def test_numbers_have_no_exponent():
    view = View(CRS84, Box(-0.0, 1e-7, 2.5e-5, 0.1), 1, 1)
    assert sent(only(document(layer("a"))), view=view)["BBOX"] == "0.0000001,0,0.1,0.000025"


def test_a_jpeg_is_opaque_on_the_background_colour():
    params = sent(only(document(layer("a"))), format=Format.JPEG, background=(0, 10, 255))
    assert (params["TRANSPARENT"], params["BGCOLOR"]) == ("FALSE", "0x000AFF")


def test_dimensions_become_time_elevation_and_dim_parameters():
    dimensions = {"time": "2020-01-01", "Elevation": "5", "run": "a", "DIM_band": "red"}
    content = (f'<Dimension name="{name}">{v}</Dimension>' for name, v in dimensions.items())
    params = sent(only(document(layer("a", *content))))
    names = ("TIME", "ELEVATION", "DIM_RUN", "DIM_BAND")
    assert [params[name] for name in names] == list(dimensions.values())


@pytest.mark.parametrize(
    ("product", "repairs", "added"),
    [
        ("mapserver", {}, {"MAP_RESOLUTION": "181"}),
        ("geoserver", {}, {"FORMAT_OPTIONS": "dpi:181"}),
        ("qgis", {}, {"DPI": "181"}),
        (None, {}, {}),
        ("qgis", {"dpi_params": {"RES": "{dpi}dpi"}}, {"RES": "181dpi"}),
    ],
)
def test_the_resolution_is_sent_in_the_products_own_parameter(product, repairs, added):
    found = only(document(layer("a"), product=product), **repairs)
    assert sent(found, mm_per_pixel=0.14) == sent(found) | added


def test_errors_are_not_asked_for_in_a_format_that_the_server_lacks():
    listed = "<Exception><Format>text/plain</Format></Exception>"
    assert "EXCEPTIONS" not in sent(only(document(layer("a"), capability=listed)))


def test_wms_1_0_has_names_of_its_own():
    found = only(
        '<WMT_MS_Capabilities version="1.0.0"><Capability><Request><Map><Format><GIF/><PNG/>'
        f'</Format><DCPType><HTTP><Get onlineResource="{URL}?wms=World&amp;"/></HTTP></DCPType>'
        "</Map></Request><Layer><Name>a</Name><SRS>EPSG:4326</SRS></Layer></Capability>"
        "</WMT_MS_Capabilities>"
    )
    params = sent(found)
    assert [params[name] for name in ("WMTVER", "REQUEST", "FORMAT")] == ["1.0.0", "map", "PNG"]
    assert split_url(found.wms.endpoint.map_url).param("wms") == "World"


@pytest.mark.parametrize(("version", "names"), [("1.3.0", "IJ"), ("1.1.1", "XY")])
def test_feature_info_repeats_the_map_request(version, names):
    found = only(document(layer("a"), version=version, info=["text/xml"]))
    params = dict(get_feature_info([Layer.of(found)], VIEW, 3, 4, "text/xml", 5).params)
    assert [params[name] for name in (*names, "QUERY_LAYERS", "STYLES")] == ["3", "4", "a", ""]
    assert (params["FEATURE_COUNT"], params["BBOX"]) == ("5", sent(found)["BBOX"])


@pytest.mark.parametrize(
    ("product", "names", "repairs", "expected"),
    [
        ("mapserver", ["x", "y"], {}, {"default": "", "x": "x", "y": "y"}),
        ("mapserver", ["x", "y"], {"first_style_is_default": True}, {"x": "", "y": "y"}),
        ("geoserver", ["x", "default"], {}, {"x": "", "default": "default"}),
        (None, ["x", "Default"], {}, {"Default": "", "x": "x"}),
        (None, ["x", "x", "a,b"], {}, {"x": ""}),
        (None, ["x", ""], {}, {"default": "", "x": "x"}),
        ("sci-wms", ["x", "y"], {}, {"x": "x", "y": "y"}),
    ],
)
def test_the_first_style_is_the_servers_real_default(product, names, repairs, expected):
    found = only(document(layer("a", *map(style, names)), product=product), **repairs)
    styles = [(s.id, sent(Layer.of(found, s))["STYLES"]) for s in found.styles]
    assert styles == list(expected.items())


def test_styles_line_up_with_their_layers():
    a, b = read(document(layer("a"), layer("b", style("x"), style("y")))).collections
    assert sent(a, Layer.of(b, b.style("y")))["STYLES"] == ",y"


@pytest.mark.parametrize("product", ["mapserver", "geoserver", "qgis"])
def test_a_member_does_not_get_a_group_style_that_the_product_would_refuse(product):
    text = document(layer("g", style("of-group"), layer("a")), product=product)
    assert only(text).styles == ()
    assert [s.id for s in only(text, inherits_styles=True).styles] == ["default", "of-group"]


def legend_query(collection, style=None):
    call = get_legend(Layer.of(collection, style))
    return {name.lower(): value for name, value in (*split_url(call.url).params, *call.params)}


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("ch:Zürich Süd", f"{DRAWN}ch:Zürich Süd&format=image/png"),
        ("R&D #1", f"{DRAWN}R&D #1&format=image/png"),
        ("7", f"{URL}?request=GetLegendGraphic%26format=image/png%26layer=7"),
    ],
)
def test_a_legend_url_that_is_escaped_wrongly_is_mended(name, written):
    found = only(document(layer(name.replace("&", "&amp;"), style("s", written))))
    expected = {"request": "GetLegendGraphic", "layer": name, "format": "image/png"}
    assert legend_query(found) == expected


def test_an_unlisted_legend_is_drawn_on_request():
    found = only(document(layer("g", style("s", f"{DRAWN}g"), layer("a")), legends=True))
    query = legend_query(found, found.style("s"))
    assert [query[name] for name in ("layer", "style", "sld_version")] == ["a", "s", "1.1.0"]


def test_the_legend_of_the_added_default_style_names_no_style():
    found = only(document(layer("a", style("x", f"{DRAWN}a&STYLE=x"), style("y"))))
    assert legend_query(found) == {"request": "GetLegendGraphic", "layer": "a"}


def test_a_mapserver_raster_has_no_legend():
    found = only(document(layer("a"), product="mapserver", legends=True))
    assert not has_legend(found)
    with pytest.raises(NotFound, match="no legend"):
        get_legend(Layer.of(found))


def test_a_legend_on_another_host_needs_that_host_to_be_allowed():
    text = document(layer("a", style("s", "https://files.example.com/a.png")))
    service = read(text)
    assert not has_legend(service.collections[0])
    assert is_warned(service, "files.example.com", "allowed_hosts")
    allowed = only(text, {"allowed_hosts": ["files.example.com"]})
    assert get_legend(Layer.of(allowed)).url == "https://files.example.com/a.png"
