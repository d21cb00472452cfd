"""Small sets of columns that hold good plans, from the choices of a decomposition.

Near its best multipliers the knapsacks agree on nearly every group. The few columns on which its
last rounds differ make a programme that HiGHS solves in milliseconds.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from livealloc.optimize.decomposition.dual import Decomposition
from livealloc.optimize.stepping import PAUSE, Steps
from livealloc.problem.arrays import Bools, Ints

# Every figure here was chosen by trial.
# Rounds before the first core and before each later one, and the last rounds that a core draws on.
_FIRST_ROUNDS, _ROUNDS, _REMEMBERED = 14, 3, 4
# Later cores add the choices at so many random prices, whose logarithms have these spreads: for
# each group, and for all together.
_DRAWS, _GROUP_SPREAD, _COMMON_SPREAD = 2, 0.2, 0.1
# While no plan fits, they add the choices with budgets this much dearer for each core so far.
_THRIFT = 1.5
# The next best columns of the groups that are in no knapsack, with which budgets are filled.
_FILLERS = 30


class Cores:
    def __init__(self, decomposition: Decomposition, rng: np.random.Generator) -> None:
        self.decomposition, self._rng = decomposition, rng
        self._recent: deque[Ints] = deque(maxlen=_REMEMBERED)
        self.drawn = 0

    def draw(self, is_enough: Callable[[float], bool], *, thrifty: bool) -> Steps[Bools | None]:
        """`is_enough` is told each round's bound, and may end the work with no core."""
        decomposition = self.decomposition
        for _ in range(_ROUNDS if self.drawn else _FIRST_ROUNDS):
            found = yield from decomposition.ascend()
            if is_enough(found.bound):
                return None
            self._recent.append(found.columns)
            yield PAUSE
        costs = found.reduced_costs
        place = min(int((costs == 0).sum()) + _FILLERS, len(costs) - 1)
        core = np.asarray(costs < np.partition(costs, place)[place])
        core[np.concatenate(self._recent)] = True
        self.drawn += 1
        draws = [_THRIFT * self.drawn * np.ones(decomposition.groups)] if thrifty else []
        for _ in range(_DRAWS if self.drawn > 1 else 0):
            shift = self._rng.normal(0.0, _COMMON_SPREAD)
            draws.append(np.exp(self._rng.normal(shift, _GROUP_SPREAD, decomposition.groups)))
        for factors in draws:
            core[(yield from decomposition.choices_at(factors))] = True
            yield PAUSE
        return core
