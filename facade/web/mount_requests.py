"""Reading an HTTP request at a mount, in whichever encoding it came."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from facade.catalog.catalog import Catalog
from facade.model.errors import BadRequest
from facade.model.xml import Element, attribute, local_name, parse_xml, root_name
from facade.protocols.kvp import Kvp
from facade.protocols.names import UpstreamNames
from facade.protocols.ogcapi.site import TOKEN
from facade.protocols.wmts import soap
from facade.protocols.wmts.offer import WMTS
from facade.protocols.wmts.rest import restful_request
from facade.protocols.wmts.upstream_paths import read_upstream_path
from facade.relay import allow_list
from facade.relay.mounts import Mount, is_capabilities_file
from facade.relay.request import FILE, Mounted
from facade.upstream.call import Pairs
from facade.upstream.urls import is_secret_name
from facade.web.access import header_token, is_secret
from facade.web.legacy_requests import is_soap, posted
from facade.web.visit import Visit

_MOST_LAYERS = 1000
_NAMING = ("layers", "layer", "query_layers", "typename", "typenames")


@dataclass(frozen=True, slots=True)
class Arrival:
    """`is_restful` says that the request was read from its path."""

    mount: Mount
    request: Mounted
    is_restful: bool = False


def read_arrival(visit: Visit, mounts: Sequence[Mount], catalog: Catalog) -> Arrival:
    """A path that is no request of any protocol is taken to ask for a file."""
    body, path = posted(visit), visit.request.path
    is_xml = bool(root_name(body)) or is_soap(visit)
    kvp = Kvp.parse(visit.request.query_string, b"" if is_xml else body)
    mounts = _likeliest_first(mounts, kvp)
    mount, document, pairs = mounts[0], None, kvp.pairs
    if is_xml:
        document = parse_xml(body, "The request", error=BadRequest, strict=True)
        if local_name(document) == "Envelope" or _service_of(document) == "WMTS":
            document, pairs = None, (*pairs, *soap.read_xml(body).pairs)
    is_restful = False
    if not (is_xml or kvp.get("REQUEST")):
        mount, resource = _read_resource(path, kvp, mounts, catalog)
        pairs, is_restful = (*pairs, *resource), bool(resource) or not _is_endpoint(path, mount)
    else:
        pairs = _in_workspace(pairs, path, UpstreamNames(catalog, mount.settings.id))
    kvp = Kvp(pairs)
    operation = (local_name(document) if document is not None else kvp.get("REQUEST")).lower()
    stated = _service_of(document) if document is not None else kvp.get("SERVICE").upper()
    request = Mounted(
        stated or _implied_protocol(operation, kvp, path, mount),
        operation or (FILE if is_restful else ""),
        pairs,
        document,
        is_post=bool(body) and not is_xml,
        login=_own_login(visit, mount),
        keys=_own_keys(pairs, mount, catalog),
    )
    return Arrival(mount, request, is_restful)


def _read_resource(
    path: str, query: Kvp, mounts: Sequence[Mount], catalog: Catalog
) -> tuple[Mount, Pairs]:
    """The mount whose RESTful WMTS has that path, and the pairs that it stands for, if any."""
    for mount in mounts:
        if mount.service("WMTS") and is_capabilities_file(path):
            return mount, restful_request("GetCapabilities").pairs
        names = UpstreamNames(catalog, mount.settings.id)
        for upstream_path in mount.upstream_paths(path):
            if resource := read_upstream_path(upstream_path, query, names):
                return mount, resource.pairs
    return mounts[0], ()


def _likeliest_first(mounts: Sequence[Mount], kvp: Kvp) -> list[Mount]:
    """Upstreams at one path differ in a parameter such as `map`, or in their services."""
    given = {(name.lower(), value) for name, value in kvp.pairs}
    protocol = kvp.get("SERVICE").upper()
    return sorted(
        mounts,
        key=lambda m: (-len(m.own_params & given), not m.service(protocol), len(m.own_params)),
    )


def _in_workspace(pairs: Pairs, path: str, names: UpstreamNames) -> Pairs:
    """At GeoServer's `/topp/wms`, the layer `roads` is `topp:roads`."""
    workspace = path.rstrip("/").rpartition("/")[0].rpartition("/")[2]

    def qualified(name: str) -> str:
        whole = f"{workspace}:{name}"
        return whole if any(names.collection(p, whole) for p in ("WMS", "WFS")) else name

    return tuple(
        (
            key,
            ",".join(map(qualified, value.split(",", _MOST_LAYERS)))
            if key.lower() in _NAMING
            else value,
        )
        for key, value in pairs
    )


def _is_endpoint(path: str, mount: Mount) -> bool:
    return path.rstrip("/") in (mount.path, *mount.roots)


def _service_of(document: Element) -> str:
    if str(document.tag).startswith(f"{{{WMTS}}}"):
        return "WMTS"
    is_wfs = str(document.tag).startswith("{http://www.opengis.net/wfs")
    return attribute(document, "service").upper() or ("WFS" if is_wfs else "")


def _implied_protocol(operation: str, kvp: Kvp, path: str, mount: Mount) -> str:
    """SERVICE is optional in most WMS requests, and where the path says it."""
    if kvp.get("TILEMATRIX"):
        return "WMTS"
    if operation in allow_list.WFS_WRITES:
        return "WFS"
    able = [name for name, reads in allow_list.READS.items() if operation in reads]
    able = able or list(allow_list.READS)
    segments = path.upper().split("/")
    return min(able, key=lambda name: (not mount.service(name), name not in segments))


def _own_login(visit: Visit, mount: Mount) -> Pairs:
    """The headers with which the client logs in to the upstream. Our own tokens stay here."""
    request = visit.request
    names = list(mount.settings.relay.login_headers)
    if not _is_our_token(header_token(request.environ), visit.runtime.catalog):
        names.append("Authorization")
    return tuple((name, value) for name in names if (value := request.headers.get(name)))


def _own_keys(pairs: Pairs, mount: Mount, catalog: Catalog) -> Pairs:
    has_tokens = bool(catalog.settings.access.tokens)
    return tuple(
        (name, value)
        for name, value in pairs
        if value
        and re.fullmatch(r"[\w-]{1,40}", name, re.ASCII)
        and is_secret_name(key := name.lower())
        # A configured `user` may select rows, and prove nothing.
        and (key not in mount.own_names or key.endswith(("key", "token")))
        and not allow_list.is_refused(key, mount.settings.relay)
        and (key, value) not in mount.own_params
        and not (key == TOKEN and has_tokens)
        and not _is_our_token(value, catalog)
    )


def _is_our_token(token: str | None, catalog: Catalog) -> bool:
    settings = catalog.settings
    secrets = (settings.admin_token, *(entry.token for entry in settings.access.tokens))
    return any(is_secret(token, secret) for secret in secrets if secret)
