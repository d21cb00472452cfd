import itertools
import json
import math
import random

import numpy as np
import pytest
from scipy import special

from livealloc import solve
from livealloc.errors import InvalidError, TooLargeError
from livealloc.model import validate
from livealloc.problem.weibull_sums import weibull_sum
from tests.cases import case_path
from tests.support.lifetimes import module_reliability, simulated

MISSION = 1000


def scored(written, replicas, standby, need=1):
    module = {"reliability": written, "replicas": replicas, "need": need, "standby": standby}
    return solve({"mission": MISSION, "modules": {"a": module}})["plan"]


def random_module(rng):
    """Its lifetimes, need and standby. Weibull sums are slow to check beyond three units."""
    family = rng.choice(["mttf", "fit", "weibull", "gamma"])
    constant = family in ("mttf", "fit")

    def lifetime():
        mean, shape = rng.uniform(800, 9000), round(rng.uniform(0.6, 3), 1)
        weibull, gamma = {"shape": shape, "scale": mean}, {"shape": shape, "rate": shape / mean}
        return {
            family: {"mttf": mean, "fit": 1e9 / mean, "weibull": weibull, "gamma": gamma}[family]
        }

    standby = {
        "switch": rng.choice([1, 0.99, 0.8]),
        "dormant": rng.choice([0, 1e-9, 0.2, 1]) * constant,
        "optional": rng.random() < 0.5,
    }
    return lifetime, rng.randint(1, 2) if constant else 1, standby


def test_the_handbook_pair():
    pair = json.loads(case_path("handbook").read_text())["weibull_standby_pair"]
    unit = {"weibull": {"shape": pair["shape"], "scale": pair["scale"]}}
    for key, standby in {"active": False, "cold": True, "cold_switch_0.9": {"switch": 0.9}}.items():
        assert scored(unit, 2, standby)["reliability"] == pytest.approx(pair[key], abs=1e-6)


