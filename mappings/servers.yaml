# Server products: how each is recognised, and where it departs from what is assumed of an
# unknown one. The keys are explained in docs/upstreams.md.
mapserver:
  title: MapServer
  signs: ["<!-- MapServer version", "SUPPORTS=WMS_SERVER", "mapserver.gis.umn.edu/mapserver"]
  dpi_params: {MAP_RESOLUTION: "{dpi}"}
  scale_hint_dpi: 72
  inherits_styles: false
  unlisted_legends: false
  json_info_for_groups: false
  draws_any_map: true
qgis:
  title: QGIS Server
  signs: ["www.qgis.org/wms", "www.qgis.org/gml", "application/dxf"]
  dpi_params: {DPI: "{dpi}"}
  max_size: 4096
  inherits_styles: false
  info_params: {WITH_GEOMETRY: "TRUE"}
  draws_any_map: true
geowebcache:
  title: GeoWebCache
  wmts_paths: {/service/wms: /service/wmts}
  signs: ["- GeoWebCache", "/gwc/service/"]
geoserver:
  title: GeoServer
  wmts_paths: {/ows: /gwc/service/wmts, /wms: /gwc/service/wmts}
  signs: ["/geoserver/", "GeoServer Web", "application/openlayers", "subtype=openlayers"]
  dpi_params: {FORMAT_OPTIONS: "dpi:{dpi}"}
  scale_hint: either
  first_style_is_default: true
  inherits_styles: false
  draws_any_map: true
arcgis:
  title: ArcGIS Server
  signs:
    [www.esri.com/wms, application/vnd.esri.wms, /MapServer/WM, /MapServer/WFS, /ImageServer/WM]
  first_style_is_default: true
  draws_any_map: true
ncwms:
  title: ncWMS or THREDDS
  signs: ["/thredds/wms", "boxfill/", "default-scalar/", "image/png;mode=32bit"]
  max_size: 1024
sci-wms:
  title: sci-wms
  signs: [sci-wms, filledcontours_]
  needs_style_name: true
mapcache:
  title: MapCache
  wmts_paths: {/wms: /wmts, "": /wmts}
  signs: ["no title set, add some in metadata", "/mapcache"]
  draws_any_map: true
mapproxy:
  title: MapProxy
  wmts_paths:
    /service: /wmts/1.0.0/WMTSCapabilities.xml
    /wms: /wmts/1.0.0/WMTSCapabilities.xml
    /ows: /wmts/1.0.0/WMTSCapabilities.xml
  signs: [mapproxy]
  max_size: 4000
  unlisted_legends: false
  draws_any_map: true
deegree:
  title: deegree
  signs: [deegree]
  scale_hint: ignore
  draws_any_map: true
