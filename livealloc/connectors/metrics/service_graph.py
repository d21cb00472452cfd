"""The service graph that Tempo, or the OpenTelemetry Collector, derives from traces."""

from livealloc.connectors.metrics.base import Call, Flavour, Labels, Report, named


class ServiceGraph(Flavour):
    name = "traces"
    requests = ("traces_service_graph_request_total",)
    failures = (("traces_service_graph_request_failed_total",),)
    callee_labels = ("server",)
    other_labels = ("client", "connection_type")

    def report(self, labels: Labels) -> Report:
        client, connection = labels.get("client"), labels.get("connection_type")
        # A real service may be called `user` too.
        outside = client == "user" and connection == "virtual_node"
        caller, callee = None if outside else named("", client), named("", labels.get("server"))
        return Report(Call(caller, callee, queued=connection == "messaging_system"))
