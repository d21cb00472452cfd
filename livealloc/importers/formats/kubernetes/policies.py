"""The calls that NetworkPolicies allow between particular workloads."""

from collections.abc import Iterator

from livealloc.display.text import some_of
from livealloc.importers.addresses import TELEMETRY_PORTS
from livealloc.importers.formats.kubernetes.cluster import Cluster, Workload
from livealloc.importers.formats.kubernetes.objects import Manifest, texts
from livealloc.importers.formats.kubernetes.selectors import read_selector, selects
from livealloc.model.syntax.yaml.nodes import Node


def allowed_calls(cluster: Cluster) -> Iterator[tuple[Workload, Workload, str]]:
    """Each caller, its callee and the policy. A rule for all pods, or within a group, is none."""
    idle: dict[str, None] = {}
    namespaces = {name: {"kubernetes.io/metadata.name": name} for name in cluster.namespaces}
    for manifest in cluster.objects.of("Namespace"):
        namespaces.get(manifest.name, {}).update(texts(manifest.node["metadata"]["labels"]))
    for policy in cluster.objects.of("NetworkPolicy"):
        if not (selector := read_selector(policy.spec["podSelector"])):
            continue
        own = cluster.selected(policy.namespace, selector)
        for is_inbound, peer in _peers(policy):
            if not (theirs := read_selector(peer["podSelector"])):
                continue
            places = [policy.namespace]
            if not peer["namespaceSelector"].is_null:
                wanted = read_selector(peer["namespaceSelector"])
                places = [name for name, labels in namespaces.items() if selects(wanted, labels)]
            others = [each for place in places for each in cluster.selected(place, theirs)]
            if not own or not others:
                idle[policy.name] = None
            if set(own).isdisjoint(others):
                callers, callees = (others, own) if is_inbound else (own, others)
                yield from ((one, other, str(policy)) for one in callers for other in callees)
    if idle:
        cluster.warnings.append(
            "these NetworkPolicies select pods that no workload of these files has, so a call may"
            f" be missing: {some_of(idle)}"
        )


def _peers(policy: Manifest) -> Iterator[tuple[bool, Node]]:
    types = {each.text().lower() for each in policy.spec["policyTypes"].items()}
    for way, side in (("ingress", "from"), ("egress", "to")):
        for rule in policy.spec[way].items() if way in types or not types else ():
            ports = {each["port"].text() for each in rule["ports"].items()}
            if not ports or ports - TELEMETRY_PORTS:
                yield from ((way == "ingress", peer) for peer in rule[side].items())
