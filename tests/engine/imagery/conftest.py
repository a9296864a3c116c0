from functools import cache

import pytest

from tests.support.drawing import engines


@pytest.fixture
def make_engine(tmp_path_factory):
    with engines(tmp_path_factory) as make:
        yield make


@pytest.fixture(scope="session")
def through(rig, tmp_path_factory):
    """The shared engine in front of one endpoint of the rig, by its name."""
    with engines(tmp_path_factory) as make:
        yield cache(
            lambda name: make(
                {"wmts" if "WMTS" in name else "wms": rig[name]},
                collections={} if "WMTS" in name else {"elevation": {"coverage": True}},
            )
        )
