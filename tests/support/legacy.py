"""Requests to /wms and /wmts that are right until a test changes them, and reading the answers."""

import io
from urllib.parse import urlencode

from lxml import etree
from PIL import Image

HREF = "{http://www.w3.org/1999/xlink}href"
SOAP = "http://www.w3.org/2003/05/soap-envelope"
WMTS = "http://www.opengis.net/wmts/1.0"

GET_TILE = {
    "Service": "WMTS",
    "Request": "GetTile",
    "Version": "1.0.0",
    "Layer": "countries",
    "Style": "default",
    "Format": "image/png",
    "TileMatrixSet": "WebMercatorQuad",
    "TileMatrix": "3",
    "TileRow": "2",
    "TileCol": "4",
}
# 8 E, 47 N lies in Switzerland, and at this pixel of that tile.
TILE_INFO = {**GET_TILE, "Request": "GetFeatureInfo", "I": 45, "J": 208, "InfoFormat": "text/plain"}
GET_MAP = {
    "SERVICE": "WMS",
    "VERSION": "1.3.0",
    "REQUEST": "GetMap",
    "LAYERS": "countries",
    "STYLES": "",
    "CRS": "CRS:84",
    "BBOX": "0,40,20,50",
    "WIDTH": 200,
    "HEIGHT": 100,
    "FORMAT": "image/png",
}
MAP_INFO = {
    **GET_MAP,
    "REQUEST": "GetFeatureInfo",
    "QUERY_LAYERS": "countries",
    "INFO_FORMAT": "application/geo+json",
    "I": 80,
    "J": 30,
}


def query(request, **changes):
    """A parameter that is None is left out."""
    return urlencode({name: v for name, v in {**request, **changes}.items() if v is not None})


def wmts_url(request=GET_TILE, **changes):
    return f"/wmts?{query(request, **changes)}"


def wms_url(request=GET_MAP, **changes):
    return f"/wms?{query(request, **changes)}"


def envelope(request, header=""):
    return f'<s:Envelope xmlns:s="{SOAP}">{header}<s:Body>{request}</s:Body></s:Envelope>'


def xml_tile(inner=None, **changes):
    """GetTile in XML."""
    values = list({**GET_TILE, **changes}.items())[3:]
    inner = inner or "".join(f"<{name}>{v}</{name}>" for name, v in values if v is not None)
    return f'<GetTile xmlns="{WMTS}" service="WMTS" version="1.0.0">{inner}</GetTile>'


def xml_info(i=45, j=208):
    return (
        f'<GetFeatureInfo xmlns="{WMTS}" service="WMTS" version="1.0.0">{xml_tile()}'
        f"<J>{j}</J><I>{i}</I><InfoFormat>text/plain</InfoFormat></GetFeatureInfo>"
    )


def post_soap(client, body):
    return client.post("/wmts", data=body, content_type="application/soap+xml")


def bare_xml(body):
    """The document, with the namespaces taken off its elements so that paths stay short."""
    root = etree.fromstring(body)
    for element in root.iter(etree.Element):
        element.tag = etree.QName(element).localname
    return root


def image(response):
    assert response.status_code == 200, response.data[:500]
    return Image.open(io.BytesIO(response.data))


def successor(response):
    url, relation = response.headers["Link"].split("; ")
    assert relation == 'rel="successor-version"'
    return url.strip("<>")
