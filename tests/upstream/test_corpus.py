"""Real servers' documents, each behind a scripted upstream that refuses what they do not offer."""

import csv
import json
import re
from functools import cache
from urllib.parse import unquote, urlsplit

import pytest
from click.testing import CliRunner
from lxml import etree

from facade.cli.inspect import inspect
from facade.web.runtime import runtime_of
from tests.support.needs import corpus_files, shared
from tests.support.pictures import flat_image, rgba
from tests.support.scripted import Answer

GREEN = (10, 200, 30)
UNSERVABLE = {"wmts/nasa-gibs-4326-time-520-layers.xml": ["Blue_Marble_Extended"]}


@cache
def picture(width, height):
    return Answer(flat_image(GREEN, (width, height)), "image/png")


def parsed(body):
    parser = etree.XMLParser(resolve_entities=False, load_dtd=False, no_network=True)
    return etree.fromstring(body[body.index(b"<") :], parser)


def found(element, path):
    return element.findall("/".join(f"{{*}}{name}" for name in path.split("/")))


def words(element, path):
    return [(inner.text or "").strip() for inner in found(element, path)]


class StrictServer:
    """Reads its document by itself, and keeps the checked parameters of each request in `asked`."""

    def __init__(self, body):
        self.root = parsed(body)
        self.asked, self.refused = [], []

    def __call__(self, seen):
        try:
            params = self.checked(seen)
        except (AssertionError, LookupError, StopIteration) as fault:
            self.refused.append((seen.target, fault))
            return Answer("refused", "text/plain", 400)
        self.asked.append(params)
        return picture(int(params["WIDTH"]), int(params["HEIGHT"]))


class Wms(StrictServer):
    def checked(self, seen):
        params, version = seen.query, self.root.get("version")
        assert params["WMTVER" if version == "1.0.0" else "VERSION"] == version
        assert params["REQUEST"] == ("map" if version == "1.0.0" else "GetMap")
        assert "+" not in seen.target
        assert params["TRANSPARENT"] in ("TRUE", "FALSE")
        assert "STYLES" in params
        names = (n for n in self.root.iter("{*}Name") if n.getparent().tag.endswith("Layer"))
        name = next(n for n in names if n.text.strip() == params["LAYERS"])
        key = "CRS" if version == "1.3.0" else "SRS"
        offered = (code for layer in name.iterancestors() for code in words(layer, key))
        assert any(params[key] in codes.split() for codes in offered)
        formats = found(self.root, "Capability/Request/GetMap/Format")
        old_formats = found(self.root, "Capability/Request/Map/Format/*")
        listed = [f.text.strip() for f in formats] + [f.tag for f in old_formats]
        assert params["FORMAT"] in listed
        a, b, c, d = map(float, params["BBOX"].split(","))
        assert a < c
        assert b < d
        return params | {"LAYER": params["LAYERS"]}


class Wmts(StrictServer):
    def __init__(self, body):
        super().__init__(body)
        self.layers = {words(e, "Identifier")[0]: e for e in found(self.root, "Contents/Layer")}
        self.levels = {
            (words(matrix_set, "Identifier")[0], words(level, "Identifier")[0]): level
            for matrix_set in found(self.root, "Contents/TileMatrixSet")
            for level in found(matrix_set, "TileMatrix")
        }
        self.current = None

    def checked(self, seen):
        layer = self.layers[self.current]
        sets = words(layer, "TileMatrixSetLink/TileMatrixSet")
        styles = words(layer, "Style/Identifier") or [""]
        if seen.param("request") == "GetTile":
            params = seen.query
            assert params["FORMAT"] in words(layer, "Format")
            assert {name.upper() for name in words(layer, "Dimension/Identifier")} <= {
                name.upper() for name in params
            }
        else:
            implied = {"LAYER": self.current, "TILEMATRIXSET": sets[0], "STYLE": styles[0]}
            templates = (url.get("template") for url in found(layer, "ResourceURL"))
            params = implied | next(filter(None, (_filled(t, seen) for t in templates)))
        assert params["TILEMATRIXSET"] in sets
        assert params["STYLE"] in styles
        level = self.levels[params["TILEMATRIXSET"], params["TILEMATRIX"]]
        size = {"WIDTH": words(level, "TileWidth")[0], "HEIGHT": words(level, "TileHeight")[0]}
        return params | size | {"SCALE": float(words(level, "ScaleDenominator")[0])}


