import pytest

from facade.catalog.build import build_catalog
from facade.config.loading import load_settings
from facade.config.mappings import load_mappings
from facade.model.collection import Collection, Style
from facade.model.crs import CRS84, Crs
from facade.model.service import LayerNode, Service
from facade.web.runtime import runtime_of
from tests.support.documents import layer, script_wms
from tests.support.scripted import Answer
from tests.support.tile_upstreams import tiling_wmts
from tests.support.upstreams import wmts


def service(protocol, *layers, tree=()):
    collections = [Collection(c, c, c) if isinstance(c, str) else c for c in layers]
    return Service(protocol, "1", "", b"", tuple(collections), tree=tree)


def build(*upstreams, **config):
    """Each upstream is its settings and then its services."""
    entries = [{"url": "http://gis.example/", **entry} for entry, *_ in upstreams]
    settings = load_settings({"upstreams": entries, **config})
    services = {e.id: found for e, (_, *found) in zip(settings.upstreams, upstreams, strict=True)}
    return build_catalog(settings, load_mappings(), services)


def test_layers_of_one_name_become_one_collection(rig, make_app):
    entry = {"wms": rig["RIG_WMS"], "wmts": rig["RIG_WMTS_KVP"], "wfs": rig["RIG_WFS"]}
    collections = runtime_of(make_app(entry)).catalog.collections
    countries = collections["countries"]
    assert (countries.wms.layer, countries.wmts.layer) == ("countries", "countries")
    assert countries.wfs.type_name == "rig:countries"
    assert "rig:countries" not in collections
    assert [t.matrix_set.id for t in countries.tilesets] == [
        "WebMercatorQuad",
        "WorldCRS84Quad",
        "SwissLV95",
    ]


@pytest.mark.parametrize(
    ("layers", "types", "ids"),
    [
        (["roads"], ["a:roads"], ["roads"]),
        (["a:roads"], ["roads"], ["a:roads"]),
        (["roads"], ["a:roads", "b:roads"], ["roads", "a:roads", "b:roads"]),
        (["a:roads"], ["b:roads"], ["a:roads", "b:roads"]),
        (["a:roads", "b:roads"], ["b:roads"], ["a:roads", "b:roads"]),
    ],
)
def test_a_feature_type_joins_a_layer_only_where_that_is_unambiguous(layers, types, ids):
    assert list(build(({}, service("WMS", *layers), service("WFS", *types))).collections) == ids


def test_the_default_styles_of_wms_and_wmts_are_one():
    drawn = Collection(
        "a", "a", "a", styles=(Style("day", wms_name="day"), Style("night", wms_name="night"))
    )
    tiled = Collection("a", "a", "a", styles=(Style("default", wmts_name="_null"),))
    styles = build(({}, service("WMS", drawn), service("WMTS", tiled))).collections["a"].styles
    assert [(s.id, s.wms_name, s.wmts_name) for s in styles] == [
        ("day", "day", "_null"),
        ("night", "night", None),
    ]


def test_an_id_keeps_its_meaning_while_an_earlier_upstream_is_down():
    second = ({"id": "b"}, service("WMS", "roads"))
    assert list(build(({}, service("WMS", "roads")), second).collections) == ["roads", "b.roads"]
    assert list(build(({},), second).collections) == ["b.roads"]


def test_a_taken_id_is_not_taken_over():
    catalog = build(
        ({}, service("WMS", "roads")), ({"id": "b", "prefix": ""}, service("WMS", "roads", "rails"))
    )
    assert {id: c.upstream for id, c in catalog.collections.items()} == {
        "roads": "upstream1",
        "rails": "b",
    }
    assert "the id roads is taken" in catalog.warnings[0]


def test_a_group_is_left_out_with_a_layer_that_it_draws():
    group = Collection("all", "all", "All", members=("roads", "plan_draft"))
    tree = (
        LayerNode("All", "all", (LayerNode("Roads", "roads"), LayerNode("Plan", "plan_draft"))),
    )
    catalog = build(
        ({"exclude": "*_draft"}, service("WMS", group, "roads", "plan_draft", tree=tree))
    )
    assert list(catalog.collections) == ["roads"]
    assert catalog.tree == (LayerNode("Roads", "roads"),)
    assert "Group 'all' is left out" in catalog.warnings[0]


def test_overrides_apply_and_a_misspelt_one_is_pointed_out():
    catalog = build(
        (
            {"include": ["topp:*", "nothing*"]},
            service("WMS", "topp:states", "topp:old", "tiger:roads"),
        ),
        collections={
            "topp:states": {"id": "states", "title": "US states", "bbox": [170, 0, -170, 10]},
            "topp:old": {"hidden": True},
            "topp:staets": {"title": "x"},
        },
    )
    (states,) = catalog.collections.values()
    assert (states.id, states.name, states.title) == ("states", "topp:states", "US states")
    assert states.extent.to_degrees() == (170, 0, -170, 10)
    assert "'nothing*', which fits no layer" in catalog.warnings[0]
    assert "did you mean topp:states?" in catalog.warnings[1]


@pytest.mark.parametrize(
    ("offered", "stored"), [(["EPSG:2056"], Crs("EPSG:2056")), (["EPSG:2056", "EPSG:4258"], CRS84)]
)
def test_only_a_layer_with_no_geographic_crs_declares_its_own(upstream, make_app, offered, stored):
    app = make_app(script_wms(upstream, layer("a", box=(6, 46, 10, 47)), crs=offered))
    assert runtime_of(app).catalog.collections["a"].storage_crs == stored


def test_a_grid_keeps_its_id_in_a_later_upstream_unless_another_grid_has_it(upstream, make_app):
    entries = [script_wms(upstream, layer("roads"))]
    for id, size in (("a", 300), ("b", 300), ("c", 400)):
        document = wmts("roads").body.replace(">256<", f">{size}<")
        upstream.on(Answer(document), f"/{id}/WMTSCapabilities.xml")
        entries.append({"id": id, "wmts": f"{upstream.url}/{id}/WMTSCapabilities.xml"})
    collections = runtime_of(make_app(*entries)).catalog.collections
    assert [collections[f"{id}.roads"].tilesets[0].matrix_set.id for id in "abc"] == [
        "web",
        "web",
        "c.web",
    ]


@pytest.mark.parametrize(
    ("config", "told"),
    [
        ({"pages": {"basemap": "road"}}, "`pages.basemap` names 'road'"),
        ({"cache": {"ignore_cache_control": ["ctiy"]}}, "did you mean city?"),
        ({"access": {"tokens": [{"token": "t", "collections": ["R*", "raods"]}]}}, "mean roads?"),
    ],
)
def test_a_name_that_stands_for_nothing_is_warned_of(config, told):
    (warning,) = build(({"id": "city"}, service("WMS", "roads")), **config).warnings
    assert told in warning


def test_a_token_that_guards_nothing_is_logged(upstream, make_app, caplog):
    access = {"tokens": [{"token": "t", "collections": ["roads"]}]}
    entry = tiling_wmts(upstream, "roads")
    make_app(entry, access=access, collections={"roads": {"id": "streets"}})
    assert caplog.text.count("'roads', which fits no published id") == 1
