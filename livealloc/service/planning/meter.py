"""One search's share of the node's metrics."""

import time
from collections import deque
from collections.abc import Sequence

from livealloc.service.metrics import Metrics, SystemSample
from livealloc.service.planning.messages import Planned
from livealloc.service.store.log import Entry
from livealloc.service.systems.system import MOST_UNAPPLIED, System


class SearchMeter:
    def __init__(self, system: System, metrics: Metrics) -> None:
        self._system, self._metrics = system, metrics
        # Each revision that has no plan yet, and when it arrived.
        self._unplanned: deque[tuple[int, float]] = deque()
        # The revision last reported, and how many of its evaluations have been counted.
        self._counted = (0, 0)

    def changed(self, entries: Sequence[Entry] | None) -> None:
        if len(self._unplanned) < MOST_UNAPPLIED:
            head = (self._system.head.revision, time.time())
            self._unplanned += [(e.revision, e.time) for e in entries] if entries else [head]

    def planned(self, report: Planned) -> None:
        metrics, now = self._metrics, time.time()
        while self._unplanned and self._unplanned[0][0] <= report.revision:
            metrics.change_to_push.observe(max(0, now - self._unplanned.popleft()[1]))
        revision, counted = self._counted
        if revision != report.revision:
            counted = 0
            metrics.retained.inc(report.search.get("retained", 0))
        evaluations = report.search.get("evaluations", 0)
        metrics.evaluations.inc(max(0, evaluations - counted))
        self._counted = report.revision, evaluations
        if report.final:
            metrics.search.observe(report.search.get("seconds", 0))

    def sample(self) -> SystemSample:
        system, plan = self._system, self._system.feed.latest
        lag = max(0, time.time() - self._unplanned[0][1]) if self._unplanned else 0
        planned, summary = (plan.revision, plan.summary) if plan else (None, None)
        failed = system.feed.failure is not None
        return SystemSample(system.name, system.head.revision, lag, failed, planned, summary)
