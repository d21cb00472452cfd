"""A final plan's ceiling, assumptions, labels and today, held to brute force and to hand sums."""

import copy
import math

import numpy as np
import pytest

from livealloc import solve
from livealloc.allocation.plans import describe_plans
from livealloc.display.tables import label_table
from livealloc.explain.measured import totals_compiled, totals_in_place
from livealloc.importers.drafting.assumed import assumed_in_module
from livealloc.model import apply_change, read_model, validate
from livealloc.problem.problem import Problem
from livealloc.problem.repair import Repair
from livealloc.solver import Solver
from tests.cases import CASES
from tests.support import oracle
from tests.support.random_models import WHOLE_KINDS, random_model

ASSUMED = CASES / "faults/assumed-ceiling.yaml"
WEB = {"reliability": 0.99, "replicas": {"min": 1, "max": 9}, "uses": {"cost": 1}}
REPAIRED = {"reliability": {"mtbf": 99, "mttr": 1}}


@pytest.mark.parametrize(
    ("web", "top", "cause", "lacks"),
    [
        ({"common_cause": 0.1}, {}, {"kind": "common_cause", "name": "web"}, 1e-3),
        (REPAIRED | {"failover": "6m"}, {}, {"kind": "failover", "name": "web"}, 1e-3),
        (
            {"reliability": {"mttf": 10}, "standby": {"switch": 0.9}},
            {"mission": 1},
            {"kind": "switch", "name": "web"},
            0.1 * -math.expm1(-0.1),
        ),
        ({"risks": {"ops": {"reliability": 0.999}}}, {}, {"kind": "risk", "risk": "ops"}, 1e-3),
        ({"zones": "all"}, {"zones": {"a": 0.999}}, {"kind": "zone", "name": "a"}, 1e-3),
        ({"replicas": 1, "common_cause": 0.5}, {}, {"kind": "fixed", "name": "web"}, 1e-2),
        ({"replicas": {"max": 2}}, {}, {"kind": "maximum", "name": "web"}, 1e-4),
    ],
)
def test_each_kind_of_ceiling_is_named(web, top, cause, lacks):
    ceiling = solve({"target": 0.99999, "modules": {"web": WEB | web}, **top})["ceiling"]
    assert (ceiling["unreliability"], ceiling["target"]) == (pytest.approx(lacks), 0.99999)
    assert ceiling["kinds"] == {cause["kind"]: pytest.approx(1)}
    assert cause.items() <= ceiling["causes"][0].items()


@pytest.mark.parametrize("top", [{"target": 0.999999}, {}])
def test_there_is_no_ceiling_where_a_budget_would_help(top):
    assert "ceiling" not in solve({"budgets": {"cost": 2}, "modules": {"web": WEB}, **top})


def test_more_hours_are_a_budget_that_helps():
    modules = {"a": {"testing": {"faults": 30, "rate": 0.01}}}
    allocation = solve({"target": 0.99, "budgets": {"hours": 10}, "modules": modules})
    assert allocation["status"] == "infeasible" and "ceiling" not in allocation


def test_a_budget_that_buys_nothing_is_told_what_would_do():
    allocation = solve({"budgets": {"cost": 9}, "modules": {"web": WEB | {"common_cause": 0.1}}})
    # Beside the common 1e-3, two replicas fail 8e-5 of the time and three 7e-7.
    assert allocation["ceiling"]["enough"] == {"cost": 3}


@pytest.mark.parametrize("seed", range(12))
def test_a_nearest_miss_is_within_a_hair_of_the_best_and_no_plan_passes_the_ceiling(seed):
    document = random_model(seed, size=3, kinds=WHOLE_KINDS, services=seed % 2 == 0)
    for key in ("budgets", "share_cap", "target", "software", "functions"):
        document.pop(key, None)
    for program in document.get("programs", {}).values():
        program.pop("target", None)
    best = solve(document | {"objectives": ["reliability"]})["plan"]
    if best["unreliability"] > 1e-12:
        document |= {"target": 1 - best["unreliability"] / 2, "objectives": ["cost"]}
        miss = solve(document)
        oracle.check_allocation(document, miss)
        assert miss["plan"]["unreliability"] <= best["unreliability"] * 1.00101
        if "ceiling" in miss:
            assert miss["ceiling"]["unreliability"] <= best["unreliability"] * (1 + 1e-9)


@pytest.mark.parametrize("top", [{"target": 0.999}, {"budgets": {"cost": 50}}])
def test_an_overload_spends_nothing_on_the_modules_in_series_with_it(top):
    loaded = WEB | {"need": {"load": 12, "capacity": 1}}
    sized = {"options": {"s": {"reliability": 0.9, "uses": {"cost": 1}}}, "replicas": {"max": 4}}
    plan = solve({"modules": {"web": loaded, "db": WEB, "queue": sized}, **top})["plan"]
    assert [plan["modules"][name]["replicas"] for name in ("db", "queue")] == [1, 1]


def test_an_overload_keeps_what_another_program_s_target_needs():
    modules = {"web": WEB | {"need": {"load": 12, "capacity": 1}}, "db": WEB}
    programs = {name: {"modules": [name], "target": 0.9995} for name in modules}
    allocation = solve({"objectives": ["cost"], "modules": modules, "programs": programs})
    assert allocation["plan"]["modules"]["db"]["replicas"] == 2


def test_the_assumed_common_cause_sets_the_ceiling_of_an_import():
    allocation = solve(ASSUMED)
    ceiling, plan = allocation["ceiling"], allocation["plan"]
    assert round(ceiling["reliability"], 4) == round(plan["reliability"], 4) == 0.9968
    assert list(ceiling["kinds"]) == ["common_cause"] and ceiling["causes"][0]["assumed"]
    assert plan["uses"]["cost"] < 10_000 and allocation["assumed"]["rests"]


