# Put the old server's URL here. Secrets go in a Secret named facade, and are used as ${NAME}.
apiVersion: v1
kind: ConfigMap
metadata:
  name: facade
data:
  config.yaml: |
    public_url: https://maps.example.org
    upstreams:
      - id: main
        url: https://gis.example.org/geoserver/ows
    cache:
      backend: redis
      url: redis://facade-redis:6379/0
    log:
      format: json
