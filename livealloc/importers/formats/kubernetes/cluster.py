"""The workloads of the files, with what scales them and the Services in front of them."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from livealloc.importers.formats.kubernetes.objects import Manifest, Objects, texts, whole_number
from livealloc.importers.formats.kubernetes.selectors import read_selector, selects
from livealloc.importers.settings import Setting
from livealloc.model.spec import Document
from livealloc.model.syntax.yaml.nodes import Node

_WORKLOADS = ("Deployment", "StatefulSet", "DaemonSet", "Rollout", "DeploymentConfig")
# These are workloads only where no other workload writes them.
_REPLICA_SETS = ("ReplicaSet", "ReplicationController")
# For each kind of autoscaler, the key and the default of its least and its most replicas.
AUTOSCALERS = {
    "HorizontalPodAutoscaler": (("minReplicas", 1), ("maxReplicas", 0)),
    "ScaledObject": (("minReplicaCount", 0), ("maxReplicaCount", 100)),
}


@dataclass(frozen=True, slots=True)
class Autoscaler:
    manifest: Manifest
    least: int
    most: int


@dataclass(slots=True, eq=False)
class Workload:
    manifest: Manifest
    # Of its pods.
    labels: dict[str, str]
    # As the manifest has them.
    replicas: int
    module: str = ""
    autoscaler: Autoscaler | None = None

    @property
    def pod(self) -> Node:
        return self.manifest.spec["template"]["spec"]

    @property
    def containers(self) -> list[Node]:
        return [*self.pod["containers"].items(), *self.pod["initContainers"].items()]

    @property
    def selector(self) -> Document:
        stated = read_selector(self.manifest.spec["selector"])
        return stated or ({"matchLabels": self.labels} if self.labels else {})

    @property
    def is_stopped(self) -> bool:
        return not self.replicas and not self.autoscaler


@dataclass(slots=True, eq=False)
class Service:
    manifest: Manifest
    ports: set[str]
    # The workloads that it selects and that run.
    backends: list[Workload] = field(default_factory=list)

    @property
    def is_headless(self) -> bool:
        return self.manifest.spec["clusterIP"].text() == "None"

    @property
    def is_outside(self) -> bool:
        """Whether it is only a name for something that runs elsewhere."""
        spec = self.manifest.spec
        return spec["type"].text() == "ExternalName" or not spec["selector"].entries()


class Cluster:
    def __init__(self, documents: Iterable[Node], warnings: list[str]) -> None:
        self.warnings = warnings
        self.objects = objects = Objects(documents, warnings)
        unowned = [each for each in objects.of(*_REPLICA_SETS) if not each.owner]
        self.workloads = [_workload(each) for each in [*objects.of(*_WORKLOADS), *unowned]]
        if self.workloads:
            self._attach_autoscalers()
        _name_modules(self.workloads)
        self._in_namespace = defaultdict(list)
        self._labelled = defaultdict(list)
        for workload in self.workloads:
            self._in_namespace[workload.manifest.namespace].append(workload)
            for label in workload.labels.items():
                self._labelled[workload.manifest.namespace, label].append(workload)
        self.services = {(m.namespace, m.name): self._service(m) for m in objects.of("Service")}

    @property
    def namespaces(self) -> list[str]:
        return list(self._in_namespace)

    def selected(self, namespace: str, selector: Document) -> list[Workload]:
        labels = selector.get("matchLabels", {}).items()
        candidates = (self._labelled.get((namespace, label), []) for label in labels)
        fewest = min(candidates, key=len, default=self._in_namespace.get(namespace, []))
        return [each for each in fewest if selects(selector, each.labels)]

    def service_at(self, host: str, namespace: str) -> Service | None:
        """The Service that the cluster's DNS gives for `host`, to a pod in `namespace`."""
        parts = host.lower().rstrip(".").split(".")
        if is_qualified := "svc" in parts[2:4]:
            parts = parts[: parts.index("svc", 2)]
        # Before a Service's name may stand that of one of its pods.
        if len(parts) <= 2 and not is_qualified:
            local = self.services.get((namespace, parts[-1]))
            if len(parts) == 1 or (local and parts[0][-1:].isdigit()):
                return local
        if len(parts) > 3:
            return None
        found = self.services.get((parts[-1], parts[-2]))
        if found is None and is_qualified and parts[-1] not in self._in_namespace:
            # Manifests that name no namespace may be meant for this one.
            found = self.services.get((self.objects.home or "", parts[-2]))
            return found if found and "namespace" not in found.manifest.reference() else None
        return found

    def warn(self, node: Node, message: str) -> None:
        self.warnings.append(str(node.error(message)))

    def _service(self, manifest: Manifest) -> Service:
        ports = manifest.spec["ports"].items()
        service = Service(
            manifest, {p[key].text() for p in ports for key in ("port", "targetPort")}
        )
        if not service.is_outside:
            selector = {"matchLabels": texts(manifest.spec["selector"])}
            selected = self.selected(manifest.namespace, selector)
            service.backends = [each for each in selected if not each.is_stopped]
        return service

    def _attach_autoscalers(self) -> None:
        by_manifest = {each.manifest: each for each in self.workloads}
        # KEDA writes an autoscaler of its own for each ScaledObject, which is read after it.
        for manifest in self.objects.of(*AUTOSCALERS):
            target = manifest.spec["scaleTargetRef"]
            kind, name = target["kind"].text() or "Deployment", target["name"].text()
            scaled = self.objects.find(kind, manifest.namespace, name)
            if scaled is None or scaled not in by_manifest:
                self.warn(target, f"{manifest} is left out: these files have no {kind} {name}")
                continue
            (low, usual_low), (high, usual_high) = AUTOSCALERS[manifest.kind]
            least = whole_number(manifest.spec[low], usual_low)
            most = whole_number(manifest.spec[high], usual_high)
            if most < max(least, 1):
                raise manifest.spec[high].error(f"must be at least {max(least, 1)} in {manifest}")
            by_manifest[scaled].autoscaler = Autoscaler(manifest, least, most)


def _workload(manifest: Manifest) -> Workload:
    if not manifest.name:
        raise manifest.node.error(f"a {manifest.kind} needs a `metadata.name`")
    labels = texts(manifest.spec["template"]["metadata"]["labels"])
    return Workload(manifest, labels, whole_number(manifest.spec["replicas"], 1))


def _name_modules(workloads: list[Workload]) -> None:
    """`name`, or `namespace/name` where namespaces share it. A second kind adds `kind:`."""
    places = {(each.manifest.namespace, each.manifest.name) for each in workloads}
    sharing = Counter(name for _, name in places)
    taken = set()
    for workload in sorted(workloads, key=lambda each: each.is_stopped):
        manifest = workload.manifest
        name = f"{manifest.namespace}/" * (sharing[manifest.name] > 1) + manifest.name
        name = f"{manifest.kind.lower()}:{name}" if name in taken else name
        taken.add(name)
        workload.module = Setting(name, manifest.node["metadata"]["name"].error).name()
