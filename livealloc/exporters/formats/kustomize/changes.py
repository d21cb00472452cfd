"""What must change of one workload for it to run as planned."""

from dataclasses import dataclass, field

from livealloc.importers.formats.kubernetes.cluster import AUTOSCALERS
from livealloc.importers.formats.kubernetes.placement import ZONE_LABEL
from livealloc.importers.formats.kubernetes.records import BUDGET
from livealloc.model.spec import Document

# Kustomize merges the lists of these kinds item by item, and would replace those of others.
_BUILT_IN = ("Deployment", "StatefulSet", "ReplicaSet", "ReplicationController")
_LONGEST_NAME = 253
_SUFFIX = "-livealloc"


@dataclass(frozen=True, slots=True)
class Planned:
    replicas: int
    need: int
    # Those that its replicas are spread over, and whether they are all of the model's.
    zones: list[str]
    is_everywhere: bool
    is_in_a_program: bool
    # The model's `current`, which a cluster may have moved away from its manifests.
    running: int | None = None


@dataclass(slots=True)
class Changes:
    # As `importers.formats.kubernetes.records` gives it.
    workload: Document
    planned: Planned
    patches: list[Document] = field(default_factory=list)
    additions: list[Document] = field(default_factory=list)
    summary: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def work_out(self) -> None:
        workload, planned = self.workload, self.planned
        if fixed := _why_fixed(workload):
            if planned.replicas > max(_floor(workload), 1):
                self.doubts.append(f"cannot get its {planned.replicas} replicas, since {fixed}")
            return
        spec = self._scale()
        if planned.is_in_a_program or self.summary:
            spec |= self._spread()
            self._budget()
        if spec:
            self.patches.append(_object(workload, spec))

    def _scale(self) -> Document:
        replicas, today = self.planned.replicas, _floor(self.workload)
        # An autoscaler that may go to 0 starts a pod when one is needed.
        if replicas == max(today, 1):
            running = self.planned.running
            if "autoscaler" not in self.workload and running not in (None, replicas):
                self.doubts.append(f"runs {running} replicas, and applying this sets {replicas}")
            return {}
        if "autoscaler" not in self.workload:
            self.summary.append(f"replicas {today} -> {replicas}")
            return {"replicas": replicas}
        # Applying `replicas` would reset what the autoscaler has chosen.
        scaler = self.workload["autoscaler"]
        (least, _), (most, _) = AUTOSCALERS[scaler["kind"]]
        spec = {least: replicas} | ({most: replicas} if replicas > scaler["max"] else {})
        self.patches.append(_object(scaler, spec))
        if self.workload.get("states_replicas"):
            self.doubts.append("has `replicas` in the base, which resets its autoscaler: remove it")
        was = {least: today, most: scaler["max"]}
        self.summary += [f"autoscaler's {key} {was[key]} -> {replicas}" for key in spec]
        return {}

    def _spread(self) -> Document:
        workload, planned = self.workload, self.planned
        allowed = workload.get("zones", [])
        is_as_planned = sorted(planned.zones) == allowed or (planned.is_everywhere and not allowed)
        if planned.zones and not is_as_planned:
            # The model's names for zones need not be the cluster's, and a wrong one stops a pod.
            zones = ", ".join(planned.zones)
            self.doubts.append(f"is planned in {zones}: give it a node affinity for just those")
        if workload.get("one_to_a_zone") and planned.replicas > len(planned.zones) > 0:
            self.doubts.append("allows one pod in a zone, so some of its replicas cannot start")
        if workload.get("spread") or len(planned.zones) < 2 or planned.replicas < 2:
            return {}
        if workload["kind"] not in _BUILT_IN or not _has_own_selector(workload):
            self.doubts.append("is planned to be spread over zones: add that constraint yourself")
            return {}
        loose = workload.get("loose_spreads", ())
        whole = {"$patch": "replace"} if "DoNotSchedule" in loose else {}
        constraint = {
            "topologyKey": ZONE_LABEL,
            "whenUnsatisfiable": "DoNotSchedule",
            "maxSkew": 1,
            "labelSelector": workload["selector"] | whole,
        }
        if workload["kind"] == "Deployment":
            # Counting old pods too would let a rollout leave the new ones uneven.
            constraint["matchLabelKeys"] = ["pod-template-hash"]
        if workload["kind"] == "StatefulSet":
            self.doubts.append(
                "may have volumes that tie its pods to zones: check that they spread"
            )
        self.summary.append("spread over zones")
        constraints = [constraint]
        if "ScheduleAnyway" in loose:
            # `kubectl apply` tells constraints apart by their topologyKey alone.
            wish = {"topologyKey": ZONE_LABEL, "whenUnsatisfiable": "ScheduleAnyway"}
            constraints.append(wish | {"$patch": "delete"})
        return {"template": {"spec": {"topologySpreadConstraints": constraints}}}

    def _budget(self) -> None:
        replicas, need = self.planned.replicas, self.planned.need
        budgets = self.workload.get("budgets", [])
        if not budgets:
            if replicas > need:
                self._add_budget()
            return
        # A pod under two budgets cannot be evicted at all, so none is added to those that it has.
        budget = budgets[0]
        evictable = _evictable(budget, replicas)
        if len(budgets) > 1:
            self.doubts.append("is under several disruption budgets, which blocks drains: keep one")
        elif budget.get("shared"):
            if evictable < 1:
                self.doubts.append(
                    f"shares {budget['name']} with others: check that it allows drains"
                )
        elif evictable < 1 or evictable > replicas - need > 0:
            dropped = {"minAvailable": None} if "minAvailable" in budget else {}
            self.patches.append(_object(budget, dropped | {"maxUnavailable": 1}))
            fault = "blocked drains" if evictable < 1 else f"let fewer than {need} run"
            self.summary.append(f"disruption budget allows 1 (it {fault})")
            if replicas <= need:
                self.doubts.append("has no spare replica, so a drain will interrupt it")

    def _add_budget(self) -> None:
        workload = self.workload
        if not _has_own_selector(workload):
            self.doubts.append("gets no disruption budget, since it has no selector of its own")
            return
        name = workload["name"][: _LONGEST_NAME - len(_SUFFIX)] + _SUFFIX
        reference = workload | {"apiVersion": "policy/v1", "kind": BUDGET, "name": name}
        spec = {"maxUnavailable": 1, "selector": workload["selector"]}
        # Otherwise one pod that never gets ready would block a drain.
        self.additions.append(
            _object(reference, spec | {"unhealthyPodEvictionPolicy": "AlwaysAllow"})
        )
        self.summary.append("new disruption budget")


def _floor(workload: Document) -> int:
    return int(workload["autoscaler"]["min"] if "autoscaler" in workload else workload["replicas"])


def _why_fixed(workload: Document) -> str | None:
    if workload["kind"] == "DaemonSet":
        return "it runs once on each node"
    if "owner" in workload:
        return f"{workload['owner']} controls it"
    return "it is scaled to 0" if workload.get("replicas") == 0 else None


def _has_own_selector(workload: Document) -> bool:
    return "selector" in workload and not workload.get("shares_selector")


def _evictable(budget: Document, replicas: int) -> int:
    """How many pods the budget lets go at once. Kubernetes rounds a percentage up."""

    def pods(amount: int | str) -> int:
        return -(-int(amount[:-1]) * replicas // 100) if isinstance(amount, str) else int(amount)

    if "maxUnavailable" in budget:
        return pods(budget["maxUnavailable"])
    return replicas - pods(budget.get("minAvailable", 0))


def _object(reference: Document, spec: Document) -> Document:
    metadata = {key: reference[key] for key in ("name", "namespace") if key in reference}
    head = {key: reference[key] for key in ("apiVersion", "kind")}
    return head | {"metadata": metadata, "spec": spec}
