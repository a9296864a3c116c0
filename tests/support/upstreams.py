"""Clients and small Capabilities documents, for tests of discovery and of the client itself."""

import time

from facade.config.limits import Limits
from facade.config.upstream import UpstreamSettings
from facade.model.deadline import Deadline
from facade.telemetry.metrics import Metrics
from facade.upstream.call import Call
from facade.upstream.client import UpstreamClient
from tests.support.scripted import Answer

_NAMESPACES = (
    'xmlns:xlink="http://www.w3.org/1999/xlink" xmlns:ows="http://www.opengis.net/ows/1.1"'
)
_WORLD = (
    "<ows:WGS84BoundingBox><ows:LowerCorner>-180 -85</ows:LowerCorner>"
    "<ows:UpperCorner>180 85</ows:UpperCorner></ows:WGS84BoundingBox>"
)


def client_for(url, metrics=None, **settings):
    entry = UpstreamSettings(**{"id": "gis", "url": url, **settings})
    return UpstreamClient(entry, Limits(), metrics or Metrics())


def get(client, url=None, *, seconds=10, max_bytes=None, any_status=False, **params):
    call = Call(url or client.settings.url, tuple(params.items()))
    return client.send(call, Deadline.after(seconds), max_bytes=max_bytes, any_status=any_status)


def eventually(condition, seconds=15):
    end = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < end, "it did not happen in time"
        time.sleep(0.01)
    return result


def wms(*layers, version="1.3.0", href="", note="", **answer):
    root, crs = (
        ("WMS_Capabilities", "CRS") if version == "1.3.0" else ("WMT_MS_Capabilities", "SRS")
    )
    named = "".join(f"<Layer><Name>{name}</Name><Title>{name}</Title></Layer>" for name in layers)
    return Answer(
        f"""<{root} version="{version}" {_NAMESPACES}><!-- {note} -->
        <Service><Name>WMS</Name><Title>Maps</Title></Service>
        <Capability><Request><GetMap><Format>image/png</Format><DCPType><HTTP><Get>
        <OnlineResource xlink:href="{href}"/></Get></HTTP></DCPType></GetMap></Request>
        <Layer><Title>All</Title><{crs}>EPSG:4326</{crs}>{named}</Layer></Capability></{root}>""",
        **answer,
    )


def wmts(*layers):
    listed = "".join(
        f"""<Layer><ows:Identifier>{name}</ows:Identifier>{_WORLD}<Format>image/png</Format>
        <Style><ows:Identifier>default</ows:Identifier></Style>
        <TileMatrixSetLink><TileMatrixSet>web</TileMatrixSet></TileMatrixSetLink>
        <ResourceURL format="image/png" resourceType="tile"
          template="/{name}/{{TileMatrix}}/{{TileRow}}/{{TileCol}}.png"/></Layer>"""
        for name in layers
    )
    return Answer(
        f"""<Capabilities version="1.0.0" xmlns="http://www.opengis.net/wmts/1.0" {_NAMESPACES}>
        <Contents>{listed}<TileMatrixSet><ows:Identifier>web</ows:Identifier>
        <ows:SupportedCRS>EPSG:3857</ows:SupportedCRS><TileMatrix><ows:Identifier>0</ows:Identifier>
        <ScaleDenominator>559082264.0287178</ScaleDenominator>
        <TopLeftCorner>-20037508.3428 20037508.3428</TopLeftCorner>
        <TileWidth>256</TileWidth><TileHeight>256</TileHeight>
        <MatrixWidth>1</MatrixWidth><MatrixHeight>1</MatrixHeight>
        </TileMatrix></TileMatrixSet></Contents></Capabilities>"""
    )


def wfs(*layers):
    listed = "".join(
        f"<FeatureType><Name>{name}</Name><DefaultCRS>urn:ogc:def:crs:EPSG::4326</DefaultCRS>"
        f"{_WORLD}</FeatureType>"
        for name in layers
    )
    return Answer(
        f"""<WFS_Capabilities version="2.0.0" xmlns="http://www.opengis.net/wfs/2.0" {_NAMESPACES}>
        <FeatureTypeList>{listed}</FeatureTypeList></WFS_Capabilities>"""
    )
