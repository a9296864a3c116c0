"""What the pages need besides the OGC APIs: files, thumbnails, the layer tree, the translator."""

from pathlib import PurePosixPath
from urllib.parse import urlencode

from flask import Response

from facade.migration.translate import translate
from facade.model.errors import MissingParameter
from facade.model.formats import Format
from facade.model.registered_sets import registered_ids, registered_set
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.negotiation import negotiate
from facade.protocols.ogcapi.site import TOKEN
from facade.web.api_visit import to_json
from facade.web.documents import Document, as_sent, is_compressible
from facade.web.pages import assets
from facade.web.pages.drawing import land_picture
from facade.web.pages.rendering import PAGE_TYPE, as_page, render_named_page
from facade.web.pages.thumbnails import thumbnail
from facade.web.pages.tree import tree_document
from facade.web.routes import Routes
from facade.web.visit import Visit

routes = Routes()

_PROTOCOL = "pages"


@routes.rule("/assets/<version>/<path:name>", _PROTOCOL, needs_token=False)
def get_asset(visit: Visit, version: str, name: str) -> Response:
    document = assets.asset(name, visit.runtime.catalog.settings.pages)
    return _file(visit, version, document, assets.MEDIA_TYPES[PurePosixPath(name).suffix])


@routes.rule("/assets/<version>/land/<set_id>.svg", _PROTOCOL, needs_token=False)
def get_land(visit: Visit, version: str, set_id: str) -> Response:
    is_registered = set_id in registered_ids()
    find = registered_set if is_registered else visit.runtime.catalog.matrix_set
    return _file(visit, version, land_picture(find(set_id)), Format.SVG.media_type)


@routes.rule("/thumbnails/<collection_id>", _PROTOCOL)
def get_thumbnail(visit: Visit, collection_id: str) -> Response:
    return visit.send(thumbnail(visit.catalog.collection(collection_id), visit.context))


@routes.rule("/layers", _PROTOCOL)
def layer_tree(visit: Visit) -> Response:
    format = _format(visit)
    response = visit.cached(
        "layers",
        _media_type(format),
        lambda: _encoded(visit, format, "layers", tree_document(visit.site)),
    )
    return _negotiated(response, format)


@routes.rule("/translate", _PROTOCOL, methods=("GET", "POST"))
def translate_url(visit: Visit) -> Response:
    """The form posts, since an old URL may hold a key that should stay out of access logs."""
    format, site = _format(visit), visit.site
    document: Json = {}
    if legacy_url := visit.request.values.get("url", "").strip():
        translation = translate(legacy_url, visit.catalog, site.base)
        url = translation.url
        if site.token:
            url += ("&" if "?" in url else "?") + urlencode({TOKEN: site.token})
        document = {"url": url, "differences": translation.differences}
    elif format is Format.JSON:
        raise MissingParameter("url is required: give a WMS, WMTS or WFS request.", locator="url")
    body = _encoded(visit, format, "translate", document)
    return _negotiated(visit.fresh(body, _media_type(format)), format)


def _format(visit: Visit) -> Format:
    name, accept = visit.request.args.get("f"), visit.request.headers.get("Accept", "")
    return negotiate((Format.JSON, Format.HTML), name, None, accept)[0]


def _media_type(format: Format) -> str:
    return PAGE_TYPE if format is Format.HTML else format.media_type


def _encoded(visit: Visit, format: Format, page: str, document: Json) -> bytes:
    return render_named_page(visit, page, document) if format is Format.HTML else to_json(document)


def _negotiated(response: Response, format: Format) -> Response:
    response.vary.add("Accept")
    return as_page(response) if format is Format.HTML else response


def _file(visit: Visit, version: str, document: Document, media_type: str) -> Response:
    compressible = is_compressible(document.body, media_type)
    status, headers, body = as_sent(document, document.etag, compressible, visit.request.environ)
    # During an upgrade, a page of one release may ask a worker of another.
    is_current = version == assets.version(visit.runtime.catalog.settings.pages)
    lifetime = "public, max-age=31536000, immutable" if is_current else "no-cache"
    headers += ("Cache-Control", lifetime), ("Vary", "Accept-Encoding")
    return Response(body, status, headers, content_type=media_type)
