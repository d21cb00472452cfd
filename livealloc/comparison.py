"""Runs algorithms on one model over several seeds, and rates them against each other.

Objectives are scaled to the range of all plans found, and the hypervolume's reference point lies a
tenth beyond it. Intervals count at their worse ends, and an infeasible run as 0. Generational
distance is √(Σ d²) / n, where d is each of n plans' distance to the front of all runs together.
Spacing is the standard deviation of the city-block distance to the nearest other plan, and
imprecision is the mean product of a plan's interval widths.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from livealloc.model.spec import Model
from livealloc.optimize.dominance import undominated
from livealloc.problem.arrays import Floats
from livealloc.search import indicators
from livealloc.search.outcome import choose, contenders
from livealloc.solver import Solver

# The box for hypervolumes reaches this many times the range of the plans found.
_BOX = 1.1

Figures = dict[str, float | None]


@dataclass(frozen=True)
class Run:
    # The objectives of the plans published, at both ends. No rows where none was feasible.
    worse: Floats
    better: Floats
    plans: int
    generations: int
    evaluations: int
    seconds: float


def run_once(model: Model) -> Run:
    """A cold search, which ends as it would under `solve`."""
    limit, started = model.search.time_limit, time.perf_counter()
    solver = Solver()
    solver.load(model, 1)
    while True:
        solver.step()
        seconds = time.perf_counter() - started
        if solver.finished or (limit is not None and seconds >= limit):
            break
    search = solver.search
    outcome = choose(search.problem, contenders(search.result()))
    shown = outcome.front if len(outcome.front) else outcome.plan[outcome.plan.feasible]
    plans = indicators.distinct_feasible_plans(shown)
    return Run(
        shown.objectives, shown.best_case, plans, search.generations, search.evaluations, seconds
    )


def rate(objectives: Sequence[str], runs: Mapping[str, Sequence[Run]]) -> list[dict[str, Any]]:
    """For each algorithm, best first: each run's figures, their medians, and a rank-sum test."""
    single = len(objectives) == 1
    if single:
        key = "unreliability" if objectives[0] == "reliability" else "used"

        def judge(run: Run) -> Figures:
            return {key: float(run.worse[0, 0]) if run.plans else None}
    else:
        judge = _FrontJudge([run for some in runs.values() for run in some])
        key = "midpoint_hypervolume"
    figures = {name: [_effort(run) | judge(run) for run in some] for name, some in runs.items()}
    losses = {
        name: np.array([np.inf if run[key] is None else run[key] for run in some])
        * (1 if single else -1)
        for name, some in figures.items()
    }
    order = sorted(runs, key=lambda name: float(np.median(losses[name])))
    return [
        {
            "algorithm": name,
            "feasible_runs": sum(run.plans > 0 for run in runs[name]),
            "median": {each: _median(figures[name], each) for each in figures[name][0]},
            "p": None if name == order[0] else indicators.rank_sum(losses[order[0]], losses[name]),
            "runs": figures[name],
        }
        for name in order
    ]


class _FrontJudge:
    """Rates a front against the best of all the fronts found, in objectives scaled to them."""

    def __init__(self, runs: Sequence[Run]) -> None:
        worse = np.vstack([run.worse for run in runs])
        better = np.vstack([run.better for run in runs])
        if not len(worse):
            return
        self._low = better.min(axis=0)
        span = worse.max(axis=0) - self._low
        self._span = _BOX * np.where(span > 0, span, 1.0)
        worse, better = self._scaled(worse), self._scaled(better)
        middles = (worse + better) / 2
        self._reference = middles[undominated(np.hstack([worse, better]))]
        self._volume = indicators.hypervolume(worse)
        self._midpoint_volume = indicators.hypervolume(self._reference)

    def __call__(self, run: Run) -> Figures:
        if not run.plans:
            unknown = dict.fromkeys(("imprecision", "generational_distance", "spacing"))
            return {"hypervolume": 0.0, "midpoint_hypervolume": 0.0, "plans": 0, **unknown}
        worse, better = self._scaled(run.worse), self._scaled(run.better)
        middles = (worse + better) / 2
        middle_volume = indicators.midpoint_hypervolume(worse, better)
        return {
            "hypervolume": indicators.hypervolume(worse) / self._volume,
            "midpoint_hypervolume": middle_volume / self._midpoint_volume,
            "plans": run.plans,
            "imprecision": indicators.imprecision(run.worse, run.better),
            "generational_distance": indicators.generational_distance(middles, self._reference),
            "spacing": indicators.spacing(middles),
        }

    def _scaled(self, points: Floats) -> Floats:
        return np.asarray((points - self._low) / self._span)


def _effort(run: Run) -> Figures:
    return {"generations": run.generations, "evaluations": run.evaluations, "seconds": run.seconds}


def _median(runs: Sequence[Figures], name: str) -> float | None:
    known = [value for run in runs if (value := run[name]) is not None]
    return float(np.median(known)) if known else None
