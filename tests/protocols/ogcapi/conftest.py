import pytest

from tests.support.map_client import MapClient


@pytest.fixture(scope="module")
def over_wms(rig, make_module_app):
    measured = {"elevation": {"coverage": True}}
    return MapClient(make_module_app({"wms": rig["RIG_WMS"]}, collections=measured))


@pytest.fixture(scope="module")
def over_wmts(rig, make_module_app):
    return MapClient(make_module_app({"wmts": rig["RIG_WMTS_KVP"]}))


@pytest.fixture(scope="module", params=["wms", "wmts"])
def api(request):
    """The façade over an upstream that speaks only WMS, and over one that speaks only WMTS."""
    return request.getfixturevalue(f"over_{request.param}")
