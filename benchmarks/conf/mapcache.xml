<?xml version="1.0" encoding="UTF-8"?>
<!-- Its cache is the upstream's own folder of tiles. -->
<mapcache>
  <cache name="disk" type="disk" layout="template">
    <template>$tiles/{z}/{inv_y}/{x}.jpg</template>
  </cache>
  <format name="ours" type="JPEG"><quality>85</quality></format>
  <tileset name="jpeg">
    <cache>disk</cache>
    <grid>GoogleMapsCompatible</grid>
    <format>JPEG</format>
  </tileset>
  <service type="wmts" enabled="true"/>
  <service type="wms" enabled="true">
    <full_wms>assemble</full_wms>
    <resample_mode>bilinear</resample_mode>
    <format>ours</format>
  </service>
  <locker type="disk"><directory>$folder</directory></locker>
</mapcache>
