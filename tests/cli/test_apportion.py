import json
import math

import pytest

from livealloc.model import validate
from tests.cases import case
from tests.cli.in_process import livealloc

HANDBOOK = case("handbook")
RANGE = {"reliability": {"min": 0.5, "max": 0.9999}}
PAIR = {"mission": 100, "target": 0.9, "modules": {"a": RANGE, "b": RANGE}}


@pytest.fixture
def apportion(tmp_path):
    def run(model, method, *flags):
        (path := tmp_path / "model.json").write_text(json.dumps(model))
        return livealloc("apportion", path, "--method", method, *flags)

    return run


def rates(ran):
    return [module["failure_rate"] for module in ran.json["modules"].values()]


def test_equal_shares(apportion):
    ran = apportion(PAIR, "equal", "--json")
    share = {"reliability": 0.9**0.5, "failure_rate": -math.log(0.9) / 200}
    assert ran.json == {"modules": dict.fromkeys("ab", pytest.approx(share))}
    assert ran.err == ""


def test_arinc_as_in_the_handbook(apportion):
    book = HANDBOOK["arinc"]
    modules = {f"m{at}": {"reliability": {"rate": rate}} for at, rate in enumerate(book["rates"])}
    model = {"mission": book["mission"], "target": book["target"], "modules": modules}
    assert rates(apportion(model, "arinc", "--json")) == pytest.approx(
        book["allocated_rates"], 1e-6
    )


def test_feasibility_as_in_the_handbook(apportion):
    book = HANDBOOK["feasibility"]
    modules = {name: RANGE | {"apportion": {"ratings": r}} for name, r in book["ratings"].items()}
    model = {"mission": book["mission"], "target": book["target"], "modules": modules}
    found = [rate * 1e6 for rate in rates(apportion(model, "feasibility", "--json"))]
    assert found == pytest.approx(book["allocated_per_million_hours"], abs=5e-4)


def test_agree_as_in_the_handbook(apportion):
    book, keys = HANDBOOK["agree"], ("parts", "importance", "hours")
    modules = {f"m{at}": RANGE | {"apportion": {k: book[k][at] for k in keys}} for at in range(5)}
    ran = apportion({"target": book["target"], "modules": modules}, "agree", "--json")
    assert rates(ran) == pytest.approx(book["allocated_rates"], 1e-6)
    three_hours = math.exp(-3 * book["allocated_rates"][2])
    assert ran.json["modules"]["m2"]["reliability"] == pytest.approx(three_hours)


def test_arinc_reads_whole_modules_as_they_run_today(apportion):
    modules = {
        "a": {"reliability": 0.9, "replicas": {"max": 4}, "current": {"replicas": 2}},
        "b": RANGE | {"risks": {"wear": {"options": {"only": {"reliability": 0.8}}}}},
    }
    ran = apportion(PAIR | {"modules": modules}, "arinc", "--json")
    a, b = rates(ran)
    assert a / b == pytest.approx(math.log(0.99) / math.log(0.5 * 0.8))
    assert "does not say what runs today for b. " in ran.err


def test_a_split_is_priced_against_the_best(apportion):
    modules = {
        name: {"reliability": 0.9, "replicas": {"max": 4}, "uses": {"cost": cost}}
        for name, cost in (("a", 1), ("b", 10))
    }
    # Each share is 0.9925, which takes three. Three and two give 0.989 in all.
    model = {"mission": 100, "target": 0.985, "modules": modules}
    cost = apportion(model, "equal", "--json").json["cost"]
    assert (cost["split"], cost["best"], cost["unmet"]) == (33, 23, [])
    modules["b"]["replicas"] = 2
    cost = apportion(model, "equal", "--json").json["cost"]
    assert (cost["split"], cost["best"], cost["unmet"]) == (None, 23, ["b"])


@pytest.mark.parametrize(
    ("target", "heading", "figure"),
    [({"fit": 500}, "FIT", "250"), ({"mtbf": 4000}, "MTBF in hours", "8,000")],
)
def test_text_answers_in_the_unit_of_the_target(apportion, target, heading, figure):
    head, row, _ = apportion(PAIR | {"target": target}, "equal").out.splitlines()
    assert head.endswith(heading) and row.endswith(figure)


def stating(a, b):
    return {"modules": {"a": RANGE | {"apportion": a}, "b": RANGE | {"apportion": b}}}


@pytest.mark.parametrize(
    ("change", "method", "message"),
    [
        ({"target": None}, "equal", "no target to split"),
        ({"target": 1}, "equal", "below 1"),
        ({"mission": None}, "equal", "need a mission"),
        ({"structure": {"parallel": ["a", "b"]}}, "equal", "structure: is no series"),
        ({"programs": {name: {"modules": [name]} for name in "ab"}}, "equal", "one program"),
        ({"modules": {"a": {"reliability": 1}}}, "arinc", "every module is perfect"),
        ({"modules": {"a": {"reliability": 0}}}, "arinc", "modules.a: has next to no chance"),
        (stating({"parts": 1}, None), "agree", "{parts: 120} on b"),
        (stating({"parts": 1, "importance": 0}, None), "agree", "a.apportion.importance"),
        ({}, "feasibility", "on a"),
        (stating({"ratings": [1, 2]}, {"ratings": [3]}), "feasibility", "rate all alike"),
        (stating({"ratings": [1, 0]}, None), "feasibility", "ratings[1]"),
    ],
)
def test_what_cannot_be_split_is_refused(apportion, change, method, message):
    ran = apportion(PAIR | change, method)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err


def test_ranges_with_a_target_and_no_costs_point_here():
    (warning,) = validate(PAIR).warnings
    assert "livealloc apportion" in warning.message
    assert validate(PAIR | {"modules": {"a": RANGE | {"uses": {"cost": 1}}}}).warnings == ()
