"""Describes plans in the model's own terms."""

from typing import Any

import numpy as np

from livealloc.kinds.units.chosen import Chosen
from livealloc.kinds.units.known import Known
from livealloc.kinds.units.testing import Testing
from livealloc.problem.arrays import BEST, WORST, Floats, unreliability_of
from livealloc.problem.genome import Choices
from livealloc.problem.guards import LARGEST_EXPONENT, NEGLIGIBLE_CHANCE
from livealloc.problem.limits import TOLERANCE
from livealloc.problem.measures import SYSTEM
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem

Json = dict[str, Any]


def _chance(chances: Floats) -> Floats:
    return np.where(chances < NEGLIGIBLE_CHANCE, 0.0, chances)


def reliability_of(cumulative_hazard: Floats) -> Floats:
    return _chance(np.exp(-cumulative_hazard))


def stated_figures(problem: Problem, values: Floats) -> Floats:
    """(plan, row): the measures as a model states them, cumulative hazards as reliabilities.

    A figure that is past its limit by rounding alone is given as the limit.
    """
    is_hazard = problem.measures.feature_of_row == 0
    figures = np.where(is_hazard, reliability_of(values), values)
    stated = np.array(problem.limits.stated, dtype=float)
    holds = values <= problem.limits.allowed * (1 + TOLERANCE)
    inside = np.where(is_hazard, np.fmax(figures, stated), np.fmin(figures, stated))
    return np.where(holds, inside, figures)


def describe_plans(problem: Problem, plans: Population, *, with_modules: bool) -> list[Json]:
    choices = problem.genome.decode(plans.genes)
    worst = problem.features(choices)
    best = problem.features(choices, BEST) if problem.has_intervals else None
    described = _totals(problem, plans, worst, best)
    if with_modules:
        slopes = problem.measures.slopes(worst)
        pull = np.exp(np.minimum(worst[0] - slopes.values[SYSTEM], LARGEST_EXPONENT))
        importance = _chance(slopes.of_system * pull)
        continuous_choice, replicas, counts = choices
        units = _unit_reliabilities(problem, choices)
        for column, plan in enumerate(described):
            one = Choices(continuous_choice[:, column], replicas[:, column], counts[:, column])
            modules = _modules(
                problem, one, worst[..., column], units[:, column], importance[:, column]
            )
            if best is not None:
                _add_ranges(problem, modules, worst[..., column], best[..., column])
            plan["modules"] = dict(zip(problem.names, modules, strict=True))
    return described


def _totals(problem: Problem, plans: Population, worst: Floats, best: Floats | None) -> list[Json]:
    resources, programs = problem.resources, problem.model.programs
    figures = stated_figures(problem, plans.values)
    unreliability = _chance(unreliability_of(plans.values[:, SYSTEM])).tolist()
    described: list[Json] = [
        {
            "reliability": row[SYSTEM],
            "unreliability": fails,
            "uses": dict(zip(resources, row[1:], strict=True)),
        }
        for row, fails in zip(figures[:, : 1 + len(resources)].tolist(), unreliability, strict=True)
    ]
    if programs:
        by_program = reliability_of(problem.measures.structure.cumulative_hazards(worst[0])).T
        by_program[:, problem.measures.targeted_trees] = figures[:, problem.measures.first_target :]
        for plan, row in zip(described, by_program.tolist(), strict=True):
            plan["programs"] = dict(zip(programs, row, strict=True))
    if best is not None:
        differs = (worst != best).any(axis=1).T
        at_best = problem.measures.values(best).T
        trees = reliability_of(problem.measures.structure.cumulative_hazards(best[0])).T
        for plan, unsure, values, tops in zip(described, differs, at_best, trees, strict=True):
            if ranges := _ranges(problem, plan, unsure, values):
                plan["ranges"] = ranges
            if unsure[0]:
                least = float(_chance(unreliability_of(values[SYSTEM])))
                ranges["unreliability"] = sorted([least, plan["unreliability"]])
                ends = zip(plan.get("programs", {}).items(), tops.tolist(), strict=False)
                if spread := {name: [low, high] for (name, low), high in ends if high > low}:
                    ranges["programs"] = spread
    return described


