"""`livealloc explain`, on files and against a real service."""

import json

import pytest

from livealloc.examples import example_path
from tests.cases import case_path
from tests.cli.in_process import livealloc


def counted(works, cost, **more):
    return {"reliability": works, "replicas": {"min": 1, "max": 5}, "uses": {"cost": cost}, **more}


@pytest.fixture
def written(tmp_path):
    def write(document):
        path = tmp_path / "shop.json"
        path.write_text(json.dumps(document))
        return path

    return write


def flowing(ran):
    return " ".join(ran.out.split())


def test_a_plan_is_told_with_its_holds_steps_and_gains(written):
    today = {"current": {"replicas": 1}}
    modules = {"web": counted(0.9, 1, **today), "db": counted(0.99, 5, **today)}
    ran = livealloc("explain", written({"budgets": {"cost": 14}, "modules": modules}))
    assert ran.status == 0
    for told in (
        "shop: optimal Planned reliability 99.98%;",
        "web 4 x 90% 50% 1 the budget cost",
        "db 3 x 99% cost +5 49%",
        "Today's deployment reaches 89.1%",
        "The plan avoids 99.8% of those failures",
        "The difference in use is cost +8.",
        "Giving every module the same amount reaches 99%,",
    ):
        assert told in flowing(ran)


def test_an_infeasible_model_is_told_its_remedy_and_exits_1(written):
    modules = {"a": {"reliability": 0.99}, "b": {"reliability": 0.99}}
    document = {"target": 0.999, "objectives": ["reliability"], "modules": modules}
    ran = livealloc("explain", written(document))
    assert ran.status == 1
    assert "target from 99.9% to 98.01%" in ran.out
    assert "it is capped at 98.01% by the fixed modules a and b." in flowing(ran)


def test_the_most_disputed_weights_come_first():
    told = flowing(livealloc("explain", case_path("checkout"), "--seconds", 0.05))
    assert "They differ most on search: engineering says 50%, product 22.2%." in told
    assert told.index("program pay,") < told.index("function buy,") < told.index("program search,")


def test_a_large_model_is_cut_to_a_few_screens_unless_all_is_asked_for():
    short, whole = (livealloc("explain", case_path("estate-100"), *f).out for f in ([], ["--all"]))
    assert "88 more modules (see --all)" in short
    assert len(short.splitlines()) < 120
    assert "see --all" not in whole
    assert all(f"\nm{number} " in whole for number in range(1, 101))


def test_json_has_every_part():
    report = livealloc("explain", example_path("smallest"), "--json").json
    assert list(report) == ["allocation", "even_split", "today", "fusion", "cut_sets"]
    assert report["even_split"]["reliability"] < report["allocation"]["plan"]["reliability"]


def test_a_missing_file_is_not_taken_for_a_system(tmp_path):
    ran = livealloc("explain", tmp_path / "absent.yaml")
    assert ran.status == 2
    assert "absent.yaml" in ran.err


def test_a_live_system_is_told_with_its_moves(server, monkeypatch, written):
    modules = {"web": counted(0.9, 1), "db": counted(0.99, 5)}
    path = written({"budgets": {"cost": 14}, "modules": modules})
    monkeypatch.setenv("LIVEALLOC_URL", server.url)
    livealloc("push", path, "--system", "a.json", "--wait")
    livealloc("change", "a.json", "--set", "budgets.cost=15")
    ran = livealloc("explain", "a.json", "--live")
    assert livealloc("explain", "nobody").status != 0
    assert ran.out.startswith("a.json, revision 2: optimal")
    assert "Since revision 1 1 module moved: web." in flowing(ran)


def test_under_a_programs_ceiling_the_budget_still_holds_back_the_others(written):
    modules = {"web": counted(0.99, 1, common_cause=0.5), "admin": counted(0.9, 5)}
    programs = {"shop": {"modules": ["web"], "target": 0.9999}, "office": {"modules": ["admin"]}}
    ran = livealloc(
        "explain", written({"budgets": {"cost": 8}, "modules": modules, "programs": programs})
    )
    [row] = [line for line in ran.out.splitlines() if line.startswith("admin") and "budget" in line]
    assert "shop is capped" in flowing(ran) and row.endswith("the budget cost")
