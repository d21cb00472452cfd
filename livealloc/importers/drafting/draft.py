"""A first model from an architecture, with a stated assumption for each figure that it lacks."""

import math
from collections.abc import Mapping
from copy import copy
from typing import Any

from livealloc.importers.architecture import Declaration
from livealloc.importers.drafting.defaults import (
    COMMON_CAUSE,
    COST,
    HEADROOM,
    MAX_REPLICAS,
    RELIABILITY,
    TESTING_SPAN,
)
from livealloc.importers.drafting.graph import Graph, unweighted
from livealloc.importers.drafting.measured import module_evidence, program_evidence
from livealloc.importers.drafting.parts import (
    MISSION,
    draft_lifetime,
    draft_standby,
    in_series,
    needs_mission,
)
from livealloc.importers.drafting.zones import draft_zones
from livealloc.importers.figures import RISK_PREFIX, TESTING_FIGURES, UNIT_FIGURES
from livealloc.kinds.formulas import SCALARS
from livealloc.kinds.growth import GROWTH_CURVES
from livealloc.kinds.redundancy.by_load import replicas_for
from livealloc.kinds.zones import EVERY_ZONE
from livealloc.model import edit
from livealloc.model.keys import DEFAULT_GROWTH
from livealloc.model.spec import Document

# Stands in `sources` for the source that is yet to claim an imported module.
UNCLAIMED = "(import)"


def draft_module(declaration: Declaration) -> tuple[Document, set[str]]:
    """The module, and those of its keys that hold an assumption."""
    figures = _at_rest(declaration.figures) if declaration.idle else declaration.figures
    is_unstated = all(way.isdisjoint(figures) for way in UNIT_FIGURES)
    whole = in_series(
        {"cost": COST} | ({"reliability": RELIABILITY} if is_unstated else {}) | figures
    )
    module, standby = _unit(whole), draft_standby(figures)
    least = figures.get("min_replicas", figures.get("replicas", 1))
    least = max(least, _fewest_to_work(figures))
    # Unlike a service, a part cannot be doubled unless somebody says so.
    is_fixed = not standby and ("quantity" in figures or draft_lifetime(figures))
    assumed_most = least if is_fixed else max(MAX_REPLICAS, 2 * least)
    most = max(least, figures.get("max_replicas", assumed_most))
    most = max(most, figures.get("replicas", 1))
    module["replicas"] = least if least == most else {"min": least, "max": most}
    if least < most and (declaration.running or "replicas" in figures):
        module["current"] = {"replicas": figures.get("replicas", 1)}
    elif least < most and declaration.own:
        # Evidence needs to know what it measured.
        module["current"] = {"replicas": least}
    if "need" in figures:
        module["need"] = figures["need"]
    elif "load" in figures:
        module["need"] = {key: figures[key] for key in ("load", "capacity")}
    if "failover" in figures:
        module["failover"] = figures["failover"]
    if zones := declaration.zones:
        module["zones"] = EVERY_ZONE if zones == [EVERY_ZONE] else zones
    if standby:
        module["standby"] = standby
    if "common_cause" in figures or not (standby or (is_fixed and most == 1)):
        module["common_cause"] = figures.get("common_cause", COMMON_CAUSE)
    if risks := _under(RISK_PREFIX, figures):
        module["risks"] = {name: {"reliability": figure} for name, figure in risks.items()}
    module["uses"] = {"cost": whole["cost"]} | _under("uses.", whole)
    counted = {"quantity": str(figures["quantity"])} if "quantity" in figures else {}
    if labels := declaration.labels | counted:
        module["labels"] = dict(sorted(labels.items()))
    stated_by = {
        "reliability": set().union(*UNIT_FIGURES),
        "testing": {"max_hours"},
        "replicas": {"max_replicas"},
        "common_cause": {"common_cause"},
        "uses": {"cost"},
        **({"current": {"replicas"}} if declaration.own and not declaration.running else {}),
    }
    stated = figures.keys() - (() if declaration.idle else declaration.guessed)
    return module, {key for key in stated_by if key in module and not stated_by[key] & stated}


