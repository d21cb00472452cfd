"""How far a plan rests on assumed figures: what would change if each were twice as bad."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from livealloc.allocation.plans import Json, add_sparse_column
from livealloc.fields.checker import Checker
from livealloc.fields.limits import NO_LIMITS
from livealloc.importers.drafting.assumed import assumed_in_model, assumed_in_module
from livealloc.kinds.units.known import Known
from livealloc.kinds.units.testing import Testing
from livealloc.model.spec import Model
from livealloc.model.validation.fit import read_fit
from livealloc.problem.arrays import TINY, WORST, Floats, floats, ints, unreliability_of
from livealloc.problem.measures import SYSTEM
from livealloc.problem.modules import ModuleArrays
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem, overshoot
from livealloc.problem.rows import RESPONSE_ROWS, Column
from livealloc.problem.zones import ZoneStates

# The answer rests on its assumptions if, all twice as bad, they add this share to its failures.
_NOTABLE = 0.1
# One figure is worth measuring from this share on.
_LEAST_RISE = 0.005
# So many figures of each kind are scored exactly, once their slopes have ranked them.
_MOST_WORTH = 5
# Of the table of modules. Doubling a cumulative hazard about doubles the failures.
_ROW_OF = {
    "reliability": RESPONSE_ROWS.start + 1 + WORST,
    "common_cause": Column.COMMON_CAUSE,
    "growth_curve": RESPONSE_ROWS.start + 1,
}


class _Trial(NamedTuple):
    figure: str
    name: str
    value: float
    # The plan's measures with that figure twice as bad.
    values: Floats


def assumed_names(model: Model, columns: Json) -> dict[str, set[str]]:
    """For each kind of figure, whose is assumed. It also marks the modules in `columns`."""
    marks = {
        place: figures
        for place, name in enumerate(columns["name"])
        if (figures := _assumed_figures(model, name))
    }
    add_sparse_column(columns, "assumed", marks)
    names: dict[str, set[str]] = {}
    for place, figures in marks.items():
        for figure in figures:
            names.setdefault(figure, set()).add(columns["name"][place])
    return names | {
        key: set(each) for key, each in assumed_in_model(model.document).items() if each
    }


def _assumed_figures(model: Model, name: str) -> list[str]:
    written = model.document["modules"][name]
    figures = assumed_in_module(written)
    if (raw := (written.get("observed") or {}).get("fit")) and raw.get("assumed"):
        fit = read_fit(Checker(NO_LIMITS), raw, ())
        figures += ["growth_curve"] * bool(fit and fit.describes(model.modules[name].unit))
    return figures


def describe_assumptions(
    problem: Problem, plan: Population, names: dict[str, set[str]], described: Json
) -> Json:
    """`described` is the allocation so far, with what holds each module back."""
    study = _Study(problem, plan, names)
    worst, binding = study.all_worse(), _binding(problem, names, described)
    groups: dict[frozenset[str], list[str]] = {}
    for figure, each in names.items():
        if figure not in ("weight", "zone", "budget", "mission"):
            groups.setdefault(frozenset(each), []).append(figure)
    trials = sorted(study.trials(), key=lambda trial: -study.rise(trial.values))
    return {
        "counts": {figure: len(each) for figure, each in names.items()},
        "together": list(groups.values()),
        "rests": bool(binding) or study.rise(worst) >= _NOTABLE or bool(study.breaks(worst)),
        **study.hardest_hit(worst),
        "binding": binding,
        "worth_measuring": [
            {"figure": figure, "name": name, "value": value}
            | study.hardest_hit(values)
            | {"breaks": study.breaks(values)}
            for figure, name, value, values in trials[:_MOST_WORTH]
            if study.rise(values) >= _LEAST_RISE
        ],
    }


def _binding(problem: Problem, names: dict[str, set[str]], described: Json) -> list[str]:
    columns, ceiling = described["plan"]["modules"], described.get("ceiling")
    holds = dict(zip(columns["name"], columns["held_by"], strict=True))
    held = {hold for each in holds.values() for hold in each}
    broken = {violation["limit"] for violation in described["violations"]}
    shaping = {
        "budget": any(
            name in broken or (f"budget:{name}" in held and not ceiling)
            for name in names.get("budget", ())
        ),
        "max_replicas": any(
            f"{name}.replicas" in broken or ("maximum" in holds[name] and share >= _LEAST_RISE)
            for name, share in zip(columns["name"], columns["share"].tolist(), strict=True)
            if name in names.get("max_replicas", ())
        )
        and (not ceiling or ceiling["kinds"].get("maximum", 0) >= _NOTABLE),
        "cost": "cost" in names
        and ("cost" in problem.model.objectives or "cost" in problem.model.budgets),
        "weight": "weight" in names and _is_weighed(problem.model),
        "mission": "mission" in names,
    }
    return [figure for figure, shapes in shaping.items() if shapes]


def _is_weighed(model: Model) -> bool:
    """The least cost that meets each program's own target owes nothing to their weights."""
    return "reliability" in model.objectives or (model.target, model.share_cap) != (None, None)


