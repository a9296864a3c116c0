"""The least that a WSGI function can do to serve a tile, on the façade's own gunicorn settings.

`python -m benchmarks.bare PORT WORKERS FOLDER` answers `/4/row/column.jpg` from a dict.
"""

import sys
from collections.abc import Iterable
from pathlib import Path
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from facade.cli.server import Server, gunicorn_options


def tile_app(folder: Path) -> WSGIApplication:
    tiles = {f"/{file.relative_to(folder)}": file.read_bytes() for file in folder.glob("4/*/*.jpg")}

    def app(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        body = tiles[environ["PATH_INFO"]]
        headers = [("Content-Type", "image/jpeg"), ("Content-Length", str(len(body)))]
        start_response("200 OK", headers)
        return [body]

    return app


if __name__ == "__main__":
    options = gunicorn_options("127.0.0.1", int(sys.argv[1]), int(sys.argv[2]))
    Server(tile_app(Path(sys.argv[3])), options).run()
