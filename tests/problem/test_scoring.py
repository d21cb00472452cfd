import itertools
import math
import random
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import livealloc
from livealloc.allocation.plans import describe_plans
from livealloc.model import apply_change, validate
from livealloc.problem.problem import Problem
from livealloc.problem.repair import Repair
from tests.cases import EXPECTED, case
from tests.support import oracle
from tests.support.random_models import random_model, random_module

NAMES = list("abcdefg")


def scored(structure, reliabilities):
    modules = {name: {"reliability": r} for name, r in reliabilities.items()}
    return livealloc.solve({"modules": modules, "structure": structure})["plan"]


def test_a_module_in_two_branches_is_one_component():
    structure = {"parallel": [{"series": ["a", "c"]}, {"series": ["b", "c"]}]}
    assert scored(structure, dict.fromkeys("abc", 0.9))["reliability"] == pytest.approx(
        0.891, abs=1e-15
    )


def test_two_of_three():
    plan = scored({"at_least": 2, "of": list("abc")}, dict.fromkeys("abc", 0.8))
    assert plan["reliability"] == pytest.approx(0.896, abs=1e-15)


@pytest.mark.parametrize("spelling", ["replicas", "options", "structure"])
@pytest.mark.parametrize(("need", "unreliability"), [(3, 6e-10), (2, 4e-15), (1, 1e-20)])
def test_tiny_unreliabilities_keep_their_precision(spelling, need, unreliability):
    unit = {"reliability": 0.99999}
    documents = {
        "replicas": {"modules": {"a": unit | {"replicas": 4, "need": need}}},
        "options": {
            "modules": {
                "a": {
                    "options": {"x": unit, "y": unit},
                    "replicas": 4,
                    "need": need,
                    "pin": {"options": {"x": 1, "y": 3}},
                }
            }
        },
        "structure": {
            "modules": dict.fromkeys("abcd", unit),
            "structure": {"at_least": need, "of": list("abcd")},
        },
    }
    found = livealloc.solve(documents[spelling])["plan"]["unreliability"]
    assert found == pytest.approx(unreliability, rel=2e-5, abs=0)
    assert found == pytest.approx(oracle.fewer_than(need, [0.99999] * 4), rel=1e-10, abs=0)


def test_calls_are_independent_of_the_same_module_elsewhere():
    plan = scored({"series": ["a", {"calls": 2, "of": "a"}]}, {"a": 0.9})
    assert plan["reliability"] == pytest.approx(0.729)


def blocks():
    def gates(parts):
        several = st.lists(parts, min_size=1, max_size=4)
        return st.one_of(
            several.map(lambda of: {"series": of}),
            several.map(lambda of: {"parallel": of}),
            several.flatmap(
                lambda of: st.integers(1, len(of)).map(lambda k: {"at_least": k, "of": of})
            ),
        )

    path = st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True)
    paths = st.lists(path, min_size=1, max_size=4).map(lambda found: {"paths": found})
    return st.recursive(st.sampled_from(NAMES) | paths, gates, max_leaves=12)


def works(block, up):
    if isinstance(block, str):
        return block in up
    if "paths" in block:
        return any(up.issuperset(path) for path in block["paths"])
    parts = [
        works(part, up) for part in block.get("series") or block.get("parallel") or block["of"]
    ]
    return sum(parts) >= block.get("at_least", len(parts) if "series" in block else 1)


def chance_of(outcome, block, reliabilities):
    fails = {name: float(1 - Decimal(str(r))) for name, r in reliabilities.items()}
    return math.fsum(
        math.prod(r if name in up else fails[name] for name, r in reliabilities.items())
        for size in range(len(NAMES) + 1)
        for up in map(set, itertools.combinations(NAMES, size))
        if works(block, up) == outcome
    )


figures = st.sampled_from([0, 1, 1e-9, 0.5, 1 - 1e-9]) | st.floats(0.01, 0.9999)


@given(blocks(), st.fixed_dictionaries(dict.fromkeys(NAMES, figures)))
def test_any_structure_matches_the_sum_over_all_states(block, reliabilities):
    plan = scored(block, reliabilities)
    assert plan["reliability"] == pytest.approx(
        chance_of(True, block, reliabilities), rel=1e-10, abs=0
    )
    assert plan["unreliability"] == pytest.approx(
        chance_of(False, block, reliabilities), rel=1e-10, abs=0
    )