def _guessed():
    marks = {"reliability": 0.99, "common_cause": 0.05}
    web = WEB | marks | {"assumed": marks, "zones": "all"}
    db = {"reliability": 0.9998, "assumed": {"reliability": 0.9998}, "zones": ["a"]}
    zones = {"a": 0.9997, "b": 0.999}
    programs = {"buy": {"modules": ["web", "db"], "target": 0.9988}, "see": {"modules": ["web"]}}
    top = {"objectives": ["cost"], "zones": zones, "assumed": {"zones": zones}}
    return top | {"programs": programs, "modules": {"web": web, "db": db}}


def test_what_is_worth_measuring_is_what_brute_force_finds_when_it_is_twice_as_bad():
    document = _guessed()
    allocation = solve(document)

    def lacks(changed):
        return oracle.score(changed, allocation["plan"]["modules"], allocation["weights"])[2]["buy"]

    def rise(figure, name):
        worse = copy.deepcopy(document)
        holder, key = (
            (worse["zones"], name) if figure == "zone" else (worse["modules"][name], figure)
        )
        doubled = {"zone": 2 * holder[key] - 1, "common_cause": 2 * holder[key]}
        holder[key] = doubled.get(figure, holder[key] ** 2)
        return lacks(worse) / lacks(document) - 1

    figures = [("zone", "a"), ("zone", "b"), ("common_cause", "web")]
    rises = {
        each: rise(*each) for each in [*figures, ("reliability", "web"), ("reliability", "db")]
    }
    worth = allocation["assumed"]["worth_measuring"]
    found = {(one["figure"], one["name"]): one["rise"] for one in worth}
    assert found == pytest.approx({k: v for k, v in rises.items() if v >= 0.005}, rel=1e-6)
    assert list(found) == sorted(found, key=found.get, reverse=True)
    for one in worth:
        assert bool(one["breaks"]) == (lacks(document) * (1 + one["rise"]) > 0.0012)


def test_an_answer_does_not_rest_on_a_guess_that_hardly_counts():
    guess = {"reliability": 0.99999, "assumed": {"reliability": 0.99999}}
    assumed = solve({"modules": {"a": {"reliability": 0.9}, "b": guess}})["assumed"]
    assert (assumed["counts"], assumed["rests"]) == ({"reliability": 1}, False)


@pytest.mark.parametrize(
    ("op", "left"),
    [
        ({"op": "set", "path": ["modules", "web", "reliability"], "value": 0.98}, ["common_cause"]),
        ({"op": "observe", "name": "web", "trials": 1000, "failures": 10}, ["common_cause"]),
        ({"op": "set", "path": ["modules", "web", "common_cause"], "value": 0.1}, ["reliability"]),
        ({"op": "set", "path": ["modules", "web", "assumed"], "value": {}}, []),
    ],
)
def test_a_mark_lapses_once_a_real_figure_is_given(op, left):
    changed = apply_change(validate(_guessed()), [op]).model
    assert assumed_in_module(changed.document["modules"]["web"]) == left


def test_labels_and_today_are_totalled():
    document = read_model(CASES / "faults/prod.yaml").document
    allocation = solve(document)
    planned, written = allocation["plan"]["modules"], document["modules"]
    for team, total in allocation["by_label"]["team"].items():
        own = [planned[name] for name in written if written[name]["labels"]["team"] == team]
        assert total["uses"]["cost"] == sum(module["uses"].get("cost", 0) for module in own)
        assert total["share"] == pytest.approx(sum(module["share"] for module in own))
    running = {name: planned[name] | module.get("current", {}) for name, module in written.items()}
    _, uses, programs, by_module = oracle.score(document, running, allocation["weights"])
    header, rows = label_table(allocation, "team")
    for team, total in allocation["by_label"]["team"].items():
        own = [by_module[name] for name in written if written[name]["labels"]["team"] == team]
        cost = sum(used.get("cost", 0) for used in own)
        assert total["uses_today"]["cost"] == cost
        assert (
            next(row for row in rows if row[0] == team)[header.index("cost today")] == f"{cost:,}"
        )
    today = allocation["today"]
    assert today["programs"] == pytest.approx({name: 1 - q for name, q in programs.items()})
    assert (today["uses"], today["breaks"]) == (uses, ["checkout.target"])


def test_none_of_it_is_on_the_way_to_an_early_plan():
    solver = Solver()
    solver.load(read_model(ASSUMED), 1)
    assert not {"today", "ceiling", "assumed", "by_label"} & solver.allocation(False, 0.0).keys()


@pytest.mark.parametrize("seed", range(30))
def test_today_is_the_same_scored_in_place_as_compiled_anew(seed):
    document = random_model(seed, size=4, services=seed % 2 == 0)
    problem, rng = Problem(validate(document)), np.random.default_rng(seed)
    plans = problem.score(Repair(problem, rng).random(2))
    for name, chosen in describe_plans(problem, plans, with_modules=True)[1]["modules"].items():
        if rng.random() < 0.7:
            key = "options" if "options" in chosen else "replicas"
            document["modules"][name]["current"] = {key: chosen[key]}
    problem = Problem(validate(document))
    quick, slow = (each(problem, plans[:1]) for each in (totals_in_place, totals_compiled))
    if quick is None:
        assert len(problem.modules.overloaded)
    else:
        assert quick.pop("breaks") == slow.pop("breaks")
        assert quick == {key: pytest.approx(each, rel=1e-6) for key, each in slow.items()}
