"""Counts of a whole module, of a window of time, and of a program."""

import random

import numpy as np
import pytest

import livealloc
from livealloc.model import apply_change, validate
from livealloc.model.observing.today import Today
from tests.cases import case
from tests.model import problems

ZONES = {"a": 0.9995, "b": [0.99, 0.999], "c": 0.999}
WEB = {"reliability": 0.99, "need": 2, "replicas": {"max": 6}, "current": {"replicas": 3}}
# Two of three replicas of 0.99.
PREDICTED = 0.999702


def single(module=WEB, **more):
    return validate({"zones": ZONES, "modules": {"m": module | more}})


def observed(model, trials, failures, **more):
    op = {"op": "observe", "name": "m", "scope": "module", "trials": trials, "failures": failures}
    return apply_change(model, [op | more]).model


def edited(model, **module):
    return apply_change(model, [{"op": "patch", "patch": {"modules": {"m": module}}}]).model


def written(model):
    return model.document["modules"]["m"]


def today(model):
    return Today(model.modules["m"], model.zones).whole


def random_module(seed):
    """It has no choices left, so a plan of it is what runs today."""
    pick = random.Random(seed)
    count = pick.randint(2, 7)
    need = pick.choice([1, 2, "majority", {"load": 3, "capacity": 2}])
    module = {"replicas": count, "need": need, "zones": pick.choice([None, "all", ["a", "c"]])}
    kinds = {
        "x": {"reliability": 0.9},
        "y": {"reliability": [0.95, 0.99]},
        "z": {"reliability": 0.8},
    }
    mix = {"x": 1, "y": count - 2, "z": 1} if count > 2 else {"x": 1, "y": 1}
    module |= pick.choice(
        [
            {"reliability": 0.95, "common_cause": pick.choice([0, 0.05])},
            {"reliability": [0.9, 0.99]},
            {"reliability": {"mtbf": "2d", "mttr": "1h"}, "failover": "3m", "common_cause": 0.01},
            {"options": kinds, "mix": False, "pin": {"options": {"y": count}}},
            {"options": kinds, "pin": {"options": mix}, "zones": None},
        ]
    )
    deploys = {"options": {"fast": {"reliability": 0.999}, "slow": {"reliability": 0.9999}}}
    risks = {
        "deploys": deploys | {"pin": {"options": {"slow": 1}}},
        "bugs": {"reliability": 0.9998},
    }
    return module | {"risks": pick.choice([None, risks])}


def solved(model):
    plan = livealloc.solve(model.document)["plan"]
    return plan.get("ranges", {}).get("unreliability") or [plan["unreliability"]] * 2


@pytest.mark.parametrize("seed", range(40))
def test_the_solver_scores_a_module_as_predicted_and_then_as_measured(seed):
    model = single(random_module(seed))
    best, worst = today(model).unreliability
    assert (best, worst) == pytest.approx(solved(model), rel=1e-6)
    floor = Today(model.modules["m"], model.zones).other_causes(1)
    for rate in (min(0.9, 3 * worst), (floor + worst) / 2):
        after = observed(model, 10**14, round(rate * 10**14))
        assert solved(after)[1] == pytest.approx(rate, rel=0.011)


@pytest.mark.parametrize("seed", range(12))
def test_more_failures_never_raise_a_reliability(seed):
    model, trials = single(random_module(seed)), 10 ** (2 + seed % 6)
    counts = sorted({0, *np.geomspace(1, trials, 40).astype(int).tolist()})
    for scope in ("replica", "module"):
        after = [observed(model, trials, failures, scope=scope) for failures in counts]
        seen = np.array([written(one)["observed"]["reliability"] for one in after])
        assert (np.diff(seen, axis=0) <= 0).all()
        # Each figure is kept to four digits, and several replicas multiply that rounding.
        fails = np.array([today(one).unreliability.high for one in after])
        assert (fails[1:] >= fails[:-1] * 0.997).all()


