"""Writing the measurements in Prometheus's text format."""

from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from gateway.home import Home
from gateway.operations.measurements import Measurement, measure


def metrics_text(home: Home) -> bytes:
    return generate_latest(_Collector(measure(home)))


@dataclass(frozen=True)
class _Collector:
    measurements: list[Measurement]

    def collect(self) -> Iterator[Metric]:
        for each in self.measurements:
            kind = CounterMetricFamily if each.is_counter else GaugeMetricFamily
            family = kind(f"edo_{each.name}", each.meaning, labels=each.labels)
            for labels, value in each.values.items():
                family.add_metric(labels, value)
            yield family
