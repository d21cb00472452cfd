"""How good a front is, by the measures that the papers use. Every objective is minimised."""

import moocore
import numpy as np

from livealloc.problem.arrays import Floats
from livealloc.problem.population import Population
from livealloc.search.fronts import pareto_front


def hypervolume(points: Floats) -> float:
    """The share of the unit box that the points dominate."""
    return float(moocore.hypervolume(points, ref=1.0)) if len(points) else 0.0


def midpoint_hypervolume(worse: Floats, better: Floats) -> float:
    return hypervolume((worse + better) / 2)


def imprecision(worse: Floats, better: Floats) -> float:
    """The mean product of a plan's interval widths, over the objectives that have any."""
    widths = worse - better
    widths = widths[:, widths.any(axis=0)]
    return float(widths.prod(axis=1).mean()) if widths.size else 0.0


def distinct_feasible_plans(members: Population) -> int:
    """How many plans are feasible and undominated, with repeats counted once."""
    return len(pareto_front(members))


def generational_distance(points: Floats, reference: Floats) -> float:
    """The root of the summed squares of the distances to `reference`, for each point."""
    from scipy.spatial import KDTree

    distances, _ = KDTree(reference).query(points)
    return float(np.linalg.norm(distances) / len(points))


def spacing(points: Floats) -> float:
    """Schott's: the standard deviation of the city-block distance to the nearest other point."""
    from scipy.spatial import KDTree

    if len(points) < 2:
        return 0.0
    distances, _ = KDTree(points).query(points, 2, p=1)
    return float(np.asarray(distances)[:, 1].std(ddof=1))


def rank_sum(first: Floats, second: Floats) -> float:
    """The two-sided p-value of Wilcoxon's rank-sum test. Differences of rounding are ties."""
    from scipy.stats import mannwhitneyu

    one, other = ([float(f"{value:.11e}") for value in values] for values in (first, second))
    return 1.0 if len({*one, *other}) == 1 else float(mannwhitneyu(one, other).pvalue)
