"""A scripted WMTS and WMS that answer any tile or map."""

import time

from tests.support.pictures import flat_image
from tests.support.scripted import Answer

RED = (255, 0, 0)
_LEVELS = 5
_LINKS = 'xmlns:xlink="http://www.w3.org/1999/xlink"'


def tiling_wmts(upstream, *layers, delay=0):
    """Its `upstreams` entry. Each tile has a colour of its own."""

    def tile(seen):
        time.sleep(delay)
        place = seen.path.removesuffix(".png").split("/")[2:]
        return Answer(flat_image(tuple(15 * int(number) for number in place)), "image/png")

    listed = "".join(
        f"""<Layer><ows:Identifier>{name}</ows:Identifier><Format>image/png</Format>
        <Style><ows:Identifier>default</ows:Identifier></Style>
        <TileMatrixSetLink><TileMatrixSet>web</TileMatrixSet></TileMatrixSetLink>
        <ResourceURL format="image/png" resourceType="tile"
          template="{upstream.url}/{name}/{{TileMatrix}}/{{TileRow}}/{{TileCol}}.png"/></Layer>"""
        for name in layers
    )
    matrices = "".join(
        f"""<TileMatrix><ows:Identifier>{level}</ows:Identifier>
        <ScaleDenominator>{559082264.0287178 / 2**level}</ScaleDenominator>
        <TopLeftCorner>-20037508.3428 20037508.3428</TopLeftCorner>
        <TileWidth>256</TileWidth><TileHeight>256</TileHeight>
        <MatrixWidth>{2**level}</MatrixWidth><MatrixHeight>{2**level}</MatrixHeight></TileMatrix>"""
        for level in range(_LEVELS)
    )
    capabilities = f"""<Capabilities version="1.0.0" xmlns="http://www.opengis.net/wmts/1.0"
        xmlns:ows="http://www.opengis.net/ows/1.1"><Contents>{listed}
        <TileMatrixSet><ows:Identifier>web</ows:Identifier>
        <ows:SupportedCRS>EPSG:3857</ows:SupportedCRS>{matrices}</TileMatrixSet>
        </Contents></Capabilities>"""
    upstream.on(Answer(capabilities), "/WMTSCapabilities.xml")
    for name in layers:
        upstream.on(tile, f"/{name}/")
    return {"wmts": f"{upstream.url}/WMTSCapabilities.xml"}


def drawing_wms(upstream, *layers, inside="", delay=0):
    """Its `upstreams` entry. `inside` is more XML for each layer."""

    def picture(seen):
        time.sleep(delay)
        size = int(seen.param("WIDTH")), int(seen.param("HEIGHT"))
        return Answer(flat_image(RED, size), "image/png")

    listed = "".join(f"<Layer><Name>{n}</Name><Title>{n}</Title>{inside}</Layer>" for n in layers)
    capabilities = f"""<WMS_Capabilities version="1.3.0" {_LINKS}>
        <Service><Name>WMS</Name><Title>Maps</Title></Service>
        <Capability><Request><GetMap><Format>image/png</Format><DCPType><HTTP><Get>
        <OnlineResource xlink:href="{upstream.url}/wms"/></Get></HTTP></DCPType></GetMap></Request>
        <Layer><Title>All</Title><CRS>EPSG:4326</CRS><CRS>EPSG:3857</CRS>{listed}</Layer>
        </Capability></WMS_Capabilities>"""
    upstream.on(Answer(capabilities), "/wms", request="GetCapabilities")
    upstream.on(picture, "/wms", request="GetMap")
    return {"wms": f"{upstream.url}/wms"}
