"""Starting the demo's old server, and the config that puts the façade in front of it."""

import contextlib
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

from facade.model.errors import FacadeError

ADMIN_TOKEN = "demo"


@contextlib.contextmanager
def old_server() -> Iterator[str]:
    """Its URL, on loopback. It ends when we do, however we end, since its stdin then closes."""
    process = subprocess.Popen(
        [sys.executable, "-m", "facade.demo.server"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,  # Ctrl-C is for the façade, which may still need it for a moment.
    )
    assert process.stdin
    assert process.stdout
    with process.stdin, process.stdout:
        url = process.stdout.readline().strip()
        if not url:
            raise FacadeError("The demo's server did not start; its error is above.")
        yield url


def demo_config(url: str, state_dir: str) -> dict[str, Any]:
    # WMS has no mark for a layer's default style. Without this, it would be offered twice.
    repairs = {"wms": {"first_style_is_default": True}}
    return {
        "state_dir": state_dir,
        "admin_token": ADMIN_TOKEN,
        "upstreams": [{"id": "demo", "url": url, "mount": ["/ows"], "repairs": repairs}],
        "collections": {"temperature": {"coverage": True}},
        "default_collections": ["world", "cities"],
        "tile_matrix_sets": ["EuropeanETRS89_LAEAQuad", "UPSArcticWGS84Quad"],
    }
