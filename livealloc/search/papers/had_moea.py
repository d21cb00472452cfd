"""`had-moea`: NSGA-II with the harmonic distance of Wang, Tang and Yao (2010).

Ties are broken by the harmonic mean of the distances to the nearest points, on the same front or
already selected. The paper does not say how many; it is 2, in normalised objectives. Nor does it
mention the ends of a front. They always stay, or the most reliable plans would be lost.
"""

import numpy as np

from livealloc.problem.arrays import TINY, Floats, Ints
from livealloc.search.fronts import normalised
from livealloc.search.papers.nsga2 import Nsga2
from livealloc.search.papers.sorting import nearest

NEIGHBOURS = 2


class HadMoea(Nsga2):
    def room(self, points: Floats, front: Ints, better: Ints) -> Floats:
        room = harmonic_distances(points[front], points[better])
        # NSGA-II's rule for the ends, on which the paper is silent. Without it they wear away.
        room[points[front].argmin(axis=0)] = np.inf
        return room


def harmonic_distances(front: Floats, selected: Floats) -> Floats:
    """The harmonic mean of the distances to the nearest, on the front or already selected."""
    everyone = normalised(np.vstack([front, selected]))
    distances, _ = nearest(everyone[: len(front)], everyone, NEIGHBOURS)
    return np.asarray(1 / (1 / np.maximum(distances, TINY)).mean(axis=1))
