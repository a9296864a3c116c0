"""The engine over real upstreams, without the web layer."""

import contextlib

from facade.engine.runtime import Runtime


@contextlib.contextmanager
def running(state_dir, *upstreams):
    """A started Runtime over these entries of `upstreams`."""
    runtime = Runtime({"upstreams": list(upstreams), "state_dir": str(state_dir)})
    try:
        runtime.start()
        yield runtime
    finally:
        runtime.close()
