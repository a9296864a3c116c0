"""Annex A of OGC API - Maps: png, jpeg, jpegxl, tiff, svg and html; and WebP and negotiation."""

import base64
import io

import imagecodecs
import lxml.html
import numpy as np
import pytest
import tifffile
from lxml import etree

from tests.support.gdal import gdal_info
from tests.support.map_client import AFRICA, EUROPE, MapClient, maps_class
from tests.support.pictures import rgba
from tests.support.scripted import Answer
from tests.support.wms_documents import document, layer

VIEW = "bbox=-30,20,30,60&width=120&height=80"
MAP = f"/collections/countries/map?{VIEW}"
GERMANY, ALGERIA, SEA = (18, 80), (66, 64), (30, 10)  # Rows and columns.


def check_colors(pixels, tolerance=0):
    assert pixels.shape[:2] == (80, 120)
    assert pixels[GERMANY][:3].tolist() == pytest.approx(EUROPE[:3], abs=tolerance)
    assert pixels[ALGERIA][:3].tolist() == pytest.approx(AFRICA[:3], abs=tolerance)


def body(api, media_type, url=MAP):
    response = api.get(url, accept=media_type)
    assert response.mimetype == media_type.partition(";")[0]
    return response.data


@maps_class("png")
def test_conf_png_content(api):
    png = body(api, "image/png")
    assert png.startswith(b"\x89PNG")
    check_colors(rgba(png))
    assert rgba(png)[SEA][3] == 0
    assert api.map("countries", "bbox=9,50,11,52&width=8").middle == EUROPE


@maps_class("jpeg")
def test_conf_jpeg_content(api):
    jpeg = body(api, "image/jpeg")
    assert jpeg.startswith(b"\xff\xd8")
    check_colors(rgba(jpeg), 16)


@maps_class("jpegxl")
def test_conf_jpegxl_content(api):
    pixels = imagecodecs.jpegxl_decode(body(api, "image/jxl"))
    check_colors(pixels, 16)
    assert pixels[SEA][3] == 0


def test_webp(api):
    webp = body(api, "image/webp")
    assert webp[8:12] == b"WEBP"
    check_colors(rgba(webp), 16)
    assert rgba(webp)[SEA][3] == 0


@maps_class("tiff")
@pytest.mark.parametrize("media_type", ["image/tiff", "image/tiff; application=geotiff"])
def test_conf_tiff_content(api, media_type):
    with tifffile.TiffFile(io.BytesIO(body(api, media_type))) as tiff:
        (page,) = tiff.pages
        assert page.photometric == tifffile.PHOTOMETRIC.RGB
        check_colors(page.asarray())


@maps_class("tiff")
@pytest.mark.parametrize(
    ("query", "name"),
    [
        ("crs=[EPSG:4326]", "WGS 84"),
        ("crs=[EPSG:3035]", "LAEA"),
        ("crs-proj-method=[epsg-method:9840]&crs-proj-center=Lat(40),Lon(0)", "Orthographic"),
    ],
)
def test_rec_tiff_geotiff(over_wms, tmp_path, query, name):
    picture = over_wms.picture(f"{MAP}&f=tiff&{query}")
    info = gdal_info(tmp_path / "map.tif", picture.response.data)
    corners = info["cornerCoordinates"]
    box = picture.box if "Content-Crs" in picture.headers else picture.bbox
    assert (*corners["lowerLeft"], *corners["upperRight"]) == pytest.approx(box, abs=0.01)
    assert name in info["coordinateSystem"]["wkt"]


@maps_class("svg")
def test_conf_svg_content(api):
    svg = etree.fromstring(body(api, "image/svg+xml"))
    assert svg.tag == "{http://www.w3.org/2000/svg}svg"
    assert [svg.get(name) for name in ("width", "height", "viewBox")] == ["120", "80", "0 0 120 80"]
    (embedded,) = svg.xpath("//@*[local-name()='href']")
    check_colors(rgba(base64.b64decode(embedded.removeprefix("data:image/png;base64,"))))


@maps_class("svg")
def test_the_upstreams_own_svg_is_served_so_that_no_script_can_run(upstream, make_app):
    formats = ("image/png", "image/svg+xml")
    upstream.on(Answer(document(layer("a"), url=upstream.url, formats=formats)))
    own = '<svg xmlns="http://www.w3.org/2000/svg"><circle r="7"/><script>alert(1)</script></svg>'
    upstream.on(Answer(own, "image/svg+xml"), format="image/svg+xml")
    response = MapClient(make_app({"wms": upstream.url})).get(f"/collections/a/map.svg?{VIEW}")
    assert '<circle r="7"/>' in response.text
    policy = response.headers["Content-Security-Policy"].split("; ")
    assert {"sandbox", "default-src 'none'"} <= set(policy)


@maps_class("html")
def test_conf_html_content(api):
    page = lxml.html.fromstring(body(api, "text/html"))
    (image,) = page.xpath("//img[contains(@src, '/countries/map')]/@src")
    check_colors(api.picture(image).pixels)


@pytest.mark.parametrize(
    ("ending", "accept", "media_type"),
    [
        ("?", "*/*", "image/png"),
        ("?", "image/*", "image/png"),
        ("?", "image/png;q=0.5, image/jpeg", "image/jpeg"),
        ("?", "image/png;q=0, */*", "image/jpeg"),
        ("?", "text/html,application/xhtml+xml,image/webp,*/*;q=0.8", "text/html"),
        (".jpg?", "image/png", "image/jpeg"),
        (".webp?", "", "image/webp"),
        ("?f=JPG&", "image/png", "image/jpeg"),
        ("?f=image/svg+xml&", "", "image/svg+xml"),
        (".png?f=jxl&", "", "image/jxl"),
    ],
)
def test_the_format_is_chosen_by_f_then_extension_then_accept(over_wms, ending, accept, media_type):
    response = over_wms.get(f"/collections/dots/map{ending}width=8", accept)
    assert response.mimetype == media_type
    assert ("Accept" in response.vary) == (ending == "?")


def test_a_format_that_is_not_offered_is_refused_with_those_that_are(over_wms):
    assert "png, jpeg" in over_wms.refusal("/map?f=bmp")
    assert "png, jpeg" in over_wms.refusal("/map.bmp", 404)
    assert "image/png" in over_wms.get("/map", "application/pdf", 406).json["detail"]


def test_a_relayed_map_and_one_that_we_encode_look_the_same(over_wms):
    opaque = f"{MAP}&bgcolor=navy"
    png, tiff = body(over_wms, "image/png", opaque), body(over_wms, "image/tiff", opaque)
    difference = np.abs(rgba(png).astype(int) - rgba(tiff))
    assert difference.mean() < 1
