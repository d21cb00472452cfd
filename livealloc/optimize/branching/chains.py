"""What a series of units can buy: the least cumulative hazard H for each priced cost.

Each is a *chain* of points with rising cost and falling H, such that no plan of the series is
better on both than every point. A short series has its exact undominated plans, by the dynamic
programme of Nemhauser and Ullmann. A long one has the lower convex hull of them, which is the sum
of its units' hulls: their edges in order of slope. Every corner of that is a plan, and the longer
the series, the closer the plans between its corners come to it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from livealloc.optimize.linear.segments import scan, starts_of
from livealloc.optimize.stepping import Pacer, Steps
from livealloc.problem.arrays import Floats, Ints

# The most units, and the most plans, for the exact chain. Chosen by trial.
_MOST_EXACT_UNITS, _MOST_EXACT_PLANS = 80, 8000
# A hull's edges are cut into this many points in all, so that a step along it is next to nothing.
_HULL_POINTS = 20_000
# Sorting a number takes about as long as this many plain operations.
_SORTING_WORK = 4


class Chain(NamedTuple):
    costs: Floats
    cumulative_hazards: Floats
    # A convex curve that no plan is below: its value at each point's cost, and how fast it rises
    # from there as cost is saved.
    hull: Floats
    rates: Floats
    # A point's rows, one for each unit: of the nearest plan that is no dearer, and no less
    # reliable.
    rows_at: Callable[[int], tuple[Ints, Ints]]


def chain_of(rows: Ints, unit: Ints, costs: Floats, values: Floats, room: float) -> Steps[Chain]:
    """`values` are H. The first three have an entry for each row. `room` is the most worth spending
    beyond the least."""
    undominated = _undominated(rows, unit, costs, values)
    exact = yield from _exact(*undominated, room)
    return exact or _hull(*undominated)


def least_within(unit: Ints, costs: Floats, values: Floats, spent: Floats) -> Floats:
    """For each amount spent, a sum of `values` that no plan for as much is below."""
    hull = _hull(*_undominated(unit, unit, costs, values))
    return np.interp(spent, hull.costs, hull.hull)


def _undominated(
    rows: Ints, unit: Ints, costs: Floats, values: Floats
) -> tuple[Ints, Ints, Floats, Floats]:
    order = np.lexsort((values, costs, unit))
    best_before = np.roll(scan(np.minimum, values[order], unit[order]), 1)
    best_before[starts_of(unit[order])] = np.inf
    useful = order[values[order] < best_before]
    return rows[useful], unit[useful], costs[useful], values[useful]


def _exact(
    rows: Ints, unit: Ints, costs: Floats, values: Floats, room: float
) -> Steps[Chain | None]:
    starts, pacer = starts_of(unit), Pacer()
    if len(starts) > _MOST_EXACT_UNITS:
        return None
    spent, total = np.zeros(1), np.zeros(1)
    trail: list[tuple[Ints, Ints]] = []
    for own in np.split(np.arange(len(rows)), starts[1:]):
        spent = (costs[own, None] + spent).ravel()
        total = (values[own, None] + total).ravel()
        order = np.argsort(spent, kind="stable")
        order = order[spent[order] <= spent[order[0]] + room]
        order = order[total[order] < np.append(np.inf, np.minimum.accumulate(total[order])[:-1])]
        order = order[np.append(np.diff(spent[order]) > 0, True)]
        if len(order) > _MOST_EXACT_PLANS:
            return None
        yield from pacer.after(_SORTING_WORK * len(spent))
        row, parent = np.divmod(order, len(spent) // len(own))
        trail.append((rows[own[row]], parent))
        spent, total = spent[order], total[order]

    def rows_at(point: int) -> tuple[Ints, Ints]:
        picked = []
        for row, parent in reversed(trail):
            picked.append(row[point])
            point = parent[point]
        return np.array(picked), np.array(picked)

    corners, slopes = lower_hull(np.zeros(len(spent), dtype=np.intp), spent, total)
    rates = np.append(0.0, -slopes[:-1])[np.searchsorted(corners, np.arange(len(spent)))]
    return Chain(spent, total, np.interp(spent, spent[corners], total[corners]), rates, rows_at)


def lower_hull(unit: Ints, costs: Floats, values: Floats) -> tuple[Ints, Floats]:
    """The corners of each unit's lower convex hull, and the slope after each but its last."""
    corners = np.arange(len(unit))
    while True:
        edges = np.flatnonzero(np.diff(unit[corners]) == 0)
        slopes = np.full(len(corners), np.nan)
        slopes[edges] = np.diff(values[corners])[edges] / np.diff(costs[corners])[edges]
        above = np.append(False, slopes[:-1] >= slopes[1:])
        if not above.any():
            return corners, slopes
        corners = corners[~above]


def _hull(rows: Ints, unit: Ints, costs: Floats, values: Floats) -> Chain:
    kept, slopes = lower_hull(unit, costs, values)
    rows, unit, costs, values = rows[kept], unit[kept], costs[kept], values[kept]
    starts, edges = starts_of(unit), np.flatnonzero(np.diff(unit) == 0)
    edges = edges[np.argsort(slopes[edges], kind="stable")]
    spent = costs[starts].sum() + np.append(0.0, np.cumsum(np.diff(costs)[edges]))
    # Summed from the reliable end, where it is least.
    falls = np.append(-np.diff(values)[edges], np.minimum.reduceat(values, starts).sum())
    total = np.cumsum(falls[::-1])[::-1]
    cuts = max(1, _HULL_POINTS // len(total))
    along, corners = np.arange(cuts * len(edges) + 1) / cuts, np.arange(len(total))
    owner = np.searchsorted(starts, edges, "right") - 1

    def rows_at(point: int) -> tuple[Ints, Ints]:
        below, above = (
            rows[starts + np.bincount(owner[: point // cuts + up], minlength=len(starts))]
            for up in (0, 1)
        )
        return below, above

    # Each point stands for the stretch up to the next, so it takes that one's H.
    at, reached = (np.interp(along + shift, corners, total) for shift in (0, 1 / cuts))
    rates = np.append(0.0, np.repeat(-slopes[edges], cuts))
    return Chain(np.interp(along, corners, spent), reached, at, rates, rows_at)
