"""Finds the prices at which the genes' own best steps, taken together, meet the limits."""

from typing import NamedTuple

import numpy as np

from livealloc.optimize.jacobian import Jacobian
from livealloc.problem.arrays import Floats

_NEWTON_STEPS = 8


class StepModel(NamedTuple):
    """Minimise gradient·s + curvature·s²/2, with low ≤ s ≤ high and excess + J s ≤ 0."""

    gradient: Floats
    curvature: Floats
    low: Floats
    high: Floats
    jacobian: Jacobian
    excess: Floats


def balance(
    model: StepModel, prices: Floats, ceiling: Floats, accuracy: float
) -> tuple[Floats, Floats]:
    """The steps and the prices, by damped Newton steps on the dual from `prices`.

    A limit that cannot be met takes its price to `ceiling`, and is missed by the least it can be.
    """
    gradient, curvature, low, high, jacobian, excess = model
    softness = 1.0 / curvature

    def respond(prices: Floats) -> tuple[Floats, Floats, Floats]:
        pull = gradient + jacobian.transposed(prices)
        steps = np.minimum(np.maximum(-pull * softness, low), high)
        dual = np.einsum("pg,pg->p", steps, pull + 0.5 * curvature * steps)
        return steps, excess + jacobian.times(steps), dual + np.einsum("pr,pr->p", prices, excess)

    steps, left, dual = respond(prices)
    if not prices.shape[1]:
        return steps, prices
    # How far a row could move in all: the damping's scale where every gene sits at a bound.
    reach = jacobian.absolute().times(high - low) + 1e-12
    damping = np.full((len(prices), 1), 1e-3)
    goal = np.maximum(
        accuracy,
        1e-3 * np.abs(np.where(prices > 0, left, np.maximum(left, 0))).max(axis=1, keepdims=True),
    )
    goal = np.minimum(goal, 1e-3)
    for _ in range(_NEWTON_STEPS):
        active = np.where(left > 0, prices < ceiling, prices > 0)
        if not (active & (np.abs(left) > goal)).any():
            break
        free = softness * ((steps > low) & (steps < high))
        ridge = damping * reach / (prices + 0.1 * prices.mean(axis=1, keepdims=True) + 1e-3)
        trial = np.minimum(
            np.maximum(prices + jacobian.solve(free, ridge, active, left), 0.0), ceiling
        )
        new_steps, new_left, new_dual = respond(trial)
        gained = (new_dual >= dual)[:, None]
        prices, steps = np.where(gained, trial, prices), np.where(gained, new_steps, steps)
        left, dual = np.where(gained, new_left, left), np.maximum(new_dual, dual)
        damping = np.where(gained, damping * 0.2, np.maximum(damping * 20, 0.02))
    return steps, prices
