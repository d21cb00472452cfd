"""The change that brings a live model in step with one reading. It never removes anything."""

from livealloc.connectors.following.calls import follow_calls
from livealloc.connectors.following.edits import (
    LITTLE,
    MOST_COSTLY,
    SKIP_LABEL,
    SKIPPABLE,
    Edits,
    followed,
    rounded,
    skipped_by,
)
from livealloc.connectors.following.evidence import counts_in, follow_evidence
from livealloc.connectors.following.flows import Flows
from livealloc.connectors.following.matching import NAME_LABEL, Matches, match
from livealloc.connectors.following.programs import follow_achieved, follow_shares, program_counts
from livealloc.connectors.metrics.base import Tally
from livealloc.connectors.metrics.reading import Reading
from livealloc.connectors.metrics.traffic import Traffic
from livealloc.connectors.metrics.workloads import Workload
from livealloc.importers.sync.change import setting
from livealloc.kinds.redundancy.by_load import replicas_for
from livealloc.model import Document, Model
from livealloc.model.keys import MODULE_SCOPE

_NAMING = f"The label `{NAME_LABEL}: NAMESPACE/NAME` on a module says which service it is"
_LOST_HISTORY = "Prometheus's history is short, and holds under half of the counts last sent"
_NO_FAILURES = "no series counts any failure now, so the earlier failures of {} stay"


def plan_following(model: Model, reading: Reading, most: int = MOST_COSTLY) -> Edits:
    edits, traffic = Edits(model, most), reading.traffic
    services = match(model.document, traffic.services, "service", traffic.addresses)
    follow_calls(edits, reading, services)
    _remember_names(edits, services, "service")
    workloads = match(edits.model.document, reading.workloads.keys(), "workload", {})
    _remember_names(edits, workloads, "workload")
    if edits.full:
        return edits
    _tell_unmatched(edits, reading, services, workloads)

    flows = Flows(traffic, services, edits.model.document)
    if lost := not traffic.covered and _has_shrunk(edits, flows, reading):
        edits.sync.warnings.append(f"{_LOST_HISTORY}, so traffic, load and failures stay")
        flows = Flows(Traffic(), services, edits.model.document)
    for name in list(edits.modules):
        if edits.full:
            return edits
        known_as = workloads.known_as.get(name)
        _follow_module(edits, name, reading, flows, known_as and reading.workloads[known_as])
    if edits.programs and not lost:
        counts = program_counts(edits, reading, flows)
        doubtful = not traffic.counts_failures and not reading.operations
        sure = {
            name: tally
            for name, tally in counts.items()
            if not (doubtful and _has_failures(edits, name, edits.programs[name]))
        }
        follow_achieved(edits, sure, reading.window)
        follow_shares(edits, counts, flows)
    return edits


def follows_a_load(module: Document) -> bool:
    return isinstance(module.get("need"), dict)


def _follow_module(
    edits: Edits, name: str, reading: Reading, flows: Flows, workload: Workload | None
) -> None:
    readiness = own = usual = None
    if workload and not edits.skips(name, "replicas"):
        _follow_replicas(edits, name, workload.replicas)
        usual = workload.usual_replicas
    if flows.loads.get(name) and not edits.skips(name, "load"):
        _follow_load(edits, name, rounded(flows.loads[name]))
    module = edits.modules[name]
    if workload and workload.readiness.trials >= 1 and not edits.skips(name, "readiness"):
        if workload.covered or 2 * workload.readiness.trials >= (
            followed(module).get("samples") or 0
        ):
            readiness = workload.readiness
        else:
            edits.remark(f"{_LOST_HISTORY}, so the readiness of {{}} stays", name)
    if flows.received.get(name, Tally()).trials >= 1 and not edits.skips(name, "failures"):
        own = _own_failures(edits, name, reading, flows)
    follow_evidence(edits, name, reading.window, readiness, own, usual)


def _own_failures(edits: Edits, name: str, reading: Reading, flows: Flows) -> Tally | None:
    module = edits.modules[name]
    is_whole = (module.get("observed") or {}).get("scope") == MODULE_SCOPE
    if not reading.traffic.counts_failures and is_whole and _has_failures(edits, name, module):
        return None
    if (own := flows.own(name)) is None:
        edits.remark(
            "the calls of {} fail more often than it does, so its own failures cannot be told. "
            "Give each optional or retried call an `impact`",
            name,
        )
    return own


def _follow_replicas(edits: Edits, name: str, replicas: int) -> None:
    if not replicas:
        edits.remark("{}: scaled to 0, so `current` stays as it was", name)
    elif edits.model.modules[name].current.count != replicas:
        path = ["modules", name, "current", "replicas"]
        edits.make("update replicas of", name, [setting(path, replicas)])


def _follow_load(edits: Edits, name: str, peak: float) -> None:
    if not follows_a_load(module := edits.modules[name]):
        return
    load, capacity = module["need"]["load"], module["need"]["capacity"]
    if load and followed(module).get("load") not in (None, load):
        edits.remark(
            "the load of {} is set by hand, and stays. Set it to 0 to have it followed", name
        )
    elif abs(peak - load) > LITTLE * load or replicas_for(peak, capacity) > replicas_for(
        load, capacity
    ):
        op = setting(["modules", name, "need", "load"], peak)
        edits.make("update load of", name, [op, edits.remembering("modules", name, load=peak)])


def _has_failures(edits: Edits, name: str, holder: Document) -> bool:
    if has := bool(counts_in(holder.get("observed") or {}).failures):
        edits.remark(_NO_FAILURES, name)
    return has


def _has_shrunk(edits: Edits, flows: Flows, reading: Reading) -> bool:
    """As when Prometheus starts again on an empty disk, and a quiet hour would replace a week."""
    sent = now = 0.0
    for name, tally in flows.received.items():
        observed = edits.modules[name].get("observed") or {}
        if followed(edits.modules[name]).get("basis") and observed.get("window") == reading.window:
            sent, now = sent + counts_in(observed).trials, now + tally.trials
    return 2 * now < sent


def _remember_names(edits: Edits, matches: Matches, key: str) -> None:
    for name, service in matches.known_as.items():
        if followed(edits.modules[name]).get(key) != str(service):
            edits.make("", name, [edits.remembering("modules", name, **{key: str(service)})])


def _tell_unmatched(edits: Edits, reading: Reading, services: Matches, workloads: Matches) -> None:
    if not reading.traffic.calls:
        edits.sync.warnings.append(
            "Prometheus has no recent requests from Istio, Linkerd or a service graph of traces"
        )
    if not reading.workloads:
        edits.sync.warnings.append("Prometheus has no workloads from kube-state-metrics")
    if reading.labels and not (reading.traffic.calls or reading.workloads):
        edits.sync.warnings.append(f"no series matched; check --label {', '.join(reading.labels)}")
    for service in services.ambiguous | workloads.ambiguous:
        edits.remark(f"several services have one module's name: {{}}. {_NAMING}", service)
    for service in reading.traffic.services - services.module_of.keys() - services.ambiguous:
        edits.remark("no module matches these services: {}", service)
    for name, module in edits.modules.items():
        if set(skipped_by(module)) - {"all", *SKIPPABLE}:
            words = ", ".join(SKIPPABLE)
            edits.remark(f"the label `{SKIP_LABEL}` of {{}} may list only {words} or all", name)
        matched = name in services.known_as or name in workloads.known_as
        if (reading.traffic.calls or reading.workloads) and not (
            matched or edits.skips(name, "all")
        ):
            edits.remark(f"no metrics match these modules: {{}}. {_NAMING}", name)
