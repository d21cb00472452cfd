"""Describes plans in the model's own terms."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from livealloc.allocation.hardware import (
    Rates,
    chosen_figures,
    meaning_of,
    rate_units,
    standby_choices,
)
from livealloc.allocation.layout import Json as Json
from livealloc.allocation.layout import Layout, plan_in
from livealloc.allocation.risks import with_risks_in_their_modules
from livealloc.kinds.options import Options
from livealloc.kinds.units.chosen import Chosen
from livealloc.kinds.units.known import Known
from livealloc.kinds.units.testing import Testing
from livealloc.problem.arrays import BEST, WORST, Bools, Floats, Ints, unreliability_of
from livealloc.problem.genome import Choices
from livealloc.problem.guards import LARGEST_EXPONENT, NEGLIGIBLE_CHANCE
from livealloc.problem.limits import TOLERANCE
from livealloc.problem.measures import SYSTEM, Slopes
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem


def _chance(chances: Floats) -> Floats:
    return np.where(chances < NEGLIGIBLE_CHANCE, 0.0, chances)


def reliability_of(cumulative_hazard: Floats) -> Floats:
    return _chance(np.exp(-cumulative_hazard))


def describe_chances(cumulative_hazard: Floats) -> Json:
    return {
        "reliability": float(reliability_of(cumulative_hazard)),
        "unreliability": float(_chance(unreliability_of(cumulative_hazard))),
    }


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


def describe_plans(
    problem: Problem, plans: Population, *, with_modules: bool, layout: Layout = "rows"
) -> list[Json]:
    """In the layout `columns`, a column that has no gaps may be an array."""
    choices = problem.genome.decode(plans.genes)
    worst = problem.features(choices)
    best = problem.features(choices, BEST) if problem.has_intervals else None
    described = _totals(problem, plans, worst, best)
    rates = Rates(problem.model) if problem.model.mission else None
    if rates:
        for plan, system in zip(described, plans.values[:, SYSTEM].tolist(), strict=True):
            plan.update(rates.of_system(system))
    if with_modules:
        importance = _chance(_importance(problem.measures.slopes(worst), worst))
        worst = _own_figures(problem, worst, WORST)
        best = None if best is None else _own_figures(problem, best, BEST)
        continuous_choice, replicas, counts = choices
        units, meaning = _unit_reliabilities(problem, choices), meaning_of(problem)
        for column, plan in enumerate(described):
            one = Choices(continuous_choice[:, column], replicas[:, column], counts[:, column])
            columns = _columns(
                problem, one, worst[..., column], units[:, column], importance[:, column]
            )
            if best is not None:
                _add_ranges(problem, columns, worst[..., column], best[..., column])
            plan["modules"] = columns = with_risks_in_their_modules(problem, columns)
            plan["meaning"] = meaning
            if rates:
                whole = problem.parts.by_module(worst[0, :, column])
                add_sparse_column(columns, "failure_rate", rates.of_modules(whole))
                plan.update(rate_units(problem.model))
    return [plan_in(layout, plan) for plan in described]


def _importance(slopes: Slopes, features: Floats) -> Floats:
    system = slopes.values[SYSTEM]
    with_zones_up = slopes.of_system * np.exp(np.minimum(features[0] - system, LARGEST_EXPONENT))
    return np.asarray(with_zones_up + slopes.of_system_in_outages.sum(axis=1) * np.exp(-system))


def _own_figures(problem: Problem, features: Floats, end: int) -> Floats:
    """Each module's cumulative hazard over all states of the zones, and its usage."""
    if not problem.measures.outage_count:
        return features
    own = problem.measures.item_hazards(features, end)
    own = np.where(problem.modules.in_zones[:, None], own, features[0])
    return np.vstack([own[None], features[problem.usage]])


def add_sparse_column(columns: Json, field: str, values: Mapping[int, Any]) -> None:
    """`values` are by the module's place. A field that no module has gets no column."""
    if values:
        columns[field] = column = [None] * len(columns["name"])
        for place, value in values.items():
            column[place] = value


