<?xml version="1.0" encoding="UTF-8"?>
<WMS_Capabilities version="1.3.0" xmlns="http://www.opengis.net/wms"
    xmlns:xlink="http://www.w3.org/1999/xlink">
  <Service><Name>WMS</Name><Title>Scripted maps</Title></Service>
  <Capability>
    <Request><GetMap><Format>image/png</Format><Format>image/jpeg</Format>
      <DCPType><HTTP><Get><OnlineResource xlink:href="http://gis.example.org/wms"/></Get></HTTP></DCPType>
    </GetMap></Request>
    <Layer><Title>Root</Title><CRS>EPSG:4326</CRS><CRS>EPSG:3857</CRS>
      <EX_GeographicBoundingBox>
        <westBoundLongitude>-180</westBoundLongitude><eastBoundLongitude>180</eastBoundLongitude>
        <southBoundLatitude>-90</southBoundLatitude><northBoundLatitude>90</northBoundLatitude>
      </EX_GeographicBoundingBox>
      <Layer><Name>city:roads</Name><Title>city:roads</Title></Layer><Layer><Name>parks</Name><Title>parks</Title></Layer><Layer><Name>x_draft</Name><Title>x_draft</Title></Layer>
    </Layer>
  </Capability>
</WMS_Capabilities>