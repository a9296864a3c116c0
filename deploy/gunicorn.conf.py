"""For `gunicorn -c deploy/gunicorn.conf.py`: the very settings that `facade serve` uses."""

import os

from facade.cli.server import gunicorn_options
from facade.engine.allocator import share_one_heap

share_one_heap()
globals().update(
    gunicorn_options(
        os.environ.get("FACADE_HOST", "127.0.0.1"),
        int(os.environ.get("FACADE_PORT", "8080")),
        int(os.environ.get("FACADE_WORKERS", "0")),
    ),
    wsgi_app="facade.wsgi:app",
)
