"""The methods on a choice table, against trying every plan and against a linear programme."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy.optimize import linprog

from livealloc.model import validate
from livealloc.optimize.core_knapsack import CoreKnapsack
from livealloc.optimize.dominance import settled, undominated
from livealloc.optimize.exhaustive import can_merge, every_plan, merge_series
from livealloc.optimize.goal import Goal
from livealloc.optimize.knapsack import Items, Knapsack
from livealloc.optimize.lagrangian import lagrangian_relaxation
from livealloc.optimize.stepping import finish
from livealloc.optimize.tabulation.choice_table import ChoiceTable
from livealloc.problem.measures import SYSTEM
from livealloc.problem.problem import Problem
from tests.support import small_models

SEEDS = range(8)


def tabulated(document):
    problem = Problem(validate(document))
    return problem, finish(ChoiceTable.of(problem)), Goal.of(problem, SYSTEM)


def small_model(seed):
    return small_models.random_model(random.Random(seed))


def feasible_scores(document):
    """(cumulative hazard, cost) of every plan within the limits."""
    return [
        (-math.log(works), uses["cost"])
        for _, works, uses in small_models.every_plan(document)
        if small_models.meets(document, works, uses)
    ]


def leading(points):
    points = {(round(first, 10), second) for first, second in points}
    return {p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_table_keeps_every_plan_that_no_other_beats(seed):
    document = small_model(seed)
    problem, table, _ = tabulated(document)
    plans = problem.score(np.vstack(list(every_plan(problem, table))))
    assert table.exact
    assert leading(plans.values[plans.feasible, :2].tolist()) == leading(feasible_scores(document))


@pytest.mark.parametrize("seed", SEEDS)
def test_merging_a_series_gives_the_whole_front(seed):
    document = small_model(seed) | {"objectives": ["reliability", "cost"]}
    problem, table, _ = tabulated(document)
    assert can_merge(table)
    merging = merge_series(table)
    with pytest.raises(StopIteration) as finished:
        while True:
            next(merging)
    genes, complete = finished.value.value
    plans = problem.score(genes)
    assert complete
    assert leading(plans.values[plans.feasible, :2].tolist()) == leading(feasible_scores(document))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_lagrangian_bound_reaches_the_linear_relaxation_and_never_passes_it(seed):
    rng = random.Random(seed)
    modules = {f"m{place}": small_models.random_module(rng) for place in range(12)}
    problem, table, goal = tabulated({"modules": modules, "budgets": {"cost": 110}})
    owners, cumulative_hazards, costs = zip(
        *(
            (place, -math.log(works), uses["cost"])
            for place, module in enumerate(modules.values())
            for _, works, uses in small_models.settings(module)
        ),
        strict=True,
    )
    one_each = np.arange(len(modules))[:, None] == owners
    linear = linprog(cumulative_hazards, [costs], [110], one_each, np.ones(len(modules))).fun
    relaxed = finish(lagrangian_relaxation(table, goal))
    assert linear * (1 - 1e-3) <= relaxed.bound[0] <= linear * (1 + 1e-9)
    assert problem.score(table.genes_of(relaxed.picks)).feasible[0]


@pytest.mark.parametrize("priced", [True, False])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_core_knapsack_proves_the_best_plan_from_the_worst(seed, priced):
    document = small_model(seed)
    problem, table, goal = tabulated(document)
    plans = problem.score(np.vstack(list(every_plan(problem, table))))
    worst = plans[plans.ranking()[plans.feasible.sum() - 1 :][:1]]
    prices = finish(lagrangian_relaxation(table, goal)).prices[:, 0] * priced
    found = CoreKnapsack(table, worst.genes[0], goal, prices).exact(10_000, table.count)
    best = problem.score(found.genes)
    assert found.complete
    assert best.feasible[0]
    assert best.loss[0] == pytest.approx(min(feasible_scores(document))[0], rel=1e-9)


def random_items(seed, units=5, each=4):
    """(axis, unit, item) changes, and the same as `Items`."""
    changes = np.random.default_rng(seed).normal(size=(3, units, each))
    changes[:, :, 0] = 0.0
    picks = np.tile(np.arange(each) - 1, units)
    return changes, Items(picks, changes.reshape(3, -1), np.arange(units + 1) * each)


def knapsack_of(items, elastic_slack=(0.0, 0.0, 0.0)):
    prices, slack = np.array([1.0, 0.4, 0.2]), np.array([np.inf, 0.5, 0.3])
    return Knapsack(items, prices, slack, np.ones(3), np.array(elastic_slack))


def total(changes, picks):
    return changes[:, np.arange(len(picks)), np.array(picks) + 1].sum(axis=1)


@pytest.mark.parametrize("elastic", [0.0, 0.7])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_knapsack_finds_the_best_of_all_picks(seed, elastic):
    changes, items = random_items(seed)

    def loss(picks):
        objective, first, second = total(changes, picks)
        over = first - 0.5
        if over > 2 * elastic or second > 0.3:
            return math.inf
        return objective + (0.4 * (over + over**2 / (2 * elastic)) if elastic else 0.0)

    knapsack = knapsack_of(items, (0.0, elastic, 0.0))
    picks = knapsack.search(10_000, 0.0, to_beat=None, prune=not elastic)
    assert knapsack.complete
    assert loss(picks[0]) == pytest.approx(
        min(map(loss, itertools.product(range(-1, 3), repeat=5)))
    )


def test_a_narrow_knapsack_keeps_to_the_limits_and_claims_no_proof():
    changes, items = random_items(0)
    knapsack = knapsack_of(items)
    picks = knapsack.search(3, 0.3, to_beat=None, prune=False)
    assert not knapsack.complete
    assert len(picks) > 0
    assert all((total(changes, plan)[1:] <= [0.5, 0.3]).all() for plan in picks)


@pytest.mark.parametrize("axes", [1, 2, 3, 4])
def test_undominated_points_are_those_that_no_other_beats_with_repeats_once(axes):
    points = np.random.default_rng(axes).integers(5, size=(60, axes)).astype(float)
    expected = [
        not any((q <= p).all() and ((q < p).any() or j < i) for j, q in enumerate(points))
        for i, p in enumerate(points)
    ]
    assert undominated(points).tolist() == expected


def test_settling_hides_the_order_of_a_sum_and_no_more():
    one, other, apart = settled(np.array([0.1 + 0.2, 0.3, 0.3 + 1e-12]))
    assert one == other != apart
