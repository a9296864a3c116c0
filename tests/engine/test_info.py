import json
import xml.etree.ElementTree as ElementTree

import pyproj
import pytest
import shapely

from facade.engine.info import feature_info, feature_info_as
from facade.model.box import Box
from facade.model.crs import Crs
from facade.model.errors import BadRequest, UpstreamError
from facade.model.requests import InfoRequest, Layer, View
from tests.support.rig import DOTS
from tests.support.runtimes import running
from tests.support.scripted import Answer
from tests.support.wms_documents import document, layer

JSON, GML = "application/json", "application/vnd.ogc.gml"


@pytest.fixture(scope="module")
def runtime(rig, tmp_path_factory):
    def wms(id, **repairs):
        return {"id": id, "wms": rig["RIG_WMS"], "repairs": {"wms": repairs}}

    upstreams = [
        wms("wms") | {"prefix": "wms."},
        wms("old", version="1.1.1", info_formats=[GML]),
        wms("text", info_formats=["text/plain"]),
        wms("laea", crs=["EPSG:3035"]),
        {"id": "limited", "wms": rig["RIG_WMS_LIMITED"]},
        {"id": "wmts", "wmts": rig["RIG_WMTS_KVP"]},
    ]
    with running(tmp_path_factory.mktemp("state"), *upstreams) as started:
        yield started


def question(runtime, *ids, at=(8, 47), crs="OGC:CRS84", cell=0.01, limit=1, choices=None):
    """About pixel 30, 70 of a view of 200 × 100 pixels."""
    x, y = pyproj.Transformer.from_crs("OGC:CRS84", crs, always_xy=True).transform(*at)
    box = Box(x - 30.5 * cell, y - 29.5 * cell, x + 169.5 * cell, y + 70.5 * cell)
    layers = tuple(Layer.of(runtime.catalog.collection(id), None, choices) for id in ids)
    return InfoRequest(layers, View(Crs(crs), box, 200, 100), 30, 70, limit)


def names(runtime, request):
    return [feature.properties["name"] for feature in feature_info(request, runtime.context())]


@pytest.mark.parametrize("source", ["wms", "old", "text", "laea", "limited", "wmts"])
@pytest.mark.parametrize(
    ("crs", "cell"),
    [("EPSG:4326", 0.01), ("EPSG:3857", 900), ("EPSG:2056", 400), ("EPSG:32632", 500)],
)
def test_a_dot_is_found_and_placed_from_any_source_in_any_crs(runtime, source, crs, cell):
    dot = next(dot for dot in DOTS if dot.region == "ch" and not dot.name.startswith("bern"))
    request = question(runtime, f"{source}.dots", at=(dot.lon, dot.lat), crs=crs, cell=cell)
    (feature,) = feature_info(request, runtime.context())
    assert feature.properties["name"] == dot.name
    if source != "text":
        assert feature.geometry.distance(shapely.Point(dot.lon, dot.lat)) < 1e-4


def test_a_turned_view_is_asked_about_the_place_that_it_shows(runtime):
    layers = (Layer.of(runtime.catalog.collection("wms.countries")),)
    view = View(Crs("OGC:CRS84"), Box(-2, 37, 18, 57), 200, 200, orientation=90)
    # Turned counterclockwise, north is to the left.
    assert names(runtime, InfoRequest(layers, view, 60, 100)) == ["Germany"]


@pytest.mark.parametrize("source", ["wms", "wmts"])
@pytest.mark.parametrize(
    ("crs", "box"),
    [("OGC:CRS84", Box(255, 35, 265, 45)), ("EPSG:3857", Box(2.85e7, 4.4e6, 2.95e7, 5.4e6))],
)
def test_a_pixel_past_the_antimeridian_is_asked_about_on_the_map(runtime, source, crs, box):
    layers = (Layer.of(runtime.catalog.collection(f"{source}.countries")),)
    request = InfoRequest(layers, View(Crs(crs), box, 100, 100), 50, 50)
    assert names(runtime, request) == ["United States of America"]


def test_off_the_globe_there_is_nothing(runtime):
    layers = (Layer.of(runtime.catalog.collection("wms.countries")),)
    view = View(Crs("OGC:CRS84"), Box(0, 80, 40, 120), 100, 100)
    assert names(runtime, InfoRequest(layers, view, 50, 0)) == []


