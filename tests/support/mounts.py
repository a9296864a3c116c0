"""Requests in the old server's own names, for the scripted server of tests/relay."""

from tests.support.legacy import GET_MAP, GET_TILE, query

OWS = "/geoserver/ows"
MAP = {**GET_MAP, "LAYERS": "topp:roads"}
TILE = {
    **GET_TILE,
    "Layer": "topp:roads",
    "Style": "",
    "TileMatrixSet": "EPSG:900913",
    "TileMatrix": "EPSG:900913:3",
}
FEATURES = {
    "SERVICE": "WFS",
    "VERSION": "2.0.0",
    "REQUEST": "GetFeature",
    "TYPENAMES": "topp:roads",
}
REST = "/geoserver/gwc/service/wmts/rest/topp:roads//EPSG:900913/EPSG:900913:3/2/4?format=image/png"
BY_ID = "urn:ogc:def:query:OGC-WFS::GetFeatureById"


def ows(request, **changes):
    return f"{OWS}?{query(request, **changes)}"


def capabilities(service, path=OWS, **more):
    return f"{path}?{query({'SERVICE': service, 'REQUEST': 'GetCapabilities'}, **more)}"


def wfs_xml(operation, content="", attributes=""):
    return (
        f'<{operation} xmlns="http://www.opengis.net/wfs/2.0" service="WFS" version="2.0.0" '
        f"{attributes}>{content}</{operation}>"
    )


def sld(content):
    return f'<StyledLayerDescriptor version="1.0.0">{content}</StyledLayerDescriptor>'


def named_layer(name, content=""):
    return sld(f"<NamedLayer><Name>{name}</Name>{content}</NamedLayer>")
