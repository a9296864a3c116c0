<?xml version="1.0" encoding="UTF-8"?>
{% import "ows.xml" as ows %}
<Capabilities xmlns="http://www.opengis.net/wmts/1.0" xmlns:ows="http://www.opengis.net/ows/1.1" xmlns:xlink="http://www.w3.org/1999/xlink" version="1.0.0">
{{ ows.identification("OGC WMTS", "1.0.0") }}  <ows:OperationsMetadata>
{{ ows.operations(url, ["GetCapabilities", "GetTile"]) }}  </ows:OperationsMetadata>
  <Contents>
    {% for layer in layers if layer.tile_format %}
    <Layer>
      <ows:Title>{{ layer.title }}</ows:Title>
{{ ows.world() }}      <ows:Identifier>{{ layer.name }}</ows:Identifier>
      {% for name in layer.styles or ["default"] %}
      <Style isDefault="{{ loop.first | lower }}"><ows:Identifier>{{ name }}</ows:Identifier></Style>
      {% endfor %}
      <Format>{{ layer.tile_format }}</Format>
      <TileMatrixSetLink><TileMatrixSet>EPSG:900913</TileMatrixSet></TileMatrixSetLink>
    </Layer>
    {% endfor %}
    <TileMatrixSet>
      <ows:Identifier>EPSG:900913</ows:Identifier>
      <ows:SupportedCRS>urn:ogc:def:crs:EPSG::3857</ows:SupportedCRS>
      {% for level in range(13) %}
      <TileMatrix>
        <ows:Identifier>EPSG:900913:{{ level }}</ows:Identifier>
        <ScaleDenominator>{{ maps.HALF_WORLD / 128 / 0.00028 / 2 ** level }}</ScaleDenominator>
        <TopLeftCorner>{{ -maps.HALF_WORLD }} {{ maps.HALF_WORLD }}</TopLeftCorner>
        <TileWidth>256</TileWidth>
        <TileHeight>256</TileHeight>
        <MatrixWidth>{{ 2 ** level }}</MatrixWidth>
        <MatrixHeight>{{ 2 ** level }}</MatrixHeight>
      </TileMatrix>
      {% endfor %}
    </TileMatrixSet>
  </Contents>
</Capabilities>
