"""The service's counts in Prometheus's format."""

from collections.abc import Iterator, Mapping
from itertools import accumulate

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from coulisse.bus.counts import BOUNDS_SECONDS, Timings
from coulisse.messages.codec import type_name
from coulisse.service.vitals import Vitals

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def exposition(vitals: Vitals) -> bytes:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Collector(vitals))
    return generate_latest(registry)


class _Collector(Collector):
    """It runs on another thread than the counting, so it copies each dict in one step before reading it."""

    def __init__(self, vitals: Vitals) -> None:
        self._vitals = vitals

    def collect(self) -> Iterator[Metric]:
        vitals, counts, bus = self._vitals, self._vitals.counts, self._vitals.bus
        yield GaugeMetricFamily("coulisse_leader", "1 while this process leads", vitals.role == "leader")
        yield GaugeMetricFamily("coulisse_healthy", "1 while /health says 200", not vitals.health().problems)
        yield GaugeMetricFamily("coulisse_journal_seq", "The last event committed or followed", vitals.seq)
        depths = GaugeMetricFamily("coulisse_queue_depth", "Places taken in each lane", labels=["lane"])
        depths.add_metric(["orders"], bus.lanes.order_depth if bus else 0)
        depths.add_metric(["market"], bus.lanes.market_depth if bus else 0)
        yield depths
        yield CounterMetricFamily("coulisse_inputs", "Inputs decided", counts.inputs)
        yield CounterMetricFamily("coulisse_invalid", "Inputs answered by message.invalid", counts.invalid)
        yield CounterMetricFamily("coulisse_conflated", "Quotes replaced in the queue", counts.conflated)
        yield CounterMetricFamily("coulisse_queue_waits", "Waits for room in a full lane", counts.waits)
        outages = sum(link.outages for link in vitals.links)
        yield CounterMetricFamily("coulisse_disconnects", "Connections to NATS lost", outages)
        events = {type_name(kind): count for kind, count in dict(counts.events).items()}
        yield _counters("coulisse_events", "Events recorded", "type", events)
        yield _counters("coulisse_dropped", "Messages not taken, or not sent", "reason", counts.dropped)
        yield _counters("coulisse_plugin_failures", "Tasks and venues that raised", "plugin", counts.failures)
        yield _histogram("coulisse_commit_seconds", "Each commit", [], {(): counts.commits})
        yield _histogram("coulisse_stall_seconds", "How late the event loop runs", [], {(): vitals.stalls})
        hooks: dict[tuple[str, ...], Timings] = dict(vitals.hooks.copy().items())
        yield _histogram("coulisse_hook_seconds", "Each call of a plugin", ["plugin", "hook"], hooks)


def _counters(name: str, meaning: str, label: str, counts: Mapping[str, int]) -> Metric:
    family = CounterMetricFamily(name, meaning, labels=[label])
    for value, count in dict(counts).items():
        family.add_metric([value], count)
    return family


def _histogram(name: str, meaning: str, labels: list[str], series: dict[tuple[str, ...], Timings]) -> Metric:
    family = HistogramMetricFamily(name, meaning, labels=labels)
    bounds = [*map(str, BOUNDS_SECONDS), "+Inf"]
    for values, timings in series.items():
        family.add_metric(values, list(zip(bounds, accumulate(timings.counts), strict=True)), timings.seconds)
    return family
