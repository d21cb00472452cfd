"""The Services that can be called from outside the cluster."""

from collections.abc import Callable, Iterator

from livealloc.importers.formats.kubernetes.cluster import Cluster, Service
from livealloc.model.syntax.yaml.nodes import Node

# A host or a Service's name, and its namespace where that is not the route's.
Backends = Iterator[tuple[Node, str]]


def exposed_services(cluster: Cluster) -> dict[Service, str]:
    """Each with what exposes it."""
    exposed = {}
    for kind, backends in _ROUTES.items():
        for route in cluster.objects.of(kind):
            for name, namespace in backends(route.spec):
                service = cluster.service_at(name.text(), namespace or route.namespace)
                if service:
                    exposed[service] = str(route)
                elif name.text():
                    cluster.warn(name, f"{route} leads to {name.text()}, which these files lack")
    for service in cluster.services.values():
        if (type_ := service.manifest.spec["type"].text()) in ("LoadBalancer", "NodePort"):
            exposed.setdefault(service, f"the {type_} {service.manifest}")
    return exposed


def _ingress(spec: Node) -> Backends:
    paths = [path for rule in spec["rules"].items() for path in rule["http"]["paths"].items()]
    for backend in (spec["defaultBackend"], spec["backend"], *(path["backend"] for path in paths)):
        yield from ((backend["service"]["name"], ""), (backend["serviceName"], ""))


def _gateway_route(spec: Node) -> Backends:
    # A route whose parents are Services steers calls inside a mesh.
    if any(parent["kind"].text() != "Service" for parent in spec["parentRefs"].items()):
        for rule in spec["rules"].items():
            for backend in rule["backendRefs"].items():
                if backend["kind"].text() in ("", "Service") and backend["weight"].text() != "0":
                    yield backend["name"], backend["namespace"].text()


def _virtual_service(spec: Node) -> Backends:
    if any(gateway.text() != "mesh" for gateway in spec["gateways"].items()):
        for rule in (rule for key in ("http", "tls", "tcp") for rule in spec[key].items()):
            yield from ((each["destination"]["host"], "") for each in rule["route"].items())


def _openshift_route(spec: Node) -> Backends:
    return ((each["name"], "") for each in (spec["to"], *spec["alternateBackends"].items()))


def _traefik_route(spec: Node) -> Backends:
    for route in spec["routes"].items():
        yield from ((each["name"], each["namespace"].text()) for each in route["services"].items())


_ROUTES: dict[str, Callable[[Node], Backends]] = {
    "Ingress": _ingress,
    **dict.fromkeys(("HTTPRoute", "GRPCRoute", "TLSRoute", "TCPRoute", "UDPRoute"), _gateway_route),
    "VirtualService": _virtual_service,
    "Route": _openshift_route,
    "IngressRoute": _traefik_route,
}