def add_quorums(problem: Problem, plan: Population, columns: Json) -> None:
    """How many replicas of each module must work, where that is more than one."""
    needs = problem.modules.needed(problem.genome.decode(plan.genes).replicas)
    needs = needs[problem.parts.first, 0].astype(int)
    places = np.flatnonzero(needs > 1)
    add_sparse_column(
        columns, "quorum", dict(zip(places.tolist(), needs[places].tolist(), strict=True))
    )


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
        by_program = reliability_of(problem.measures.tree_hazards(worst)).T
        by_program[:, problem.measures.targeted_trees] = figures[:, problem.measures.first_target :]
        for plan, row in zip(described, by_program.tolist(), strict=True):
            plan["programs"] = dict(zip(programs, row, strict=True))
    if best is not None:
        differs = (worst != best).any(axis=1).T
        differs[:, 0] |= problem.zones.has_intervals
        at_best = problem.measures.values(best, BEST).T
        trees = reliability_of(problem.measures.tree_hazards(best, BEST)).T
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
    stated = problem.rows.stated_reliability
    return np.where(modules.kind[:, None] == Known.code, stated[:, None], units)


def _columns(
    problem: Problem, choices: Choices, features: Floats, units: Floats, importance: Floats
) -> Json:
    options, modules = problem.options, problem.modules
    reliability = np.where(
        _is_one_replica(problem, choices.replicas), units, reliability_of(features[0])
    )
    reliability[options.modules] = reliability_of(features[0, options.modules])
    uses = zip(problem.resources, features[1:], modules.declares, strict=True)
    columns: Json = {
        "name": problem.names,
        "reliability": reliability,
        **_with_gaps("unit_reliability", units, modules.kind != Options.code),
        "replicas": np.ascontiguousarray(choices.replicas),
        "uses": {name: column for each in uses for name, column in _with_gaps(*each).items()},
        "importance": np.ascontiguousarray(importance),
        **_with_gaps("hours", choices.continuous_choice, modules.kind == Testing.code),
    }
    counts = choices.counts.tolist()
    mixes = {
        place: {name: n for name, n in zip(options.names[span], counts[span], strict=True) if n}
        for place, span in zip(options.modules.tolist(), options.spans, strict=True)
    }
    add_sparse_column(columns, "options", mixes)
    add_sparse_column(columns, "standby", standby_choices(problem, columns, units, features[0]))
    for field, figures in chosen_figures(problem, units).items():
        add_sparse_column(columns, field, figures)
    derived = np.flatnonzero(modules.need_is_derived)
    needs = modules.needed(choices.replicas[:, None])[derived, 0].astype(int)
    add_sparse_column(columns, "need", dict(zip(derived.tolist(), needs.tolist(), strict=True)))
    observed = {
        place: {
            "trials": seen.trials,
            "failures": seen.failures,
            "reliability": list(seen.reliability),
            **({"scope": "module"} if seen.of_module else {}),
        }
        for place in np.flatnonzero(problem.rows.has_evidence).tolist()
        if (seen := problem.rows.specs[place].observed) is not None
    }
    add_sparse_column(columns, "observed", observed)
    return columns


def _is_one_replica(problem: Problem, replicas: Ints) -> Bools:
    """Marks the modules whose reliability is their one replica's, to the last digit."""
    alone = np.asarray((replicas == 1) & ~problem.modules.in_zones)
    alone[problem.modules.overloaded] = False
    return alone


def _with_gaps(field: str, figures: Floats, present: Bools) -> Json:
    """The field and its column, or nothing where no module has it."""
    if present.all():
        return {field: np.ascontiguousarray(figures)}
    if not present.any():
        return {}
    column = figures.astype(object)
    column[~present] = None
    return {field: column.tolist()}


def _add_ranges(problem: Problem, columns: Json, worst: Floats, best: Floats) -> None:
    differs, found = worst != best, {}
    reliability, amounts = columns["reliability"].tolist(), worst[1:].T.tolist()
    alone = _is_one_replica(problem, columns["replicas"])
    for place in np.flatnonzero(differs.any(axis=0)).tolist():
        uses = dict(zip(problem.resources, amounts[place], strict=True))
        figures = {"reliability": reliability[place], "uses": uses}
        found[place] = ranges = _ranges(problem, figures, differs[:, place], best[:, place])
        unit = problem.rows.specs[place].unit
        if isinstance(unit, Known) and differs[0, place] and len(set(unit.unreliability)) > 1:
            ranges["unit_reliability"] = list(unit.reliability)
            if alone[place]:
                ranges["reliability"] = list(unit.reliability)
    add_sparse_column(columns, "ranges", found)
