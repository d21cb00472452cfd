"""A whole-number front, one point at a time: each is the best plan under caps on the rest.

Nothing else joins the front, since a plan that is merely undominated among a hundred can be far
from the best at its cost. The widest gaps are filled first, so the front is even whenever time runs
out.
"""

from collections.abc import Iterator
from contextlib import closing
from itertools import count

import numpy as np

from livealloc.optimize.branching.branches import Branches
from livealloc.optimize.goal import Goal
from livealloc.optimize.stepping import PAUSE, Steps
from livealloc.problem.arrays import TINY, Floats
from livealloc.search.auto.base import AutoSearch
from livealloc.search.auto.single_objective import FEW_BRANCHES, SingleObjectiveSearch
from livealloc.search.auto.standing import Standing
from livealloc.search.outcome import contenders

# A point is good enough once it is within this share of its bound.
_POINT_GAP = 8e-3
# Caps tried for each point of the published front: some give a plan that is known already.
_CAPS_PER_POINT = 1.5
# Between two plans, caps closer than this share cannot tell them from any other.
_NARROWEST = 1e-9
# The plastic number's powers spread points over a square as the golden ratio does along a line.
_PLASTIC = np.array([0.7548776662, 0.5698402910])


def can_sweep(auto: AutoSearch) -> Steps[bool]:
    table = auto.table
    if not table.exact:
        return False
    form = yield from auto.series_form()
    return form.exact or len(Branches(table).units) <= min(FEW_BRANCHES, table.count // 2)


class CapSweep:
    def __init__(self, auto: AutoSearch, goal: Goal, capped: list[int]) -> None:
        self._auto, self._goal, self._capped = auto, goal, capped
        # What each point was solved to, by its usage: the prices there are a start for the next.
        self._solved: list[Standing] = []

    def steps(self) -> Steps[None]:
        auto, problem, capped = self._auto, self._auto.problem, self._capped
        earlier = auto.population
        top = yield from self._solve(self._goal)
        if top.violation:
            yield from self._finish(top)
            if top.violation:
                auto.proven = top.proven
                return
        cheapest = []
        for row in capped:
            thrifty = yield from self._solve(Goal.of(problem, row))
            cheapest.append(thrifty.loss)
            yield from self._under(thrifty.elite.values[0, capped])
        # The last revision's plans give way to the best at their own usage.
        for caps in earlier.values[earlier.feasible][:, capped]:
            if (auto.population.values[:, capped] == caps).all(axis=1).any():
                yield from self._under(caps)
        low, high = np.array(cheapest), top.elite.values[0, capped]
        gaps = self._gaps() if len(capped) == 1 else self._spread(low, high)
        for _, caps in zip(range(int(_CAPS_PER_POINT * auto.settings.front)), gaps, strict=False):
            yield from self._under(caps)
        # With time to spare, the points that are furthest from their bounds are searched in full.
        for standing in sorted(self._solved, key=lambda one: one.bound / (one.loss + TINY)):
            if not standing.closed:
                yield from self._finish(standing)

    def _under(self, caps: Floats) -> Steps[None]:
        yield from self._solve(self._goal.capped(self._capped, caps[:, None]))

    def _solve(self, goal: Goal) -> Steps[Standing]:
        auto, capped = self._auto, self._capped
        alike = [one for one in self._solved if one.goal.objective == goal.objective]
        nearest = min(
            alike, default=None, key=lambda one: self._distance(one, goal.allowed[capped, 0])
        )
        standing = Standing(
            auto, goal, auto.population, nearest.prices if nearest else None, _POINT_GAP
        )
        with closing(
            SingleObjectiveSearch(standing).roughly(nearest.elite.genes if nearest else None)
        ) as steps:
            for _ in steps:
                yield PAUSE
        standing.elite = standing.elite[:1]
        self._solved.append(standing)
        self._take(standing)
        yield None
        return standing

    def _distance(self, solved: Standing, caps: Floats) -> float:
        used = solved.elite.values[0, self._capped]
        return float(np.abs(np.log(used + TINY) - np.log(caps + TINY)).sum())

    def _finish(self, standing: Standing) -> Steps[None]:
        with closing(SingleObjectiveSearch(standing).steps()) as steps:
            for step in steps:
                if step is not PAUSE:
                    self._take(standing)
                yield step
        self._take(standing)

    def _take(self, standing: Standing) -> None:
        auto = self._auto
        # Scored again, since a standing counts a cap as a limit.
        auto.population = contenders(auto.population + auto.evaluate(standing.elite.genes[:1]))

    def _gaps(self) -> Iterator[Floats]:
        """For two objectives: the middle of the stretch that leaves the most area open."""
        tried: dict[float, float] = {}
        while True:
            front, row = self._auto.population, self._capped[0]
            front = front[np.argsort(front.values[:, row])]
            used, level = front.values[:, row], front.values[:, self._goal.objective]
            # Up to a cap that gave the same plan again, there is nothing to find.
            starts = np.array([tried.get(each, each) for each in used[:-1].tolist()])
            widths = (used[1:] - starts) * (used[1:] > starts * (1 + _NARROWEST) + self._step(row))
            if not widths.any():
                return
            widest = int((widths * -np.diff(level)).argmax())
            cap = (starts[widest] + used[widest + 1]) / 2
            yield np.array([cap])
            tried[float(self._solved[-1].elite.values[0, row])] = cap

    def _step(self, row: int) -> float:
        return float(self._auto.table.steps[self._auto.problem.measures.feature_of_row[row]])

    def _spread(self, low: Floats, high: Floats) -> Iterator[Floats]:
        """For three: caps all over the rectangle, more of them where little is used."""
        for number in count(1):
            yield low + (high - low) * (number * _PLASTIC % 1) ** 2
