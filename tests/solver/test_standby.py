"""However a plan with standby is found, its figures are those of an independent judge."""

import json
import math

import pytest

from livealloc import solve
from livealloc.model import validate
from livealloc.model.keys import ALGORITHMS
from livealloc.solver import Solver
from tests.cli.in_process import livealloc
from tests.support.lifetimes import module_reliability

MISSION = 1000
PARTS = {
    "pump": ({"weibull": {"shape": 1.5, "scale": 2000}}, {"switch": 0.9, "optional": True}, 3),
    "cell": ({"mttf": 3000}, {"dormant": 0.2}, 2),
    "valve": ({"gamma": {"shape": 2, "rate": 0.001}}, {"switch": 0.99}, 1),
}


def model(budget=13, **keys):
    modules = {
        name: {
            "reliability": unit,
            "standby": standby,
            "replicas": {"max": 3},
            "uses": {"cost": cost},
            "current": {"replicas": 2},
        }
        for name, (unit, standby, cost) in PARTS.items()
    }
    return {"mission": MISSION, "budgets": {"cost": budget}, "modules": modules, **keys}


def judged(replicas):
    return math.prod(
        module_reliability(unit, MISSION, replicas[name], standby=standby)[0]
        for name, (unit, standby, _) in PARTS.items()
    )


def assert_scored(plan, budget=13):
    replicas = {name: module["replicas"] for name, module in plan["modules"].items()}
    assert plan["reliability"] == pytest.approx(judged(replicas), rel=1e-7)
    assert sum(count * PARTS[name][2] for name, count in replicas.items()) <= budget


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_scores_standby(algorithm):
    objectives = ["reliability"] if algorithm == "de" else ["reliability", "cost"]
    found = solve(model(objectives=objectives), algorithm=algorithm, generations=3, seed=1)
    assert algorithm == "de" or len(found["front"]) > 1
    for plan in (found["plan"], *found["front"]):
        assert_scored(plan)


@pytest.mark.parametrize("stability", [0, 0.5])
def test_a_warm_change_scores_standby(stability):
    solver = Solver()
    for revision, budget in enumerate((13, 15, 9), 1):
        solver.load(validate(model(budget, stability=stability)), revision)
        while not solver.finished:
            solver.step()
        allocation = solver.allocation(True, 0)
        assert allocation["search"]["warm"] == (revision > 1)
        assert_scored(allocation["plan"], budget)


def test_what_runs_today_is_scored_with_standby(tmp_path):
    (path := tmp_path / "rack.json").write_text(json.dumps(model()))
    today = json.loads(livealloc("explain", path, "--json").out)["today"]
    assert today["reliability"] == pytest.approx(judged(dict.fromkeys(PARTS, 2)), rel=1e-7)
