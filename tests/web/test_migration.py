import csv
import io
import json

import pytest
from click.testing import CliRunner

import facade
from facade.cli.main import main
from facade.web.runtime import runtime_of
from tests.support.documents import layer, script_wms
from tests.support.processes import write_config

ADMIN = {"Authorization": "Bearer admin-secret"}
GET_MAP = (
    "/wms?SERVICE=WMS&VERSION=1.3.0&REQUEST=GetMap&LAYERS=-roads&STYLES=&CRS=EPSG:4326"
    "&BBOX=0,0,10,10&WIDTH=20&HEIGHT=20&FORMAT=image/png"
)


@pytest.fixture
def config(upstream, tmp_path):
    url = script_wms(upstream, layer("-roads"), layer("parks"))
    return write_config(tmp_path, url, admin_token="admin-secret")


@pytest.fixture
def client(config):
    app = facade.create_app(config)
    client = app.test_client()
    old = {"User-Agent": "Mozilla/5.0 QGIS/33400/Debian", "Referer": "https://town.example/map?a=1"}
    for _ in range(3):
        assert client.get(GET_MAP, headers=old).status_code == 200
    client.get("/collections/parks/map?width=9&height=9", headers={"User-Agent": "GDAL/3.6"})
    client.get("/healthz")
    runtime_of(app).usage.flush()
    yield client
    runtime_of(app).close()


def test_the_report_names_the_client_and_a_successor_that_works(client):
    report = client.get("/migration", headers=ADMIN).json
    assert report["legacyShare"] == 0.75
    (old,) = report["clients"]
    assert (old["product"], old["referer"]) == ("QGIS", "town.example")
    (use,) = old["layers"]
    assert (use["collection"], use["protocol"], use["requests"]) == ("-roads", "wms", 3)
    assert client.get(use["successor"]).data == client.get(GET_MAP).data
    assert report["layersWithoutLegacy"] == [{"collection": "parks", "ogcapiRequests": 1}]
    assert report["upstreams"][0]["id"] == "upstream1"


def test_it_needs_the_admin_token(client):
    assert client.get("/migration").status_code == 401
    assert client.get("/migration", headers={"Authorization": "Bearer no"}).status_code == 401
    assert client.get("/migration", auth=("anyone", "admin-secret")).status_code == 200
    page = client.get("/migration?access_token=admin-secret", headers={"Accept": "text/html"})
    assert (page.mimetype, page.headers["Cache-Control"]) == ("text/html", "no-store")
    assert "town.example" in page.text
    assert "admin-secret" not in page.text


def test_it_is_off_without_a_token(make_app, upstream):
    client = make_app(script_wms(upstream, layer("a"))).test_client()
    answer = client.get("/migration", headers={"Authorization": "Bearer "})
    assert (answer.status_code, "admin_token" in answer.text) == (404, True)


@pytest.mark.parametrize("query", ["days=0", "days=401", "days=x", "days=²", "f=xml"])
def test_bad_parameters_are_refused(client, query):
    assert client.get(f"/migration?{query}", headers=ADMIN).status_code == 400


def report(config, *flags):
    result = CliRunner().invoke(main, ["report", "--config", str(config), *flags])
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_command_gives_the_same_answers(client, config):
    served = client.get("/migration", headers=ADMIN).json
    del served["upstreams"]
    assert json.loads(report(config, "--json")) == served
    table = report(config)
    assert "75.0% of 4 requests are legacy" in table
    assert served["clients"][0]["layers"][0]["successor"] in table
    assert "No legacy reads of 1 layer: parks" in table


def test_no_cell_of_the_csv_is_a_formula(client, config):
    (row,) = csv.DictReader(io.StringIO(report(config, "--csv")))
    assert (row["product"], row["collection"], row["requests"]) == ("QGIS", "'-roads", "3")
