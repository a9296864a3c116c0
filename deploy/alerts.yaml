# Prometheus alert rules. They expect each replica to be scraped under job="facade".
groups:
  - name: facade
    rules:
      - alert: FacadeDown
        expr: absent(up{job="facade"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No replica of the façade answers.
      # WMTS answers a client's unknown operation with 501.
      - alert: FacadeFailsRequests
        expr: >-
          sum(rate(facade_requests_total{status=~"5..", status!="501"}[5m]))
          / sum(rate(facade_requests_total{protocol!="operations"}[5m])) > 0.05
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: More than 5% of requests fail. /readyz shows each upstream's state.
      - alert: FacadeUpstreamDown
        expr: max by (upstream) (max_over_time(facade_upstream_breaker_open[2m])) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.upstream }} does not answer; only what is cached is served."
      - alert: FacadeUpstreamSlow
        expr: >-
          histogram_quantile(0.95,
          sum by (upstream, le) (rate(facade_upstream_seconds_bucket[10m]))) > 5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "One call in twenty to {{ $labels.upstream }} takes more than 5 s; seed the cache."
      - alert: FacadeCatalogOld
        expr: max by (upstream) (facade_catalog_age_seconds) > 3 * 3600
        labels: {severity: warning}
        annotations:
          summary: "The Capabilities of {{ $labels.upstream }} could not be read for three hours."
      - alert: FacadeCacheFailing
        expr: sum(rate(facade_cache_failures_total[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The cache store fails, so the upstream bears all the load. Check the disk or Redis.
