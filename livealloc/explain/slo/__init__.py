"""What each module's owners should promise, so that the targets hold and nobody is asked more."""

import numpy as np

from livealloc.allocation.plans import Json, add_sparse_column, reliability_of
from livealloc.explain.slo.filling import frozen_levels
from livealloc.explain.slo.lowering import Planned
from livealloc.problem.arrays import floats, unreliability_of
from livealloc.problem.measures import SYSTEM
from livealloc.problem.population import Population
from livealloc.problem.problem import Problem


def add_slos(problem: Problem, plan: Population, described: Json) -> None:
    """Add `slo` to a plan described in columns, if it is feasible and there are targets."""
    has_targets = np.isfinite(problem.limits.allowed[SYSTEM]) or len(
        problem.measures.targeted_trees
    )
    if not (has_targets and plan.feasible[0]):
        return
    planned, first, columns = Planned(problem, plan), problem.parts.first, described["modules"]
    levels = frozen_levels(planned)[first]
    slos, reliability = reliability_of(levels), floats(columns["reliability"])
    # Near 1 a double is coarse, and no promise may be rounded down.
    too_low = (slos > 0.5) & (1 - slos > unreliability_of(levels))
    slos = np.minimum(np.where(too_low, np.nextafter(slos, 1), slos), reliability)
    slos = np.where(levels > planned.own[first], slos, reliability)
    places = np.flatnonzero(np.isfinite(levels))
    add_sparse_column(
        columns, "slo", dict(zip(places.tolist(), slos[places].tolist(), strict=True))
    )
