"""Istio's standard metrics, which both ends of a call report."""

from livealloc.connectors.metrics.base import Call, Flavour, Labels, Report, named

_NO_SERVICE = ("PassthroughCluster", "BlackHoleCluster", "InboundPassthroughClusterIpv4")


class Istio(Flavour):
    name = "istio"
    requests = ("istio_requests_total",)
    failures = (
        # 0: there was no response.
        (*requests, 'response_code=~"5..|0"'),
        # gRPC fails with HTTP 200. These are the statuses that are the server's fault.
        (*requests, 'grpc_response_status=~"2|4|12|13|14|15"'),
    )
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