class _Study:
    """The plan's choices stay as they are throughout."""

    def __init__(self, problem: Problem, plan: Population, names: dict[str, set[str]]) -> None:
        self._problem, self._values = problem, plan.values[0]
        self._choices = problem.genome.decode(plan.genes)
        self._features = problem.features(self._choices)
        targets = (problem.measures.feature_of_row == 0) & np.isfinite(problem.limits.allowed)
        self._rows = np.flatnonzero(targets) if targets.any() else ints([SYSTEM])
        self._zones = [name for name in problem.model.zones if name in names.get("zone", ())]
        self._places = {
            figure: ints(sorted(map(problem.rows.index.__getitem__, names[figure])))
            for figure in _ROW_OF
            if figure in names
        }
        if (places := self._places.get("reliability")) is not None:
            self._places["reliability"] = places[problem.modules.kind[places] == Known.code]

    def rise(self, values: Floats) -> float:
        """In the failures of the hardest-hit target, or else of the system."""
        return float(self._rises(values).max())

    def hardest_hit(self, values: Floats) -> Json:
        """The `rise`, and the `program` whose failures it is of, unless they are the system's."""
        rises = self._rises(values)
        row, rise = int(self._rows[rises.argmax()]), float(rises.max())
        if row == SYSTEM or not rise:
            return {"rise": rise}
        return {"rise": rise, "program": self._problem.limits.names[row].removesuffix(".target")}

    def _rises(self, values: Floats) -> Floats:
        before, after = (unreliability_of(each[self._rows]) for each in (self._values, values))
        return np.maximum((after - before) / np.maximum(before, TINY), 0.0)

    def breaks(self, values: Floats) -> list[str]:
        limits, rows = self._problem.limits, self._rows
        before, after = (
            overshoot(v[rows], limits.allowed[rows]) > 0 for v in (self._values, values)
        )
        return [limits.names[row] for row in rows[after & ~before].tolist()]

    def all_worse(self) -> Floats:
        return self._scored(self._worse(*self._places), self._zones)[:, 0]

    def trials(self) -> Iterator[_Trial]:
        problem, features = self._problem, self._features
        for name in self._zones:
            value = problem.model.zones[name].reliability.low
            yield _Trial("zone", name, value, self._scored(features, [name])[:, 0])
        prices = np.zeros((problem.measures.count, 1))
        prices[self._rows, 0] = 1 / np.maximum(self._values[self._rows], 1e-100)
        worth = problem.measures.slopes(features).weigh(prices)
        for figure, places in self._places.items():
            worse = self._worse(figure)
            effects = (worth * (worse - features)).sum(axis=0)[places, 0]
            for place in places[np.argsort(-effects, kind="stable")[:_MOST_WORTH]].tolist():
                tried = features.copy()
                tried[:, place] = worse[:, place]
                values = self._scored(tried, [])[:, 0]
                yield _Trial(figure, problem.names[place], self._stated(figure, place), values)

    def _stated(self, figure: str, place: int) -> float:
        """A growth curve is told by its faults."""
        rows = self._problem.rows
        if figure == "reliability":
            return float(rows.stated_reliability[place])
        if figure == "growth_curve" and isinstance(unit := rows.specs[place].unit, Testing):
            return unit.growth.faults
        return float(rows.table[Column.COMMON_CAUSE, place])

    def _worse(self, *figures: str) -> Floats:
        """The features, with these figures twice as bad wherever they are assumed."""
        problem, table = self._problem, self._problem.rows.table.copy()
        if not figures:
            return self._features
        for figure in figures:
            table[_ROW_OF[figure], self._places[figure]] *= 2
        table[Column.COMMON_CAUSE] = np.minimum(table[Column.COMMON_CAUSE], 1.0)
        modules = ModuleArrays(table, problem.resources, problem.rows.scales, problem.zones.outages)
        features = modules.evaluate(self._choices.continuous_choice, self._choices.replicas)
        features[problem.usage] = self._features[problem.usage]
        features[:, problem.options.modules] = self._features[:, problem.options.modules]
        return features

    def _scored(self, features: Floats, worse_zones: list[str]) -> Floats:
        problem, measures = self._problem, self._problem.measures
        if worse_zones:
            zones = dict(problem.model.zones)
            for name in worse_zones:
                fails = min(2 * zones[name].unreliability.high, 1.0)
                zones[name] = Known.exactly(1 - fails, fails)
            states = ZoneStates(zones, ints(problem.rows.table[Column.ZONES]))
            measures = measures.with_chances(states.chances)
        return floats(measures.values(features))
