"""The counters in Prometheus's text format."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
)
from prometheus_client.metrics_core import Metric as Family
from prometheus_client.registry import Collector

from facade.telemetry.metrics import BUCKETS, METRICS, SUM, Metric
from facade.telemetry.worker_files import Sample

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def exposition(
    totals: Mapping[Sample, float], gauges: Mapping[Metric, Mapping[Any, float]]
) -> bytes:
    """`gauges` are read at the moment of asking, and are the same in every worker."""
    samples = dict(totals)
    for metric, values in gauges.items():
        samples |= {(metric.name, labels, 0): value for labels, value in values.items()}

    class Families(Collector):
        def collect(self) -> Iterator[Family]:
            return (_family(metric, samples) for metric in (*METRICS, *gauges))

    registry = CollectorRegistry()
    registry.register(Families())
    return generate_latest(registry)


def _family(metric: Metric, samples: Mapping[Sample, float]) -> Family:
    series = sorted({labels for name, labels, _ in samples if name == metric.name})
    if metric.kind == "histogram":
        histogram = HistogramMetricFamily(metric.name, metric.help, labels=metric.labels)
        bounds = [*map(str, BUCKETS), "+Inf"]
        for labels in series:
            counts = (samples.get((metric.name, labels, n), 0) for n in range(len(bounds)))
            buckets = list(zip(bounds, itertools.accumulate(counts), strict=True))
            histogram.add_metric(labels, buckets, samples[metric.name, labels, SUM])
        return histogram
    kind = CounterMetricFamily if metric.kind == "counter" else GaugeMetricFamily
    family = kind(metric.name, metric.help, labels=metric.labels)
    for labels in series:
        family.add_metric(labels, samples[metric.name, labels, 0])
    return family
