"""From what a search holds to what is published: one plan, and the front that it is on."""

from dataclasses import dataclass

import numpy as np

from livealloc.problem.population import Population
from livealloc.problem.problem import Problem
from livealloc.search.fronts import hypervolume_gain, pareto_front, thin
from livealloc.search.knee import knee, landmarks

# Gains below these shares are not worth a push of their own; the final allocation carries them.
_NOTABLE_SHARE = 1e-7
_NOTABLE_VOLUME = 1e-6


@dataclass(frozen=True)
class Outcome:
    plan: Population
    # Empty with one objective, and when the plan is only the nearest miss.
    front: Population
    place: int | None = None


def contenders(members: Population) -> Population:
    """The front, or else the one best plan."""
    if members.objectives.shape[1] > 1 and members.feasible.any():
        return pareto_front(members)
    return members.best()


def improves(before: Population | None, after: Population) -> bool:
    """Whether contenders are feasible, and notably better than those published `before`."""
    if not after.feasible[0]:
        return False
    if before is None or not before.feasible[0]:
        return True
    if after.objectives.shape[1] == 1:
        return bool(after.loss[0] < before.loss[0] * (1 - _NOTABLE_SHARE))
    return hypervolume_gain(before.midpoints, after.midpoints) > _NOTABLE_VOLUME


def choose(problem: Problem, found: Population) -> Outcome:
    """`found` are contenders. A front is cut to `search.front` and sorted by objective."""
    model = problem.model
    if len(model.objectives) == 1 or not found.feasible[0]:
        return Outcome(found, found[:0])
    found = found[np.lexsort((*found.objectives.T[::-1], found.loss))]
    place = _pick(problem, found)
    kept = np.sort(_thinned(problem, found, model.search.front, [place]))
    return Outcome(found[[place]], found[kept], int(np.searchsorted(kept, place)))


def thin_front(problem: Problem, front: Population, count: int) -> Population:
    return front if len(front) <= count else front[_thinned(problem, front, count, [])]


def _thinned(problem: Problem, front: Population, count: int, first: list[int]) -> np.ndarray:
    raised = [name == "reliability" for name in problem.model.objectives]
    return thin(front.midpoints, count, np.append(first, landmarks(front, raised)).astype(np.intp))


def _pick(problem: Problem, front: Population) -> int:
    objectives = problem.model.objectives
    cumulative_hazard = front.values[:, 0]
    if problem.model.pick == "knee":
        return knee(front, [name == "reliability" for name in objectives])
    spent = [name for name in objectives if name != "reliability"]
    price = front.objectives[:, objectives.index("cost" if "cost" in spent else spent[0])]
    return int(
        np.lexsort(
            (cumulative_hazard, price)
            if problem.model.pick == "cheapest"
            else (price, cumulative_hazard)
        )[0]
    )
