"""A bound for a model whose only choices are continuous, and that is convex.

Take y = ln H for each module. A series has H = Σ exp(y), which is convex in y. Its unreliability
1 - exp(-H) is convex too wherever H ≤ 1, since its Hessian is exp(-H) (diag(h) - h hᵀ). With
`impact` or zones, the unreliability is an average over such series, and so is convex as well. Some
usage curves are convex in y, and say so. The Lagrangian L = f + λ·(g - b) is then convex, and never
below its tangent at a plan y*:

    f ≥ L(y*) + Σ over modules of the least ∂L/∂y · (y - y*) within the module's range.

At the best plan and its prices that is f itself. A usage's slope is taken from the secant on the
side that can only lower the bound, so the bound does not rest on how exact a derivative is.
"""

import math

import numpy as np

from livealloc.optimize.goal import Goal
from livealloc.problem.arrays import TINY, Floats
from livealloc.problem.guards import DIVISOR_FLOOR
from livealloc.problem.limits import MARGIN
from livealloc.problem.measures import SYSTEM
from livealloc.problem.problem import Problem

# A secant's length, in the module's own unit. It costs the bound about ten times this share, and
# a shorter one would cost more in rounding.
_SECANT = 3e-7
# What the bound gives up for that rounding, and for the margin by which ranges stay inside caps.
_SAFETY = 100 * MARGIN


def is_convex(problem: Problem) -> bool:
    genome, structure = problem.genome, problem.measures.structure
    if (
        genome.is_whole.any()
        or not structure.without_fallbacks
        or not problem.continuous_modules.convex
    ):
        return False
    if problem.measures.additive:
        return True
    worst = problem.features(genome.decode(genome.lower[None]))[0, structure.leaf_items, 0]
    return bool(np.bincount(structure.leaf_trees, worst * structure.runs()).max() <= 1)


def convex_bound(problem: Problem, goal: Goal, genes: Floats, prices: Floats) -> float:
    """For a problem that `is_convex`, from one plan and any prices that are not negative."""
    genome, modules, rows = problem.genome, problem.continuous_modules, goal.limited
    slopes = problem.measures.slopes(problem.features(genome.decode(genes[None])))
    values, allowed = slopes.values[:, 0].copy(), goal.allowed[:, 0].copy()
    worth = np.zeros(len(values))
    worth[rows], worth[goal.objective] = prices[rows], 1.0
    weights = slopes.weigh(worth[:, None])[:, genome.continuous_owners, 0]
    # The average of programs is convex as an unreliability. This is that, less its value at the
    # plan and divided by its slope there, so the prices stay as they are.
    averaged = len(problem.measures.tree_weights) > 1
    if averaged and math.isfinite(allowed[SYSTEM]):
        allowed[SYSTEM] = values[SYSTEM] - math.expm1(values[SYSTEM] - allowed[SYSTEM])

    near = genes[:, None] + _SECANT * modules.scale_at(genes[:, None]) * np.array([1.0, 0.0, -1.0])
    features = modules.evaluate(near, np.ones(near.shape, dtype=np.intp))
    ends = np.stack([problem.furthest_choices[genome.continuous_owners], genome.lower], axis=1)
    y, y_ends = (np.log(h + TINY) for h in (features[0], modules.unit_cumulative_hazard(ends)))
    secants = np.einsum("fm,fms->ms", weights[1:], np.diff(features[1:]))
    secants /= np.maximum(np.diff(y), DIVISOR_FLOOR)
    gradient = (weights[0] * features[0, :, 1])[:, None] + secants
    # Going down, the slope is at most the upper secant; going up, at least the lower.
    falls = (gradient[:, ::-1] * (y_ends - y[:, 1:2])).min(axis=1).clip(max=0.0)
    fall = falls.sum() + worth[rows] @ (values - allowed)[rows] - _SAFETY * (worth @ values)
    if averaged and goal.objective == SYSTEM:
        return float(values[SYSTEM] - math.log1p(-min(fall, 0.0)))
    return float(values[goal.objective] + fall)
