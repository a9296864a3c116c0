<?xml version="1.0" encoding="UTF-8"?>
{% import "ows.xml" as ows %}
<WFS_Capabilities xmlns="http://www.opengis.net/wfs/2.0" xmlns:ows="http://www.opengis.net/ows/1.1" xmlns:xlink="http://www.w3.org/1999/xlink" xmlns:demo="urn:example:demo" version="2.0.0">
{{ ows.identification("WFS", "2.0.0") }}  <ows:OperationsMetadata>
{{ ows.operations(url, ["GetCapabilities", "DescribeFeatureType", "GetFeature"]) }}    <ows:Constraint name="ImplementsResultPaging"><ows:NoValues/><ows:DefaultValue>TRUE</ows:DefaultValue></ows:Constraint>
  </ows:OperationsMetadata>
  <FeatureTypeList>
    {% for layer in layers if layer.fields %}
    <FeatureType>
      <Name>demo:{{ layer.name }}</Name>
      <Title>{{ layer.title }}</Title>
      <DefaultCRS>urn:ogc:def:crs:EPSG::4326</DefaultCRS>
      <OutputFormats><Format>application/json</Format></OutputFormats>
{{ ows.world() }}    </FeatureType>
    {% endfor %}
  </FeatureTypeList>
</WFS_Capabilities>
