"""Passing an admitted request on, and judging what comes back."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from urllib.parse import quote, urlencode

import orjson
from lxml import etree

from facade.model.deadline import Deadline
from facade.model.errors import BadRequest, NotFound, NotSupported, UpstreamError
from facade.model.formats import bare_type
from facade.model.xml import breaks_off, looks_like_html, root_name
from facade.raster.headers import check_image, sniff
from facade.relay import allow_list
from facade.relay.links import Links
from facade.relay.mounts import Mount
from facade.relay.request import FILE, Mounted
from facade.upstream.addresses import HostPolicy
from facade.upstream.call import Call, Pairs, Reply
from facade.upstream.client import UpstreamClient
from facade.upstream.failures import failure, faults_the_request, service_exception
from facade.upstream.urls import is_ogc_name, split_url

_PASSED_HEADERS = ("content-disposition", "www-authenticate", "warning")
_PICTURES = re.compile(r"image/(png|jpe?g|gif|webp)")
_MEDIA_TYPE = re.compile(r"[\w.+-]+/[\w.+/-]+\s*([;,].*)?", re.ASCII | re.DOTALL)
_TEXT = re.compile(r"text/|xml|json|gml|javascript|csv|yaml")


@dataclass(frozen=True, slots=True)
class Relayed:
    body: bytes
    media_type: str
    headers: Pairs = ()


def call_for(request: Mounted, mount: Mount) -> Call:
    """The client's path plays no part: the request goes to where the service was found."""
    url = _endpoint(request, mount)
    if request.document is not None:
        body = etree.tostring(request.document, encoding="UTF-8", xml_declaration=True)
        return Call(url, request.params, "POST", body, (("Content-Type", "text/xml"),))
    if request.is_post:
        form = urlencode(request.params, quote_via=quote, errors="replace").encode()
        return Call(url, (), "POST", form, (("Content-Type", "application/x-www-form-urlencoded"),))
    return Call(url, request.params)


def takes_parameters(protocol: str, mount: Mount) -> bool:
    """A WMTS may have nothing but RESTful templates."""
    service = mount.service(protocol)
    layer = service.collections[0] if service and service.collections else None
    return not (layer and layer.wmts and not layer.wmts.endpoint.tile_url)


def exchange(
    call: Call, request: Mounted, mount: Mount, client: UpstreamClient, deadline: Deadline
) -> Reply:
    """The upstream's answer, or its complaint about the request; its own failure is raised."""
    origin = split_url(call.url).origin
    if request.has_login and origin and HostPolicy(mount.settings).gets_login(origin):
        call = replace(call, headers=(*call.headers, *request.login), own_params=request.keys)
    is_listing = request.operation in allow_list.LISTINGS
    reply = client.send(
        call, deadline, max_bytes=client.limits.max_document if is_listing else None
    )
    if reply.status in (401, 403):
        if request.has_login or not mount.has_login:
            return reply
    elif service_exception(reply.body):
        if reply.status >= 400 or request.is_malformed or faults_the_request(reply.body):
            return replace(reply, status=max(reply.status, 400))
    elif reply.status == 404 and request.operation in ("gettile", FILE):
        raise NotFound("The upstream has nothing at this address.", code="NoApplicableCode")
    elif reply.status == 400 and reply.media_type == "text/plain":
        return reply
    elif reply.status < 300 and not _is_stray_page(reply, request):
        return _whole(reply, request, client)
    raise failure(reply, "a mounted client")


def for_client(reply: Reply, links: Links) -> Relayed:
    """With our addresses for the upstream's, and no secrets, wherever the body is text."""
    body, media_type = reply.body, reply.headers.get("content-type", "")
    if not _MEDIA_TYPE.fullmatch(media_type):
        media_type = "application/octet-stream"
    is_markup = bool(root_name(body)) or looks_like_html(body)
    if not sniff(body) and not body.startswith(b"PK") and (is_markup or _TEXT.search(media_type)):
        encoding = "utf-16" if body[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8"
        errors = "replace" if encoding == "utf-16" else "surrogateescape"
        text = body.decode(encoding, errors)
        text = reply.scrub(text) if reply.status >= 400 else links.rewritten(text, is_markup)
        body = text.encode(encoding, errors)
    passed = ((name, reply.headers.get(name, "")) for name in _PASSED_HEADERS)
    headers = tuple(
        (name.title(), _one_line(reply.scrub(value))) for name, value in passed if value
    )
    return Relayed(body, _one_line(media_type), headers)


def _endpoint(request: Mounted, mount: Mount) -> str:
    service = mount.service(request.protocol)
    if service is None:
        # With `wms:` alone, the operator has chosen not to publish the WFS beside it.
        if mount.settings.url is None:
            raise BadRequest(
                f"There is no {request.protocol} here.", locator="Service", code=NotSupported.code
            )
        return str(split_url(mount.settings.url).without(is_ogc_name))
    url = None
    for layer in () if request.operation in allow_list.CAPABILITIES else service.collections[:1]:
        is_info = request.operation in ("getfeatureinfo", "feature_info")
        if layer.wms:
            url = (is_info and layer.wms.endpoint.info_url) or layer.wms.endpoint.map_url
        elif layer.wmts:
            url = (is_info and layer.wmts.endpoint.info_url) or layer.wmts.endpoint.tile_url
        elif layer.wfs:
            url = (request.is_post and layer.wfs.endpoint.post_url) or layer.wfs.endpoint.get_url
    return str(split_url(url or service.url).without(is_ogc_name))


def _is_stray_page(reply: Reply, request: Mounted) -> bool:
    """A login or error page, in place of the answer."""
    if request.operation in ("getfeatureinfo", "feature_info", FILE):
        wanted = request.param("info_format", "infoformat") or "html"
    else:
        wanted = request.param("format", "outputformat")
    return looks_like_html(reply.body) and not re.search("html|openlayers", wanted, re.IGNORECASE)


def _whole(reply: Reply, request: Mounted, client: UpstreamClient) -> Reply:
    """A picture is checked, and goes out under its true type. XML and JSON must have their end."""
    if _is_cut_short(reply):
        raise UpstreamError(f"The answer of upstream {reply.upstream} breaks off before its end.")
    is_drawing = request.operation in ("getmap", "map", "gettile")
    wanted = bare_type(request.param("format")) if is_drawing else ""
    if reply.status == 204 or not (_PICTURES.match(reply.media_type) or _PICTURES.match(wanted)):
        return reply
    try:
        actual = check_image(reply.body, client.limits.max_source_pixels).format.media_type
    except UpstreamError:
        if reply.body or request.operation != "gettile":
            raise
        return replace(reply, status=204)
    if bare_type(actual) == reply.media_type:
        return reply
    return replace(reply, headers={**reply.headers, "content-type": actual})


def _is_cut_short(reply: Reply) -> bool:
    """A server that fails while it streams may still end its answer as HTTP wants."""
    body = reply.body
    if re.search("xml|gml", reply.media_type):
        return breaks_off(body)
    # Parsing takes many times the memory of a download, so it only confirms a suspicion.
    if "json" not in reply.media_type or body.count(b"{") == body.count(b"}"):
        return False
    try:
        orjson.loads(body.decode(errors="replace"))
    except orjson.JSONDecodeError as error:
        return "end of data" in error.msg
    return False


def _one_line(value: str) -> str:
    return " ".join(value.encode("ascii", "replace").decode().split())
