"""What a model keeps of each workload, so that an overlay can be written without the files."""

import re
from collections import defaultdict

from livealloc.importers.formats.kubernetes.cluster import Cluster, Workload
from livealloc.importers.formats.kubernetes.objects import Manifest
from livealloc.importers.formats.kubernetes.placement import placement
from livealloc.importers.formats.kubernetes.selectors import read_selector
from livealloc.model.spec import Document

BUDGET = "PodDisruptionBudget"
# Grafana's rollout operator keeps this one, for StatefulSets that have a zone each.
_ZONE_BUDGET = "ZoneAwarePodDisruptionBudget"


def workload_records(cluster: Cluster) -> dict[Workload, Document]:
    budgets = defaultdict(list)
    for manifest in cluster.objects.of(BUDGET, _ZONE_BUDGET):
        selector = manifest.spec["selector"]
        covered = cluster.selected(manifest.namespace, read_selector(selector))
        if selector.is_null or not covered:
            cluster.warn(manifest.node, f"{manifest} selects no workload of these files")
            continue
        budget = _budget(manifest)
        if len(covered) > 1 or manifest.kind != BUDGET or manifest.owner:
            budget["shared"] = True
        for workload in covered:
            budgets[workload].append(budget)
    return {each: _record(each, budgets[each], cluster) for each in cluster.workloads}


def _record(workload: Workload, budgets: list[Document], cluster: Cluster) -> Document:
    manifest, placed, selector = workload.manifest, placement(workload), workload.selector
    record = manifest.reference()
    if scaler := workload.autoscaler:
        # The autoscaler moves `replicas`, which would make each sync a change.
        record["autoscaler"] = scaler.manifest.reference() | {
            "min": scaler.least,
            "max": scaler.most,
        }
    else:
        record["replicas"] = workload.replicas
    optional = {
        "selector": selector,
        "shares_selector": len(cluster.selected(manifest.namespace, selector)) > 1,
        "owner": manifest.owner,
        "budgets": budgets,
        "zones": placed.allowed,
        "spread": placed.is_even,
        "loose_spreads": placed.loose,
        "one_to_a_zone": placed.is_one_to_a_zone,
    }
    return record | {key: value for key, value in optional.items() if value}


def _budget(manifest: Manifest) -> Document:
    budget = manifest.reference()
    for key in ("minAvailable", "maxUnavailable"):
        if text := manifest.spec[key].text():
            if not re.fullmatch(r"[0-9]{1,9}%?", text):
                raise manifest.spec[key].error("must be a whole number or a percentage")
            budget[key] = text if text.endswith("%") else int(text)
    return budget
