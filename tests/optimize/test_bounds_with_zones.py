"""What each method takes for a bound is one, at every plan of small models with zones."""

import itertools
import math
import random

import numpy as np
import pytest

from livealloc.model import validate
from livealloc.optimize.branching.boxes import branch_and_bound
from livealloc.optimize.branching.branches import Branches
from livealloc.optimize.continuous.convex_bound import convex_bound, is_convex
from livealloc.optimize.goal import Goal
from livealloc.optimize.linear import series_form
from livealloc.optimize.linear.linearisation import Linearisation
from livealloc.optimize.stepping import finish
from livealloc.optimize.tabulation import units
from livealloc.optimize.tabulation.choice_table import ChoiceTable
from livealloc.problem.problem import Problem
from livealloc.problem.repair import Repair
from tests.support.random_models import EVERY_KIND, small_service
from tests.support.random_services import random_zones


def zoned(seed, size, **more):
    draws = (small_service(f"{seed}/{turn}", size, **more) for turn in itertools.count())
    return Problem(validate(next(each for each in draws if "zones" in each)))


def every_pick(table):
    return np.array(list(itertools.product(*map(range, table.sizes)))).T


def goal_of(problem):
    return Goal.of(problem, problem.objective_rows[0])


def rows_at(programme, columns):
    """At each plan: the objective, and how far each row is past its limit."""
    return (
        programme.offset + programme.costs[columns].sum(axis=1),
        programme.matrix.toarray()[:, columns].sum(axis=2) - programme.limits[:, None],
    )


@pytest.mark.parametrize("gates", ["merged", "joined", "left"])
@pytest.mark.parametrize("seed", range(16))
def test_the_programmes_enclose_every_plan(seed, gates, monkeypatch):
    if gates != "merged":
        monkeypatch.setattr(units, "_LARGEST_UNIT", 0)
    if gates == "left":
        monkeypatch.setattr(series_form, "_MOST_COMBINATIONS", 0)
    problem, rng = zoned(seed, 2 + seed % 4), np.random.default_rng(seed)
    table, goal = finish(ChoiceTable.of(problem)), goal_of(problem)
    form, picks = finish(series_form.SeriesForm.of(table)), every_pick(table)
    linear, plans = Linearisation(form, goal), problem.score(table.genes_of(picks))
    columns = np.array([form.columns_of(pick) for pick in picks.T])
    loss = np.array([linear.as_stated(goal.objective, value) for value in plans.loss])
    for at in columns[rng.integers(len(columns), size=4)]:
        under = linear.underestimate(at, rng.exponential(size=len(form.group)))
        objective, over = rows_at(under, columns)
        assert (objective <= loss * (1 + 1e-9) + 1e-15).all()
        assert (over[:, plans.feasible] <= 1e-12).all()
        if form.exact:
            _, over = rows_at(linear.tangent(at), columns)
            fits, links = np.split(over, [len(goal.limited)])
            assert (links <= 0).all()
            assert not goal.violation(plans.values.T)[(fits <= -1e-12).all(axis=0)].any()


@pytest.mark.parametrize("seed", range(16))
def test_no_plan_is_below_the_bound_of_boxes(seed, monkeypatch):
    monkeypatch.setattr(units, "_LARGEST_UNIT", 0)
    problem, rng = zoned(seed, 3 + seed % 3), np.random.default_rng(seed)
    table = finish(ChoiceTable.of(problem))
    plans = problem.score(table.genes_of(every_pick(table)))
    best = plans.loss[plans.feasible].min(initial=math.inf)
    for steps in (0, 2, 100):
        prices = rng.exponential(size=problem.measures.count)
        search = branch_and_bound(
            table, Branches(table), goal_of(problem), prices, math.inf, 1e-9, steps
        )
        assert finish(search).bound <= best * (1 + 1e-9) + 1e-15


@pytest.mark.parametrize("seed", range(60))
def test_every_plan_has_a_corner_of_the_cover_that_is_no_worse(seed):
    problem = zoned(seed, 1 + seed % 3, kinds=EVERY_KIND, falling=seed % 4 == 0)
    plans = problem.score(Repair(problem, np.random.default_rng(seed)).random(30))
    cover = finish(ChoiceTable.of(problem, covering=plans.genes[:1]))
    own = cover.features_at(plans.genes)[:, cover.unit_of_row]
    no_worse = (cover.features[..., None] <= own * (1 + 1e-9) + 1e-15).all(axis=0)
    assert np.logical_or.reduceat(no_worse, cover.first_row)[:, plans.feasible].all()
    assert (problem.floor <= plans.values[plans.feasible] * (1 + 1e-9) + 1e-15).all()


def convex_model(rng):
    zones = random_zones(rng, intervals=False)

    def module():
        cost = {"curve": "nines", "amount": rng.randint(1, 9), "at": 0.9, "factor": 3}
        risk = {"reliability": {"min": 0.95, "max": 0.9999}, "uses": {"cost": cost}}
        return {
            "reliability": {"min": 0.85, "max": 0.999},
            "uses": {"cost": cost},
            "zones": rng.choice([None, None, "all", [rng.choice(list(zones))]]),
            "risks": rng.choice([None, None, {"deploys": risk}]),
        }

    def soft(block):
        return {"impact": rng.choice([0.1, 0.5, 1]), "of": block}

    programs = {
        "p": {"structure": {"series": ["a", soft("both")]}, "target": rng.choice([None, 0.4])},
        "q": {"structure": {"series": [rng.choice("ab"), soft({"series": [soft("c"), "b"]})]}},
    }
    return {
        "zones": zones,
        "modules": {name: module() for name in "abc"},
        "blocks": {"both": {"series": ["b", "c"]}},
        **rng.choice([{"programs": programs}, {"structure": programs["p"]["structure"]}]),
        **rng.choice(
            [{"budgets": {"cost": rng.randint(60, 300)}}, {"target": rng.choice([0.4, 0.85, 0.95])}]
        ),
    }


@pytest.mark.parametrize("seed", range(16))
def test_the_convex_bound_holds_from_any_plan_at_any_prices(seed):
    draws = (Problem(validate(convex_model(random.Random(f"{seed}/{n}")))) for n in range(99))
    problem, rng = next(filter(is_convex, draws)), np.random.default_rng(seed)
    goal, genome = goal_of(problem), problem.genome
    plans = problem.score(rng.uniform(genome.lower, genome.upper, (3000, genome.size)))
    best = plans.loss[plans.feasible].min(initial=math.inf)
    for at in plans.ranking()[[0, 1, 2, 30, 300, 2999]]:
        values = plans.values[at]
        for size in (0, 0.01, 0.3, 1, 3):
            prices = size * values[goal.objective] / values * rng.random(len(values))
            assert convex_bound(problem, goal, plans.genes[at], prices) <= best
