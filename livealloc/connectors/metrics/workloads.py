"""kube-state-metrics: how many replicas each workload runs, and how often they are ready."""

from dataclasses import dataclass

from livealloc.connectors.metrics.base import Service, Tally, named, own_namespace
from livealloc.connectors.metrics.window import Window

# The label that holds a kind's name, and its gauges of replicas that are wanted and that are ready.
_KINDS = {
    "deployment": ("spec_replicas", "status_replicas_available"),
    "statefulset": ("replicas", "status_replicas_ready"),
    "daemonset": ("status_desired_number_scheduled", "status_number_ready"),
}
# A replica that has just been asked for has not failed.
_TIME_TO_START = "5m"


@dataclass(frozen=True, slots=True)
class Workload:
    replicas: int
    # The median over the window.
    usual_replicas: int
    readiness: Tally
    covered: bool


async def read_workloads(window: Window) -> dict[Service, Workload]:
    workloads: dict[Service, Workload] = {}
    for kind in _KINDS:
        workloads = await _read_kind(window, kind) | workloads
    return workloads


async def _read_kind(window: Window, kind: str) -> dict[Service, Workload]:
    async def by_workload(expression: str) -> dict[Service, float]:
        samples = await window.query(expression)
        found = ((named(own_namespace(labels), labels.get(kind)), n) for labels, n in samples)
        return {workload: count for workload, count in found if workload}

    def gauge(name: str, offset: str = "") -> str:
        # Several copies of kube-state-metrics all say the same.
        selector = window.select((f"kube_{kind}_{name}",))
        return f"max by (namespace,exported_namespace,{kind}) ({selector}{offset})"

    wanted, ready = map(gauge, _KINDS[kind])
    if not (now := await by_workload(wanted)):
        return {}
    due = f"({gauge(_KINDS[kind][0], f' offset {_TIME_TO_START}')} < {wanted} or {wanted})"
    usual = await by_workload(f"quantile_over_time(0.5, ({wanted} > 0){window.steps})")
    samples = await by_workload(f"sum_over_time(({due} and {ready}){window.steps})")
    unready = await by_workload(f"sum_over_time(clamp_min({due} - {ready}, 0){window.steps})")
    covered = await window.is_covered((f"kube_{kind}_{_KINDS[kind][0]}",))
    return {
        workload: Workload(
            round(replicas),
            round(usual.get(workload, replicas)),
            Tally(samples.get(workload, 0), unready[workload]) if workload in unready else Tally(),
            covered,
        )
        for workload, replicas in now.items()
    }
