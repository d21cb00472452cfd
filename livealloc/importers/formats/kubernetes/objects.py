"""The objects of all the files, each once, by kind, namespace and name."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from livealloc.model.spec import Document
from livealloc.model.syntax.yaml.nodes import Node

# These are written as Kubernetes objects too, and have importers of their own.
_OTHER_FORMATS = re.compile(r"backstage\.io/|sloth\.slok\.dev/|pyrra\.dev/|openslo")
_DEFAULT_NAMESPACE = "default"
_PLAIN_KUSTOMIZATION = {"apiVersion", "kind", "metadata", "resources"}


@dataclass(slots=True, eq=False)
class Manifest:
    node: Node
    kind: str
    name: str
    # Where it runs. `reference` has a namespace only if the file does.
    namespace: str
    # Patches of it in other documents, of which only annotations are read.
    patches: list[Node] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"

    @property
    def spec(self) -> Node:
        return self.node["spec"]

    @property
    def owner(self) -> str | None:
        """The object whose controller writes this one."""
        for owner in self.node["metadata"]["ownerReferences"].items():
            if owner["controller"].text() == "true":
                return f"{owner['kind'].text()} {owner['name'].text()}"
        return None

    def reference(self) -> Document:
        fields = {"apiVersion": self.node["apiVersion"].text(), "kind": self.kind}
        namespace = self.node["metadata"]["namespace"].text()
        return fields | {"name": self.name} | ({"namespace": namespace} if namespace else {})


class Objects:
    def __init__(self, documents: Iterable[Node], warnings: list[str]) -> None:
        self._kinds: dict[str, dict[tuple[str, str], Manifest]] = defaultdict(dict)
        self._asked: set[str] = set()
        manifests = [each for node in documents if (each := _manifest(node, warnings))]
        # Where the objects that name no namespace are taken to run, if there are any.
        self.home = _home(manifests)
        for manifest in manifests:
            manifest.namespace = manifest.namespace or self.home or _DEFAULT_NAMESPACE
            self._add(manifest, warnings)

    def of(self, *kinds: str) -> list[Manifest]:
        self._asked.update(kinds)
        return [each for kind in kinds for each in self._kinds.get(kind, {}).values()]

    def find(self, kind: str, namespace: str, name: str) -> Manifest | None:
        self._asked.add(kind)
        return self._kinds.get(kind, {}).get((namespace, name))

    def unread(self) -> dict[str, int]:
        """How many there are of each kind that nothing has asked for."""
        return {kind: len(self._kinds[kind]) for kind in sorted(self._kinds.keys() - self._asked)}

    def _add(self, manifest: Manifest, warnings: list[str]) -> None:
        known, key = self._kinds[manifest.kind], (manifest.namespace, manifest.name)
        first = known.setdefault(key, manifest)
        if first is manifest or manifest.kind in ("Namespace", "Secret"):
            return
        if _is_whole(first) == _is_whole(manifest):
            known[key], manifest.patches = manifest, first.patches
            doubt = f"{manifest} is also in {first.node.file}; this later one counts"
            warnings.append(str(manifest.node.error(doubt)))
            return
        known[key], patch = (first, manifest) if _is_whole(first) else (manifest, first)
        known[key].patches += [*patch.patches, patch.node]
        if not patch.spec.is_null:
            doubt = f"this patches {patch}, and only its annotations are read"
            warnings.append(str(patch.node.error(doubt)))


def is_manifest(document: Node) -> bool:
    if document.shape != "mapping":
        return False
    version, kind = document["apiVersion"], document["kind"]
    return version.shape == kind.shape == "scalar" and not _OTHER_FORMATS.search(version.text())


def whole_number(node: Node, default: int) -> int:
    if node.is_null:
        return default
    if not re.fullmatch(r"[0-9]{1,9}", node.text()):
        raise node.error("must be a whole number")
    return int(node.text())


def texts(node: Node) -> dict[str, str]:
    return {key: value.text() for key, value in node.entries().items()}


def _manifest(node: Node, warnings: list[str]) -> Manifest | None:
    kind, metadata = node["kind"].text(), node["metadata"]
    if kind in ("Kustomization", "Component"):
        if node.entries().keys() - _PLAIN_KUSTOMIZATION:
            doubt = (
                "is not applied; for its result, run `kubectl kustomize DIR | livealloc import -`"
            )
            warnings.append(f"{node.file} {doubt}")
        return None
    name = metadata["name"].text() or metadata["generateName"].text()
    if not name and kind.endswith("List"):
        return None
    # Knative and others reuse the names of core kinds.
    if kind == "Service" and (group := node["apiVersion"].text().rpartition("/")[0]):
        kind = f"{kind}.{group}"
    return Manifest(node, kind, name, metadata["namespace"].text())


def _home(manifests: list[Manifest]) -> str | None:
    """A chart may write its namespace on some objects and leave the rest to `--namespace`."""
    placed = {(each.kind, each.name) for each in manifests if each.namespace}
    unplaced = {(m.kind, m.name) for m in manifests if not m.namespace and _is_whole(m)}
    named = {each.namespace for each in manifests} - {""}
    if len(named) == 1 and placed.isdisjoint(unplaced):
        return named.pop()
    return _DEFAULT_NAMESPACE if unplaced else None


def _is_whole(manifest: Manifest) -> bool:
    spec = manifest.spec
    return spec.shape == "mapping" and bool(spec.entries().keys() & {"selector", "scaleTargetRef"})
