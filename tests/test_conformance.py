"""No class is declared without tests, and no abstract test is left out."""

import json
import re
import subprocess
import sys

import pytest

from tests.support.documents import layer, script_wms
from tests.support.needs import ROOT, shared


@pytest.fixture(scope="module")
def suite():
    """The classes that each test names. Collected anew, so that it holds for a partial run too."""
    files = [path for path in ROOT.glob("tests/**/test_*.py") if _may_be_marked(path)]
    command = [sys.executable, "-m", "tests.support.collected", *files]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def _may_be_marked(path):
    return "ogcapi" in path.relative_to(ROOT).parts or "conformance" in path.read_text()


@pytest.fixture
def declared(upstream, make_app):
    client = make_app(script_wms(upstream, layer("a"))).test_client()
    return set(client.get("/conformance").json["conformsTo"])


def test_every_declared_class_has_tests(suite, declared):
    untested = declared.difference(*suite.values())
    assert not untested, f"declared, but no test is marked with them: {sorted(untested)}"


def test_no_test_names_an_ogc_api_class_that_is_not_declared(suite, declared):
    named = {uri for uris in suite.values() for uri in uris if "/spec/ogcapi-" in uri}
    assert named <= declared


@pytest.mark.parametrize(
    ("standard", "folder", "count"),
    [("ogcapi-maps-20-058-draft.txt", "maps", 63), ("ogcapi-tiles-20-057.txt", "tiles", 32)],
)
def test_every_abstract_test_has_a_test_of_its_name(suite, standard, folder, count):
    annex = shared(f"specs/{standard}").read_text().rpartition("# ANNEX A")[2]
    identifiers = set(re.findall(r"IDENTIFIER\W+?(?:</?\w+>\W*?)*/(conf/[\w-]+/[\w-]+)", annex))
    # The two classes of vector formats are tested with the vector tiles.
    wanted = {id for id in identifiers if id.split("/")[1] not in ("geojson", "mvt")}
    assert len(wanted) == count
    ours = {re.search(r"::(\w+)", id)[1] for id in suite if f"/ogcapi/{folder}/" in id}
    assert {"test_" + re.sub(r"\W", "_", id) for id in wanted} <= ours
