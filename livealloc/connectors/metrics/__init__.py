"""What Prometheus knows of a running system."""

from livealloc.connectors.metrics.base import Flavour
from livealloc.connectors.metrics.istio import Istio
from livealloc.connectors.metrics.linkerd import Linkerd
from livealloc.connectors.metrics.service_graph import ServiceGraph

# The first that has data is used. A mesh counts every request, where traces are sampled.
FLAVOURS: dict[str, Flavour] = {
    flavour.name: flavour
    for flavour in (
        Istio(),
        Linkerd(),
        ServiceGraph(),
    )
}
