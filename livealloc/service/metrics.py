"""The node's Prometheus metrics."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.metrics import disable_created_metrics
from prometheus_client.metrics_core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from livealloc.service.program_figures import PROGRAMS
from livealloc.wire.errors import HTTP_STATUS

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)

# A gauge, its labels and its value.
_Series = tuple[str, list[str], float]


class SystemSample(NamedTuple):
    """One searched system at the moment of a scrape."""

    system: str
    revision: int
    lag: float
    failed: bool
    planned: int | None
    summary: dict[str, Any] | None


class Metrics:
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry, namespace="livealloc")
        self.accepted = self._counter("changes_accepted", "Puts and changes committed.")
        self.refused = self._counter("changes_refused", "Writes refused.", kind=HTTP_STATUS)
        self.acknowledge = self._histogram("acknowledge", "From a write's arrival to its commit.")
        self.change_to_push = self._histogram(
            "change_to_push", "From a change's arrival to the first plan that covers it."
        )
        self.search = self._histogram("search", "Time taken by each finished search.")
        self.commit = self._histogram("store_commit", "Time taken by each group of writes.")
        self.evaluations = self._counter("evaluations", "Plans scored.")
        self.retained = self._counter("retained_solutions", "Solutions carried into warm starts.")
        self.dropped = self._counter("connections_dropped", "Connections cut for not reading.")
        self.restarts = self._counter(
            "worker_restarts", "Worker processes replaced.", reason=("died", "frozen")
        )
        self.connections = self._gauge("connections", "Open websockets.")
        self.subscribers = self._gauge("subscribers", "Open subscriptions.", "stream")
        for stream in ("allocations", "changes"):
            self.subscribers.labels(stream)
        self.workers = self._gauge("workers", "Worker processes that are up.")
        self.isolated = self._counter("workers_held_up", "Shared workers left to a slow step.")
        self.waiting = self._gauge("searches_waiting", "Searches that wait for a worker.")
        self.loaded = self._gauge("loaded_bytes", "Models in memory, as JSON.", "place")
        self.unread = self._gauge("unread_bytes", "Replies and pushes that are yet to be read.")
        self.store_up = self._gauge("store_up", "1 while the store works.")

    def _counter(self, name: str, text: str, **labels: Iterable[str]) -> Counter:
        counter = Counter(f"livealloc_{name}", text, list(labels), registry=self.registry)
        # Present from the start, so that a rate sees the first increase.
        for values in labels.values():
            for value in values:
                counter.labels(value)
        return counter

    def _gauge(self, name: str, text: str, *labels: str) -> Gauge:
        return Gauge(f"livealloc_{name}", text, labels, registry=self.registry)

    def _histogram(self, name: str, text: str) -> Histogram:
        name = f"livealloc_{name}_seconds"
        return Histogram(name, text, buckets=_SECONDS, registry=self.registry)


_SYSTEM_GAUGES = {
    "revision": "The latest revision.",
    "allocation_lag_seconds": "How long the oldest change without a plan has waited.",
    "failed": "1 while the search keeps failing.",
    "allocation_revision": "The revision of the latest plan.",
    "reliability": "The reliability of the latest plan.",
    "failure_rate": "With a mission, the same as a constant rate of failures per hour.",
    "feasible": "1 if the latest plan meets every limit.",
    "budget_used_ratio": "A budget's use over its allowance.",
}
_PROGRAM_GAUGES = {
    "planned_reliability": "What the latest plan would give the program.",
    "target": "The reliability that the program must have.",
    "predicted_reliability": "What the model predicts for the program as it runs today.",
    "measured_reliability": "What the program was observed to achieve.",
    "measured_low": "The low end of the 90% interval of what it achieved.",
    "measured_high": "The high end of that interval.",
}
_PLANNED, _MEASURED = list(_PROGRAM_GAUGES)[:2], list(_PROGRAM_GAUGES)[2:]


class SystemGauges(Collector):
    """Gauges of the systems that this node searches, up to a number of series."""

    def __init__(self, samples: Callable[[], list[SystemSample]], most_series: int) -> None:
        self._samples, self._most_series = samples, most_series

    def collect(self) -> Iterator[Metric]:
        families = {
            name: GaugeMetricFamily(f"livealloc_system_{name}", text, labels=["system", "budget"])
            for name, text in _SYSTEM_GAUGES.items()
        }
        families |= {
            name: GaugeMetricFamily(f"livealloc_program_{name}", text, labels=["system", "program"])
            for name, text in _PROGRAM_GAUGES.items()
        }
        samples = self._samples()
        # Troubled systems and programs first, so that alerts are the last of a kind to be cut.
        samples.sort(key=lambda sample: (not _troubled(sample), sample.system))
        series = chain(
            *map(_main_series, samples),
            *map(_budget_series, samples),
            _measured_series(samples),
            *map(_planned_series, samples),
        )
        for name, labels, value in islice(series, self._most_series):
            families[name].add_metric(labels, value)
        yield from families.values()
        yield GaugeMetricFamily("livealloc_systems", "Systems searched here.", len(samples))
        yield GaugeMetricFamily(
            "livealloc_system_series_omitted",
            "System series left out by the limit metric_series.",
            sum(1 for _ in series),
        )


def _troubled(sample: SystemSample) -> bool:
    infeasible = sample.summary is not None and sample.summary["status"] == "infeasible"
    return sample.failed or infeasible or sample.lag > 10


def _main_series(sample: SystemSample) -> Iterator[_Series]:
    labels = [sample.system]
    yield "revision", labels, sample.revision
    yield "allocation_lag_seconds", labels, sample.lag
    yield "failed", labels, sample.failed
    if sample.summary and sample.planned:
        yield "allocation_revision", labels, sample.planned
        yield "reliability", labels, sample.summary["reliability"]
        if "failure_rate" in sample.summary:
            yield "failure_rate", labels, sample.summary["failure_rate"]
        yield "feasible", labels, sample.summary["status"] != "infeasible"


def _budget_series(sample: SystemSample) -> Iterator[_Series]:
    for name, budget in (sample.summary or {}).get("budgets", {}).items():
        if budget["allowed"] > 0:
            yield "budget_used_ratio", [sample.system, name], budget["used"] / budget["allowed"]


def _measured_series(samples: list[SystemSample]) -> Iterator[_Series]:
    """Those that fall furthest short of their prediction come first."""
    found = []
    for sample in samples:
        figures = (sample.summary or {}).get(PROGRAMS, {})
        for program, predicted in figures.get("predicted_reliability", {}).items():
            least_failing = 1 - figures["measured_high"][program]
            foreseen = (1 - predicted) / least_failing if least_failing else math.inf
            found.append((foreseen, [sample.system, program], figures))
    for _, labels, figures in sorted(found, key=lambda each: each[:2]):
        yield from ((name, labels, figures[name][labels[1]]) for name in _MEASURED)


def _planned_series(sample: SystemSample) -> Iterator[_Series]:
    figures = (sample.summary or {}).get(PROGRAMS, {})
    for name in _PLANNED:
        for program, value in figures.get(name, {}).items():
            yield name, [sample.system, program], value
