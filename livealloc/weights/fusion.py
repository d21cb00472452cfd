"""Global weights: each layer of the hierarchy as evidence on the next.

A node of weight W puts W · w on a child whose local weight is w, and 1 − W on ignorance. Over all
the nodes above, with w = 0 for those that are not its parent, a child gets ∏(1 − W + W·w) − ∏(1 −
W) by Dempster's rule, or Σ W·w in proportion. Each layer is scaled to 1.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from livealloc.errors import Finding, InvalidError, TooLargeError
from livealloc.model.spec import Model, Parent, changed_parts
from livealloc.weights.dempster import MOST_STEPS, Effort
from livealloc.weights.local import local_weights, scaled_to_one

_MOST_STEPS_IN_ALL = 5 * MOST_STEPS
# A parent that holds all the weight has no ignorance to divide by; this is as good as none.
_LEAST_IGNORANCE = 1e-250

Shares = dict[str, float]


@dataclass(frozen=True, slots=True)
class _Step:
    """One layer's weights, with all that they were computed from."""

    parents: Mapping[str, Parent]
    local: dict[str, Shares]
    upper: Shares
    fusion: str
    # Before and after scaling to 1.
    masses: Shares
    lower: Shares


@dataclass(frozen=True, slots=True)
class Weights:
    """Global weights, each layer summing to 1. The maps are shared between revisions."""

    software: Shares
    functions: Shares
    programs: Shares
    modules: Shares
    _steps: dict[str, _Step] = field(default_factory=dict, compare=False, repr=False)


def fuse(model: Model, previous: Weights | None = None) -> Weights:
    """The same figures with or without `previous`, which only saves work."""
    if not model.programs:
        return Weights({}, {}, {}, {})
    steps: dict[str, _Step] = {}

    def descend(layer: str, upper: Shares) -> Shares:
        before = previous._steps.get(layer) if previous else None
        steps[layer] = _step(layer, getattr(model, layer), upper, model.fusion, before)
        return steps[layer].lower

    def with_orphans(shares: Shares, names: Mapping[str, Parent]) -> Shares:
        return shares if len(shares) == len(names) else dict.fromkeys(names, 0.0) | shares

    software = _software_weights(model)
    if software:
        functions = with_orphans(descend("software", software), model.functions)
    else:
        functions = scaled_to_one(dict.fromkeys(model.functions, 1.0))
    if functions:
        programs = with_orphans(descend("functions", functions), model.programs)
    else:
        programs = scaled_to_one({name: one.weight for name, one in model.programs.items()})
    return Weights(software, functions, programs, descend("programs", programs), steps)


def _software_weights(model: Model) -> Shares:
    stated = {name: one.weight for name, one in model.software.items() if one.weight is not None}
    if stated:
        return scaled_to_one(stated)
    costs = {n: one.budgets["cost"] for n, one in model.software.items() if "cost" in one.budgets}
    if len(costs) == len(model.software) and any(costs.values()):
        return scaled_to_one(costs)
    return scaled_to_one(dict.fromkeys(model.software, 1.0))


def _step(
    layer: str, parents: Mapping[str, Parent], upper: Shares, fusion: str, before: _Step | None
) -> _Step:
    before = before or _Step({}, {}, {}, fusion, {}, {})
    same_above = before.fusion == fusion and (before.upper is upper or before.upper == upper)
    if same_above and before.parents is parents:
        return before
    changed = {
        name: _local(layer, name, parent)
        for name, parent in changed_parts(parents, before.parents).items()
    }
    spread = _by_dempster if fusion == "dempster" else _in_proportion
    if same_above and list(parents) == list(before.parents):
        # Only the children of changed parents move. Each is summed again in the same order.
        local = before.local | changed
        moved = {child for name in changed for child in (*changed[name], *before.local[name])}
        bearing = {
            name: {child: share for child, share in shares.items() if child in moved}
            for name, shares in local.items()
            if not moved.isdisjoint(shares)
        }
        renewed = spread(upper, bearing)
        masses = before.masses | renewed
        for child in moved - renewed.keys():
            del masses[child]
    else:
        local = before.local
        if parents is not before.parents:
            local = {name: changed.get(name) or before.local[name] for name in parents}
        masses = spread(upper, local)
    return _Step(parents, local, upper, fusion, masses, scaled_to_one(masses))


def _by_dempster(upper: Shares, local: dict[str, Shares]) -> Shares:
    """∏(1 − W + W·local) − ∏(1 − W), divided by the second product, which all children share.

    That leaves ∏(1 + odds·local) − 1. It is built up as x + y + xy, so nothing is subtracted and
    a tiny weight keeps every digit.
    """
    lower: Shares = {}
    so_far = lower.get
    for name, shares in local.items():
        weight = upper[name]
        if weight > 0.75:
            others = math.fsum(share for other, share in upper.items() if other != name)
            odds = weight / max(others, _LEAST_IGNORANCE)
        else:
            odds = weight / (1 - weight)
        for child, share in shares.items():
            held = so_far(child, 0.0)
            lower[child] = held + odds * share * (1.0 + held)
    return lower


def _in_proportion(upper: Shares, local: dict[str, Shares]) -> Shares:
    lower: Shares = {}
    for name, shares in local.items():
        weight = upper[name]
        for child, share in shares.items():
            lower[child] = lower.get(child, 0.0) + weight * share
    return lower


def _local(layer: str, name: str, parent: Parent, effort: Effort | None = None) -> Shares:
    try:
        return local_weights(parent, effort)
    except InvalidError as error:
        raise InvalidError([Finding((layer, name, "opinions"), str(error))]) from None
    except TooLargeError as error:
        raise TooLargeError(str(Finding((layer, name, "opinions"), str(error)))) from None


def check_conflicts(model: Model, previous_model: Model | None = None) -> None:
    """Raises where `fuse` would: on total conflict, or on opinions too tangled to combine."""
    problems: list[Finding] = []
    steps = 0
    for layer in ("software", "functions", "programs"):
        parents: Mapping[str, Parent] = getattr(model, layer)
        checked = getattr(previous_model, layer, {})
        for name, parent in changed_parts(parents, checked).items():
            if len(parent.opinions) < 2:
                continue
            effort = Effort()
            try:
                _local(layer, name, parent, effort)
            except InvalidError as error:
                problems += error.problems
            steps += effort.steps
            if steps > _MOST_STEPS_IN_ALL:
                raise TooLargeError(
                    "the model's opinions are too many to combine; "
                    f"the limit is {_MOST_STEPS_IN_ALL:,} steps in all"
                )
    if problems:
        raise InvalidError(problems)
