"""A scripted server in GeoServer's manner, with one layer that is to stay hidden."""

import pytest

from tests.support import wms_documents as wms
from tests.support.pictures import flat_image
from tests.support.scripted import Answer

OLD = "http://inner.example:8080/geoserver"
NAMESPACES = 'xmlns:xlink="http://www.w3.org/1999/xlink" xmlns:ows="http://www.opengis.net/ows/1.1"'
WORLD = (
    "<ows:WGS84BoundingBox><ows:LowerCorner>-180 -85</ows:LowerCorner>"
    "<ows:UpperCorner>180 85</ows:UpperCorner></ows:WGS84BoundingBox>"
)
NAMES = ("topp:roads", "topp:vault", "inner:roads2")


def wms_capabilities(seen):
    legend = f"{OLD}/styles/roads.png"
    inspire = (
        '<i:ExtendedCapabilities xmlns:i="urn:inspire"><i:URL>https://catalogue.example/csw?id=7'
        f"&amp;of=http%3A%2F%2Finner.example%3A8080%2Fgeoserver%2Fows</i:URL>"
        f"<i:Language>{seen.param('LANGUAGE') or 'eng'}</i:Language></i:ExtendedCapabilities>"
        "<VendorSpecificCapabilities><TileSet><Layers>topp:vault</Layers></TileSet>"
        "</VendorSpecificCapabilities>"
    )
    group = wms.layer(
        "all",
        "<Abstract>With the vault.</Abstract>",
        wms.layer("topp:roads", wms.style("line", legend), attributes='queryable="1"'),
        wms.layer("topp:vault", wms.style("safe", f"{OLD}/styles/vault.png")),
    )
    return Answer(
        wms.document(
            group,
            wms.layer("inner:roads2"),
            version=seen.param("VERSION") or "1.3.0",
            product="geoserver",
            url=f"{OLD}/ows?SERVICE=WMS&",
            offered=("EPSG:4326", "CRS:84", "EPSG:3857"),
            info=["text/html"],
            capability=inspire,
        )
    )


def operations(url, *names):
    dcp = f'<ows:DCP><ows:HTTP><ows:Get xlink:href="{url}"/><ows:Post xlink:href="{url}"/>'
    listed = (
        f'<ows:Operation name="{n}">{dcp}</ows:HTTP></ows:DCP></ows:Operation>' for n in names
    )
    return f"<ows:OperationsMetadata>{''.join(listed)}</ows:OperationsMetadata>"


def wmts_capabilities():
    levels = "".join(
        f"<TileMatrix><ows:Identifier>EPSG:900913:{z}</ows:Identifier>"
        f"<ScaleDenominator>{559082264.0287178 / 2**z}</ScaleDenominator>"
        "<TopLeftCorner>-20037508.3427892 20037508.3427892</TopLeftCorner>"
        "<TileWidth>256</TileWidth><TileHeight>256</TileHeight>"
        f"<MatrixWidth>{2**z}</MatrixWidth><MatrixHeight>{2**z}</MatrixHeight></TileMatrix>"
        for z in range(6)
    )
    template = "{style}/{TileMatrixSet}/{TileMatrix}/{TileRow}/{TileCol}?format=image/png"
    layers = "".join(
        f"<Layer>{WORLD}<ows:Identifier>{name}</ows:Identifier>"
        '<Style isDefault="true"><ows:Identifier/></Style><Format>image/png</Format>'
        "<TileMatrixSetLink><TileMatrixSet>EPSG:900913</TileMatrixSet></TileMatrixSetLink>"
        '<ResourceURL format="image/png" resourceType="tile" '
        f'template="{OLD}/gwc/service/wmts/rest/{name}/{template}"/></Layer>'
        for name in NAMES
    )
    themes = "".join(
        f"<Theme><ows:Identifier>of {name}</ows:Identifier><LayerRef>{name}</LayerRef></Theme>"
        for name in NAMES
    )
    return (
        f'<Capabilities xmlns="http://www.opengis.net/wmts/1.0" {NAMESPACES} version="1.0.0">'
        f"{operations(f'{OLD}/gwc/service/wmts?', 'GetCapabilities', 'GetTile')}"
        f"<Contents>{layers}<TileMatrixSet><ows:Identifier>EPSG:900913</ows:Identifier>"
        f"<ows:SupportedCRS>urn:ogc:def:crs:EPSG::900913</ows:SupportedCRS>{levels}"
        f"</TileMatrixSet></Contents><Themes>{themes}</Themes></Capabilities>"
    )


def wfs_capabilities():
    types = "".join(
        f"<FeatureType><Name>{name}</Name>"
        f"<DefaultCRS>urn:ogc:def:crs:EPSG::4326</DefaultCRS>{WORLD}</FeatureType>"
        for name in (*NAMES, "private:roads2")
    )
    return (
        f'<WFS_Capabilities xmlns="http://www.opengis.net/wfs/2.0" {NAMESPACES} version="2.0.0" '
        'xmlns:topp="urn:topp" xmlns:inner="urn:inner" xmlns:private="urn:private" '
        'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
        f'xsi:schemaLocation="http://www.opengis.net/wfs/2.0 {OLD}/schemas/wfs/2.0/wfs.xsd">'
        f"{operations(f'{OLD}/ows', 'GetCapabilities', 'DescribeFeatureType', 'GetFeature')}"
        f"<FeatureTypeList>{types}</FeatureTypeList></WFS_Capabilities>"
    )


def draw(seen):
    size = int(seen.param("WIDTH") or 256), int(seen.param("HEIGHT") or 256)
    return Answer(flat_image((9, 9, 9), size), "image/png")


@pytest.fixture
def entry(upstream):
    """The server's entry in the config."""
    upstream.on(Answer("<Answered/>"))
    upstream.on(draw, "/geoserver/gwc")
    upstream.on(draw, "/geoserver/styles")
    upstream.on(draw, request="GetMap")
    upstream.on(wms_capabilities, request="GetCapabilities", service="WMS")
    upstream.on(Answer(wmts_capabilities()), request="GetCapabilities", service="WMTS")
    upstream.on(Answer(wfs_capabilities()), request="GetCapabilities", service="WFS")
    return {
        "id": "old",
        "url": f"{upstream.url}/geoserver/ows",
        "wmts": f"{upstream.url}/geoserver/gwc/service/wmts",
        "mount": ["/geoserver"],
        "retries": 0,
    }


@pytest.fixture
def mounted(upstream, entry, make_app):
    """Makes a client of a façade over it; keywords go into the entry."""

    def make(config=None, **settings):
        client = make_app(entry | settings, **(config or {})).test_client()
        upstream.seen.clear()
        return client

    return make


@pytest.fixture
def guarded(mounted):
    return mounted(exclude=["topp:vault", "private:*"])
