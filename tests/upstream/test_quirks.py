"""What servers do in live traffic, seen through the whole app."""

import gzip
import io

import pytest
from PIL import Image

from tests.support import wms_documents, wmts_documents
from tests.support.faults import PAGE, exception_report, redirect
from tests.support.pictures import flat_image, rgba
from tests.support.scripted import Answer

GREEN = (10, 200, 30)
TILE = "/collections/roads/map/tiles/WebMercatorQuad/1/0/0"
MOSAIC = "/collections/roads/map.png?crs=[EPSG:3857]&bbox=-180,-85,180,85&width=512&height=512"
OUT_OF_RANGE = '<ExceptionReport><Exception exceptionCode="TileOutOfRange"/></ExceptionReport>'


def green_map(seen):
    size = int(seen.param("width")), int(seen.param("height"))
    return Answer(flat_image(GREEN, size), "image/png")


def palette_tile():
    """Green on the left; on the right, a red that tRNS makes clear."""
    image, file = Image.new("P", (256, 256), 1), io.BytesIO()
    image.putpalette([*GREEN, 255, 0, 0])
    image.paste(0, (0, 0, 128, 256))
    image.save(file, "PNG", transparency=1)
    return Answer(file.getvalue(), "image/png")


@pytest.fixture
def tiled(upstream, make_app):
    upstream.on(Answer(flat_image(GREEN), "image/png"))
    upstream.on(Answer(wmts_documents.document()), request="GetCapabilities")
    return make_app({"wmts": upstream.url, "retries": 0}).test_client()


@pytest.fixture
def drawn(upstream, make_app):
    def start(settings=None, **traits):
        text = wms_documents.document(wms_documents.layer("roads"), **traits)
        upstream.on(green_map)
        upstream.on(Answer(text), request="GetCapabilities")
        return make_app({"wms": f"{upstream.url}/old?Map=a.map", **(settings or {})}).test_client()

    return start


@pytest.mark.parametrize("label", [None, "application/octet-stream", "image/png", "text/html"])
def test_a_tile_is_known_by_its_bytes_and_converted_to_the_format_asked_for(upstream, tiled, label):
    jpeg = flat_image(GREEN, format="JPEG")
    upstream.on(Answer(jpeg, label), request="GetTile")
    for format in ("png", "jpeg"):
        answer = tiled.get(f"{TILE}?f={format}")
        true_type = Image.open(io.BytesIO(answer.data)).get_format_mimetype()
        assert answer.mimetype == true_type == f"image/{format}"


@pytest.mark.parametrize(
    "nothing",
    [
        Answer(PAGE, "text/html", 404),
        Answer(status=204),
        Answer(content_type="image/png"),
        Answer(OUT_OF_RANGE),
        Answer(OUT_OF_RANGE, status=400),
        Answer(flat_image((0, 0, 0, 0), (1, 1)), "image/png"),
    ],
)
def test_an_empty_tile_is_a_clear_gap_among_the_others(upstream, tiled, nothing):
    upstream.on(nothing, tilerow="0", tilecol="0")
    pixels = rgba(tiled.get(MOSAIC).data)
    assert (pixels[100, 100, 3], *pixels[400, 400]) == (0, *GREEN, 255)
    assert not rgba(tiled.get(f"{TILE}.png").data)[..., 3].any()


@pytest.mark.parametrize(
    "failure",
    [Answer(status=500), Answer(exception_report()), Answer("bad level", "text/plain", 400)],
)
def test_a_failed_tile_is_never_a_gap_and_is_not_kept(upstream, tiled, failure):
    upstream.on(failure, tilerow="0", tilecol="0")
    answer = tiled.get(MOSAIC)
    assert (answer.status_code, answer.headers["Cache-Control"]) == (502, "no-store")
    upstream.on(Answer(flat_image(GREEN), "image/png"), request="GetTile")
    assert (rgba(tiled.get(MOSAIC).data) == (*GREEN, 255)).all()


def test_the_clear_part_of_a_palette_tile_stays_clear_or_takes_the_background(upstream, tiled):
    upstream.on(palette_tile(), request="GetTile")
    pixels = rgba(tiled.get(MOSAIC).data)
    assert (*pixels[50, 50], pixels[50, 200, 3]) == (*GREEN, 255, 0)
    flat = rgba(tiled.get(MOSAIC.replace(".png", ".jpg") + "&bgcolor=0x0000FF").data)
    assert flat[50, 200, :3].tolist() == pytest.approx([0, 0, 255], abs=4)


@pytest.mark.parametrize(("stated", "cap"), [("<MaxWidth>500</MaxWidth>", 500), ("", 2048)])
def test_a_wide_map_is_split_and_asked_in_a_listed_crs(upstream, drawn, stated, cap):
    client = drawn(service=stated)
    view = "crs=[EPSG:3857]&bbox=0,0,50,1&width=2500&height=50"
    assert (rgba(client.get(f"/collections/roads/map.png?{view}").data) == (*GREEN, 255)).all()
    asked = upstream.received(request="GetMap")
    assert {(seen.query["CRS"], seen.query["Map"]) for seen in asked} == {("EPSG:4326", "a.map")}
    assert max(int(seen.query["WIDTH"]) for seen in asked) <= cap


def test_a_gatekeeper_is_satisfied_on_every_call(upstream, drawn):
    def gatekeeper(seen):
        headers = seen.headers
        if "python" in headers["User-Agent"].lower() or not headers["Referer"]:
            return Answer(status=403)
        if "gzip" not in headers["Accept-Encoding"]:
            return Answer(status=406)
        if seen.path == "/old":
            return redirect(seen.target.replace("/old", "/new"), 301)
        packed = gzip.compress(green_map(seen).body)
        return Answer(packed, "image/png", headers={"Content-Encoding": "gzip"})

    client = drawn({"headers": {"Referer": "https://example.org/"}})
    upstream.on(gatekeeper, request="GetMap")
    assert (rgba(client.get(f"{TILE}.png").data) == (*GREEN, 255)).all()


def test_a_second_question_mark_is_not_part_of_a_value():
    text = wms_documents.document(wms_documents.layer("a"), url=f"{wms_documents.URL}?map=a.map?")
    assert wms_documents.only(text).wms.endpoint.map_url.endswith("?map=a.map")


def test_the_german_name_of_a_utm_zone_is_known_and_sent_back(upstream, drawn):
    client = drawn(offered=["urn:adv:crs:ETRS89_UTM32"])
    assert client.get("/collections/roads/map.png?bbox=8,49,9,50&width=64").status_code == 200
    asked = upstream.seen[-1]
    assert asked.param("crs") == "urn:adv:crs:ETRS89_UTM32"
    assert float(asked.param("bbox").split(",")[2]) == pytest.approx(500_000, abs=5000)


def test_a_layer_without_a_link_has_the_only_set():
    text = wmts_documents.document().replace(wmts_documents.link(), "")
    assert "TILEMATRIXSET=grid" in wmts_documents.tile_url(wmts_documents.read(text))


def test_a_simple_profile_template_is_used_for_want_of_another():
    url = f"{wmts_documents.URL}/{{TileMatrix}}/{{TileCol}}/{{TileRow}}.png"
    layer = wmts_documents.layer(wmts_documents.template(url, resource="simpleProfileTile"))
    service = wmts_documents.read(wmts_documents.document(layer, gets=[]))
    assert wmts_documents.tile_url(service).endswith("/2/3/1.png")
