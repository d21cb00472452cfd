"""The chance that n Weibull lifetimes, one after another, outlast a mission.

Take the mission as 1, so that a unit has the cumulative hazard h·s^β at the time s. Then

    F[n+1](h) = ∫ F[n](h·(1 − s)^β) f(s) ds,     R[n+1](h) = e^(−h) + ∫ R[n](h·(1 − s)^β) f(s) ds,

with the density f(s) = hβ·s^(β−1)·exp(−h·s^β). The integrals are taken by the tanh-sinh rule, which
bears their singular ends. For each n, ln(H[n] / hⁿ) is smooth down to h = 0, and is kept as a
spline.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from livealloc.problem.arrays import CERTAIN_FAILURE, TINY, Floats, floats

# More shapes than one model may have, for both ranges.
_KEPT_TABLES = 1024
# A table for h up to this serves nearly every model, and takes a small part of the time.
_USUAL = 3.0
# The splines' degree, their knots for each unit of ln(1 + h), and the rule's step at h = 1. These
# give eight digits of H or more, against a power series in exact arithmetic.
_DEGREE, _KNOTS, _STEP = 7, 24, 0.06
# The rule stops where the tails of its weights are about e to this power.
_TAIL = -36.0


class _Convolutions:
    def __init__(self, shape: float, top: float) -> None:
        self._shape, self._top = shape, top
        span = math.log1p(top)
        # Closer at the ends, where a spline is least accurate.
        even = np.linspace(0, 1, math.ceil(_KNOTS * span))
        self._knots = span * (even + np.sin(np.pi / 2 * even) ** 2) / 2
        self._splines = [make_interp_spline(self._knots, 0 * self._knots, _DEGREE)]

    def log_hazard(self, units: int, log_one: Floats) -> Floats:
        """ln H[n], from ln h."""
        while len(self._splines) < units:
            self._splines.append(self._next())
        return floats(self._splines[units - 1](np.log1p(np.exp(log_one))) + units * log_one)

    def _next(self) -> BSpline:
        units, shape = len(self._splines), self._shape
        step = _STEP / max(1.0, shape / 3) / self._top**0.25
        reach = math.asinh(-_TAIL / math.pi / min(shape, 1.0))
        nodes = np.arange(-reach, reach + step, step)
        log_odds = np.pi * np.sinh(nodes)
        log_time, log_left = -np.logaddexp(0, -log_odds), -np.logaddexp(0, log_odds)
        log_one = np.log(np.expm1(self._knots) + 1e-30)[:, None]
        spent = log_one + shape * log_time
        weights = np.log(step * shape * np.pi * np.cosh(nodes)) + log_left + spent - np.exp(spent)
        rest = self.log_hazard(units, log_one + shape * log_left)
        hazard = np.exp(rest) + TINY
        log_fails = _log_sum(weights + rest + np.log(-np.expm1(-hazard) / hazard))
        log_works = np.logaddexp(_log_sum(weights - hazard), -np.exp(log_one[:, 0]))
        fails = np.clip(np.exp(log_fails), TINY, 0.5)
        result = np.where(
            fails < 0.5,
            log_fails + np.log(-np.log1p(-fails) / fails),
            np.log(np.maximum(-log_works, TINY)),
        )
        return make_interp_spline(self._knots, result - (units + 1) * log_one[:, 0], _DEGREE)


_convolutions = lru_cache(_KEPT_TABLES)(_Convolutions)


def _log_sum(logs: Floats) -> Floats:
    most = logs.max(axis=1)
    return floats(most + np.log(np.exp(logs - most[:, None]).sum(axis=1)))


def weibull_sum(one: Floats, units: Floats, shapes: Floats) -> Floats:
    """The cumulative hazard of all the units, from that of one. The arrays are flat."""
    result, log_one = one.copy(), np.log(np.clip(one, TINY, CERTAIN_FAILURE))
    tops = np.where(one > _USUAL, CERTAIN_FAILURE, _USUAL)
    order = np.lexsort((units, tops, shapes))
    order = order[units[order] > 1]
    keys = np.stack([shapes, tops, units])[:, order]
    for alike in np.split(order, 1 + np.flatnonzero(np.diff(keys).any(axis=0))):
        if len(alike):
            table = _convolutions(float(shapes[alike[0]]), float(tops[alike[0]]))
            result[alike] = np.exp(table.log_hazard(int(units[alike[0]]), log_one[alike]))
    return result
