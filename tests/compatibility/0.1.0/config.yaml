version: 1
title: Stored by 0.1.0
state_dir: ./stored-state
admin_token: admin
upstreams:
  - id: city
    wms: http://gis.example.org/wms
    connect_to: ${OLD_SERVER}
    exclude: ["*_draft"]
    timeout: 20s
    retries: 0
    refresh: 15m
    mount: [/old]
collections:
  city:roads: {id: streets, title: Streets}
cache: {backend: disk, size: 10MB, memory: 1MB, ttl: 3000d, stale_if_error: 30000d}
limits: {max_width: 2048}
legacy: {deprecated: 2027-01-01, sunset: 2028-01-01}
