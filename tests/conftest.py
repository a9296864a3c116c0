import contextlib
import logging
import os
import sys
import threading

import hypothesis
import pytest
from werkzeug.serving import make_server

from tests.support.needs import shared
from tests.support.rig import running_rig
from tests.support.scripted import ScriptedUpstream

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _own_environment(tmp_path_factory):
    """Keep the developer's settings, proxies and cache folder out of the tests."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith("FACADE_") or name.lower().endswith("_proxy"):
                patch.delenv(name)
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("user-cache")))
        yield


@pytest.fixture(autouse=True)
def _own_log_level():
    """A command that is run in this process sets it."""
    yield
    logging.getLogger("facade").setLevel(logging.NOTSET)


@pytest.fixture(scope="session")
def rig(tmp_path_factory):
    with running_rig(tmp_path_factory.mktemp("rig")) as running:
        yield running


@pytest.fixture
def upstream():
    scripted = ScriptedUpstream()
    yield scripted
    scripted.stop()


@pytest.fixture(scope="session")
def schemas():
    """The official schemas: `schemas.check(kind, body)`."""
    sys.path.append(str(shared("schemas")))
    import validate

    return validate


@contextlib.contextmanager
def _apps(tmp_path_factory):
    import facade
    from facade.web.runtime import runtime_of

    made = []

    def make(*upstreams, **config):
        """An app over these upstreams (URLs or config entries), with a state folder of its own."""
        entries = [{"url": entry} if isinstance(entry, str) else entry for entry in upstreams]
        state = str(tmp_path_factory.mktemp("state"))
        made.append(facade.create_app({"upstreams": entries, "state_dir": state, **config}))
        return made[-1]

    yield make
    for app in made:
        runtime_of(app).close()


@pytest.fixture
def make_app(tmp_path_factory):
    with _apps(tmp_path_factory) as make:
        yield make


@pytest.fixture(scope="module")
def make_module_app(tmp_path_factory):
    with _apps(tmp_path_factory) as make:
        yield make


@pytest.fixture(scope="module")
def serve():
    """Put a WSGI app on a loopback port, for real clients; gives its URL."""
    servers = []

    def start(app):
        servers.append(make_server("127.0.0.1", 0, app, threaded=True))
        threading.Thread(target=servers[-1].serve_forever, args=(0.02,), daemon=True).start()
        return f"http://127.0.0.1:{servers[-1].server_port}"

    yield start
    for server in servers:
        server.shutdown()
