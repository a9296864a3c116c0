"""A WMTS whose only template counts rows from the bottom, in levels of 3, 6 and 12 rows."""

import json
import re

import numpy as np
import pytest
from click.testing import CliRunner

from facade.cli.main import main
from tests.support import wmts_documents as w
from tests.support.pictures import flat_image, rgba
from tests.support.processes import write_config
from tests.support.scripted import Answer

ORDERS = ["{-y}/{x}", "{x}/{-y}"]


def colour(path):
    return tuple(20 * int(number) for number in re.findall(r"\d+", path))


@pytest.fixture
def entry(upstream, order):
    levels = w.pyramid(w.MERCATOR_SCALE / 3, shape=(3, 3), zooms=range(3))
    layer = w.layer(w.template(f"{upstream.url}/old/t/{{z}}/{order}.png"))
    upstream.on(lambda seen: Answer(flat_image(colour(seen.path)), "image/png"), "/old/t")
    upstream.on(Answer(w.document(layer, w.matrix_set(levels), gets=[])), "/old/WMTSCapabilities")
    return {"wmts": f"{upstream.url}/old/WMTSCapabilities.xml", "mount": ["/old"]}


@pytest.mark.parametrize("order", ORDERS)
def test_a_mount_gives_the_tile_that_the_old_server_has_at_that_path(mounted):
    client = mounted()
    # The middle row comes first: there, rows from the top and from the bottom look the same.
    for first, second in [(1, 2), (1, 1), *np.ndindex(3, 3)] * 2:
        path = f"/old/t/0/{first}/{second}.png"
        assert tuple(rgba(client.get(path).data)[0, 0, :3]) == colour(path), path


@pytest.mark.parametrize("order", ["{x}/{-y}"])
def test_the_successor_counts_from_the_top(mounted):
    client = mounted()
    assert "/grid/1/4/3.png>" in client.get("/old/t/1/3/1.png").headers["Link"]


@pytest.mark.parametrize("order", ["{x}/{-y}"])
@pytest.mark.parametrize("place", ["0/0/3", "0/0/-1", "7/0/0", f"0/0/{'9' * 40}", "0/0/{y}"])
def test_a_place_outside_the_grid_is_refused(mounted, upstream, place):
    assert mounted().get(f"/old/t/{place}.png").status_code in (400, 404)
    assert not upstream.seen


@pytest.mark.parametrize("order", ["{x}/{-y}"])
def test_a_refusal_names_the_row_that_was_sent(mounted):
    assert "Row 99 is outside 0 to 2" in mounted().get("/old/t/0/0/99.png").text


@pytest.mark.parametrize("order", ["{x}/{-y}"])
def test_the_translator_does_not_pass_the_template_off_as_ours(entry, upstream, tmp_path):
    url = f"{upstream.url}/old/t/{{z}}/{{x}}/{{-y}}.png"
    config = str(write_config(tmp_path, entry))
    result = CliRunner().invoke(main, ["translate", "--config", config, url])
    assert result.exit_code != 0
    assert "counts rows from the bottom" in result.output


@pytest.mark.parametrize("order", ORDERS)
def test_verify_asks_the_upstream_for_the_same_tile(entry):
    result = CliRunner().invoke(main, ["verify", "--json", entry["wmts"]])
    [found] = json.loads(result.stdout)["collections"]
    assert {c["check"]: c["status"] for c in found["checks"]}["tile in grid"] == "passed", found