def test_coit_2001_is_solved_to_its_published_optimum():
    found = solve(case_path("coit-2001"))
    assert found["status"] == "optimal"
    assert found["plan"]["reliability"] == pytest.approx(0.986343, abs=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_standby_agrees_with_a_simulation(seed):
    lifetime, need, standby = random_module(rng := random.Random(seed))
    written, replicas, runs = lifetime(), need + rng.randint(1, 4), 200_000
    standby |= {"optional": False}
    module = {"reliability": written, "replicas": replicas, "need": need, "standby": standby}
    found = solve({"mission": 5 * MISSION, "modules": {"a": module}})["plan"]["reliability"]
    share = simulated(
        written, 5 * MISSION, replicas, need, standby, runs, np.random.default_rng(seed)
    )
    assert abs(share - found) < 4 * math.sqrt(found * (1 - found) / runs) + 2 / runs


@pytest.mark.parametrize("seed", range(30))
def test_the_optimum_is_that_of_brute_force(seed):
    rng, modules, settings = random.Random(seed), {}, []
    for name in "abc":
        lifetime, need, standby = random_module(rng)
        kinds = {f"k{at}": (lifetime(), rng.randint(1, 6)) for at in range(rng.randint(1, 3))}
        written = {
            k: {"reliability": one, "uses": {"cost": cost}} for k, (one, cost) in kinds.items()
        }
        standby = standby if rng.random() < 0.8 else None
        modules[name] = written["k0"] if len(kinds) == 1 else {"options": written, "mix": False}
        modules[name] |= {"replicas": {"max": 3}, "need": need, "standby": standby}
        settings.append(
            {
                (kind, n): (n * cost, *module_reliability(one, MISSION, n, need, standby))
                for kind, (one, cost) in kinds.items()
                for n in range(need, 4)
            }
        )
    budget = sum(min(each.values())[0] for each in settings) + rng.randint(0, 14)
    best = max(
        math.prod(one[1] for one in plan)
        for plan in itertools.product(*(each.values() for each in settings))
        if sum(one[0] for one in plan) <= budget
    )
    found = solve({"mission": MISSION, "modules": modules, "budgets": {"cost": budget}})
    assert found["status"] == "optimal"
    assert found["plan"]["reliability"] == pytest.approx(best, rel=1e-8)
    for (name, chosen), each in zip(found["plan"]["modules"].items(), settings, strict=True):
        _, reliability, waits = each[next(iter(chosen.get("options", ["k0"]))), chosen["replicas"]]
        assert chosen["reliability"] == pytest.approx(reliability, rel=1e-8)
        may_choose = (modules[name]["standby"] or {}).get("optional")
        assert chosen.get("standby") == (waits if may_choose else None)


@pytest.mark.parametrize("shape", [0.7, 2.5])
def test_a_chosen_lifetime_in_standby_is_the_cheapest_that_meets_the_target(shape):
    module = {
        "reliability": {"weibull": {"shape": shape, "scale": {"min": 300, "max": 9e4}}},
        "replicas": 2,
        "standby": {"switch": 0.99},
        "uses": {"cost": {"curve": "nines", "amount": 1, "at": 0.9, "factor": 2}},
    }
    found = solve({"mission": MISSION, "target": 0.98, "modules": {"a": module}})
    chosen = found["plan"]["modules"]["a"]["unit_lifetime"]
    reached, _ = module_reliability(chosen, MISSION, 2, 1, module["standby"])
    assert reached == pytest.approx(0.98, abs=1e-6)


def test_one_choice_of_standby_holds_for_both_ends_of_an_interval():
    standby = {"switch": 0.9}
    found = scored({"mttf": [500, 1e5]}, 2, standby | {"optional": True})
    assert not module_reliability({"mttf": 1e5}, MISSION, 2, 1, standby)[1]
    assert found["modules"]["a"]["standby"] is True
    ends = [module_reliability({"mttf": end}, MISSION, 2, 1, standby)[0] for end in (500, 1e5)]
    assert found["ranges"]["reliability"] == pytest.approx(ends, rel=1e-10)


def test_the_convolution_is_erlangs_at_shape_one_in_both_tails():
    one, units = (x.ravel() for x in np.meshgrid([1e-7, 0.3, 2.9, 3.1, 40, 400], [1.0, 2, 7, 20]))
    fails, works = special.gammainc(units, one), special.gammaincc(units, one)
    found = weibull_sum(one, units, np.ones(len(one)))
    assert found == pytest.approx(np.log1p(fails / works), rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"reliability": 0.9}, "standby needs a lifetime"),
        ({"reliability": {"mtbf": 9, "mttr": 1}}, "takes 'failover'"),
        (
            {"reliability": {"gamma": {"shape": 2, "rate": 1e-3}}, "need": 2},
            "needs a constant rate",
        ),
        ({"reliability": {"weibull": {"shape": 2, "scale": 900}}, "replicas": 40}, "at most 32"),
        ({"reliability": {"weibull": {"shape": 30, "scale": 9e3}}}, "shape from 0.2 to 10"),
        ({"reliability": {"mttf": 1}}, "next to no chance"),
        ({"common_cause": 0.1}, "common_cause: cannot be used with standby"),
        ({"zones": "all"}, "zones: cannot be used with standby"),
        ({"need": "majority"}, "need: expected a whole number"),
        ({"standby": "cold"}, "true for cold standby"),
        ({"reliability": None, "options": {"x": {"reliability": {"fit": 1}}}}, "add mix: false"),
    ],
)
def test_what_standby_cannot_score_is_refused(keys, message):
    module = {"reliability": {"fit": 5}, "replicas": 3, "standby": True} | keys
    with pytest.raises(InvalidError) as raised:
        validate({"mission": MISSION, "modules": {"a": module}, "zones": {"z": 0.99}})
    assert message in str(raised.value)


def test_too_many_weibull_shapes_are_refused():
    units = ({"weibull": {"shape": 1.5 + at / 1000, "scale": 900}} for at in range(101))
    modules = {
        str(n): {"reliability": u, "replicas": 2, "standby": True} for n, u in enumerate(units)
    }
    with pytest.raises(TooLargeError, match="Round the shapes"):
        solve({"mission": MISSION, "modules": modules})


# RePyability's switch may fail at each use, which is the same thing only with one spare.
@pytest.mark.parametrize(
    ("shape", "replicas", "need", "standby"),
    [
        (1, 4, 2, {}),
        (1, 4, 2, {"dormant": 0.3}),
        (1, 2, 1, {"switch": 0.9}),
        (2, 3, 1, {}),
        (1.5, 2, 1, {"switch": 0.8}),
    ],
)
def test_standby_agrees_with_repyability(shape, replicas, need, standby):
    repyability = pytest.importorskip("repyability", reason="RePyability is not installed")
    surpyval = pytest.importorskip("surpyval", reason="RePyability is not installed")
    written = {"weibull": {"shape": shape, "scale": 800}}
    unit = surpyval.Weibull.from_params([800, shape])
    if shape == 1:
        written, unit = {"mttf": 800}, surpyval.Exponential.from_params([1 / 800])
    theirs = repyability.StandbyModel(
        [unit] * replicas,
        need,
        switching_probability=standby.get("switch", 1),
        dormancy_factor=standby.get("dormant", 0),
    )
    ours = scored(written, replicas, standby or True, need)["reliability"]
    assert ours == pytest.approx(np.ravel(theirs.sf(MISSION))[0], abs=1e-4)
