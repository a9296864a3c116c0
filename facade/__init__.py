"""OGC APIs in front of a WMS, WMTS or WFS server."""

from __future__ import annotations

import importlib
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flask import Flask

__version__ = "0.1.0"


def create_app(config: str | os.PathLike[str] | Mapping[str, Any] | None = None) -> Flask:
    """A WSGI app, mountable under any prefix, for a config file's path or its content.

    With neither, it reads FACADE_CONFIG or FACADE_UPSTREAMS.
    """
    # Loaded here, so that importing any other part of the package does not load the whole app.
    app: Flask = importlib.import_module("facade.web.app").create_app(config)
    return app
