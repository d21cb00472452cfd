"""Today's deployment, as the modules' `current` keys state it, scored like any plan."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from livealloc.allocation.plans import Json, describe_plans
from livealloc.kinds.options import Options
from livealloc.kinds.units.base import Pin
from livealloc.model.spec import Model, Module
from livealloc.problem.problem import Problem, overshoot


def describe_today(model: Model, planned: Mapping[str, Mapping[str, Any]]) -> Json | None:
    """None where no module has `current`. A choice that it leaves out is taken from `planned`."""
    if all(module.current == Pin() for module in model.modules.values()):
        return None
    modules, assumed = {}, []
    for name, module in model.modules.items():
        today = module.current if _can_be_scored(module) else Pin()
        pin = module.unit.held(today, planned[name])
        assert pin.replicas is not None
        modules[name] = replace(
            module, min_replicas=pin.replicas, max_replicas=pin.replicas, pin=pin
        )
        if _leaves_open(module, today) or today != module.current:
            assumed.append(name)
    problem = Problem(replace(model, modules=modules, share_cap=None))
    plan = problem.score(np.empty((1, 0)))
    described = describe_plans(problem, plan, with_modules=True)[0]
    broken = np.flatnonzero(overshoot(plan.values[0], problem.limits.allowed)).tolist()
    return described | {
        "breaks": [problem.limits.names[row] for row in broken],
        "assumed": assumed,
    }


def _can_be_scored(module: Module) -> bool:
    """Today may be outside a module's ranges, but not where its figures are undefined."""
    today, uses = module.current, list(module.uses.values())
    if isinstance(module.unit, Options):
        uses += [usage for kind in module.unit.kinds.values() for usage in kind.uses.values()]
        if today.options is None and len(module.unit.kinds) > 1:
            return False
    replicas, need = today.count, module.redundancy.fewest
    listed = [len(usage.scale) for usage in uses if not isinstance(usage.scale, str)]
    if replicas is not None and not need <= replicas <= min(listed, default=replicas):
        return False
    stated = today.unit_reliability
    return stated is None or all(stated < usage.curve.pole(module.unit) for usage in uses)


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
