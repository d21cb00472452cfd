"""The four rules. Each gives every module a share of the target's cumulative hazard."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from livealloc.display.figures import unreliability_of
from livealloc.display.text import some_of
from livealloc.errors import Finding, InvalidError
from livealloc.explain.today import score_today
from livealloc.kinds.blocks.gates import AtLeast, Block, Named
from livealloc.kinds.options import Options
from livealloc.kinds.units.base import Pin
from livealloc.model.spec import Model, Module


class Share(NamedTuple):
    """Of a whole module, its replicas and risks included."""

    # Per hour.
    failure_rate: float
    # How long the module runs.
    hours: float

    @property
    def cumulative_hazard(self) -> float:
        return self.failure_rate * self.hours


class Split(NamedTuple):
    shares: dict[str, Share]
    warnings: list[str]
    target: float


def apportion(model: Model, method: str) -> Split:
    target, names = _target(model), _series(model)
    warnings: list[str] = []
    weights = RULES[method](model, names, warnings)
    if not 0 < (total := sum(weights)) < math.inf:
        raise InvalidError(f"{method} cannot split the target, as its weights add up to {total}")
    shares = {}
    for name, weight in zip(names, weights, strict=True):
        duty = _stated(model, name) if method == "agree" else {}
        if (hours := duty.get("hours") or model.mission) is None:
            remedy = "say how long the system must last, as in mission: 1y"
            raise InvalidError([Finding(("mission",), f"failure rates need a mission: {remedy}")])
        hazard = -math.log(target) * weight / total / duty.get("importance", 1.0)
        shares[name] = Share(hazard / hours, hours)
    return Split(shares, warnings, target)


def _target(model: Model) -> float:
    if len(model.programs) > 1:
        message = "only one series can be apportioned: keep one program, or give a 'structure'"
        raise InvalidError([Finding(("programs",), message)])
    stated = [model.target, *(program.target for program in model.programs.values())]
    if not (targets := [target for target in stated if target is not None]):
        message = "there is no target to split: add one, as in target: 0.99 or target: {fit: 500}"
        raise InvalidError([Finding(("target",), message)])
    if not 0 < max(targets) < 1:
        raise InvalidError([Finding(("target",), "must be above 0 and below 1 to be split")])
    return max(targets)


def _series(model: Model) -> list[str]:
    waiting: list[Block | None] = [each.block for each in model.programs.values()]
    waiting, met = waiting or [model.structure], set[str]()
    while waiting:
        block = waiting.pop()
        if isinstance(block, str):
            met.add(block)
        elif isinstance(block, Named):
            waiting += [] if block.name in met else [block.block]
            met.add(block.name)
        elif isinstance(block, AtLeast) and block.count == len(block.parts):
            waiting += block.parts
        else:
            path = ("programs", *model.programs, "structure") if model.programs else ("structure",)
            remedy = "make each redundant group one module with replicas, or use `livealloc solve`"
            raise InvalidError([Finding(path, f"is no series, which these rules need: {remedy}")])
    return [name for name in model.modules if name in met]


def _stated(model: Model, name: str) -> dict[str, Any]:
    return dict(model.modules[name].apportion or {})


def _required(model: Model, names: list[str], key: str, example: str) -> list[Any]:
    values = [_stated(model, name).get(key) for name in names]
    if lacking := [name for name, value in zip(names, values, strict=True) if value is None]:
        message = f"this method needs apportion: {{{key}: {example}}} on {some_of(lacking)}"
        raise InvalidError([Finding(("modules",), message)])
    return values


def _equal(model: Model, names: list[str], warnings: list[str]) -> list[float]:
    return [1.0] * len(names)


def _arinc(model: Model, names: list[str], warnings: list[str]) -> list[float]:
    today = score_today(model, {name: _least(each) for name, each in model.modules.items()})
    if assumed := sorted(set(today["assumed"]).intersection(names)):
        warnings.append(
            f"arinc goes by today's failure rates, but the model does not say what runs today for "
            f"{some_of(assumed)}. The fewest replicas, lowest reliability and first option are "
            "taken; state any others, as in current: {replicas: 2}"
        )
    failing = [unreliability_of(today["modules"][name]) for name in names]
    if 1 in failing:
        message = "has next to no chance of lasting the mission today; check both"
        raise InvalidError([Finding(("modules", names[failing.index(1)]), message)])
    if not any(failing):
        raise InvalidError("every module is perfect today, so arinc has no rates to go by")
    return [-math.log1p(-chance) for chance in failing]


def _least(module: Module) -> dict[str, Any]:
    """Its pins, and otherwise the least of each choice, as a plan would state them."""
    unit, pin = module.unit, module.pin
    replicas = pin.count or module.min_replicas
    least: dict[str, Any] = {"replicas": replicas}
    if unit.choice == "options":
        assert isinstance(unit, Options)
        least["options"] = pin.options or {next(iter(unit.kinds)): replicas}
    else:
        reliability = pin.unit_reliability or unit.extremes(Pin())[0].reliability
        least |= {"unit_reliability": reliability, "hours": pin.hours or 0.0}
    risks = {name: _least(risk) for name, risk in (module.risks or {}).items()}
    return least | {"reliability": least.get("unit_reliability"), "risks": risks}


def _agree(model: Model, names: list[str], warnings: list[str]) -> list[float]:
    return _required(model, names, "parts", "120")


def _feasibility(model: Model, names: list[str], warnings: list[str]) -> list[float]:
    ratings = _required(model, names, "ratings", "[5, 6, 5, 5]")
    for name, own in zip(names, ratings, strict=True):
        if len(own) != len(ratings[0]):
            message = f"has {len(own)} and {names[0]} has {len(ratings[0])}: rate all alike"
            raise InvalidError([Finding(("modules", name, "apportion", "ratings"), message)])
    return list(map(math.prod, ratings))


# Each gives the weights of the modules named.
RULES: dict[str, Callable[[Model, list[str], list[str]], list[float]]] = {
    "equal": _equal,
    "arinc": _arinc,
    "agree": _agree,
    "feasibility": _feasibility,
}
