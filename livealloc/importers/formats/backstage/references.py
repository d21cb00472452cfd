"""How one entity names another: `[kind:][namespace/]name`."""

import hashlib
import re
from typing import NamedTuple

from livealloc.fields.names import MAX_NAME_LENGTH
from livealloc.importers.settings import Setting
from livealloc.model.syntax.yaml.nodes import Node

_FORM = re.compile(r"(?:([^:/]+):)?(?:([^:/]+)/)?(.+)", re.DOTALL)
# Leaves room for the kind that a clash puts before a name.
_LONGEST = MAX_NAME_LENGTH - len("resource:")


class Reference(NamedTuple):
    """In lower case, since Backstage compares them so."""

    kind: str
    namespace: str
    name: str

    @property
    def short(self) -> str:
        whole = self.name if self.namespace == "default" else f"{self.namespace}/{self.name}"
        if len(whole) <= _LONGEST:
            return whole
        return f"{whole[: _LONGEST - 9]}-{hashlib.sha256(whole.encode()).hexdigest()[:8]}"


def identity(entity: Node) -> Reference:
    kind, metadata = entity["kind"].text(), entity["metadata"]
    if not kind or not metadata["name"].text():
        raise entity.error("an entity needs a `kind` and a `metadata.name`")
    namespace = metadata["namespace"].text() or "default"
    return _checked(metadata["name"], kind, namespace, metadata["name"].text())


def referred_to(node: Node, own: Reference, usual_kind: str) -> Reference:
    if node.shape == "mapping":
        kind, namespace, name = (node[key].text() for key in ("kind", "namespace", "name"))
    elif found := _FORM.fullmatch(node.text()):
        kind, namespace, name = found.groups("")
    else:
        raise node.error("is not of the form [kind:][namespace/]name")
    return _checked(node, kind or usual_kind, namespace or own.namespace, name)


def _checked(node: Node, kind: str, namespace: str, name: str) -> Reference:
    parts = (Setting(part, node.error).name().lower() for part in (namespace, name))
    return Reference(kind.lower(), *parts)
