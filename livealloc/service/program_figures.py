"""The part of a plan's summary that only metrics read: each program's figures."""

from collections.abc import Mapping
from typing import Any

from livealloc.model.spec import Model

PROGRAMS = "programs"


def program_figures(model: Model, allocation: Mapping[str, Any]) -> dict[str, Any]:
    """Under `PROGRAMS`: for each gauge, its value by program."""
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
    return {PROGRAMS: figures}
