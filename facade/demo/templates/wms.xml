<?xml version="1.0" encoding="UTF-8"?>
{% macro operation(name, formats) %}
      <{{ name }}>
        {% for format in formats %}
        <Format>{{ format }}</Format>
        {% endfor %}
        <DCPType><HTTP><Get><OnlineResource xlink:href="{{ url }}?"/></Get></HTTP></DCPType>
      </{{ name }}>
{% endmacro %}
{% macro style(layer, name) %}
        <Style>
          <Name>{{ name }}</Name>
          <Title>{{ name | capitalize }}</Title>
          <LegendURL>
            <Format>image/png</Format>
            <OnlineResource xlink:href="{{ url }}?SERVICE=WMS&amp;REQUEST=GetLegendGraphic&amp;FORMAT=image/png&amp;LAYER={{ layer.name }}&amp;STYLE={{ name }}"/>
          </LegendURL>
        </Style>
{% endmacro %}
<WMS_Capabilities xmlns="http://www.opengis.net/wms" xmlns:xlink="http://www.w3.org/1999/xlink" version="1.3.0">
  <Service>
    <Name>WMS</Name>
    <Title>Demo maps</Title>
    <Abstract>A small WMS, WMTS and WFS server, published as OGC APIs by the façade in front of it.</Abstract>
    <OnlineResource xlink:href="{{ url }}"/>
    <MaxWidth>{{ maps.MAX_SIZE }}</MaxWidth>
    <MaxHeight>{{ maps.MAX_SIZE }}</MaxHeight>
  </Service>
  <Capability>
    <Request>
{{ operation("GetCapabilities", ["text/xml"]) -}}
{{ operation("GetMap", ["image/png", "image/jpeg", "image/tiff"]) -}}
{{ operation("GetFeatureInfo", ["application/json"]) }}    </Request>
    <Exception><Format>XML</Format></Exception>
    <Layer>
      <Title>Demo maps</Title>
      <CRS>CRS:84</CRS>
      <CRS>EPSG:4326</CRS>
      <CRS>EPSG:3857</CRS>
      <EX_GeographicBoundingBox>
        <westBoundLongitude>-180</westBoundLongitude>
        <eastBoundLongitude>180</eastBoundLongitude>
        <southBoundLatitude>-90</southBoundLatitude>
        <northBoundLatitude>90</northBoundLatitude>
      </EX_GeographicBoundingBox>
      <BoundingBox CRS="CRS:84" minx="-180" miny="-90" maxx="180" maxy="90"/>
      {% for layer in layers %}
      <Layer queryable="{{ 1 if layer.fields else 0 }}">
        <Name>{{ layer.name }}</Name>
        <Title>{{ layer.title }}</Title>
        <Abstract>{{ layer.abstract }}</Abstract>
        {% if layer.has_time %}
        <Dimension name="time" units="ISO8601" default="{{ data.DEFAULT_TIME }}">{{ data.TIMES }}</Dimension>
        {% endif %}
        {% if layer.credit %}
        <Attribution><Title>{{ layer.credit }}</Title></Attribution>
        {% endif %}
        {% for name in layer.styles %}
{{ style(layer, name) }}
        {% endfor %}
      </Layer>
      {% endfor %}
    </Layer>
  </Capability>
</WMS_Capabilities>
