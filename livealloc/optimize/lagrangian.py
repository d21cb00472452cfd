"""Lagrangian relaxation: each unit picks its best row, and prices move to meet the limits."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from livealloc.optimize.closure import ClosurePricing
from livealloc.optimize.goal import Goal, Incumbent
from livealloc.optimize.stepping import Pacer, Steps
from livealloc.optimize.tabulation.choice_table import ChoiceTable
from livealloc.problem.arrays import TINY, Floats, Ints
from livealloc.problem.guards import ROUNDING
from livealloc.problem.limits import TOLERANCE

# Steps are in the logarithm of a price. All the figures down to the repair's were chosen by trial.
# The first step from a guess and from a known price, the longest, and one short enough to end on.
_COLD_STEP, _WARM_STEP, _LONGEST_STEP, _SETTLED_STEP = 1.0, 0.03, 4.0, 2e-3
# A step's factor while its limit stays on one side, and when it changes sides.
_GROWTH, _SHRINKAGE = 1.3, 0.5
# Rounds at the least, and at the most unless the caller says otherwise.
_FEWEST_ROUNDS, _ROUNDS = 4, 50
# A limit that had no price last time starts at this share of a cold guess.
_UNPRICED_SHARE = 1e-3
# A limit that holds, and is worth less than this share of the objective, rests from this round on.
_IDLE_SHARE, _FIRST_IDLE_ROUND = 1e-7, 9
# If no round met every limit, only the broken ones' prices rise: for this many rounds, from a step
# within these bounds that grows by this factor.
_REPAIR_ROUNDS, _REPAIR_STEPS, _REPAIR_GROWTH = 30, (0.01, 0.1), 1.5
# Where no unit stands in for another, slopes barely move, and serve for this many rounds.
_ROUNDS_PER_SLOPE = 5
# A round passes over each number of the structure about this many times.
_LEAF_WORK = 2

# For the first guess, a limit of 0 counts as this share of what is used, plus this much.
_LEAST_LIMIT_SHARE, _LEAST_LIMIT = 1e-6, 1e-30
# A price stays within e to this power of its guess, so that priced sums are finite.
_FURTHEST_SHIFT = 200.0


class Relaxation(NamedTuple):
    # (unit, goal): the best picks met on the way.
    picks: Ints
    # (row, goal)
    prices: Floats
    # For each goal, a value that no feasible plan is below; -inf unless the table can prove one.
    bound: Floats
    evaluations: int
    # The picks of the last rounds, as many as were asked for.
    trail: Sequence[Ints]


def lagrangian_relaxation(
    table: ChoiceTable,
    goal: Goal,
    known: Floats | None = None,
    rounds: int = _ROUNDS,
    trail_rounds: int = 0,
) -> Steps[Relaxation]:
    """Minimise f(x) subject to g(x) ≤ b, for each column of the goal, from the `known` prices.

    Where f and g are sums over units, so is the dual function

        q(λ) = min over x of f(x) + λ·(g(x) - b),

    which each unit minimises alone. For λ ≥ 0 it is a lower bound on f. Measures that are not sums
    are linearised near the last picks, which gives plans but no bound.

    The prices follow the sign of the subgradient, with a step δ of their own as in Rprop:

        ln λ ← ln λ + δ · sign(g(x) - b),

    where δ grows while the sign stays and shrinks when it turns.
    """
    measures, rows, objective = table.measures, goal.limited, goal.objective
    allowed = goal.allowed[rows]
    picks = np.repeat(table.sizes[:, None] // 2, allowed.shape[1], axis=1)
    reference = table.features_of(picks)
    slopes = measures.slopes(reference)
    # The guess makes the limits on each feature together worth as much as the objective.
    alike = np.bincount(measures.feature_of_row[rows])[measures.feature_of_row[rows], None]
    sizes = allowed + _LEAST_LIMIT_SHARE * slopes.values[rows] + _LEAST_LIMIT
    guess = (slopes.values[objective] + TINY) / alike / sizes
    steps = np.full(allowed.shape, _COLD_STEP)
    if known is not None and known[rows].any():
        guess = np.where(known[rows] > 0, known[rows], _UNPRICED_SHARE * guess)
        steps = np.where(known[rows] > 0, _WARM_STEP, steps)
    prices = np.zeros_like(slopes.values)
    prices[objective] = 1.0
    incumbent, bound = Incumbent(goal, picks), np.full(picks.shape[1], -np.inf)
    shift, last_sign, kept = np.zeros(allowed.shape), np.zeros(allowed.shape), prices
    repairing, pacer, states = False, Pacer(), 1 + measures.outage_count
    is_steady = measures.structure.without_fallbacks and states == 1
    rounds_per_slope = _ROUNDS_PER_SLOPE if is_steady else 1
    trail: deque[Ints] = deque(maxlen=trail_rounds)
    closure = ClosurePricing(table) if states > 1 and picks.shape[1] == 1 else None
    work = picks.shape[1] * (table.features.size + _LEAF_WORK * states * measures.structure.size)
    for count in range(1, rounds + _REPAIR_ROUNDS):
        prices[rows] = guess * np.exp(shift)
        weights = slopes.weigh(prices)
        picks = (
            closure.cheapest_rows(weights, reference, prices)
            if closure
            else table.cheapest_rows(weights)
        )
        features = table.features_of(picks)
        values = measures.values(features)
        incumbent.offer(picks, values)
        trail.append(picks)
        over = values[rows] - allowed * (1 + TOLERANCE)
        if table.provable:
            dual = values[objective] + (prices[rows] * over).sum(axis=0)
            dual -= ROUNDING * (prices * values).sum(axis=0)
            kept, bound = np.where(dual > bound, prices, kept), np.maximum(dual, bound)
        elif not repairing:
            kept = prices.copy()
        if not measures.additive:
            # Halfway only, or units that stand in for one another would swing together.
            reference[0] = np.sqrt(reference[0] + TINY) * np.sqrt(features[0] + TINY)
            reference[measures.outages] += (features - reference)[measures.outages] / 2
            if not closure and not (count - 1) % rounds_per_slope:
                slopes = measures.slopes(reference)
        cheap = prices[rows] * allowed < _IDLE_SHARE * values[objective]
        idle = (over <= 0) & cheap & (count >= _FIRST_IDLE_ROUND)
        if not repairing and (
            count >= rounds or (count >= _FEWEST_ROUNDS and ((steps < _SETTLED_STEP) | idle).all())
        ):
            repairing, steps = True, np.clip(steps, *_REPAIR_STEPS)
        if repairing:
            if not incumbent.violation.any():
                break
            shift += steps * (over > 0)
            steps = np.minimum(steps * np.where(over > 0, _REPAIR_GROWTH, 1.0), _LONGEST_STEP)
        else:
            sign = np.where(over > 0, 1.0, -1.0)
            factor = np.where(sign == last_sign, _GROWTH, np.where(last_sign == 0, 1.0, _SHRINKAGE))
            steps = np.minimum(steps * factor, _LONGEST_STEP)
            shift, last_sign = shift + sign * steps * ~idle, sign
        shift = np.clip(shift, -_FURTHEST_SHIFT, _FURTHEST_SHIFT)
        yield from pacer.after(work)
    kept[objective] = 0.0
    return Relaxation(incumbent.choices, kept, bound, count * picks.shape[1], trail)