def _filled(template, seen):
    """The variables of a template that the request fills in, or None."""
    pieces = re.split(r"\{(\w+)\}", unquote(urlsplit(template).path))
    pattern = "([^/{}]*)".join(map(re.escape, pieces[::2]))
    match = re.fullmatch(pattern, unquote(seen.path))
    return match and dict(zip(map(str.upper, pieces[1::2]), match.groups(), strict=True))


@pytest.mark.parametrize("name", corpus_files("wms", "wmts"))
def test_inspect_finds_the_expected_layers(name):
    with shared("corpus/EXPECTED.tsv").open() as table:
        expected = next(row for row in csv.DictReader(table, delimiter="\t") if row["file"] == name)
    result = CliRunner().invoke(inspect, [str(shared(f"corpus/{name}")), "--json"])
    report, unservable = json.loads(result.stdout), UNSERVABLE.get(name, [])
    assert report["service"] == expected["service"]
    assert expected["version"] in (report["version"], "-")
    ids = {collection["id"] for collection in report["collections"]}
    assert len(ids) + len(unservable) == int(expected["distinct_names"])
    for layer in unservable:
        assert any(f"'{layer}' cannot be served: " in warning for warning in report["warnings"])


@pytest.mark.parametrize("count", [2, pytest.param(40, marks=pytest.mark.long)])
@pytest.mark.parametrize("name", corpus_files("wms", "wmts"))
def test_a_tile_and_a_map_come_back(name, count, upstream, make_app):
    body = shared(f"corpus/{name}").read_bytes()
    protocol = name.partition("/")[0]
    server = (Wms if protocol == "wms" else Wmts)(body)
    upstream.on(server)
    upstream.on(Answer(body), request="GetCapabilities")
    app = make_app({protocol: f"{upstream.url}/entrance"}, cache={"backend": "none"})
    client = app.test_client()
    layers = list(runtime_of(app).catalog.collections.values())
    for layer in layers[:: -(-len(layers) // count)]:
        server.current = layer.name
        matrix_set = layer.tilesets[0].matrix_set
        limits = list(layer.tilesets[0].limits.items())
        level, block = limits[len(limits) * 2 // 3]
        row, col = (block.min_row + block.max_row) // 2, (block.min_col + block.max_col) // 2
        for path in (
            f"map/tiles/{matrix_set.id}/{level}/{row}/{col}?",
            "map?width=200&height=200&",
        ):
            server.asked.clear()
            answer = client.get(f"/collections/{layer.id}/{path}f=png")
            if answer.status_code == 413 and limits[0][1].count > 256:
                # It has no coarse level, so a map of all of it is past the limits.
                box = matrix_set.crs.write_box(matrix_set.matrix(level).tile_box(row, col))
                part = f"bbox={','.join(map(str, box))}&bbox-crs={matrix_set.crs.uri}"
                answer = client.get(f"/collections/{layer.id}/{path}{part}&f=png")
            assert not server.refused
            assert answer.status_code == 200, answer.text
            assert (rgba(answer.data) == (*GREEN, 255)).all(axis=-1).any(), (layer.name, path)
            assert {params["LAYER"] for params in server.asked} == {layer.name}
            if protocol == "wmts" and "tiles" in path:
                (sent,) = server.asked
                assert (sent["TILEROW"], sent["TILECOL"]) == (str(row), str(col))
                scale = matrix_set.scale_denominator(matrix_set.matrix(level))
                # Mars has degrees of its own, and a level is told from the next by a factor of 2.
                assert "mars" in name or sent["SCALE"] == pytest.approx(scale, rel=0.06)
