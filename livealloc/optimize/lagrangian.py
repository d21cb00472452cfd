"""The pricing step on a menu: each unit picks its best row, and prices move to meet the limits."""

from typing import NamedTuple

import numpy as np

from livealloc.optimize.choice_table import Menu
from livealloc.optimize.goal import Goal, Record
from livealloc.problem.arrays import TINY, Floats, Ints
from livealloc.problem.limits import TOLERANCE

# Prices move by factors; these are logarithms.
_COLD_STEP, _WARM_STEP, _LONGEST_STEP, _SETTLED = 1.0, 0.03, 4.0, 2e-3
_FURTHEST = 200.0
# Rounds in which only the prices of broken limits rise, if no round met them all.
_MENDING_ROUNDS = 30


class Priced(NamedTuple):
    # (unit, goal): the best picks met on the way.
    picks: Ints
    # (row, goal)
    prices: Floats
    # For each goal, a value that no feasible plan is below; -inf unless the menu can prove one.
    bound: Floats
    evaluations: int


def price(menu: Menu, goal: Goal, known: Floats | None = None, rounds: int = 50) -> Priced:
    """A price steps up while its limit is broken and down while it is not, by less at each turn."""
    measures, rows, objective = menu.measures, goal.limited, goal.objective
    allowed = goal.allowed[rows]
    picks = np.repeat(menu.sizes[:, None] // 2, allowed.shape[1], axis=1)
    reference = menu.features_of(picks)
    slopes = measures.slopes(reference)
    alike = np.bincount(measures.feature_of_row[rows])[measures.feature_of_row[rows], None]
    guess = (
        (slopes.values[objective] + TINY) / alike / (allowed + 1e-6 * slopes.values[rows] + 1e-30)
    )
    steps = np.full(allowed.shape, _COLD_STEP)
    if known is not None and known[rows].any():
        guess = np.where(known[rows] > 0, known[rows], 1e-3 * guess)
        steps = np.where(known[rows] > 0, _WARM_STEP, steps)
    prices = np.zeros_like(slopes.values)
    prices[objective] = 1.0
    record, bound = Record(goal, picks), np.full(picks.shape[1], -np.inf)
    shift, last, kept = np.zeros(allowed.shape), np.zeros(allowed.shape), prices
    mending = False
    for count in range(1, rounds + _MENDING_ROUNDS):
        prices[rows] = guess * np.exp(shift)
        picks = menu.respond(slopes.weigh(prices))
        features = menu.features_of(picks)
        values = measures.values(features)
        record.offer(picks, values)
        over = values[rows] - allowed * (1 + TOLERANCE)
        if menu.provable:
            dual = values[objective] + (prices[rows] * over).sum(axis=0)
            # Less what rounding could have added.
            dual -= 1e-13 * (prices * values).sum(axis=0)
            kept, bound = np.where(dual > bound, prices, kept), np.maximum(dual, bound)
        elif not mending:
            kept = prices.copy()
        if not measures.additive:
            # Halfway only, or units that stand in for one another would swing together.
            reference[0] = np.sqrt(reference[0] + TINY) * np.sqrt(features[0] + TINY)
            slopes = measures.slopes(reference)
        cheap = prices[rows] * allowed < 1e-7 * values[objective]
        idle = (over <= 0) & cheap & (count > 8)
        if not mending and (count >= rounds or (count > 3 and ((steps < _SETTLED) | idle).all())):
            mending, steps = True, np.clip(steps, 0.01, 0.1)
        if mending:
            if not record.violation.any():
                break
            shift += steps * (over > 0)
            steps = np.minimum(steps * np.where(over > 0, 1.5, 1.0), _LONGEST_STEP)
        else:
            way = np.where(over > 0, 1.0, -1.0)
            steps = np.minimum(
                steps * np.where(way == last, 1.3, np.where(last == 0, 1.0, 0.5)), _LONGEST_STEP
            )
            shift, last = shift + way * steps * ~idle, way
        shift = np.clip(shift, -_FURTHEST, _FURTHEST)
    kept[objective] = 0.0
    return Priced(record.choices, kept, bound, count * picks.shape[1])
