"""From the bytes of any Capabilities document to a `Service`."""

from dataclasses import replace
from pathlib import Path

from facade.config.limits import Limits
from facade.config.mappings import Mappings
from facade.config.upstream import UpstreamSettings
from facade.model.errors import ConfigError, UpstreamError, quoted
from facade.model.service import Protocol, Service
from facade.model.xml import Element, child, local_name, parse_xml, text
from facade.upstream.addresses import Addresses
from facade.upstream.failures import service_exception
from facade.upstream.reading import Reading
from facade.upstream.wfs import capabilities as wfs
from facade.upstream.wms import capabilities as wms
from facade.upstream.wmts import capabilities as wmts

_READERS = {
    "WMS": wms.read_capabilities,
    "WMTS": wmts.read_capabilities,
    "WFS": wfs.read_capabilities,
}
_ROOTS: dict[str, Protocol] = {
    "wms_capabilities": "WMS",
    "wmt_ms_capabilities": "WMS",
    "wfs_capabilities": "WFS",
    "wmts_capabilities": "WMTS",
}


def read_document(
    document: bytes,
    url: str,
    settings: UpstreamSettings,
    mappings: Mappings,
    what: str = "The document",
) -> Service:
    """Believes the document's root element, whatever was asked for.

    `url` is where it came from; for a file, its path. Errors begin with `what`.
    """
    repairs: list[str] = []
    root = parse_xml(document, what, repairs=repairs, keep_blanks=False)
    protocol = _protocol(root)
    if protocol is None:
        kind = "an error report" if service_exception(document) else quoted(local_name(root))
        raise UpstreamError(f"{what} is {kind}, not the Capabilities of a WMS, WMTS or WFS.")
    addresses = Addresses(settings, url)
    product = detect_product(document, mappings)
    try:
        service = _READERS[protocol](
            root, Reading(document, url, settings, mappings, addresses, product)
        )
    except UpstreamError as error:
        raise UpstreamError(f"{what} cannot be used as a {protocol}: {error.message}") from None
    warnings = dict.fromkeys((*repairs, *addresses.warnings, *service.warnings))
    return replace(service, product=product, warnings=tuple(warnings))


def read_file(path: Path, mappings: Mappings, limits: Limits | None = None) -> Service:
    """A Capabilities document on disk. No server is asked, and its addresses stay as they are."""
    most = (limits or Limits()).max_document
    try:
        with path.open("rb") as stream:
            document = stream.read(most + 1)
    except OSError as error:
        raise ConfigError(f"{path} cannot be read: {error.strerror}.") from None
    if len(document) > most:
        raise ConfigError(f"{path} is larger than `limits.max_document`, {most:,} bytes.")
    settings = UpstreamSettings.model_construct(id="file")
    return read_document(document, path.absolute().as_uri(), settings, mappings, str(path))


def detect_product(document: bytes, mappings: Mappings) -> str | None:
    """The profile with the most signs, and then with the earliest.

    One product's document may well name another, such as the server that it caches.
    """
    lowered = document.lower()
    ranks = {}
    for product, profile in mappings.servers.items():
        places = (lowered.find(sign.encode().lower()) for sign in profile.signs)
        if found := [place for place in places if place >= 0]:
            ranks[product] = -len(found), min(found)
    return min(ranks, key=ranks.__getitem__, default=None)


def _protocol(root: Element) -> Protocol | None:
    name = local_name(root).lower()
    if name != "capabilities":
        return _ROOTS.get(name)
    # WCS, SOS and others have a root of this name too.
    kind = f"{root.tag!s} {text(root, 'ServiceIdentification/ServiceType')}".lower()
    has_tiles = child(root, "Contents/TileMatrixSet") is not None
    return "WMTS" if "wmts" in kind or has_tiles else None
