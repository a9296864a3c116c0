import pytest

from tests.support.zones import oracle


@pytest.fixture(autouse=True, scope="session")
def _needs_dggal():
    oracle("ISEA3H")


@pytest.fixture(scope="module")
def client(make_module_app, rig):
    """MapServer's layers under their own names, and MapCache's as `tiled.earth` and so on."""
    upstreams = {"url": rig["RIG_WMS"]}, {"id": "tiled", "wmts": rig["RIG_WMTS_REST"]}
    return make_module_app(*upstreams, collections={"elevation": {"coverage": True}}).test_client()


@pytest.fixture(scope="module")
def get(client):
    def get(path, status=200, **options):
        response = client.get(path, **options)
        assert response.status_code == status, response.data[:400]
        return response

    return get
