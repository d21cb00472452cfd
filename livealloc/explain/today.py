"""Today's deployment, as the modules' `current` keys state it, scored like any plan."""

from collections.abc import Mapping
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np

from livealloc.allocation.difference import same_choice
from livealloc.allocation.layout import listed, plan_in
from livealloc.allocation.plans import Json, add_quorums, describe_plans
from livealloc.allocation.verdict import replicas_limit
from livealloc.kinds.options import Options
from livealloc.kinds.units.base import Pin
from livealloc.kinds.units.testing import Testing
from livealloc.model.spec import Model, Module
from livealloc.problem.arrays import Floats, unreliability_of
from livealloc.problem.problem import Problem, overshoot

_UNSTATED = Pin()
_PINNED = ("replicas", "options", "unit_reliability", "hours")


def has_current(problem: Problem) -> bool:
    """A testing module always has a today: that of no further hours."""
    is_tested = bool((problem.modules.kind == Testing.code).any())
    return is_tested or any(map(_UNSTATED.__ne__, map(attrgetter("current"), problem.rows.specs)))


def changes_from_today(model: Model, columns: Json) -> Json:
    """For each module, those choices in its `current` that a plan in columns changes."""
    planned = {key: listed(columns[key]) for key in (*_PINNED, "risks") if key in columns}
    changes = {}
    for place, name in enumerate(columns["name"]):
        module = model.modules[name]
        if module.current == _UNSTATED and not module.risks:
            continue
        chosen = {key: column[place] for key, column in planned.items()}
        risks = {
            key: {"reliability" if k == "unit_reliability" else k: v for k, v in own.items()}
            for key, risk in (module.risks or {}).items()
            if (own := _changed(risk.current, _as_a_module(chosen["risks"][key])))
        }
        if own := _changed(module.current, chosen) | ({"risks": risks} if risks else {}):
            changes[name] = own
    return changes


def _changed(current: Pin, planned: Json) -> Json:
    return {
        key: dict(stated) if key == "options" else stated
        for key in _PINNED
        if (stated := getattr(current, key)) is not None
        and planned.get(key) is not None
        and not same_choice(key, stated, planned[key])
    }


def score_today(
    model: Model,
    planned: Mapping[str, Mapping[str, Any]],
    compiled: Problem | None = None,
    *,
    with_modules: bool = True,
) -> Json:
    """`compiled` is the model's own problem, where that is at hand.

    Without modules, it has `module_uses` in their place.
    """
    assumed = [
        name
        for name, module in model.modules.items()
        if any(map(_is_assumed, [module, *(module.risks or {}).values()]))
    ]
    problem = Problem(_held(model, planned, today=True), compiled)
    plan = problem.score(np.empty((1, 0)))
    described = describe_plans(problem, plan, with_modules=with_modules, layout="columns")[0]
    if with_modules:
        add_quorums(problem, plan, described["modules"])
        described = plan_in("rows", described)
    else:
        features = problem.features(problem.genome.decode(plan.genes))
        described["module_uses"] = module_uses(problem, features)
    broken = np.flatnonzero(overshoot(plan.values[0], problem.limits.allowed)).tolist()
    short = [replicas_limit(problem, place) for place in problem.modules.overloaded.tolist()]
    return described | {
        "breaks": short + [problem.limits.names[row] for row in broken],
        "assumed": assumed,
    }


def module_uses(problem: Problem, features: Floats) -> Floats:
    """(resource, module), for one plan."""
    return problem.parts.by_module(features[problem.usage, :, 0].T).T


def module_unreliabilities(
    problem: Problem, planned: Mapping[str, Any], *, today: bool = False
) -> dict[str, float]:
    """Each module's, with its risks. The reliabilities in a plan have too few digits for this."""
    held = Problem(_held(problem.model, planned, today=today), problem)
    hazards = held.measures.item_hazards(held.features(held.genome.decode(np.empty((1, 0)))))
    chances = unreliability_of(held.parts.by_module(hazards[:, 0]))
    return dict(zip(held.model.modules, chances.tolist(), strict=True))


def _held(model: Model, planned: Mapping[str, Any], *, today: bool) -> Model:
    """With nothing left to choose."""
    modules = {}
    for name, module in model.modules.items():
        risks = {
            risk: _pinned(spec, _as_a_module(planned[name]["risks"][risk]), today)
            for risk, spec in (module.risks or {}).items()
        }
        modules[name] = replace(_pinned(module, planned[name], today), risks=risks or None)
    return replace(model, modules=modules, share_cap=None)


def _pinned(module: Module, planned: Mapping[str, Any], today: bool) -> Module:
    pin = module.unit.held(_today_of(module) if today else Pin(), planned)
    assert pin.replicas is not None
    return replace(module, min_replicas=pin.replicas, max_replicas=pin.replicas, pin=pin)


def _today_of(module: Module) -> Pin:
    today = module.current if _can_be_scored(module) else Pin()
    return replace(today, hours=today.hours or 0.0) if isinstance(module.unit, Testing) else today


def _as_a_module(risk: Mapping[str, Any]) -> Json:
    return {**risk, "replicas": 1, "unit_reliability": risk["reliability"]}


def _is_assumed(module: Module) -> bool:
    is_ignored = module.current != Pin() and not _can_be_scored(module)
    return is_ignored or _leaves_open(module, _today_of(module))


def _can_be_scored(module: Module) -> bool:
    """Today may be outside a module's ranges, but not where its figures are undefined."""
    today, unit = module.current, module.unit
    if isinstance(unit, Options) and today.options is None and len(unit.kinds) > 1:
        return False
    is_one_kind = module.zones or not module.redundancy.mixes
    if is_one_kind and sum(map(bool, (today.options or {}).values())) > 1:
        return False
    replicas, scheme = today.count, module.redundancy
    need = 1 if scheme.need_is_derived else scheme.fewest
    if replicas is not None and not need <= replicas <= module.most_priced:
        return False
    stated = today.unit_reliability
    return stated is None or all(stated < usage.curve.pole(unit) for usage in module.usages)


def _leaves_open(module: Module, today: Pin) -> bool:
    """Whether the module has a choice that neither `current` nor a pin states."""
    unit, pin = module.unit, module.pin
    if module.min_replicas < module.max_replicas and not (today.count or pin.count):
        return True
    return (
        unit.choice is not None
        and unit.is_open
        and (getattr(today, unit.choice) is getattr(pin, unit.choice) is None)
    )
