{% macro operations(url, names) %}
    {% for name in names %}
    <ows:Operation name="{{ name }}">
      <ows:DCP><ows:HTTP><ows:Get xlink:href="{{ url }}?"/></ows:HTTP></ows:DCP>
    </ows:Operation>
    {% endfor %}
{% endmacro %}
{% macro identification(type, version) %}
  <ows:ServiceIdentification>
    <ows:Title>Demo maps</ows:Title>
    <ows:ServiceType>{{ type }}</ows:ServiceType>
    <ows:ServiceTypeVersion>{{ version }}</ows:ServiceTypeVersion>
  </ows:ServiceIdentification>
{% endmacro %}
{% macro world() %}
      <ows:WGS84BoundingBox><ows:LowerCorner>-180 -90</ows:LowerCorner><ows:UpperCorner>180 90</ows:UpperCorner></ows:WGS84BoundingBox>
{% endmacro %}
