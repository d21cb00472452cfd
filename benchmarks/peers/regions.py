"""The exact best plan for a series of modules and `at_least` some of a few regions.

Dynamic programming over whole costs gives each region's least unreliability for each amount spent
on it. How much each gets is then a search in two or three dimensions. Spending more never harms,
so the corners of a box bound all that is in it.
"""

import itertools
import math

import numpy as np

from benchmarks.peers.designs import Verdict, module_designs
from benchmarks.peers.reference import Reference, fewer_than

# A box that could gain less than this share is dropped.
_TOLERANCE = 1e-7


def judge(document):
    """The least unreliability for the model's budget, or the least cost for its target."""
    reference = Reference(document)
    designs = dict(zip(reference.names, module_designs(reference), strict=True))
    *shared, gate = document["structure"]["series"]
    chains = [shared, *(region["series"] for region in gate["of"])]
    budget = reference.budgets.get("cost", math.inf)
    spare = budget - sum(one.uses["cost"].min() for one in designs.values())
    if spare < 0:
        return Verdict(math.inf, math.inf)
    *curves, (last_costs, last_fails) = (
        _curve([designs[name] for name in chain], spare) for chain in chains
    )

    def figure(paid, bought):
        """The best with the last region free, if the others cost as `paid` and fail as `bought`."""
        spent = sum(costs[at] for (costs, _), at in zip(curves, paid.T, strict=True))
        common, *others = (fails[at] for (_, fails), at in zip(curves, bought.T, strict=True))
        if_up, if_down = (
            common + (1 - common) * fewer_than(gate["at_least"] - up, others) for up in (1, 0)
        )
        if "target" in document:
            allowed = ((1 - document["target"]) * (1 + 1e-12) - if_up) / (if_down - if_up)
            return spent + np.append(last_costs, np.inf)[np.searchsorted(-last_fails, -allowed)]
        at = np.searchsorted(last_costs, budget - spent, "right") - 1
        return np.where(at < 0, np.inf, if_up + last_fails[at] * (if_down - if_up))

    best = _least(figure, [len(costs) for costs, _ in curves])
    return Verdict(best, best * (1 - _TOLERANCE))


def _curve(designs, spare):
    """The costs at which a series gets better, and its unreliability at each."""
    hazards, least = np.zeros(1), 0
    for fails, uses in designs:
        if (uses["cost"] % 1).any():
            raise ValueError("dynamic programming needs whole costs")
        extras = (uses["cost"] - uses["cost"].min()).astype(int)
        least += uses["cost"].min()
        merged = np.full(len(hazards) + extras.max(), np.inf)
        for extra, hazard in zip(extras, -np.log1p(-fails), strict=True):
            window = merged[extra : extra + len(hazards)]
            np.minimum(window, hazards + hazard, out=window)
        hazards = merged[: int(min(spare, len(merged))) + 1]
    better = np.flatnonzero(hazards < np.append(np.inf, np.minimum.accumulate(hazards)[:-1]))
    return least + better, -np.expm1(-hazards[better])


def _least(figure, sizes):
    """Branch and bound over boxes of places on the curves, halving every side at once."""
    low, high = np.zeros((1, len(sizes)), int), np.array([sizes]) - 1
    halves = np.array(list(itertools.product((False, True), repeat=len(sizes))))[:, None]
    best = math.inf
    while len(low):
        middle = (low + high) // 2
        best = min(best, *(float(figure(at, at).min()) for at in (low, middle, high)))
        hopeful = figure(low, high) < best * (1 - _TOLERANCE)
        low, middle, high = low[hopeful], middle[hopeful], high[hopeful]
        low, high = np.where(halves, middle + 1, low), np.where(halves, high, middle)
        real = (low <= high).all(axis=2)
        low, high = low[real], high[real]
    return best