def _ranges(problem: Problem, figures: Json, unsure: Any, best: Floats) -> Json:
    """Both ends of each feature marked `unsure`; `figures` holds the worse end."""
    ranges: Json = {}
    if unsure[0]:
        ranges["reliability"] = sorted([figures["reliability"], float(reliability_of(best[0]))])
    uses = {
        name: sorted([float(best[feature]), figures["uses"][name]])
        for feature, name in enumerate(problem.resources, 1)
        if unsure[feature]
    }
    return ranges | {"uses": uses} if uses else ranges


def _unit_reliabilities(problem: Problem, choices: Choices) -> Floats:
    modules = problem.modules
    cumulative_hazard = modules.unit_cumulative_hazard(choices.continuous_choice, WORST)
    units = reliability_of(cumulative_hazard)
    # Rounded down, so that the printed figure never costs more than the one that was scored.
    units = np.where(
        (units > 0.5) & (1 - units < unreliability_of(cumulative_hazard)),
        np.nextafter(units, 0),
        units,
    )
    lowest, highest = modules.figures[:2]
    chosen = np.clip(units, lowest, highest)
    chosen = np.where(choices.continuous_choice >= modules.highest_choice[:, None], highest, chosen)
    chosen = np.where(choices.continuous_choice <= modules.lowest_choice[:, None], lowest, chosen)
    units = np.where(modules.kind[:, None] == Chosen.code, chosen, units)
    known = np.flatnonzero(modules.kind == Known.code)
    specs = (problem.rows.specs[place].unit for place in known.tolist())
    units[known] = np.array([s.reliability.low for s in specs if isinstance(s, Known)])[:, None]
    return units


def _modules(
    problem: Problem, choices: Choices, features: Floats, units: Floats, importance: Floats
) -> list[Json]:
    options = problem.options
    reliability = np.where(choices.replicas == 1, units, reliability_of(features[0]))
    reliability[options.modules] = reliability_of(features[0, options.modules])
    uses: list[dict[str, float]] = [{} for _ in problem.names]
    for name, amounts, declares in zip(
        problem.resources, features[1:], problem.modules.declares, strict=True
    ):
        for place, amount in zip(
            np.flatnonzero(declares).tolist(), amounts[declares].tolist(), strict=True
        ):
            uses[place][name] = amount
    columns = (array.tolist() for array in (reliability, units, choices.replicas, importance))
    modules: list[Json] = [
        {
            "reliability": whole,
            "unit_reliability": unit,
            "replicas": count,
            "uses": used,
            "importance": slope,
        }
        for whole, unit, count, slope, used in zip(*columns, uses, strict=True)
    ]
    for place in np.flatnonzero(problem.modules.kind == Testing.code).tolist():
        modules[place]["hours"] = float(choices.continuous_choice[place])
    counts = choices.counts.tolist()
    for place, span in zip(options.modules.tolist(), options.spans, strict=True):
        del modules[place]["unit_reliability"]
        mix = zip(options.names[span], counts[span], strict=True)
        modules[place]["options"] = {name: count for name, count in mix if count}
    for module, spec in zip(modules, problem.rows.specs, strict=True):
        if (seen := spec.observed) is not None:
            module["observed"] = {
                "trials": seen.trials,
                "failures": seen.failures,
                "reliability": list(seen.reliability),
            }
    return modules


def _add_ranges(problem: Problem, modules: list[Json], worst: Floats, best: Floats) -> None:
    differs = worst != best
    for place in np.flatnonzero(differs.any(axis=0)).tolist():
        ranges = _ranges(problem, modules[place], differs[:, place], best[:, place])
        unit = problem.rows.specs[place].unit
        if isinstance(unit, Known) and differs[0, place]:
            ranges["unit_reliability"] = list(unit.reliability)
            if modules[place]["replicas"] == 1:
                ranges["reliability"] = list(unit.reliability)
        modules[place]["ranges"] = ranges
