"""fit, and report against a real service."""

import asyncio
import math

import pytest

from livealloc.client import Client
from livealloc.model import parse_document, validate
from tests.cases import CASES, case_path
from tests.cli.in_process import livealloc


def test_fit_prints_figures_that_paste_into_a_model(tmp_path):
    (tmp_path / "f.csv").write_text("hours,failures\n1,8\n1,4\n1,2\n1,1\n")
    found = livealloc("fit", tmp_path / "f.csv", "--json").json
    assert (found["faults"], found["rate"]) == pytest.approx((16, math.log(2)))
    pasted = parse_document(
        livealloc("fit", tmp_path / "f.csv").out.splitlines()[-1].encode(), "yaml"
    )
    assert validate({"modules": {"m": pasted}}).modules["m"].unit.spent == 4


def test_fit_exits_1_and_gives_no_figures_without_growth(tmp_path):
    (tmp_path / "f.csv").write_text("hours,failures\n1,1\n1,2\n1,3\n1,4\n1,5\n")
    ran = livealloc("fit", tmp_path / "f.csv", "--json")
    assert (ran.status, set(ran.json)) == (1, {"failures", "until", "message"})
    assert "no reliability growth" in ran.err


@pytest.fixture
def reports(tmp_path):
    tests = '<testcase name="a"><failure/></testcase><testcase name="b"/>'
    paths = [tmp_path / "first.xml", tmp_path / "second.xml"]
    for path in paths:
        path.write_text(f'<testsuite name="s" time="1800">{tests}</testsuite>')
    return paths


def live(system):
    async def get():
        async with Client() as client:
            return await client.get(system)

    return asyncio.run(get())


def test_a_test_that_keeps_failing_is_one_fault(system, reports):
    for _ in range(2):
        assert livealloc("report", system, "--module", "ledger", "--junit", *reports).status == 0
    model = live(system)["model"]
    assert model["budgets"]["hours"] == 1198
    kept = model["modules"]["ledger"]["observed"]
    assert {key: kept[key] for key in ("ids", "periods")} == {
        "ids": ["s::a"],
        "periods": [
            {"start": 0, "hours": 1, "failures": 1},
            {"start": 1, "hours": 1, "failures": 0},
        ],
    }


def test_tests_are_trials_for_other_modules_and_a_dry_run_changes_nothing(system, reports):
    ran = livealloc("report", system, "--module", "index", "--junit", *reports, "--dry-run")
    assert ran.json == [{"op": "observe", "name": "index", "trials": 4, "failures": 2}]
    assert live(system)["revision"] == 1


def test_counts_are_reported_once_under_a_key_and_shown_in_the_plan(system):
    counts = ("--module", "gateway", "--trials", 1000, "--failures", 2, "--key", "job-1")
    livealloc("report", system, *counts)
    allocation = livealloc("report", system, *counts, "--wait", "--json").json
    assert allocation["revision"] == 2
    assert allocation["plan"]["modules"]["gateway"]["observed"]["trials"] == 1000


def test_a_report_of_no_tests_is_no_data(system, tmp_path):
    (tmp_path / "none.xml").write_text('<testsuite time="5"/>')
    ran = livealloc("report", system, "--module", "ledger", "--junit", tmp_path / "none.xml")
    assert (ran.status, live(system)["revision"]) == (0, 1)


def test_a_misspelt_module_gets_a_suggestion(system, reports):
    ran = livealloc("report", system, "--module", "ledgr", "--junit", reports[0])
    assert (ran.status, "did you mean 'ledger'?" in ran.err) == (2, True)


def test_a_half_red_suite_stays_half_red_however_often_it_is_reported(system):
    livealloc("change", system, "--set", "modules.gateway.reliability=0.9")
    for _ in range(20):
        livealloc(
            "report", system, "--module", "gateway", "--junit", CASES / "reports/half-red.xml"
        )
    low, high = live(system)["model"]["modules"]["gateway"]["reliability"]
    assert 0.43 < low < 0.5 < high < 0.58


@pytest.fixture
def prod(system):
    assert livealloc("push", case_path("faults/prod"), "--system", system).status == 0
    return lambda *flags: livealloc("report", system, *flags)


SLOW_CHECKOUT = ("--module", "checkout", "--trials", 50_000_000, "--failures", 40_000)


def test_report_says_what_changed_and_whose_counts_it_took_them_for(prod):
    said = prod(*SLOW_CHECKOUT).out
    assert "one replica: 99.8% -> [99.9193%, 99.9207%]" in said
    assert "taken as one replica's" in said and "--scope module" in said
    said = prod(*SLOW_CHECKOUT, "--scope", "module").out
    assert "-> [99.9193%, 99.9207%]" in said and "whole module's (6 replicas)" in said
    assert "'unexplained'" in said and "the count starts again" in said


def test_a_forgotten_flag_does_not_undo_earlier_reports_unnoticed(prod):
    prod(*SLOW_CHECKOUT, "--scope", "module", "--window", "7d")
    ran = prod(*SLOW_CHECKOUT)
    assert ran.status == 2 and "add --scope module" in ran.err
    again = (*SLOW_CHECKOUT, "--scope", "module", "--key", "k")
    assert "with no --window" in prod(*again).err
    assert "nothing is counted again" in prod(*again).err


def test_report_points_to_a_window_when_old_counts_outweigh_new_ones(prod):
    prod("--module", "psp", "--trials", 10**9, "--failures", 10_000)
    bad_day = ("--module", "psp", "--trials", 100_000, "--failures", 10_000)
    assert "give --window" in prod(*bad_day).out
    ran = prod(*bad_day, "--window", "1d", "--json")
    assert (ran.json["revision"], "-> [89.84%, 90.16%]" in ran.err) == (5, True)


def test_a_window_takes_a_reports_failures_as_a_count(prod):
    ran = prod("--module", "psp", "--junit", CASES / "reports/run.trx", "--window", 24, "--dry-run")
    assert ran.json == [{"op": "observe", "name": "psp", "trials": 2, "failures": 1, "window": 24}]


def test_a_programs_counts_reach_the_allocation_and_the_history(prod, system):
    ran = prod("--program", "browse", "--trials", 1000, "--failures", 5, "--wait", "--json")
    assert ran.json["measured"]["browse"]["reliability"] == 0.995
    assert "observe program browse" in livealloc("history", system).out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--module", "psp", "--window", "a week"), "--window"),
        (("--module", "psp", "--window", "nan"), "--window"),
        (("--module", "psp", "--scope", "all"), "--scope"),
        (("--program", "browse", "--scope", "module"), "leave this out"),
        ((), "one of --module and --program"),
    ],
)
def test_a_report_that_makes_no_sense_is_refused(prod, flags, words):
    ran = prod("--trials", 5, "--failures", 1, *flags)
    assert (ran.status, words in ran.err) == (2, True)


def test_skipped_tests_are_not_called_no_tests(prod, tmp_path):
    (tmp_path / "r.xml").write_text('<testsuite tests="3" skipped="3"/>')
    assert "Every test was skipped" in prod("--module", "psp", "--junit", tmp_path / "r.xml").err


def test_a_report_that_contradicts_the_curve_says_so(system):
    ran = livealloc("report", system, "--module", "ledger", "--hours", 40, "--failures", 90)
    assert ran.status == 0 and "the evidence contradicts the curve" in ran.err
