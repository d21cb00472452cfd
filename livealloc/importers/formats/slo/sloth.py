"""Sloth's specs, plain or for Kubernetes, and the rules that it generates from them."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from livealloc.importers.formats.slo import stated
from livealloc.importers.formats.slo.stated import Found, word
from livealloc.model.syntax.yaml.nodes import Node

_OBJECTIVE_RULE = "slo:objective:ratio"


def is_spec(document: Node) -> bool:
    if word(document["version"]) == "prometheus/v1":
        return True
    return word(document["apiVersion"]).startswith("sloth.slok.dev/") or any(
        word(rule["record"]) == _OBJECTIVE_RULE for rule in _generated(document)
    )


def read(documents: Sequence[Node]) -> Iterator[Found]:
    for document in documents:
        spec = document if document["spec"].is_absent else document["spec"]
        for slo in spec["slos"].items():
            labels = stated.labels_of(spec["labels"], slo["labels"])
            target = stated.target_in(stated.given(slo, "objective"), percent=True)
            sli = list(stated.texts(slo["sli"]))
            is_latency = "latency" in word(slo["sli"]["plugin"]["id"])
            names = slo["name"].text(), spec["service"].text()
            yield _found(slo, *names, target, labels, sli, is_latency=is_latency)
        yield from _from_rules(list(_generated(document)))


def _generated(document: Node) -> Iterator[Node]:
    is_resource = word(document["kind"]) == "PrometheusRule" and document["spec"].shape == "mapping"
    for group in (document["spec"] if is_resource else document)["groups"].items():
        for rule in group["rules"].items() if group.shape == "mapping" else ():
            labels = rule["labels"] if rule.shape == "mapping" else None
            if labels and labels.shape == "mapping" and word(labels["sloth_id"]):
                yield rule


def _from_rules(rules: list[Node]) -> Iterator[Found]:
    queries = defaultdict(list)
    for rule in rules:
        queries[rule["labels"]["sloth_id"].text()].append(rule["expr"].text())
    for rule in (rule for rule in rules if word(rule["record"]) == _OBJECTIVE_RULE):
        labels, figure = stated.labels_of(rule["labels"]), rule["expr"]
        text = re.sub(r"^vector\((.*)\)$", r"\1", figure.text())
        target = stated.target_in(figure, percent=False, text=text)
        names = labels.get("sloth_slo", ""), labels.get("sloth_service", "")
        yield _found(rule, *names, target, labels, queries[labels["sloth_id"]])


def _found(
    node: Node,
    name: str,
    service: str,
    target: float,
    labels: Mapping[str, str],
    queries: list[str],
    *,
    is_latency: bool = False,
) -> Found:
    if is_latency or labels.get("category") == "latency" or stated.reads_a_histogram(queries):
        return stated.LeftOut(f"{name} (of {service})", stated.LATENCY)
    return stated.objective(node, name, [service, *stated.services_in(queries)], target, labels)
