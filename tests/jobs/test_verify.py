import io
import json

import numpy as np
import pytest
import requests
from click.testing import CliRunner
from PIL import Image, ImageFilter

from facade.cli.main import main
from facade.jobs.verify import data, pictures
from tests.support.documents import layer, script_wms
from tests.support.pictures import flat_image
from tests.support.processes import write_config
from tests.support.scripted import Answer

SWISS_CORNER = "2420000.000000 1350000.000000"


def verify(*arguments):
    result = CliRunner().invoke(main, ["verify", "--json", *map(str, arguments)])
    assert isinstance(result.exception, SystemExit | None), result.exception
    found = {entry["id"]: entry for entry in json.loads(result.stdout)["collections"]}
    return result.exit_code, found


def checks(entry, status):
    return {c["check"]: c["detail"] for c in entry["checks"] if c["status"] == status}


def test_the_rig_passes_every_kind_of_check(rig, tmp_path):
    entry = {"wms": rig["RIG_WMS"], "wfs": rig["RIG_WFS"], "wmts": rig["RIG_WMTS_KVP"]}
    config = write_config(tmp_path, entry, collections={"elevation": {"coverage": True}})
    code, found = verify("--config", config, "--html", tmp_path / "page.html")
    assert {entry["status"] for entry in found.values()} == {"passed"}, found
    assert (code, len(found)) == (0, 11)
    assert checks(found["countries"], "passed").keys() >= {
        *("tile in SwissLV95", "WMTS against WMS in SwissLV95", "map", "legend"),
        *("feature info", "features", "SwissLV95 against WebMercatorQuad"),
    }
    assert "values" in checks(found["elevation"], "passed")
    assert "vector tile" in checks(found["vector"], "passed")
    assert (tmp_path / "page.html").read_text().count("<img") > 100
    assert not (tmp_path / "state").exists()


@pytest.mark.parametrize("name", ["RIG_WMS_LIMITED", "RIG_WMTS_REST", "RIG_WMTS_STATIC"])
def test_each_single_service_passes(rig, name):
    code, found = verify(rig[name], "--collection", "dots")
    assert code == 0, found
    assert "map" in checks(found["dots"], "passed")


def test_a_key_is_sent_and_never_shown(rig, tmp_path):
    entry = {"url": rig["RIG_WMS_KEY"], "params": {"key": "rig-key-123"}}
    tokens = [{"token": "a-clients-own-token"}]
    config = write_config(tmp_path, entry, access={"tokens": tokens})
    page = tmp_path / "page.html"
    code, found = verify("--config", config, "--collection", "countries", "--html", page)
    assert code == 0, found
    assert "rig-key-123" not in page.read_text() + str(found)


@pytest.mark.parametrize("corner", ["2430000 1350000", "2420000 1450000"])
def test_a_misplaced_grid_fails(rig, upstream, corner):
    def relayed(seen):
        answer = requests.get(rig["RIG_BASE"] + seen.target, timeout=60)
        body = answer.content.replace(rig["RIG_BASE"].encode(), upstream.url.encode())
        body = body.replace(SWISS_CORNER.encode(), corner.encode())
        return Answer(body, answer.headers["Content-Type"], answer.status_code)

    upstream.on(relayed, "/mapcache")
    code, found = verify(f"{upstream.url}/mapcache/wmts", "--collection", "countries")
    assert code == 1
    assert list(checks(found["countries"], "failed")) == ["SwissLV95 against WebMercatorQuad"]


def test_a_wms_with_the_wrong_axis_order_fails_until_the_config_says_so(rig, upstream, tmp_path):
    def east_first(seen):
        query = seen.query
        box = next((name for name in query if name.upper() == "BBOX"), None)
        if box and seen.param("CRS") == "EPSG:4326":
            west, south, east, north = query[box].split(",")
            query[box] = f"{south},{west},{north},{east}"
        answer = requests.get(rig["RIG_WMS"], query, timeout=60)
        body = answer.content.replace(rig["RIG_BASE"].encode(), upstream.url.encode())
        return Answer(body.replace(b"<CRS>CRS:84</CRS>", b""), answer.headers["Content-Type"])

    upstream.on(east_first, "/mapserver")
    url = f"{upstream.url}/mapserver"
    assert verify(url, "--collection", "earth")[0] == 1
    config = write_config(tmp_path, {"wms": url, "repairs": {"wms": {"axis_order": "east-first"}}})
    assert verify("--config", config, "--collection", "earth")[0] == 0


