"""The reliability that one more unit of each budget would buy.

At the best continuous choices, each module that is free to move gains as much from its last unit as
the budgets that it draws on are worth. These are the Karush-Kuhn-Tucker conditions,

    -∂H/∂x = Σ λ ∂g/∂x,   λ ≥ 0,

for the system's cumulative hazard H and the limits g that bind. The multipliers λ are solved from
them, so they do not depend on the algorithm that found the plan. A price is exp(-H) λ.

Where budgets run out together, a price is what raising that one alone would buy, which can be 0.
Past 24 spent limits the worth is shared among them. A plan that breaks a limit has no prices.
"""

import math

import numpy as np

from livealloc.explain.margins import Margins
from livealloc.optimize.continuous.jacobian import Jacobian, build_jacobian
from livealloc.optimize.continuous.sqp import Effort, sqp
from livealloc.optimize.goal import Goal
from livealloc.optimize.stepping import finish
from livealloc.problem.arrays import Bools, Floats, Ints
from livealloc.problem.guards import DIVISOR_FLOOR, NEGLIGIBLE_CHANCE, SLOPE_FLOOR
from livealloc.problem.measures import SYSTEM
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem, overshoot
from livealloc.search.warm import Prices

# A limit binds when no more than this share of it is left: in a settled plan, and in a rough one.
_TIGHT, _ROUGHLY_TIGHT = 1e-6, 1e-2
# SQP for a final plan whose continuous choices may not be at their best, well within `_TIGHT`.
_SETTLING = Effort(30, 1e-10)
# The most fits, each without the limits that the last gave a negative price. Chosen by trial.
_MOST_REFITS = 8
# A continuous choice that a program's target holds up may gain the system next to nothing, so its
# weight in a fit also counts this share of what it draws. Chosen by trial.
_DRAW_SHARE = 1e-3
# Limits that stand in for one another are told apart only up to this many binding ones.
_MOST_ENTANGLED = 24

# Keeps a fit regular in a row that no free choice draws on.
_RIDGE = 1e-30
# What is no more than rounding: an eigenvalue as a share of the largest, an entry of a unit vector
# or of a scaled inequality, and a price from the linear programme as a share of the highest.
_NULL_EIGENVALUE, _ROUNDING, _NULL_PRICE = 1e-13, 1e-9, 1e-6


def budget_prices(
    problem: Problem, plan: Population, *, final: bool, settled: bool
) -> dict[str, float]:
    """A resource that is an objective is priced as if what the plan spends were its budget.

    A budget on which no continuous choice draws has no price. `settled` says that the plan's
    continuous choices are known to be at their best; a final plan that is not goes through SQP
    first.
    """
    allowed = problem.limits.allowed.copy()
    spent = [row for row in problem.objective_rows if row != SYSTEM]
    allowed[SYSTEM] = np.inf
    if not len(problem.genome.continuous_owners) or overshoot(plan.values[0], allowed).any():
        return {}
    allowed[spent] = plan.values[0, spent]
    goal, genes = Goal(SYSTEM, allowed[:, None], problem.row_weights), plan.genes
    if not len(rows := goal.limited):
        return {}
    if final and not settled:
        genes = finish(sqp(problem, genes, goal, _SETTLING)).genes
    margins = Margins(problem, genes)
    tight = margins.values[rows] >= allowed[rows] * (1 - (_TIGHT if final else _ROUGHLY_TIGHT))
    worth, drawn_on = _multipliers(problem, margins, rows, tight, untangle=final)
    worth *= math.exp(-margins.values[SYSTEM])
    priced = drawn_on & (rows < problem.measures.first_target) & np.isfinite(worth)
    priced &= [row in spent or problem.limits.stated[row] is not None for row in rows.tolist()]
    names = [problem.limits.names[row] for row in rows[priced].tolist()]
    return dict(zip(names, worth[priced].tolist(), strict=True))


def searched_prices(
    problem: Problem, plan: Population, prices: Prices | None
) -> dict[str, float] | None:
    """The same, roughly and at no cost, from the `prices` that a search holds.

    None where it holds nothing that serves.
    """
    names, measures = problem.limits.names, problem.measures
    objective, *others = problem.objective_rows
    if others or not len(problem.genome.continuous_owners) or prices is None:
        return None
    # A search prices in its objective's units. Where that is a resource, the target converts.
    target_worth = 1.0 if objective == SYSTEM else prices.worth.get(names[SYSTEM], 0.0)
    if not target_worth > SLOPE_FLOOR:
        return None
    worth = prices.worth | {prices.objective: 1.0}
    rate, varies = (
        math.exp(-plan.values[0, SYSTEM]) / target_worth,
        problem.continuous_modules.varies,
    )
    return {
        names[row]: rate * worth[names[row]]
        for row in range(1, measures.first_target)
        if varies[measures.feature_of_row[row] - 1]
        and (row == objective or problem.limits.stated[row] is not None)
    }


