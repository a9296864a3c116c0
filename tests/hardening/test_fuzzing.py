"""Schemathesis over our own OpenAPI document: whatever is asked, the façade itself never fails."""

import hypothesis
import pytest
import schemathesis
from hypothesis import strategies as st
from schemathesis import GenerationMode

from tests.hardening.old_server import OldServer
from tests.hardening.routes import CONFIG

# Small, so that an example that is allowed is also cheap.
LIMITS = {"max_width": 600, "max_height": 600, "max_zones": 500, "max_zone_values": 20_000}
# Made-up ids end in a 404 before any parameter is read, so most paths are real ones.
REAL = {
    "collectionId": ["countries", "cities", "daylight", "temperature"],
    "styleId": ["outline"],
    "tileMatrixSetId": ["WebMercatorQuad", "WorldCRS84Quad"],
    "tileMatrix": ["0"],
    "tileRow": [0],
    "tileCol": [0],
    "dggrsId": ["ISEA9R", "ISEA3H"],
    "zoneId": ["A4-0", "A4-0-A"],
    "featureId": ["cities.3"],
}


@pytest.fixture(scope="module")
def app(make_module_app):
    with OldServer() as server:
        yield make_module_app(server.entry(timeout=60), limits=LIMITS, **CONFIG)


@st.composite
def cases(draw, operation):
    """One bad parameter hides the rest, so a case keeps only a few of them."""
    case = draw(operation.as_strategy(generation_mode=draw(st.sampled_from(GenerationMode))))
    if draw(st.integers(0, 4)) < 4:
        for name in REAL.keys() & (case.path_parameters or {}):
            case.path_parameters[name] = draw(st.sampled_from(REAL[name]))
    if isinstance(case.query, dict) and case.query:
        kept = draw(st.lists(st.sampled_from(sorted(case.query)), max_size=4))
        case.query = {name: case.query[name] for name in kept}
    return case


@pytest.mark.parametrize("examples", [3, pytest.param(60, marks=pytest.mark.long)])
def test_no_request_to_any_operation_is_a_5xx(app, examples):
    schema = schemathesis.openapi.from_wsgi("/api?f=json", app)
    statuses, failures = [], []

    for operation in (result.ok() for result in schema.get_all_operations()):

        @hypothesis.settings(
            max_examples=examples,
            phases=[hypothesis.Phase.generate],
            suppress_health_check=list(hypothesis.HealthCheck),
        )
        @hypothesis.given(cases(operation))
        def ask(case):
            answer = case.call()
            statuses.append(answer.status_code)
            if answer.status_code >= 500:
                failures.append((answer.request.url, answer.text))

        ask()

    print({status: statuses.count(status) for status in sorted(set(statuses))})
    assert not failures
    assert statuses.count(200) > len(statuses) / 10
    assert statuses.count(400) > len(statuses) / 20
