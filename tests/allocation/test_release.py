"""What a plan of testing says of release."""

import math

import numpy as np
import pytest

import livealloc
from benchmarks.evidence import testing as simulated
from benchmarks.evidence.curves import CURVES
from tests.cases import case, case_path
from tests.cli.in_process import livealloc as run


def test_a_target_with_hours_and_no_budget_asks_for_the_fewest():
    allocation = livealloc.solve(case("logs/when"))
    assert allocation["objectives"] == ["hours"]
    assert allocation["plan"]["uses"]["hours"] == pytest.approx(4793, abs=0.5)


def test_each_module_has_its_faults_left_and_its_reliability_today():
    document = case("logs/release")
    document["modules"]["billing"]["testing"]["mission"] = 8
    allocation = livealloc.solve(document)
    billing = allocation["plan"]["modules"]["billing"]
    outlook, left = billing["testing"], 128.296 * math.exp(-0.00192949 * 400)
    assert outlook["mission"] == 8 and "mission" not in allocation["release"]
    assert outlook["faults_left"] == pytest.approx(left)
    assert outlook["faults_left_planned"] == pytest.approx(
        left * math.exp(-0.00192949 * billing["hours"])
    )
    assert outlook["reliability_today"] == pytest.approx(math.exp(-8 * 0.00192949 * left))
    for name, (low, high) in outlook["intervals"].items():
        assert low < (billing | outlook)[name] < high


def test_one_modules_interval_is_the_plans_and_untested_figures_have_none():
    tested = {"testing": {"faults": 90, "rate": 0.005, "spent": 400, "max_hours": 100}}
    allocation = livealloc.solve({"modules": {"a": tested, "b": {"reliability": 0.5}}})
    own = allocation["plan"]["modules"]["a"]["testing"]["intervals"]["unit_reliability"]
    assert allocation["release"]["interval"] == pytest.approx([end / 2 for end in own])
    fresh = {"testing": {"curve": "musa-okumoto", "faults": 9, "rate": 0.01, "max_hours": 100}}
    allocation = livealloc.solve({"modules": {"a": tested, "b": fresh}})
    assert allocation["release"] == {"mission": 1}
    assert set(allocation["plan"]["modules"]["b"]["testing"]) == {"mission", "reliability_today"}


@pytest.mark.parametrize("curve", CURVES)
def test_90_percent_intervals_hold_the_truth_about_90_percent_of_the_time(curve):
    # Three standard errors of 120 draws are 0.08.
    shares = simulated.module_coverage(np.random.default_rng(0), curve, 120, 120)
    assert len(shares) >= 2 and shares == pytest.approx(dict.fromkeys(shares, 0.9), abs=0.08)


def test_the_whole_plans_interval_holds_the_truth_about_as_often():
    assert 0.78 < simulated.plan_coverage(np.random.default_rng(0), "goel-okumoto", 120, 50) < 1


@pytest.mark.parametrize("command", ["solve", "explain"])
def test_a_plan_of_testing_speaks_of_its_mission_and_not_of_minutes(command):
    out = run(command, case_path("logs/release")).out
    assert "the chance of 1 hour without failure" in out and "minutes" not in out


def test_the_table_has_a_row_for_each_testing_module():
    out = run("solve", case_path("logs/when")).out
    row = next(line for line in out.partition("faults left")[2].splitlines() if "billing" in line)
    assert row.split()[:4] == ["billing", "1", "hour", "59"] and "89.19%   98.54%" in row
