"""SciPy's differential evolution and SLSQP."""

import math
import time

import numpy as np
from scipy import optimize

from benchmarks.peers.reference import Reference
from benchmarks.peers.run import PeerRun


class _Watch:
    """Keeps a solver's trace, and stops it when it is good enough or out of time."""

    def __init__(self, name, goal, cap):
        self._name, self._goal, self._cap = name, goal, cap
        self._trace, self._best = [], math.inf
        self._started = time.perf_counter()

    def saw(self, unreliability):
        seconds = time.perf_counter() - self._started
        if unreliability < self._best:
            self._best = float(unreliability)
            self._trace.append((seconds, self._best))
        if self._best <= self._goal or seconds > self._cap:
            raise StopIteration

    def ended(self):
        return PeerRun(self._name, self._trace, time.perf_counter() - self._started)


def _evolve(score, low, high, watch, **options):
    optimize.differential_evolution(
        score,
        optimize.Bounds(low, high),
        maxiter=10**9,
        tol=1e-9,
        polish=False,
        vectorized=True,
        updating="deferred",
        callback=lambda intermediate_result: watch.saw(intermediate_result.fun),
        **options,
    )
    return watch.ended()


def de_on_replicas(document, goal, cap, seed):
    """For chosen reliabilities and replicas. A plan past a budget scores behind all the others."""
    reference = Reference(document)
    size = len(reference.names)

    def score(genes):
        fails, uses = reference.score(genes[:size], genes[size:])
        past = sum(np.maximum(uses[k] / most - 1, 0) for k, most in reference.budgets.items())
        return np.where(past > 0, 1 + past, fails)

    low = np.concatenate([reference.low, reference.fewest])
    high = np.concatenate([reference.high, reference.most])
    whole = np.arange(2 * size) >= size
    return _evolve(score, low, high, _Watch("SciPy DE", goal, cap), integrality=whole, seed=seed)


def de_on_estate(estate, goal, cap):
    """Every plan is fitted to the budgets. Its default of 15 plans a gene would be far slower."""
    start = np.random.default_rng(0).uniform(0, estate.most, (60, len(estate.most)))
    return _evolve(
        lambda nines: estate.unreliability(estate.fitted(nines.T)),
        np.zeros_like(estate.most),
        estate.most,
        _Watch("SciPy DE", goal, cap),
        init=start,
        seed=0,
    )


def slsqp(estate, goal, cap):
    watch = _Watch("SciPy SLSQP", goal, cap)
    start = estate.fitted(estate.most / 2)
    # This brings the Hessian near the identity, which is SLSQP's first guess at it.
    scale = len(start) / estate.unreliability(start) / np.log(10) ** 2
    optimize.minimize(
        lambda nines: scale * estate.unreliability(nines),
        start,
        jac=lambda nines: scale * estate.gradient(nines),
        method="SLSQP",
        bounds=optimize.Bounds(0, estate.most),
        constraints={
            "type": "ineq",
            "fun": lambda nines: 1 - estate.shares @ estate.cost(nines),
            "jac": lambda nines: -estate.shares * estate.cost(nines) * estate.growth,
        },
        callback=lambda nines: watch.saw(estate.unreliability(estate.fitted(nines))),
        options={"maxiter": 10_000, "ftol": 1e-12},
    )
    return watch.ended()
