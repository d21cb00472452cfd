"""The metrics of Linkerd's proxies, with the labels that its scrape configuration adds."""

import re

from livealloc.connectors.metrics.base import (
    Call,
    Flavour,
    Labels,
    Report,
    Service,
    named,
    own_namespace,
)
from livealloc.exporters.slo.metrics import LINKERD_TRAFFIC

_KINDS = ("deployment", "statefulset", "daemonset")
_OF_CALLEE = tuple(f"dst_{kind}" for kind in _KINDS)
_IN_CLUSTER = re.compile(r"(?:[^.]+\.)?([^.]+)\.([^.]+)\.svc\.")


class Linkerd(Flavour):
    name = "linkerd"
    requests = (
        "response_total",
        'direction=~"inbound|outbound"',
        'classification!=""',
        *LINKERD_TRAFFIC,
    )
    failures = ((*requests, 'classification="failure"'),)
    callee_labels = (
        *("direction", "namespace", "exported_namespace", *_KINDS),
        *("dst_namespace", *_OF_CALLEE),
    )
    other_labels = ("dst_service", "authority", "tls")

    def report(self, labels: Labels) -> Report:
        proxied = named(own_namespace(labels), _first(labels, _KINDS))
        if labels.get("direction") == "inbound":
            meshed = labels.get("tls") == "true"
            return Report(Call(None, proxied), by_callee=True, counted_twice=meshed)
        namespace = labels.get("dst_namespace")
        address = named(namespace, labels.get("dst_service")) or _host(labels.get("authority", ""))
        return Report(Call(proxied, named(namespace, _first(labels, _OF_CALLEE))), address)


def _first(labels: Labels, keys: tuple[str, ...]) -> str | None:
    return next((labels[key] for key in keys if key in labels), None)


def _host(authority: str) -> Service | None:
    if found := _IN_CLUSTER.match(authority):
        return Service(found[2], found[1])
    return named("", re.sub(r":\d+$", "", authority))