@pytest.mark.parametrize(
    ("scope", "rate", "trials"),
    [
        ("replica", 0.01, 5_000),
        ("replica", 0.1, 1_000),
        ("replica", 0.001, 50_000),
        ("module", 0.0003, 100_000),
        ("module", 0.01, 5_000),
        ("module", 0.00002, 10**7),
    ],
)
def test_intervals_cover_a_known_rate_nine_times_in_ten(scope, rate, trials):
    model = single()
    counts = np.random.default_rng(7).binomial(trials, rate, 600).tolist()
    ends = {n: observed(model, trials, n, scope=scope).modules["m"].observed for n in set(counts)}
    covered = [ends[n].reliability.low <= 1 - rate <= ends[n].reliability.high for n in counts]
    assert 0.86 < np.mean(covered) < 0.94


def test_a_measured_failure_rate_is_not_planned_away():
    op = {"op": "observe", "name": "checkout", "trials": 50_000_000, "failures": 40_000}
    model = apply_change(validate(case("faults/prod")), [op | {"scope": "module"}]).model
    allocation = livealloc.solve(model.document, seconds=0.2)
    checkout = allocation["plan"]["modules"]["checkout"]
    assert (allocation["status"], checkout["observed"]["scope"]) == ("infeasible", "module")
    assert checkout["reliability"] == pytest.approx(0.9992, abs=3e-5)


def test_what_falls_short_of_the_prediction_is_a_risk():
    module = written(observed(single(), 10**6, 2_000))
    wanted = [end / PREDICTED for end in module["observed"]["reliability"]]
    assert module["risks"]["unexplained"]["reliability"] == pytest.approx(wanted, abs=1e-6)
    assert module["reliability"] == 0.99


@pytest.mark.parametrize("failures", [2, 30, 500])
def test_reports_add_up_and_do_not_compound(failures):
    model = single()
    for _ in range(5):
        model = observed(model, 100_000, failures)
    assert model.document == observed(single(), 500_000, 5 * failures).document


@pytest.mark.parametrize(("trials", "failures"), [(10, 0), (10_000, 3), (10**7, 2_980)])
def test_counts_that_agree_with_the_prediction_change_no_figure(trials, failures):
    module = dict(written(observed(single(), trials, failures)))
    assert (module.pop("observed")["trials"], module) == (trials, WEB)


def test_a_better_measurement_takes_the_risk_away_and_leaves_the_others():
    risks = {"deploys": {"reliability": 0.99999}}
    model = observed(observed(single(risks=risks), 1000, 50), 10**7, 1000)
    assert written(model)["risks"] == risks
    assert model.modules["m"].unit.reliability.low > 0.99


def test_replicas_are_not_made_perfect_to_make_up_for_a_risk():
    model = observed(single(risks={"deploys": {"reliability": 0.99}}), 10**8, 10**4)
    assert 0.999 < model.modules["m"].unit.reliability.low < 0.9999


@pytest.mark.parametrize("scope", ["replica", "module"])
def test_a_window_replaces_the_counts_and_all_that_they_did(scope):
    long = observed(single(), 10**9, 20_000, scope=scope)
    day = {"trials": 100_000, "failures": 10_000, "scope": scope, "window": "1d"}
    after = observed(long, **day)
    assert after.document == observed(single(), **day).document
    assert after.modules["m"].observed.reliability == pytest.approx((0.9, 0.9), abs=0.002)
    assert observed(after, 0, 0, scope=scope, window="1d").document == after.document


@pytest.mark.parametrize("failures", [1, 5_000])
@pytest.mark.parametrize("scopes", [("replica", "module"), ("module", "replica")])
def test_a_change_of_scope_starts_again(scopes, failures):
    first = observed(single(), 10**6, failures, scope=scopes[0])
    second = {"trials": 1000, "failures": 9, "scope": scopes[1]}
    assert observed(first, **second).document == observed(single(), **second).document


def test_new_replicas_start_the_count_again_but_keep_what_was_learnt():
    model = edited(observed(single(), 10**7, 20_000), current={"replicas": 5})
    for total in (100, 200):
        model = observed(model, 100, 0)
        assert written(model)["observed"]["trials"] == total
        assert today(model).reliability.low == pytest.approx(0.9983, abs=1e-4)
    assert "risks" not in written(observed(model, 10**8, 0))


def test_a_risk_that_is_added_explains_part_of_what_was_measured():
    model = edited(observed(single(), 10**7, 20_000), risks={"deploys": {"reliability": 0.999}})
    unexplained = written(observed(model, 500, 1))["risks"]["unexplained"]["reliability"]
    assert unexplained == pytest.approx([0.998 / 0.999 / PREDICTED] * 2, abs=3e-5)


