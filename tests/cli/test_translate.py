import pytest
import yaml
from click.testing import CliRunner

from facade.cli.main import main
from tests.support.legacy import GET_MAP, query

SUCCESSOR = (
    "http://127.0.0.1:8080/collections/countries/map.png"
    "?bbox=0,40,20,50&width=200&height=100&transparent=false\n"
)


@pytest.mark.parametrize(
    ("changes", "status", "printed", "complaint"),
    [
        ({}, 0, SUCCESSOR, ""),
        ({"ANGLE": 45}, 1, SUCCESSOR, "Not the same: 'ANGLE' has no equivalent.\n"),
        (
            {"REQUEST": "GetStyles"},
            1,
            "http://127.0.0.1:8080/collections/countries\n",
            "Not the same: The operation 'GetStyles' has no equivalent.\n",
        ),
        ({"LAYERS": "x"}, 2, "", "Error: There is no layer 'x'; the Capabilities list them.\n"),
    ],
)
def test_the_exit_status_says_whether_the_answer_is_the_same(
    rig, tmp_path, changes, status, printed, complaint
):
    config = tmp_path / "facade.yaml"
    config.write_text(yaml.dump({"upstreams": [{"wms": rig["RIG_WMS"]}], "state_dir": "state"}))
    url = f"{rig['RIG_WMS']}?{query(GET_MAP, **changes)}"
    result = CliRunner().invoke(main, ["translate", url, "--config", str(config)])
    assert (result.exit_code, result.stdout, result.stderr) == (status, printed, complaint)


def test_the_server_may_be_named_by_its_url(rig, tmp_path):
    words = ["translate", f"{rig['RIG_WMS']}?{query(GET_MAP)}", rig["RIG_WMS"]]
    result = CliRunner().invoke(main, words, env={"FACADE_STATE_DIR": str(tmp_path)})
    assert (result.exit_code, result.stdout) == (0, SUCCESSOR)


def test_a_url_at_a_mount_keeps_its_host(rig, tmp_path):
    config, entry = tmp_path / "facade.yaml", {"wms": rig["RIG_WMS"], "mount": ["/old"]}
    config.write_text(yaml.dump({"upstreams": [entry], "state_dir": "state"}))
    url = f"http://maps.example:81/old?{query(GET_MAP)}"
    result = CliRunner().invoke(main, ["translate", url, "--config", str(config)])
    assert result.stdout == SUCCESSOR.replace("127.0.0.1:8080", "maps.example:81")
