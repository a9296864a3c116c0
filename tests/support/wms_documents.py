"""Small WMS Capabilities documents, written for one trait each."""

from facade.config.mappings import load_mappings
from facade.config.upstream import UpstreamSettings
from facade.upstream.discovery import read_document

URL = "https://gis.example.org/wms"
SIGNS = {
    "mapserver": "<!-- MapServer version 8.0.0 -->",
    "geoserver": "<!-- https://gis.example.org/geoserver/ -->",
    "qgis": "<!-- http://www.qgis.org/wms -->",
    "arcgis": "<!-- http://www.esri.com/wms -->",
    "sci-wms": "<!-- sci-wms -->",
    None: "",
}


def link(url):
    return f'<OnlineResource xlink:href="{url.replace("&", "&amp;")}"/>'


def operation(name, formats, url):
    listed = "".join(f"<Format>{format}</Format>" for format in formats)
    return f"<{name}>{listed}<DCPType><HTTP><Get>{link(url)}</Get></HTTP></DCPType></{name}>"


def layer(name, *content, attributes=""):
    named = f"<Name>{name}</Name>" if name else ""
    return f"<Layer {attributes}>{named}<Title>{name or 'Group'}</Title>{''.join(content)}</Layer>"


def crs(*codes):
    return "".join(f"<CRS>{code}</CRS>" for code in codes)


def extent(west, south, east, north):
    return f'<LatLonBoundingBox minx="{west}" miny="{south}" maxx="{east}" maxy="{north}"/>'


def box(code, a, b, c, d):
    return f'<BoundingBox CRS="{code}" minx="{a}" miny="{b}" maxx="{c}" maxy="{d}"/>'


def style(name, legend=None):
    listed = f"<LegendURL><Format>image/png</Format>{link(legend)}</LegendURL>" if legend else ""
    return f"<Style><Name>{name}</Name>{listed}</Style>"


def document(
    *layers,
    version="1.3.0",
    product=None,
    url=URL,
    offered=("EPSG:4326",),
    formats=("image/png", "image/jpeg"),
    info=(),
    legends=False,
    service="",
    capability="",
):
    """`layers` go under an unnamed root that lists the `offered` CRSs."""
    root = "WMS_Capabilities" if version == "1.3.0" else "WMT_MS_Capabilities"
    operations = operation("GetMap", formats, url)
    operations += operation("GetFeatureInfo", info, url) if info else ""
    operations += operation("GetLegendGraphic", ["image/png"], url) if legends else ""
    return (
        f'<{root} version="{version}" xmlns:xlink="http://www.w3.org/1999/xlink">{SIGNS[product]}'
        f"<Service><Title>Test</Title>{service}</Service>"
        f"<Capability><Request>{operations}</Request>{capability}"
        f"{layer('', crs(*offered), *layers)}</Capability></{root}>"
    )


def read(text, settings=None, **repairs):
    """The Service of a document, with these overrides under `repairs.wms`."""
    entry = UpstreamSettings(**{"url": URL, "repairs": {"wms": repairs}, **(settings or {})})
    body = text.encode() if isinstance(text, str) else text
    return read_document(body, entry.url, entry, load_mappings())


def only(text, settings=None, **repairs):
    """The last collection of a document."""
    return read(text, settings, **repairs).collections[-1]


def is_warned(service, *words):
    return any(all(word in warning for word in words) for warning in service.warnings)
