"""Reads a model's budgets and targets as upper limits on its measures."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from livealloc.model.spec import Model, Software
from livealloc.problem.arrays import Floats, Ints, ints
from livealloc.problem.guards import NEGLIGIBLE_CHANCE

# A limit holds up to this share past it, which is no more than the rounding of a long sum:
# 0.1 + 0.2 fits a budget of 0.3.
TOLERANCE = 1e-12
# Continuous choices stay this share inside a limit, so that it also holds on their printed values.
MARGIN = 1e-10


@dataclass(frozen=True)
class Limits:
    """One entry for each row of the measures."""

    # As in `prices` and `violations`: `target`, `cost`, `shop.cost`, `pay.target`.
    names: list[str]
    # Infinite where a row has no limit.
    allowed: Floats
    # As the model states them: a reliability for a target, an amount for a budget.
    # None for a row without a limit, and for a share cap, which nobody can set alone.
    stated: list[float | None]
    scopes: list[tuple[int, Ints]]
    targeted_programs: Ints


class JointCap(NamedTuple):
    """The share cap of a module whose replicas and risks compete for it."""

    module: str
    parts: Ints
    allowed: float


def read_limits(
    model: Model,
    resources: Sequence[str],
    members_of: Callable[[Collection[str]], Ints],
    caps: Sequence[JointCap],
) -> Limits:
    """`members_of` gives the parts of some programs."""
    names = ["target", *resources]
    stated = [model.target, *map(model.budgets.get, resources)]
    scopes = []
    for name, software in model.software.items():
        members = members_of(_programs_of(model, software)) if software.budgets else ints([])
        for resource, amount in software.budgets.items():
            names.append(f"{name}.{resource}")
            stated.append(amount)
            scopes.append((1 + resources.index(resource), members))
    allowed = [math.inf if amount is None else amount for amount in stated]
    allowed[0] = _most_cumulative_hazard(model.target)
    for cap in caps:
        names.append(f"{cap.module}.share_cap")
        stated.append(None)
        allowed.append(cap.allowed)
        scopes.append((1 + resources.index("cost"), cap.parts))
    targeted = []
    for place, (name, program) in enumerate(model.programs.items()):
        if program.target is not None:
            names.append(f"{name}.target")
            stated.append(program.target)
            allowed.append(_most_cumulative_hazard(program.target))
            targeted.append(place)
    return Limits(names, np.array(allowed, dtype=float), stated, scopes, ints(targeted))


def total_cost_budget(model: Model) -> float:
    """What `share_cap` takes shares of."""
    shares = (software.budgets.get("cost", 0.0) for software in model.software.values())
    return model.budgets["cost"] if "cost" in model.budgets else sum(shares)


def _most_cumulative_hazard(target: float | None) -> float:
    """A target is a rounded decimal, so half its last bit is let go: 1 - 0.001² meets 0.999999."""
    if not target:
        return math.inf
    if target == 1:
        return NEGLIGIBLE_CHANCE
    return -math.log(target) + math.ulp(target) / target / 2


def _programs_of(model: Model, software: Software) -> list[str]:
    return list(chain.from_iterable([model.functions[each].children for each in software.children]))
