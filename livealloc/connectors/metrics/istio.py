"""Istio's standard metrics, which both ends of a call report."""

from livealloc.connectors.metrics.base import Call, Flavour, Labels, Report, named
from livealloc.exporters.slo.metrics import ISTIO_FAILURES

_COUNTER = "istio_requests_total"
_NO_SERVICE = ("PassthroughCluster", "BlackHoleCluster", "InboundPassthroughClusterIpv4")


class Istio(Flavour):
    name = "istio"
    requests = (_COUNTER,)
    failures = tuple((_COUNTER, matcher) for matcher in ISTIO_FAILURES)
    callee_labels = ("reporter", "destination_workload", "destination_workload_namespace")
    other_labels = (
        *("source_workload", "source_workload_namespace"),
        *("destination_service_name", "destination_service_namespace"),
    )

    def report(self, labels: Labels) -> Report:
        caller, callee = (
            named(labels.get(f"{end}_workload_namespace"), labels.get(f"{end}_workload"))
            for end in ("source", "destination")
        )
        host = labels.get("destination_service_name")
        address = named(labels.get("destination_service_namespace"), host)
        by_callee = labels.get("reporter") == "destination"
        return Report(Call(caller, callee), None if host in _NO_SERVICE else address, by_callee)