@pytest.mark.parametrize(
    "answer",
    [
        Answer("down", "text/plain", 500),
        Answer(
            "<ServiceExceptionReport><ServiceException>No</ServiceException></ServiceExceptionReport>"
        ),
        Answer(flat_image((1, 2, 3))[:200], "image/png"),
    ],
)
def test_a_broken_upstream_fails(upstream, answer):
    url = script_wms(upstream, layer("good"), layer("bad"))
    upstream.on(answer, request="GetMap", layers="bad")
    code, found = verify(url)
    assert (code, found["good"]["status"], found["bad"]["status"]) == (1, "passed", "failed")


def test_a_blank_layer_is_unproven_although_its_legend_agrees(upstream):
    def nothing(seen):
        size = int(seen.param("WIDTH")), int(seen.param("HEIGHT"))
        return Answer(flat_image((0, 0, 0, 0), size), "image/png")

    style = (
        "<Style><Name>s</Name><Title>s</Title><LegendURL><Format>image/png</Format>"
        f'<OnlineResource xlink:href="{upstream.url}/legend.png"/></LegendURL></Style>'
    )
    url = script_wms(upstream, layer("empty", style, box=(7, 46, 8, 47)))
    upstream.on(Answer(flat_image((200, 0, 0), (20, 20)), "image/png"), "/legend.png")
    upstream.on(nothing, request="GetMap")
    code, found = verify(url)
    assert (code, found["empty"]["status"]) == (1, "unproven")
    assert list(checks(found["empty"], "passed")) == ["legend"]
    assert verify(url, "--allow-unproven")[0] == 0


def test_our_own_grids_agreeing_proves_nothing_without_the_upstreams_word(rig, monkeypatch):
    monkeypatch.setattr("facade.jobs.verify.witness.WebMapService", lambda *_, **__: 1 / 0)
    code, found = verify(rig["RIG_WMS"], "--collection", "earth")
    assert (code, found["earth"]["status"]) == (1, "unproven")
    assert list(checks(found["earth"], "passed")) == ["WorldCRS84Quad against WebMercatorQuad"]


def test_an_upstream_that_is_down_fails(upstream):
    code, found = verify(script_wms(upstream, layer("good")), f"{upstream.url}/gone")
    assert (code, found["(upstream upstream2)"]["status"]) == (1, "failed")


def test_the_table_and_the_page_show_a_sample_and_keep_text_as_text(upstream):
    url = script_wms(upstream, *(layer(f"l{n}") for n in range(4)), title="<script>x</script>")
    table = CliRunner().invoke(main, ["verify", url, "--sample", "2"]).stdout
    assert "2 passed, 0 failed, 0 unproven." in table
    page = CliRunner().invoke(main, ["verify", url, "--sample", "1", "--html"]).stdout
    assert page.startswith("<!DOCTYPE html>")
    assert "&lt;script&gt;x" in page


def clouds(seed):
    noise = np.random.default_rng(seed).integers(0, 2, (40, 40), np.uint8) * 255
    return Image.fromarray(noise).resize((320, 320)).filter(ImageFilter.SMOOTH).convert("RGBA")


@pytest.mark.parametrize(
    ("seed", "shift", "words"),
    [(1, 1, "same place, within"), (1, 5, "5 pixels apart"), (2, 0, "do not show")],
)
def test_a_shift_is_measured(seed, shift, words):
    one, other = clouds(1).crop((0, 0, 256, 256)), clouds(seed).crop((shift, 0, 256 + shift, 256))
    assert words in pictures.same_place(one, other).detail


def test_a_small_mark_in_the_wrong_place_is_not_an_equal_picture():
    one, other = (Image.new("RGBA", (256, 256)) for _ in range(2))
    one.paste("red", (10, 10, 15, 15))
    other.paste("red", (11, 10, 16, 15))
    assert pictures.same_picture(one, other).verdict == "failed"


def test_other_values_fail():
    import tifffile

    def tiff(offset):
        tifffile.imwrite(file := io.BytesIO(), np.arange(64.0).reshape(8, 8) + offset)
        return file.getvalue()

    assert data.same_values(tiff(0), tiff(1)).verdict == "failed"
    ours = [{"properties": {"name": "Zürich & Co", "people": 12.0}}]
    assert data.same_features(ours, "<n>Zürich &amp; Co</n><p>12</p>").verdict == "passed"
    assert data.same_features(ours, "<n>Zürich &amp; Co</n><p>120</p>").verdict == "failed"
    assert data.same_features([], '{"features": [{}]}').verdict == "failed"
