"""The knapsacks and the decomposition against brute force, and the search that uses them."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csc_array

from benchmarks.peers import service_graph
from livealloc import solve
from livealloc.optimize.decomposition import knapsacks
from livealloc.optimize.decomposition.dual import Decomposition
from livealloc.optimize.decomposition.knapsacks import Knapsacks
from livealloc.optimize.linear.programme import Programme
from livealloc.optimize.stepping import finish
from livealloc.search.auto.integer import IntegerSearch
from tests.support.shapes import imported, services, with_fallbacks


def _every_choice(group):
    places = [np.flatnonzero(group == each) for each in np.unique(group)]
    return np.array(list(itertools.product(*places)))


@pytest.mark.parametrize("most_states", [200, 1])
@pytest.mark.parametrize("ties", [False, True])
def test_each_knapsack_is_packed_as_brute_force_would(most_states, ties, monkeypatch):
    monkeypatch.setattr(knapsacks, "_MOST_STATES", most_states)
    rng, short, hopeless = np.random.default_rng(0), 0, 0
    for _ in range(40):
        knapsack = np.repeat(np.arange(5), rng.integers(1, 7, 5))
        slot = np.repeat(np.arange(len(knapsack)), rng.integers(1, 5, len(knapsack)))
        weights = rng.random(len(slot)) ** 2 * rng.uniform(0.3, 1)
        weights = np.round(weights * 8) / 8 if ties else weights
        side_by_side = Knapsacks(knapsack, slot, weights)
        for _ in range(2):
            costs = rng.normal(size=len(slot)) - 3 * weights
            costs = np.round(costs) if ties else costs
            entries, bounds = finish(side_by_side.pack(costs))
            assert slot[entries].tolist() == list(range(len(knapsack)))
            for at, bound in enumerate(bounds):
                own = np.flatnonzero(knapsack[slot] == at)
                choices = own[_every_choice(slot[own])]
                best = costs[choices].sum(1)[weights[choices].sum(1) <= 1].min(initial=math.inf)
                taken = entries[knapsack == at]
                assert bound <= best
                short += bound < best - 1e-6
                hopeless += math.isinf(best)
                if math.isfinite(best):
                    assert weights[taken].sum() <= 1
                    assert most_states == 1 or costs[taken].sum() == pytest.approx(best)
    assert hopeless and bool(short) == (most_states == 1)


def _random_programme(rng, tied):
    """Seven groups of three columns, under a budget and four local limits. Perhaps the last two
    groups must choose alike."""
    group = np.repeat(np.arange(7), 3)
    amounts = np.sort(rng.random((7, 3))).ravel()
    rows = [amounts * rng.uniform(0.5, 1.5, 7)[group]]
    rows += [(1 - amounts) * np.isin(group, rng.choice(7, 3, replace=False)) for _ in range(4)]
    limits = [row.sum() / 3 * rng.uniform(0.8, 1.3) for row in rows]
    for column in range(3 * tied):
        rows.append(np.eye(21)[18 + column] - np.eye(21)[15 + column])
        limits.append(0.0)
    matrix, none = csc_array(np.array(rows)), np.array([], int)
    return Programme(1.0, rng.random(21), matrix, np.array(limits), 5, 0, none, group, group >= 0)


@pytest.mark.parametrize("tied", [False, True])
def test_the_bound_lies_between_the_linear_relaxation_and_the_best_choice(tied):
    rng, gaps = np.random.default_rng(1), []
    for _ in range(25):
        programme = _random_programme(rng, tied)
        matrix, limits = programme.matrix.toarray(), programme.limits
        one_each = np.vstack([matrix[5:], np.eye(7)[programme.group].T])
        sums = np.append(limits[5:], np.ones(7))
        relaxed = linprog(programme.costs, matrix[:5], limits[:5], one_each, sums)
        if not relaxed.success:
            continue
        choices = _every_choice(programme.group)
        used = matrix[:, choices].sum(2).T
        fits = (used[:, :5] <= limits[:5]).all(1) & ~used[:, 5:].any(1)
        best = 1 + programme.costs[choices].sum(1)[fits].min(initial=math.inf)
        multipliers = -np.append(relaxed.ineqlin.marginals, relaxed.eqlin.marginals[:-7])
        decomposition = Decomposition(programme, np.ones(21, bool), np.arange(5) < 1, multipliers)
        bounds = [finish(decomposition.ascend()).bound for _ in range(20)]
        assert 1 + relaxed.fun - 1e-7 <= bounds[0]
        assert max(bounds) <= best
        if math.isfinite(best):
            gaps.append((best - 1 - relaxed.fun, best - max(bounds)))
    before, after = np.sum(gaps, axis=0)
    assert len(gaps) > 10 and after < before / 2


@pytest.mark.parametrize(
    "document",
    [services(120, 5, "slos"), with_fallbacks(services(100, 6, "slos"), 6), imported(120, 7)],
    ids=["targets", "fallbacks", "ties"],
)
def test_without_branching_on_the_whole_a_plan_is_near_the_best_and_its_bound(
    document, monkeypatch
):
    def give_up(self, nodes):
        yield None
        return True

    monkeypatch.setattr(IntegerSearch, "_solve_whole", give_up)
    best, floor = service_graph.judge(document, 30)
    allocation = solve(document, seconds=60)
    assert floor * (1 - 1e-6) <= allocation["plan"]["uses"]["cost"] <= best * 1.001
    assert best * 0.99 <= allocation["bound"] <= best
