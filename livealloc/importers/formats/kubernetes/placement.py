"""What a workload's rules force on the zones of its pods. A preference forces nothing."""

from dataclasses import dataclass

from livealloc.importers.formats.kubernetes.cluster import Workload
from livealloc.importers.formats.kubernetes.objects import whole_number
from livealloc.importers.formats.kubernetes.selectors import read_selector, selects
from livealloc.kinds.zones import EVERY_ZONE
from livealloc.model.syntax.yaml.nodes import Node

ZONE_LABEL = "topology.kubernetes.io/zone"
_ZONE_LABELS = (ZONE_LABEL, "failure-domain.beta.kubernetes.io/zone")
_REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"


@dataclass(frozen=True, slots=True)
class Placement:
    # The zones that its pods may run in. Empty: any.
    allowed: list[str]
    is_even: bool
    is_one_to_a_zone: bool
    # Why a rule that it has about zones does not spread it evenly.
    doubt: str | None
    # The `whenUnsatisfiable` of each spread over zones, where none of them is even.
    loose: list[str]

    @property
    def zones(self) -> list[str] | None:
        if self.is_even or len(self.allowed) == 1:
            return self.allowed or [EVERY_ZONE]
        return None


def placement(workload: Workload) -> Placement:
    pod, allowed = workload.pod, _allowed(workload.pod)
    apart = pod["affinity"]["podAntiAffinity"]
    is_alone = any(_counts_itself(term, workload) for term in _on_zones(apart[_REQUIRED].items()))
    spreads = _on_zones(pod["topologySpreadConstraints"].items())
    doubts = [_doubt(rule, workload) for rule in spreads]
    is_even = is_alone or None in doubts
    preferred = apart["preferredDuringSchedulingIgnoredDuringExecution"].items()
    if _on_zones([each["podAffinityTerm"] for each in preferred]):
        doubts.append("its anti-affinity is only preferred")
    if len(allowed) > 1:
        doubts.append("nothing spreads it over the zones that it may run in")
    doubt = None if is_even or len(allowed) == 1 else next(iter(doubts), None)
    loose = [
        r["whenUnsatisfiable"].text() for r in spreads if r["topologyKey"].text() == ZONE_LABEL
    ]
    return Placement(allowed, is_even, is_alone, doubt, [] if is_even else loose)


def _on_zones(rules: list[Node]) -> list[Node]:
    return [rule for rule in rules if rule["topologyKey"].text() in _ZONE_LABELS]


def _counts_itself(rule: Node, workload: Workload) -> bool:
    selector = rule["labelSelector"]
    return not selector.is_null and selects(read_selector(selector), workload.labels)


def _doubt(constraint: Node, workload: Workload) -> str | None:
    if constraint["whenUnsatisfiable"].text() == "ScheduleAnyway":
        return "ScheduleAnyway does not bind"
    if not _counts_itself(constraint, workload):
        return "its spread's labelSelector does not match its own pods"
    return "a maxSkew above 1 is uneven" if whole_number(constraint["maxSkew"], 1) > 1 else None


def _allowed(pod: Node) -> list[str]:
    if pinned := [zone for key in _ZONE_LABELS if (zone := pod["nodeSelector"][key].text())]:
        return pinned[:1]
    # A node may meet any one term, and must meet all of that term's expressions.
    zones = set[str]()
    for term in pod["affinity"]["nodeAffinity"][_REQUIRED]["nodeSelectorTerms"].items():
        lists = [
            {value.text() for value in each["values"].items()}
            for each in term["matchExpressions"].items()
            if each["key"].text() in _ZONE_LABELS and each["operator"].text() == "In"
        ]
        if not lists:
            return []
        zones |= set.intersection(*lists)
    return sorted(zones)
