"""Label selectors, kept in the form that Kubernetes writes them."""

from collections.abc import Mapping

from livealloc.importers.formats.kubernetes.objects import texts
from livealloc.model.spec import Document
from livealloc.model.syntax.yaml.nodes import Node

_OPERATORS = ("In", "NotIn", "Exists", "DoesNotExist")


def read_selector(node: Node) -> Document:
    """One that is empty selects everything."""
    expressions = []
    for each in node["matchExpressions"].items():
        expression: Document = {key: each[key].text() for key in ("key", "operator")}
        if expression["operator"] not in _OPERATORS:
            raise each["operator"].error(f"must be one of {', '.join(_OPERATORS)}")
        values = [value.text() for value in each["values"].items()]
        expressions.append(expression | ({"values": values} if values else {}))
    parts = {"matchLabels": texts(node["matchLabels"]), "matchExpressions": expressions}
    return {key: part for key, part in parts.items() if part}


def selects(selector: Document, labels: Mapping[str, str]) -> bool:
    return selector.get("matchLabels", {}).items() <= labels.items() and all(
        _holds(expression, labels) for expression in selector.get("matchExpressions", ())
    )


def _holds(expression: Document, labels: Mapping[str, str]) -> bool:
    key, operator = str(expression["key"]), str(expression["operator"])
    if operator in ("In", "NotIn"):
        return (labels.get(key) in expression.get("values", ())) == (operator == "In")
    return (key in labels) == (operator == "Exists")
