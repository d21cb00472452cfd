"""Population made up from figures, for tests of selection."""

import numpy as np

from livealloc.problem.population import Population


def members(worse, better=None, violation=None):
    worse = np.array(worse, dtype=float)
    better = worse if better is None else np.array(better, dtype=float)
    violation = np.zeros(len(worse)) if violation is None else np.array(violation, dtype=float)
    return Population(np.empty((len(worse), 0)), worse, worse, better, worse[:, 0], violation)