def draft_model(
    declared: Mapping[str, Declaration],
    source: str | None,
    zone_count: int | None = None,
    mission: float | str | None = None,
) -> Document:
    graph = Graph(declared)
    modules = {name: draft_module(each)[0] for name, each in graph.modules.items()}
    for name, declaration in declared.items():
        modules[name]["sources"] = {source or UNCLAIMED: declaration.record()}
    least = sum(_least_replicas(module) * module["uses"]["cost"] for module in modules.values())
    zones = draft_zones(list(modules.values()), zone_count)
    # An assumed budget must not stand in the way of a stated target.
    goal = {"objectives": ["cost"]}
    guessed = None if mission or not needs_mission(modules.values()) else MISSION
    mission = mission or guessed
    model: Document = {
        **({"mission": mission} if mission else {}),
        **(goal if graph.targets else {"budgets": {"cost": math.ceil(HEADROOM * least)}}),
        # Entry points are shares of the traffic, so the result is a true success rate.
        "fusion": "proportional",
        **({"zones": zones} if zones else {}),
        "programs": {name: graph.program(name, each) for name, each in graph.programs().items()},
        "modules": modules,
    }
    assumed = {"budgets": model.get("budgets"), "mission": guessed, "zones": zones}
    assumed["weights"] = bool(unweighted(model["programs"]))
    if marks := {key: copy(figures) for key, figures in assumed.items() if figures}:
        model["assumed"] = marks
    evidence = [op for each in graph.modules.values() for op in module_evidence(each)]
    evidence += (program_evidence(*each) for each in graph.journeys.items())
    return edit(model, evidence) if evidence else model


def _at_rest(figures: Mapping[str, Any]) -> dict[str, Any]:
    """The figures of a module that does not run: it uses nothing, and has nothing to choose."""
    unused = {key: 0 for key in ("cost", *figures) if key == "cost" or key.startswith("uses.")}
    count = max(figures.get("replicas", 1), _fewest_to_work(figures))
    return {**figures, **unused, "min_replicas": count, "max_replicas": count}


def _under(prefix: str, figures: Mapping[str, Any]) -> dict[str, Any]:
    return {key[len(prefix) :]: figures[key] for key in sorted(figures) if key.startswith(prefix)}


def _fewest_to_work(figures: Mapping[str, Any]) -> Any:
    if "load" not in figures:
        return 1 if isinstance(need := figures.get("need", 1), str) else need
    # A load past the stated maximum makes the plan infeasible, and does not lift that maximum.
    need = replicas_for(figures["load"], figures["capacity"])
    return min(need, figures.get("max_replicas", need))


def _least_replicas(module: Document) -> Any:
    replicas = module["replicas"]
    return replicas["min"] if isinstance(replicas, dict) else replicas


def _testing(figures: Mapping[str, Any]) -> Document:
    testing = {key: figures[key] for key in TESTING_FIGURES if key in figures}
    curve = GROWTH_CURVES[testing.get("curve", DEFAULT_GROWTH)]
    if not curve.shapes:
        testing.pop("shape", None)  # It was of a curve that a later file replaced.
    span = curve.time_at_depth(SCALARS, TESTING_SPAN, testing.get("shape", 0.0))
    return testing | {
        "max_hours": figures.get("max_hours") or float(f"{span / figures['rate']:.3g}")
    }


def _unit(figures: Mapping[str, float]) -> Document:
    if "faults" in figures:
        return {"testing": _testing(figures)}
    if lifetime := draft_lifetime(figures):
        return {"reliability": lifetime}
    if "mtbf" in figures:
        return {"reliability": {"mtbf": figures["mtbf"], "mttr": figures["mttr"]}}
    if "reliability_low" in figures:
        return {"reliability": [figures["reliability_low"], figures["reliability_high"]]}
    return {"reliability": figures["reliability"]}