def _multipliers(
    problem: Problem, margins: Margins, rows: Ints, tight: Bools, *, untangle: bool
) -> tuple[Floats, Bools]:
    """Each row's λ, and whether any continuous choice draws on it."""
    items = problem.genome.continuous_owners
    derivatives = margins.derivatives[:, items]
    jacobian = build_jacobian(margins.slopes, rows, items, derivatives)
    sizes = jacobian.absolute().times(np.ones((1, len(items))))[0]
    drawn_on = sizes > SLOPE_FLOOR
    sizes, tight = np.where(drawn_on, sizes, 1.0), tight & drawn_on
    jacobian = jacobian.scaled(1 / sizes[None])
    gains = -(margins.slopes.of_system[items] * derivatives[0])[:, 0]
    in_outages = margins.slopes.of_system_in_outages[items]
    gains -= np.einsum("isp,sip->i", in_outages, derivatives[problem.measures.outages])
    if not tight.any() or not (total := gains.sum()) > NEGLIGIBLE_CHANCE:
        return np.zeros(len(rows)), drawn_on
    gains = gains / total
    can_rise, can_fall = ~margins.at_ceiling[items], ~margins.at_lowest[items]
    free = can_rise & can_fall
    worth = _fit(jacobian, gains, free, tight)
    # Where no module is free, the next unit goes to the one that gains most by leaving its minimum.
    unsettled = tight & (jacobian.absolute().times(free[None] * 1.0)[0] == 0)
    for row in np.flatnonzero(unsettled)[:_MOST_ENTANGLED].tolist():
        draws, unpaid = _row(jacobian, row, len(rows)), gains - jacobian.transposed(worth[None])[0]
        takers = can_rise & (draws > 0)
        worth[row] = (unpaid[takers] / draws[takers]).max(initial=0.0)
    if untangle and 1 < tight.sum() <= _MOST_ENTANGLED:
        matrix = np.array(
            [_row(jacobian, row, len(rows)) for row in np.flatnonzero(tight).tolist()]
        )
        worth[tight] = _each_alone(matrix, gains, can_rise, can_fall, worth[tight])
    return worth * total / sizes, drawn_on


def _row(jacobian: Jacobian, row: int, count: int) -> Floats:
    return np.asarray(jacobian.transposed(np.eye(1, count, row))[0])


def _fit(jacobian: Jacobian, gains: Floats, free: Bools, tight: Bools) -> Floats:
    """Prices that are not negative and pay for the free choices' gains, by least squares."""
    draws = jacobian.absolute().transposed(tight[None].astype(float))
    weights = free / (gains + _DRAW_SHARE * draws + DIVISOR_FLOOR)
    active, ridge = tight[None].copy(), np.full((1, len(tight)), _RIDGE)
    right = jacobian.times(weights * gains)
    for _ in range(_MOST_REFITS):
        worth = jacobian.solve(weights, ridge, active, right)
        if (worth >= 0).all():
            break
        active &= worth > 0
    return np.asarray(np.maximum(worth[0], 0.0))


def _each_alone(
    matrix: Floats, gains: Floats, can_rise: Bools, can_fall: Bools, worth: Floats
) -> Floats:
    """Where many sets of prices fit, as when two budgets run out together, each row's lowest.

    That is what raising it alone would buy.
    """
    free = matrix[:, can_rise & can_fall]
    strengths, directions = np.linalg.eigh(free @ free.T)
    loose = directions[:, strengths <= _NULL_EIGENVALUE * strengths[-1]]
    if not loose.size:
        return worth
    from scipy.optimize import linprog

    # A continuous choice at its minimum must not be worth raising, nor one at its ceiling worth
    # lowering.
    side = (can_rise & ~can_fall) * 1.0 - (can_fall & ~can_rise)
    bound = np.flatnonzero(side)
    scale = side[bound] / (gains + np.abs(matrix).sum(axis=0) + DIVISOR_FLOOR)[bound]
    sides = np.vstack([-loose, -(matrix[:, bound] * scale).T @ loose])
    room = np.append(worth, (worth @ matrix - gains)[bound] * scale) + _ROUNDING
    lowest = worth.copy()
    for row in np.flatnonzero(np.abs(loose).max(axis=1) > _ROUNDING).tolist():
        found = linprog(loose[row], A_ub=sides, b_ub=room, bounds=(None, None))
        if found.success:
            lowest[row] += found.fun
    return np.where(lowest > _NULL_PRICE * worth.max(), lowest, 0.0)