def test_a_risk_left_by_forgotten_evidence_is_no_part_of_the_prediction():
    first = observed(single(), 10**7, 20_000)
    assert observed(edited(first, observed=None), 10**7, 20_000).document == first.document


@pytest.mark.parametrize("path", [["zones", "a"], ["modules", "m", "reliability"]])
def test_an_edit_earlier_in_the_same_change_bears_on_the_prediction(path):
    model, edit = single(zones="all"), {"op": "set", "path": path, "value": 0.9}
    op = {"op": "observe", "name": "m", "scope": "module", "trials": 10**6, "failures": 10**5}
    apart = apply_change(apply_change(model, [edit]).model, [op]).model
    assert apply_change(model, [edit, op]).model.document == apart.document


def test_a_newly_stated_figure_is_the_new_prior():
    model = edited(observed(single(), 10**7, 20_000), reliability=0.999)
    assert observed(model, 9, 0).document == observed(single(reliability=0.999), 9, 0).document


@pytest.mark.parametrize(("scope", "failures"), [("replica", 10**6), ("module", 100)])
def test_with_failover_mtbf_moves_and_mttr_stays(scope, failures):
    stated = {"mtbf": "30d", "mttr": "1h"}
    model = single(reliability=stated, failover="30s")
    for _ in range(2):
        model = observed(model, 10**8, failures, scope=scope)
    module = written(model)
    assert (module["reliability"]["mttr"], module["observed"]["prior"]) == ("1h", stated)
    found = model.modules["m"].unit if scope == "replica" else today(model)
    assert found.unreliability == pytest.approx([failures / 10**8] * 2, rel=0.13)


def test_today_is_by_current_then_by_pin_and_a_range_is_never_scaled():
    pinned = single(current=None, pin={"replicas": 4})
    assert written(observed(pinned, 9, 0))["observed"]["setting"] == "4 replicas"
    chosen = {"min": 0.9, "max": 0.999}
    model = single(reliability=chosen, pin={"replicas": 4, "unit_reliability": 0.99})
    assert today(model).reliability.low == pytest.approx(PREDICTED)
    assert written(observed(model, 10**9, 0))["reliability"] == chosen


OPEN_RISK = {"deploys": {"reliability": {"min": 0.9, "max": 0.99}}}
TESTED = {"reliability": None, "testing": {"faults": 9, "rate": 0.1}}


@pytest.mark.parametrize(
    ("module", "op", "words"),
    [
        ({"current": None}, {}, "give it current: {replicas"),
        ({"risks": OPEN_RISK}, {}, "its risk 'deploys' current: {unit_reliability"),
        ({}, {"window": "1d", "failures": ["a"]}, "not their ids"),
        ({}, {"window": "soon"}, "no duration"),
        ({}, {"window": 0}, "above 0"),
        ({}, {"scope": "modules"}, "did you mean 'module'"),
        ({}, {"name": None}, "one of 'name'"),
        ({}, {"program": "p"}, "one of 'name'"),
        ({}, {"name": None, "program": "p"}, "no program 'p'"),
        (TESTED, {"trials": None, "hours": 1}, "only for 'trials'"),
        (TESTED, {"trials": None, "hours": 1, "scope": None, "window": 1}, "only for 'trials'"),
    ],
)
def test_what_cannot_be_meant_is_refused(module, op, words):
    (message,) = problems(observed, single(**module), **{"trials": 9, "failures": 1} | op).values()
    assert words in message


def test_a_program_is_measured_beside_the_prediction_for_today():
    programs = {"buy": {"modules": ["m"]}, "idle": {"modules": ["m"]}}
    model = validate({"modules": {"m": WEB}, "programs": programs})
    assert "measured" not in livealloc.solve(model.document)
    op = {"op": "observe", "program": "buy", "trials": 1000, "failures": 10}
    model = apply_change(model, [op | {"failures": 900}, op | {"window": "7d"}, op]).model
    allocation = livealloc.solve(model.document)
    assert (model.document["modules"]["m"], allocation["plan"]["modules"]["m"]["replicas"]) == (
        WEB,
        6,
    )
    interval = pytest.approx([0.9855, 0.99336], abs=1e-4)
    assert allocation["measured"] == {
        "buy": {"reliability": 0.99, "interval": interval, "predicted": pytest.approx(PREDICTED)}
    }
