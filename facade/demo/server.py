"""The demo's old server, as a WSGI app. Run as a module, it serves until its stdin closes."""

import logging
import sys
import threading
from collections.abc import Callable
from functools import partial

import jinja2
from werkzeug import Request, Response
from werkzeug.serving import make_server

from facade.demo import layers, maps, wfs

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("facade.demo"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(data=layers, maps=maps, layers=list(layers.LAYERS.values()))


def _document(name: str, query: maps.Query, **values: str) -> Response:
    return Response(
        _TEMPLATES.get_template(name).render(query=query, **values), mimetype="text/xml"
    )


@Request.application
def app(request: Request) -> Response:
    query = {name.upper(): value for name, value in request.args.items()}
    capabilities = f"{query.get('SERVICE', 'WMS').lower()}.xml"
    operations: dict[str, Callable[[maps.Query], Response]] = {
        "getcapabilities": partial(_document, capabilities, url=request.base_url),
        "describefeaturetype": partial(_document, "schema.xml"),
        "getmap": maps.get_map,
        "gettile": maps.get_tile,
        "getfeatureinfo": maps.get_feature_info,
        "getlegendgraphic": maps.get_legend,
        "getfeature": wfs.get_feature,
    }
    try:
        return operations[query["REQUEST"].lower()](query)
    except (layers.Refusal, LookupError, ValueError) as error:
        return _document("exception.xml", query, text=f"{type(error).__name__}: {error}")


if __name__ == "__main__":
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, app, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print(f"http://127.0.0.1:{server.server_port}/ows", flush=True)
    sys.stdin.read()
