"""The part of a plan's summary that tells of its programs."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from livealloc.display.tables import NOT_AS_MEASURED, NOT_TODAY, target_verdicts
from livealloc.model.spec import Model

PROGRAMS = "programs"


def program_figures(model: Model, allocation: Mapping[str, Any]) -> dict[str, Any]:
    """Under `PROGRAMS`, which only metrics read: for each gauge, its value by program."""
    if not model.programs:
        return {}
    measured = allocation.get("measured", {}).items()
    figures = {
        "planned_reliability": allocation["plan"]["programs"],
        "target": {n: one.target for n, one in model.programs.items() if one.target is not None},
        "predicted_reliability": {name: seen["predicted"] for name, seen in measured},
        "measured_reliability": {name: seen["reliability"] for name, seen in measured},
        "measured_low": {name: seen["interval"][0] for name, seen in measured},
        "measured_high": {name: seen["interval"][1] for name, seen in measured},
    }
    return {PROGRAMS: figures} | _against_targets(figures["target"], allocation)


def _against_targets(targets: Mapping[str, float], allocation: Mapping[str, Any]) -> dict[str, Any]:
    if not targets:
        return {}
    planned = allocation["plan"]["programs"]
    name = max(targets, key=lambda n: (1 - planned[n]) / max(1 - targets[n], 1e-100))
    verdicts = Counter(target_verdicts(allocation).values())
    standing = {
        "count": len(targets),
        "missed": verdicts["missed"],
        "not_today": verdicts[NOT_TODAY],
        "not_as_measured": verdicts[NOT_AS_MEASURED],
        "tightest": {"program": name, "target": targets[name], "reliability": planned[name]},
    }
    return {"program_targets": standing}
