"""A quadratic programme with a diagonal Hessian, solved through its dual by projected Newton."""

from typing import NamedTuple

import numpy as np

from livealloc.optimize.continuous.jacobian import Jacobian
from livealloc.problem.arrays import Floats

# The caller linearises again after every solve, so a rough answer serves. Chosen by trial: the most
# steps, the share of the first residual that may remain, and the most that may remain at all.
_NEWTON_STEPS = 8
_RESIDUAL_SHARE = 1e-3
_LARGEST_RESIDUAL = 1e-3
# The Levenberg-Marquardt damping, chosen by trial: its start, its factors after a step that gains
# and after one that does not, and the least that it is after the latter.
_FIRST_DAMPING = 1e-3
_DAMPING_FALL, _DAMPING_RISE = 0.2, 20
_LEAST_DAMPING_AFTER_LOSS = 0.02
# Damping is relative to a row's price. So that a price of 0 can move, it counts as this share of
# the mean price, plus this much. Chosen by trial.
_MEAN_PRICE_SHARE, _PRICE_FLOOR = 0.1, 1e-3
# Keeps the Newton system regular in a row that no gene can move.
_REACH_FLOOR = 1e-12


class DiagonalQp(NamedTuple):
    """Minimise gradient·s + curvature·s²/2, with low ≤ s ≤ high and excess + J s ≤ 0."""

    gradient: Floats
    curvature: Floats
    low: Floats
    high: Floats
    jacobian: Jacobian
    excess: Floats


def solve_dual_qp(
    qp: DiagonalQp, prices: Floats, ceiling: Floats, accuracy: float
) -> tuple[Floats, Floats]:
    """The steps s and the prices λ of one programme for each plan, starting from `prices`.

    With gradient g, curvature c and excess e, the Lagrangian is least, gene by gene, at

        s(λ) = clip(-(g + Jᵀλ) / c, low, high).

    The dual function is concave, with gradient e + J s(λ) and Hessian -J D Jᵀ, where D is 1 / c
    for the genes inside their bounds and 0 for the others. Each step is

        λ ← clip(λ + (J D Jᵀ + ridge)⁻¹ (e + J s(λ)), 0, ceiling)

    on the rows whose price is free to move, and is kept only if the dual does not fall. The ridge
    is Levenberg-Marquardt damping. No residual needs to be smaller than `accuracy`.

    A limit that cannot be met takes its price to `ceiling`, and is missed by the least it can be.
    """
    gradient, curvature, low, high, jacobian, excess = qp
    inverse_curvature = 1.0 / curvature

    def minimise_lagrangian(prices: Floats) -> tuple[Floats, Floats, Floats]:
        slope = gradient + jacobian.transposed(prices)
        steps = np.minimum(np.maximum(-slope * inverse_curvature, low), high)
        dual = np.einsum("pg,pg->p", steps, slope + 0.5 * curvature * steps)
        return steps, excess + jacobian.times(steps), dual + np.einsum("pr,pr->p", prices, excess)

    steps, residual, dual = minimise_lagrangian(prices)
    if not prices.shape[1]:
        return steps, prices
    # How far a row could move in all: the damping's scale where every gene sits at a bound.
    reach = jacobian.absolute().times(high - low) + _REACH_FLOOR
    damping = np.full((len(prices), 1), _FIRST_DAMPING)
    first = np.abs(np.where(prices > 0, residual, np.maximum(residual, 0)))
    tolerance = np.maximum(accuracy, _RESIDUAL_SHARE * first.max(axis=1, keepdims=True))
    tolerance = np.minimum(tolerance, _LARGEST_RESIDUAL)
    for _ in range(_NEWTON_STEPS):
        active = np.where(residual > 0, prices < ceiling, prices > 0)
        if not (active & (np.abs(residual) > tolerance)).any():
            break
        free = inverse_curvature * ((steps > low) & (steps < high))
        scale = prices + _MEAN_PRICE_SHARE * prices.mean(axis=1, keepdims=True) + _PRICE_FLOOR
        newton = jacobian.solve(free, damping * reach / scale, active, residual)
        trial = np.minimum(np.maximum(prices + newton, 0.0), ceiling)
        new_steps, new_residual, new_dual = minimise_lagrangian(trial)
        gained = (new_dual >= dual)[:, None]
        prices, steps = np.where(gained, trial, prices), np.where(gained, new_steps, steps)
        residual, dual = np.where(gained, new_residual, residual), np.maximum(new_dual, dual)
        raised = np.maximum(damping * _DAMPING_RISE, _LEAST_DAMPING_AFTER_LOSS)
        damping = np.where(gained, damping * _DAMPING_FALL, raised)
    return steps, prices
