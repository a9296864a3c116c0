"""The operations, formats and limits of a WMS."""

from __future__ import annotations

import re

from facade.model.formats import Format
from facade.model.wms_source import WmsEndpoint
from facade.model.xml import Element, child, children, local_name, number, text
from facade.upstream.wms.document import Document, href

_MAP_FORMATS = (
    Format.PNG,
    Format.JPEG,
    Format.WEBP,
    Format.GIF,
    Format.TIFF,
    Format.SVG,
    Format.MVT,
)
_XML_EXCEPTIONS = {
    "1.0.0": "WMS_XML",
    "1.1.0": "application/vnd.ogc.se_xml",
    "1.1.1": "application/vnd.ogc.se_xml",
    "1.3.0": "XML",
}
_OLD_NAMES = {"GetMap": "Map", "GetFeatureInfo": "FeatureInfo"}
# The best spellings of a format come first. ArcGIS and ncWMS keep full colour with alpha only in
# their 32-bit PNG, and GeoServer writes no-data values only into image/geotiff.
_SPELLING_ORDER = tuple(
    re.compile(pattern)
    for pattern in (
        r".*png.*32.*|image/geotiff",
        r"(image/)?(png|jpeg|webp|gif|tiff|svg\+xml)|application/vnd\.mapbox-vector-tile",
        r".*24.*|[^\d;]*",
        r".*16.*",
        r".*8.*",
    )
)
_MIXED = re.compile(r"jpe?g.?png|png.?jpe?g|mixed|unknown")
_NEXT_TYPE = re.compile(r"[,\s](?=(?:image|text|application)/)", re.IGNORECASE)
_LEAST_SIZE = 16


def operation(root: Element, name: str) -> Element | None:
    found = child(root, "Capability/Request", name)
    if found is None and name in _OLD_NAMES:
        return child(root, "Capability/Request", _OLD_NAMES[name])
    return found


def advertised_url(root: Element, name: str) -> str:
    """The operation's address for GET, as written; empty if it has none."""
    return next(filter(None, map(href, children(operation(root, name), "DCPType/HTTP/Get"))), "")


def read_endpoint(root: Element, document: Document) -> WmsEndpoint:
    repairs, profile = document.repairs, document.profile
    version = repairs.version or document.version
    map_url = document.reading.addresses.usable(advertised_url(root, "GetMap"))

    def url_of(name: str) -> str:
        advertised = advertised_url(root, name)
        return document.reading.addresses.usable(advertised) if advertised else map_url

    def limit(name: str, least: int) -> int | None:
        stated = number(root, "Service", name)
        return int(stated) if stated and stated >= least else None

    info_formats = repairs.info_formats
    if info_formats is None:
        info_formats = _format_names(operation(root, "GetFeatureInfo"), document)
    legends = operation(root, "GetLegendGraphic")
    legend_formats = _best_spellings(_format_names(legends, document), document)
    return WmsEndpoint(
        version=version,
        map_url=map_url,
        formats=_map_formats(root, document),
        info_url=url_of("GetFeatureInfo") if info_formats else None,
        info_formats=info_formats,
        max_width=repairs.max_width or limit("MaxWidth", _LEAST_SIZE) or profile.max_size,
        max_height=repairs.max_height or limit("MaxHeight", _LEAST_SIZE) or profile.max_size,
        max_layers=repairs.max_layers or limit("LayerLimit", 1),
        legend_url=None if legends is None else url_of("GetLegendGraphic"),
        legend_format=next(iter(legend_formats.values()), "image/png"),
        exceptions=_exceptions(root, document, version),
        axis_order=repairs.axis_order or "standard",
        dpi_params=tuple(profile.dpi_params.items()),
        info_params=tuple(profile.info_params.items()),
        json_info_for_groups=profile.json_info_for_groups,
    )


def _format_names(holder: Element | None, document: Document) -> tuple[str, ...]:
    """WMS 1.0 names its formats by empty elements."""
    names = [
        name
        for listed in children(holder, "Format")
        for name in [local_name(inner) for inner in children(listed)] or [text(listed)]
    ]
    parted = [part.strip().rstrip(",;") for name in names for part in _parts(name)]
    if len(parted) == len(names):
        return tuple(dict.fromkeys(filter(None, names)))
    document.notes.add("One Format element lists several formats, which are read one by one.")
    return tuple(dict.fromkeys(filter(None, parted)))


def _parts(name: str) -> list[str]:
    """A comma among the parameters of a media type parts nothing."""
    return _NEXT_TYPE.split(name) if ";" in name or "," not in name else name.split(",")


def _map_formats(root: Element, document: Document) -> dict[Format, str]:
    listed = _format_names(operation(root, "GetMap"), document)
    chosen: dict[str, str] = {str(key): name for key, name in document.repairs.formats.items()}
    if not listed and not chosen:
        document.notes.add(
            "GetMap lists no format, so image/png is asked for; `repairs.wms.formats` names others."
        )
        listed = ("image/png",)
    best = _best_spellings(listed, document)
    spellings = {format: chosen.get(format.key, best.get(format, "")) for format in _MAP_FORMATS}
    return {format: spelling for format, spelling in spellings.items() if spelling}


def _best_spellings(listed: tuple[str, ...], document: Document) -> dict[Format, str]:
    best: dict[Format | None, str] = {}
    for spelling in sorted(listed, key=_rank):
        best.setdefault(document.reading.mappings.find_format(spelling), spelling)
    return {format: best[format] for format in _MAP_FORMATS if format in best}


def _rank(spelling: str) -> int:
    name = spelling.lower()[:100]
    if _MIXED.search(name):  # JPEG or PNG, as the server sees fit.
        return len(_SPELLING_ORDER) + 1
    ranks = (rank for rank, pattern in enumerate(_SPELLING_ORDER) if pattern.fullmatch(name))
    return next(ranks, len(_SPELLING_ORDER))


def _exceptions(root: Element, document: Document, version: str) -> str | None:
    """The name for errors as XML. A server that lists only other kinds may refuse the name."""
    listed = _format_names(child(root, "Capability/Exception"), document)
    standard = _XML_EXCEPTIONS[version]
    if not listed or standard in listed or version != document.version:
        return standard
    return next((name for name in listed if "xml" in name.lower()), None)
