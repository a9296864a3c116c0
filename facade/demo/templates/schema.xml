<?xml version="1.0" encoding="UTF-8"?>
<xsd:schema xmlns:xsd="http://www.w3.org/2001/XMLSchema" xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:demo="urn:example:demo" targetNamespace="urn:example:demo" elementFormDefault="qualified">
  {% for layer in layers if layer.fields %}
  <xsd:element name="{{ layer.name }}" type="demo:{{ layer.name }}Type" substitutionGroup="gml:AbstractFeature"/>
  <xsd:complexType name="{{ layer.name }}Type">
    <xsd:complexContent>
      <xsd:extension base="gml:AbstractFeatureType">
        <xsd:sequence>
          <xsd:element name="geom" type="gml:{{ 'Point' if layer.name == 'cities' else 'MultiSurface' }}PropertyType"/>
          {% for name, type in layer.fields %}
          <xsd:element name="{{ name }}" type="xsd:{{ type }}"/>
          {% endfor %}
        </xsd:sequence>
      </xsd:extension>
    </xsd:complexContent>
  </xsd:complexType>
  {% endfor %}
</xsd:schema>
