import re
import subprocess
import sys
from importlib import metadata

import kubernetes_validate
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from facade.cli.seed import seed
from facade.config.loading import load_settings
from facade.telemetry.metrics import CATALOG_AGE, METRICS
from tests.support.needs import ROOT, program

DEPLOY = ROOT / "deploy"
MANIFESTS = [
    manifest
    for path in sorted((DEPLOY / "kubernetes").glob("*.yaml"))
    for manifest in yaml.safe_load_all(path.read_text())
    if manifest["kind"] != "Kustomization"
]
BY_KIND = {manifest["kind"]: manifest for manifest in MANIFESTS}


@pytest.mark.parametrize("manifest", MANIFESTS, ids=lambda manifest: manifest["kind"])
def test_a_manifest_fits_the_kubernetes_schema(manifest):
    version = kubernetes_validate.utils.latest_version()
    kubernetes_validate.validate(manifest, version, strict=True)
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate({**manifest, "misspelt": 1}, version, strict=True)


def test_the_config_map_loads():
    settings = load_settings(yaml.safe_load(BY_KIND["ConfigMap"]["data"]["config.yaml"]))
    assert settings.cache.backend == "redis"


def test_every_index_of_the_seed_job_is_a_valid_command():
    job = BY_KIND["Job"]["spec"]
    command, *arguments = job["template"]["spec"]["containers"][0]["args"]
    assert command == "seed"
    assert arguments[-1].endswith(f"/{job['completions']}")
    shards = {
        seed.make_context("seed", [a.replace("$(SHARD)", str(n)) for a in arguments]).params[
            "shard"
        ]
        for n in range(job["completions"])
    }
    assert len(shards) == job["completions"]


def test_the_alert_rules_parse_and_name_our_metrics():
    rules = DEPLOY / "alerts.yaml"
    subprocess.run([program("promtool"), "check", "rules", rules], check=True)
    used = {re.sub("_(total|bucket)$", "", n) for n in re.findall(r"facade_\w+", rules.read_text())}
    assert used <= {metric.name for metric in (*METRICS, CATALOG_AGE)}


def test_the_systemd_unit_is_sound(tmp_path):
    unit = tmp_path / "facade.service"
    text = (DEPLOY / unit.name).read_text()
    unit.write_text(text.replace("/opt/facade/bin/facade", sys.executable))
    ran = subprocess.run(
        [program("systemd-analyze"), "verify", unit], capture_output=True, text=True
    )
    assert (ran.returncode, unit.name in ran.stderr) == (0, False), ran.stderr


def test_the_pins_cover_every_dependency():
    lines = (DEPLOY / "requirements.txt").read_text().splitlines()[1:]
    pins = {canonicalize_name(name): version for name, version in (n.split("==") for n in lines)}
    for needed in map(Requirement, metadata.requires("ogcapi-facade")):
        if "extra" not in str(needed.marker):
            assert pins[canonicalize_name(needed.name)] in needed.specifier
