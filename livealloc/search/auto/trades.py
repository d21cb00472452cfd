"""Promising neighbours of a plan, from a knapsack over a core of units that is drawn at random."""

import numpy as np

from livealloc.optimize.core_knapsack import CoreKnapsack
from livealloc.problem.arrays import TINY, Floats, Ints

# All but the last two were chosen by trial. The units in a core, and the rows that each offers:
_CORE_UNITS, _ROWS_TRIED = 24, 24
# The spread of the logarithm of a unit's rank, and the chance that a core is in no order.
_RANK_NOISE, _SHUFFLE_CHANCE = 1.0, 0.5
# Beyond this many limits the core is chosen around one of them, so that it touches few. It spreads
# this many times through shared limits, but not through one with more units than this.
_MANY_LIMITS, _SPREADS, _WIDEST_LIMIT = 12, 3, 4 * _CORE_UNITS
# Dominated states are dropped with this chance, where there are no more limits than this.
_PRUNING_CHANCE, _MOST_PRUNED_LIMITS = 0.5, 3
_MOST_STEERING = 0.6

# Large enough that a broken limit is always drawn first, and small enough that a near unit is.
_BROKEN_WEIGHT, _NEAR_FACTOR = 1e30, 1e-6


def propose_trades(
    around: CoreKnapsack,
    rng: np.random.Generator,
    width: int,
    count: int,
    elastic_slack: Floats | None = None,
) -> Floats:
    """Up to `count` plans, best first by estimate, whatever the structure. They need scoring.

    With `elastic_slack`, the plans are meant for SQP, which can make room in each limit by about
    that much. A unit then offers its best row for each of its other modes.
    """
    usable = around.other_rows() if elastic_slack is None else around.other_modes()
    core = _draw_core(around, around.least_reduced_costs(usable), rng)
    knapsack = around.over(core, usable, _ROWS_TRIED, elastic_slack)
    may_prune = elastic_slack is None and knapsack.limit_count <= _MOST_PRUNED_LIMITS
    prune = may_prune and rng.random() < _PRUNING_CHANCE
    picks = knapsack.search(width, rng.uniform(0.0, _MOST_STEERING), to_beat=None, prune=prune)
    return around.plans(core, picks[:count])


def _draw_core(around: CoreKnapsack, reduced_costs: Floats, rng: np.random.Generator) -> Ints:
    measures, rows = around.table.measures, around.goal.limited
    rank = np.argsort(np.argsort(reduced_costs)) + 1.0
    rank *= np.exp(rng.normal(0.0, _RANK_NOISE, len(rank)))
    open_ = np.isfinite(reduced_costs)
    if len(rows) > _MANY_LIMITS and len(rank) > _CORE_UNITS:
        # Spread out from one limit, broken or wasteful, through the units that it shares.
        sizes = np.bincount(measures.entry_rows, minlength=measures.count)
        slack = around.slack[rows]
        waste = np.where(slack < 0, _BROKEN_WEIGHT, around.prices[rows] * slack + TINY)
        reached = np.zeros(measures.count, dtype=bool)
        reached[rng.choice(rows, p=waste / waste.sum())] = True
        for _ in range(_SPREADS):
            near = np.zeros(len(rank), dtype=bool)
            near[measures.entry_items[reached[measures.entry_rows]]] = True
            rank[near] *= _NEAR_FACTOR
            reached[measures.entry_rows[near[measures.entry_items]]] = True
            reached &= sizes <= _WIDEST_LIMIT
    core = np.flatnonzero(open_)[np.argsort(rank[open_])][:_CORE_UNITS]
    return rng.permutation(core) if rng.random() < _SHUFFLE_CHANCE else core
