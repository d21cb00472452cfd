"""What a plan says in a hardware engineer's terms: failure rates, chosen lifetimes and standby."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from livealloc.allocation.layout import Json
from livealloc.kinds.formulas import exact_cumulative_hazard
from livealloc.kinds.lifetimes.constant_rate import ConstantRate
from livealloc.kinds.options import Options
from livealloc.kinds.redundancy.k_out_of_n import KOutOfN
from livealloc.kinds.redundancy.standby import Standby
from livealloc.kinds.units.base import Pin, Unit
from livealloc.kinds.units.chosen import Chosen
from livealloc.kinds.units.testing import Testing
from livealloc.model.spec import Model, Module
from livealloc.problem.arrays import XP, Bools, Floats, floats
from livealloc.problem.guards import NEGLIGIBLE_CHANCE
from livealloc.problem.problem import Problem

# Standby is reported only where it is better by more than rounding.
_BETTER = 1 - 1e-9
# The cumulative hazard from which a reliability is given as 0.
_INFINITE = -math.log(NEGLIGIBLE_CHANCE)


def chosen_figures(problem: Problem, units: Floats) -> dict[str, dict[int, Any]]:
    """By field and part: a chosen replica in the form that its range was written in."""
    found: dict[str, dict[int, Any]] = {}
    is_chosen = problem.modules.kind == Chosen.code
    for place in np.flatnonzero(problem.rows.has_notation & is_chosen).tolist():
        unit = problem.rows.specs[place].unit
        assert isinstance(unit, Chosen) and unit.notation is not None
        figure, notation = unit.figure_at(float(units[place])), unit.notation
        if notation.key in ("mtbf", "mttr"):
            found.setdefault(notation.key, {})[place] = figure
        if not notation.is_repaired:
            found.setdefault("unit_lifetime", {})[place] = notation.written(figure)
    return found


def standby_choices(
    problem: Problem, columns: Json, units: Floats, whole: Floats
) -> dict[int, bool]:
    """For each part that may be standby or active. `whole` is its cumulative hazard."""
    places, rows = [], []
    for place, module in enumerate(problem.rows.specs if problem.model.mission else ()):
        scheme, unit = module.redundancy, module.unit
        if isinstance(scheme, Standby) and scheme.standby.optional:
            if isinstance(unit, Options):
                unit = unit.kinds[next(iter(columns["options"][place]))].unit
            one = unit.extremes(Pin())[0].cumulative_hazard
            if isinstance(unit, Chosen):
                one = exact_cumulative_hazard(units[place], 1 - units[place])
            places.append(place)
            rows.append((one, columns["replicas"][place], scheme.need))
    if not places:
        return {}
    one, replicas, need = floats(rows).T
    better = beats_active(whole[places], one, replicas, need)
    return dict(zip(places, better.tolist(), strict=True))


def beats_active(whole: Floats, one: Floats, replicas: Floats, need: Floats) -> Bools:
    """Marks the cumulative hazards that only waiting spares give. `one` is a replica's."""
    active = KOutOfN.combine(XP, one, replicas, need)
    return np.asarray((whole < _BETTER * active) & (replicas > need))


def rate_units(model: Model) -> Json:
    """The mission, the unit of the target or else of the first constant rate, and which targets
    were written as lifetimes. Empty for a model with no mission.
    """
    if not model.mission:
        return {}
    target = model.document.get("target")
    units = chain.from_iterable(map(_units, model.modules.values()))
    given = chain(
        [key for key in ConstantRate.keys if isinstance(target, dict) and target.get(key)],
        (unit.notation.key for unit in units if isinstance(unit.notation, ConstantRate)),
    )
    programs = (model.document.get("programs") or {}).items()
    targets = {"target": target} | {f"{name}.target": each.get("target") for name, each in programs}
    return {
        "mission": model.mission,
        "rate_unit": next(given, "rate"),
        "lifetime_targets": [name for name, each in targets.items() if isinstance(each, dict)],
    }


def meaning_of(problem: Problem) -> str:
    """What the system's reliability is the chance of, as far as the model tells."""
    model, tested = problem.model, problem.modules.kind == Testing.code
    if model.mission:
        return "mission"
    if tested.any():
        return "testing" if tested[problem.parts.first].all() else "probability"
    # With no mission, the only notation is that of mtbf and mttr.
    is_repaired = model.zones or problem.rows.has_notation.any()
    return str(model.document.get("meaning") or ("availability" if is_repaired else "unstated"))


class Rates:
    """For a model with a mission."""

    def __init__(self, model: Model) -> None:
        assert model.mission is not None
        self._mission = model.mission
        repaired = {name for name, zone in model.zones.items() if zone.is_availability}
        self._has_rate = [
            repaired.isdisjoint(module.zones) and not any(u.is_availability for u in _units(module))
            for module in model.modules.values()
        ]

    def of_system(self, cumulative_hazard: float) -> Json:
        rate = self._rate(cumulative_hazard) if all(self._has_rate) else None
        return {} if rate is None else {"failure_rate": rate}

    def of_modules(self, cumulative_hazards: Floats) -> dict[int, float]:
        rates = enumerate(map(self._rate, cumulative_hazards.tolist()))
        return {at: rate for at, rate in rates if rate is not None and self._has_rate[at]}

    def _rate(self, cumulative_hazard: float) -> float | None:
        if cumulative_hazard > _INFINITE:
            return None
        return cumulative_hazard / self._mission if cumulative_hazard >= NEGLIGIBLE_CHANCE else 0.0


def _units(module: Module) -> Iterator[Unit]:
    """Of its replicas, its options and its risks."""
    for part in (module, *(module.risks or {}).values()):
        unit = part.unit
        yield from (
            (one.unit for one in unit.kinds.values()) if isinstance(unit, Options) else [unit]
        )
