"""SciPy's differential evolution, for chosen reliabilities and replicas."""

import math
import time

import numpy as np
from scipy import optimize

from benchmarks.peers.reference import Reference
from benchmarks.peers.run import PeerRun


def differential_evolution(document, goal, cap, seed):
    """Until a plan's unreliability is at most `goal`, or for `cap` seconds."""
    reference = Reference(document)
    size, trace, started = len(reference.names), [], time.perf_counter()

    def score(genes):
        """A plan past a budget scores behind all the others."""
        fails, uses = reference.score(genes[:size], genes[size:])
        past = sum(np.maximum(uses[k] / most - 1, 0) for k, most in reference.budgets.items())
        return np.where(past > 0, 1 + past, fails)

    def watch(intermediate_result):
        seconds, best = time.perf_counter() - started, float(intermediate_result.fun)
        if best < (trace[-1][1] if trace else math.inf):
            trace.append((seconds, best))
        return best <= goal or seconds > cap

    # A run that has settled on a local optimum is followed by a fresh one.
    rng = np.random.default_rng(seed)
    while not (trace and trace[-1][1] <= goal) and time.perf_counter() - started < cap:
        optimize.differential_evolution(
            score,
            optimize.Bounds(
                np.concatenate([reference.low, reference.fewest]),
                np.concatenate([reference.high, reference.most]),
            ),
            integrality=np.arange(2 * size) >= size,
            maxiter=10**9,
            tol=1e-9,
            polish=False,
            vectorized=True,
            updating="deferred",
            callback=watch,
            seed=rng,
        )
    return PeerRun("SciPy DE", trace, time.perf_counter() - started)
