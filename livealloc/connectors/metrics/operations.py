"""Span metrics: each operation's requests, for programs that are named after one."""

from collections import defaultdict
from collections.abc import Collection

from livealloc.connectors.metrics.base import Tally
from livealloc.connectors.metrics.window import Window, one_of

# Tempo's counter and the Collector's, by its present name and its former, with the service's label.
_COUNTERS = {
    "traces_spanmetrics_calls_total": "service",
    "traces_span_metrics_calls_total": "service_name",
    "calls_total": "service_name",
}
_SERVED = ("SPAN_KIND_SERVER", "SPAN_KIND_CONSUMER")


async def read_operations(
    window: Window, services: Collection[str]
) -> dict[tuple[str, str], Tally]:
    """By service and span name."""
    for name, label in _COUNTERS.items() if services else ():
        spans, by = (
            (name, one_of(label, services)),
            (label, "span_name", "span_kind", "status_code"),
        )
        if not await window.recent(spans, ()):
            continue
        served, others = (defaultdict[tuple[str, str], Tally](Tally) for _ in range(2))
        covered = await window.is_covered(spans)
        for labels, count in await window.counts([spans], by, covered=covered):
            side = served if labels.get("span_kind") in _SERVED else others
            key = labels.get(label, ""), labels.get("span_name", "")
            failed = labels.get("status_code") == "STATUS_CODE_ERROR"
            side[key] = side[key].plus(Tally(count, count * failed))
        # A proxy's span for the call that it passes on may have the name of the one that it serves.
        return dict(others | served)
    return {}
