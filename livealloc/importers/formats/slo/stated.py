"""What the dialects of SLO specs share."""

import re
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from livealloc.importers.architecture import Objective, module_name
from livealloc.importers.targets import SERVICE_LABEL
from livealloc.model.syntax.yaml.nodes import Node

LATENCY = "an objective of latency, or of another threshold, is no availability target"
DERIVED = "a module's exported `slo` follows from the targets, and is none itself"

_HISTOGRAM = re.compile(r"\ble\s*=|histogram_(quantile|fraction)\b")
_NUMBER = re.compile(r"([0-9]{1,3}(?:[.,][0-9]{0,20})?|\.[0-9]{1,20})\s*(%?)")
_MATCHER = re.compile(r"""\b(\w+)\s*=\s*["']([^"'\\]+)["']""")
# The labels by which metrics name a service, the surest first.
_SERVICE_LABELS = (
    *("service_name", "service", "destination_workload", "deployment", "app", "job"),
    *("container", "ingress"),
)


class LeftOut(NamedTuple):
    name: str
    reason: str


# Text is a warning.
Found = Objective | LeftOut | str


def word(node: Node) -> str:
    """Its text, or none where it is a map or a list: the document may be of another format."""
    return node.text() if node.shape == "scalar" else ""


def given(node: Node, key: str) -> Node:
    if node[key].is_null:
        raise node.error(f"needs `{key}`")
    return node[key]


def texts(node: Node) -> Iterator[str]:
    """Every value in it, at any depth."""
    waiting = [node]
    for each in waiting:
        if each.shape == "mapping":
            waiting += each.entries().values()
        elif each.shape == "sequence":
            waiting += each.items()
        else:
            yield each.text()


def labels_of(*nodes: Node) -> dict[str, str]:
    """The later wins. OpenSLO gives a label a list of values, of which the first counts."""
    return {key: next(texts(v), "") for node in nodes for key, v in node.entries().items()}


def reads_a_histogram(queries: Iterable[str]) -> bool:
    return any(map(_HISTOGRAM.search, queries))


def services_in(queries: Iterable[str]) -> list[str]:
    matched = {label: value for query in queries for label, value in _MATCHER.findall(query)}
    return [matched[label] for label in _SERVICE_LABELS if label in matched]


def target_in(node: Node, *, percent: bool, text: str | None = None) -> float:
    """As a fraction. `text` stands for the node's own."""
    example = "a percentage, such as 99.9" if percent else "a fraction, such as 0.999"
    if not (found := _NUMBER.fullmatch(node.text() if text is None else text)):
        raise node.error(f"must be {example}")
    figure = Decimal(found[1].replace(",", ".")) / (100 if percent or found[2] else 1)
    # Nobody aims at 1% or less: that is a fraction where a percentage belongs.
    if not Decimal("0.01") < figure <= 1:
        raise node.error(f"must be {example}, not {found[0]}")
    return float(f"{figure:.15g}")


def objective(
    node: Node, name: str, services: Iterable[str], target: float, labels: Mapping[str, str]
) -> Found:
    """`services` are the names that its module may have, the likeliest first."""
    if labels.get("slo_kind") == "module":
        return LeftOut(name, DERIVED)
    exported = labels.get("slo_name") if labels.get("slo_kind") == "program" else None
    stated = labels.get(SERVICE_LABEL) or exported
    try:
        names = [module_name(each) for each in ([stated] if stated else services) if each]
    except ValueError as fault:
        raise node.error(f"{fault}; name its module with the label {SERVICE_LABEL}") from None
    if not names:
        raise node.error(f"names no service: add one, or the label {SERVICE_LABEL}")
    return Objective(name or names[0], names, target)