@pytest.mark.parametrize("ids", [("wms.countries", "wms.cities"), ("wms.overview",)])
def test_hits_in_two_layers_come_back_together(runtime, ids):
    found = names(runtime, question(runtime, *ids, at=(9.5167, 47.1337), limit=5))
    assert len(found) == 2
    assert "Vaduz" in found


def test_gml_that_is_not_well_formed_is_read(runtime):
    (id,) = (id for id in runtime.catalog.collections if id.startswith("old.ch:"))
    assert names(runtime, question(runtime, id)) == ["Switzerland"]


@pytest.mark.parametrize("choices", [None, {"time": "2024-01-01T07:00+01:00", "elevation": "500"}])
def test_only_the_chosen_time_and_level_are_reported(runtime, rig, choices):
    rig.forget_requests()
    request = question(runtime, "wms.weather", limit=9, choices=choices)
    colours = {found.properties["value_list"] for found in feature_info(request, runtime.context())}
    assert colours == {"0,128,0" if choices else "0,0,255"}
    time, level = ("06", "500") if choices else ("12", "0")
    assert f"TIME=2024-01-01T{time}:00:00Z&ELEVATION={level}" in rig.requests()[0]


def test_a_layer_without_feature_info_is_refused(runtime):
    with pytest.raises(BadRequest, match=r"wms\.earth is not queryable"):
        feature_info(question(runtime, "wms.earth"), runtime.context())


@pytest.mark.parametrize("source", ["limited", "wmts"])
def test_the_upstreams_own_format_is_relayed(runtime, source):
    request = question(runtime, f"{source}.countries", crs="EPSG:2056", cell=100)
    payload = feature_info_as(request, "Text/Plain", runtime.context())
    assert b"name = 'Switzerland'" in payload.body
    assert payload.media_type.startswith("text/plain")
    with pytest.raises(BadRequest, match="it has application/"):
        feature_info_as(request, "text/csv", runtime.context())


@pytest.fixture
def scripted(upstream, tmp_path):
    queryable = layer("a", attributes='queryable="1"')
    text = document(queryable, url=upstream.url, info=[GML, JSON])
    upstream.on(Answer(text), request="GetCapabilities")
    with running(tmp_path, {"wms": upstream.url, "params": {"key": "sesame-123"}}) as started:
        yield started


def test_a_format_that_fails_gives_way_to_the_next(scripted, upstream):
    upstream.on(Answer("<ServiceExceptionReport/>"), info_format=JSON)
    upstream.on(
        Answer('<FeatureInfoResponse><FIELDS name="x"/></FeatureInfoResponse>'), info_format=GML
    )
    assert names(scripted, question(scripted, "a")) == ["x"]


@pytest.mark.parametrize("body", ["<ServiceExceptionReport/>", "<html>Log in</html>", '{"feat'])
def test_a_failure_is_not_kept_or_passed_off_as_no_hit(scripted, upstream, body):
    upstream.on(Answer(body), request="GetFeatureInfo")
    with pytest.raises(UpstreamError):
        names(scripted, question(scripted, "a"))
    upstream.on(Answer('{"name": "x"}'), request="GetFeatureInfo")
    assert names(scripted, question(scripted, "a")) == ["x"]


def test_text_is_read_in_the_charset_of_its_header(scripted, upstream):
    answer = Answer("name = Łódź".encode("cp1250"), "text/plain; charset=windows-1250")
    upstream.on(answer, request="GetFeatureInfo")
    assert names(scripted, question(scripted, "a")) == ["Łódź"]


def test_no_answer_shows_the_upstreams_address_or_key(scripted, upstream):
    photo = f"{upstream.url}/photo?key=sesame-123"
    upstream.on(Answer(json.dumps({"name": [photo, "sesame-123"]})), info_format=JSON)
    upstream.on(Answer(f'<a xmlns:x="{upstream.url}"><x:b>{photo}</x:b></a>'), info_format=GML)
    request = question(scripted, "a")
    relayed = feature_info_as(request, GML, scripted.context()).body.decode()
    assert len(ElementTree.fromstring(relayed)) == 1
    for shown in (relayed, str(names(scripted, request))):
        assert "sesame" not in shown
        assert "127.0.0.1" not in shown