@given(blocks(), st.fixed_dictionaries(dict.fromkeys(NAMES, figures)))
def test_importance_is_what_a_module_makes_by_working(block, reliabilities):
    modules = scored(block, reliabilities)["modules"]
    for name in NAMES[:3]:
        up, down = (chance_of(True, block, reliabilities | {name: state}) for state in (1, 0))
        assert modules[name]["importance"] == pytest.approx(up - down, abs=1e-10)


def test_a_thousand_shared_modules_do_not_double_the_work():
    """Each neighbouring pair must have one working; a two-state recurrence gives the truth."""
    names = [f"m{i}" for i in range(1000)]
    pairs = [{"parallel": list(pair)} for pair in itertools.pairwise(names)]
    up, down = 0.99, 0.01
    for _ in names[1:]:
        up, down = (up + down) * 0.99, up * 0.01
    plan = scored({"series": pairs}, dict.fromkeys(names, 0.99))
    assert plan["reliability"] == pytest.approx(up + down, rel=1e-11)


def test_a_structure_past_the_stated_size_is_refused_with_a_remedy():
    rng, names = random.Random(0), [f"m{i}" for i in range(120)]
    paths = [rng.sample(names, 3) for _ in range(150)]
    with pytest.raises(livealloc.TooLargeError, match=r"structure: too tangled.*Share fewer"):
        scored({"paths": paths}, dict.fromkeys(names, 0.9))


def test_the_reference_plan_of_checkout():
    document, expected = case("checkout"), EXPECTED["checkout"]["a_feasible_plan"]
    for name, pin in expected["modules"].items():
        document["modules"][name] |= {"pin": pin} if pin else {}
    plan = livealloc.solve(document)["plan"]
    assert plan["ranges"]["reliability"] == pytest.approx(expected["reliability"], rel=1e-13)
    assert plan["ranges"]["uses"]["cost"] == pytest.approx(expected["uses"]["cost"], rel=1e-12)
    assert plan["uses"]["hours"] == 900


def test_rounding_does_not_break_a_limit_that_is_met_exactly():
    modules = {
        "a": {"reliability": 0.999, "uses": {"cost": 0.1}},
        "b": {"reliability": 0.999, "uses": {"cost": 0.2}},
    }
    document = {
        "modules": modules,
        "structure": {"parallel": ["a", "b"]},
        "budgets": {"cost": 0.3},
        "target": 0.999999,
    }
    allocation = livealloc.solve(document)
    assert allocation["status"] == "optimal"
    assert allocation["plan"]["uses"]["cost"] <= 0.3
    assert allocation["plan"]["reliability"] >= 0.999999


@pytest.mark.parametrize("services", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_any_repaired_population_scores_as_its_plans_do_one_by_one(seed, services):
    document = random_model(seed, 1 + seed % 8, tight=True, services=services)
    problem, rng = Problem(validate(document)), np.random.default_rng(seed)
    genome = problem.genome
    wild = rng.uniform(genome.lower - 3, genome.upper + 3, (6, genome.size))
    repair = Repair(problem, rng)
    members = problem.score(repair(wild))
    assert repair(members.genes) == pytest.approx(members.genes)
    weights = {"programs": problem.weights.programs, "modules": problem.weights.modules}
    for plan, feasible in zip(
        describe_plans(problem, members, with_modules=True), members.feasible, strict=True
    ):
        oracle.check_plan(document, plan, weights)
        broken = oracle.broken_limits(document, plan["modules"], weights)
        assert feasible == (not broken)
        # Repair keeps each cap, but for one that a module shares with its risks.
        capped = (limit.removesuffix(".share_cap") for limit in broken if limit.endswith("_cap"))
        assert all("risks" in document["modules"][name] for name in capped)


@pytest.mark.parametrize("seed", range(12))
def test_compiling_from_the_last_revision_equals_compiling_afresh(seed):
    rng, model = random.Random(seed), validate(random_model(seed, 8))
    problem = Problem(model)
    for kind in ("options", "testing", "known", "chosen"):
        module = random_module(rng, kind, intervals=True, most_replicas=6)
        module["uses"] |= {"power": 2} if kind == "known" else {}
        ops = [
            {"op": "set", "path": ["modules", "m3"], "value": module},
            {"op": "set", "path": ["budgets"], "value": {"cost": 90}},
        ]
        model = apply_change(model, ops).model
        problem, fresh = Problem(model, problem), Problem(validate(model.document))
        genes = Repair(fresh, np.random.default_rng(seed)).random(4)
        assert problem.resources == fresh.resources
        assert problem.score(genes).values == pytest.approx(fresh.score(genes).values, rel=1e-12)
