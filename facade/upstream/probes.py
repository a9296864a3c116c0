"""The addresses at which a service's Capabilities may be, in the order in which they are tried."""

import re
from collections.abc import Iterator

from facade.config.profiles import ServerProfile
from facade.config.upstream import UpstreamSettings
from facade.model.service import Protocol
from facade.upstream.urls import Url, is_ogc_name

PROTOCOLS: tuple[Protocol, ...] = ("WMS", "WMTS", "WFS")

_VERSIONS = {
    "WMS": ("1.3.0", "1.1.1", ""),
    "WMTS": ("1.0.0",),
    "WFS": ("2.0.0", "1.1.0", "1.0.0"),
}
_RESTFUL = "WMTSCapabilities.xml"


def named_protocol(url: Url) -> Protocol | None:
    """The service that a URL asks for, by its SERVICE parameter or its file name."""
    if url.path.lower().endswith(_RESTFUL.lower()):
        return "WMTS"
    return next((p for p in PROTOCOLS if p == url.param("service").strip().upper()), None)


def is_wmts_path(url: Url) -> bool:
    return "wmts" in url.path.lower().split("/") and named_protocol(url) in ("WMTS", None)


def is_file(url: Url) -> bool:
    return url.path.lower().endswith(".xml") and not url.param("request")


def versions(url: Url, protocol: Protocol, settings: UpstreamSettings) -> list[Url]:
    """GetCapabilities at `url` for each version: the operator's choice, then the newest first."""
    if is_file(url):
        return [url]
    chosen: str | None = settings.repairs.wms.version if protocol == "WMS" else None
    if named_protocol(url) in (protocol, None) and url.param("version") in _VERSIONS[protocol]:
        chosen = chosen or url.param("version")
    base = url.without(is_ogc_name)
    asked = (("SERVICE", protocol), ("REQUEST", "GetCapabilities"))
    return [
        base.with_params((*asked, ("VERSION", version)) if version else asked)
        for version in dict.fromkeys((*filter(None, [chosen]), *_VERSIONS[protocol]))
    ]


def restful(url: Url) -> list[Url]:
    """Where a RESTful WMTS has its document, if `url` is its base or one of its tiles."""
    if is_file(url):
        return []
    base = re.sub(r"/1\.0\.0(/.*)?$", "", url.path).rstrip("/")
    paths = (f"{base}/1.0.0/{_RESTFUL}", f"{base}/{_RESTFUL}")
    return [url.without(is_ogc_name)._replace(path=path) for path in paths]


def siblings(url: Url, profile: ServerProfile) -> Iterator[Url]:
    """Where this product has the WMTS that goes with its WMS at `url`."""
    path = url.path.rstrip("/")
    for ending, replacement in profile.wmts_paths.items():
        if path.lower().endswith(ending.lower()):
            start = path[: len(path) - len(ending)]
            yield url.without(is_ogc_name)._replace(path=start + replacement)
            return
