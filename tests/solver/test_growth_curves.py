"""Plans and bounds on every growth curve, against the best split of the hours on a grid."""

import math

import numpy as np
import pytest

import livealloc
from benchmarks.evidence.curves import CURVES, Truth
from livealloc.kinds.growth import GROWTH_CURVES
from livealloc.problem.arrays import XP


def least_hazards(modules, grid):
    """For each total of hours on the grid, by dynamic programming."""
    best, *others = (truth.hazard(spent + grid) for truth, spent in modules)
    for own in others:
        best = np.array([(best[: at + 1] + own[at::-1]).min() for at in range(len(grid))])
    return best


def document(modules):
    testing = (truth.testing(spent=spent) for truth, spent in modules)
    return {"modules": {f"m{at}": {"testing": one} for at, one in enumerate(testing)}}


def solved(modules, **aims):
    allocation = livealloc.solve(document(modules) | aims, generations=60)
    hours = [module["hours"] for module in allocation["plan"]["modules"].values()]
    hazard = 0.0
    for (truth, spent), more in zip(modules, hours, strict=True):
        hazard += truth.hazard(spent + more)
        assert more == 0 or spent + more > truth.peak
    assert allocation["status"] != "infeasible"
    assert -math.log1p(-allocation["plan"]["unreliability"]) == pytest.approx(hazard)
    return allocation, hazard


def assert_best(modules, hours):
    least = least_hazards(modules, np.linspace(0, hours, 601))[-1]
    allocation, hazard = solved(modules, budgets={"hours": hours})
    assert -math.log(allocation["bound"]) * (1 - 1e-9) <= hazard <= least * (1 + 1e-4)
    assert allocation["bound"] >= math.exp(-least) - 1e-12
    allocation, _ = solved(modules, target=math.exp(-least) - 1e-15)
    assert allocation["bound"] <= allocation["plan"]["uses"]["hours"] <= hours * (1 + 1e-4)
    return allocation


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("curves", [*([curve] * 3 for curve in CURVES[1:]), CURVES], ids=str)
def test_no_split_on_a_grid_beats_the_plan_or_its_bound(curves, seed):
    rng, modules = np.random.default_rng(seed), []
    for curve in curves:
        shape = {"weibull": rng.uniform(0.4, 4), "inflection-s": 10 ** rng.uniform(-1, 2.5)}
        truth = Truth(curve, rng.uniform(10, 100), 10 ** rng.uniform(-2.8, -2), shape.get(curve))
        modules.append((truth, float(rng.choice([0, 0, 50, 400]))))
    assert_best(modules, rng.uniform(200, 600) * len(curves))


def test_hours_cross_the_flat_stretch_before_a_peak_where_that_pays():
    late, steady = Truth("inflection-s", 200, 0.02, 3000), Truth("goel-okumoto", 50, 0.002)
    assert late.peak > 400
    assert_best([(late, 0), (late, 0), (steady, 0)], 700)


def test_a_budget_that_reaches_no_peak_is_left_unspent():
    allocation, _ = solved([(Truth("delayed-s", 50, 0.002), 0)] * 2, budgets={"hours": 300})
    assert allocation["plan"]["uses"]["hours"] == 0


@pytest.mark.parametrize("hours", [1e4, 1e7, 1e11])
def test_a_slow_tail_is_followed_as_far_as_it_is_asked(hours):
    modules = [(Truth("musa-okumoto", 20 * n, 0.01 / n), 100) for n in (1, 2, 3)]
    assert assert_best(modules, hours)["gap"] < 1e-3


@pytest.mark.parametrize(
    "truth",
    [
        Truth("delayed-s", 9, 0.1),
        Truth("musa-okumoto", 9, 0.1),
        *(Truth("inflection-s", 9, 0.1, shape) for shape in (1e-9, 0.5, 1, 1e6)),
        *(Truth("weibull", 9, 0.1, shape) for shape in (0.05, 0.999, 1, 1.001, 3)),
    ],
    ids=str,
)
def test_the_hours_for_a_reliability_are_found_from_the_peak_to_the_far_tail(truth):
    kind = GROWTH_CURVES[truth.curve]
    parameters = kind(*filter(None, truth[1:])).parameters(1, 0)
    hours = truth.peak + np.geomspace(0.05, 60, 12)
    hazards = kind.cumulative_hazard(XP, hours, *parameters)
    assert hazards == pytest.approx(truth.hazard(hours), rel=1e-9, abs=0)
    assert kind.choice_at(XP, -np.expm1(-hazards), *parameters) == pytest.approx(hours, rel=1e-6)
