"""`observe` on testing modules."""

import csv
import json
import math
import random

import numpy as np
import pytest

import livealloc
from benchmarks.evidence import testing as simulated
from benchmarks.evidence.curves import CURVES, Truth, drawn
from livealloc.estimation.failure_record import Period, Record
from livealloc.estimation.likelihood import log_likelihood
from livealloc.evidence.growth.fit import fit
from livealloc.kinds.growth import GROWTH_CURVES
from livealloc.model import apply_change, parse_document, validate
from livealloc.model.validation.observed import MOST_PERIODS
from tests.cases import CASES, case, outside
from tests.model import problems
from tests.model.test_observe import observed, single

REPORTS = [8, 2, 6, 5, 1, 2, 1, 6, 7, 3, 6, 1, 0]


def after_periods(counts, hours=1, **testing):
    model = single(testing={"faults": 60, "rate": 0.006} | testing)
    for count in counts:
        model = observed(model, "m", hours=hours, failures=count)
    return model


def test_halving_counts_give_16_faults_and_a_rate_of_ln_2():
    unit = after_periods([8, 4, 2, 1]).modules["m"].unit
    assert (unit.growth.faults, unit.spent) == (16, 4)
    assert unit.growth.rate == pytest.approx(math.log(2), rel=1e-9)


def test_a_gap_in_the_record_is_not_taken_for_a_quiet_period():
    model = after_periods([32, 16])
    skip = {"op": "set", "path": ["modules", "m", "testing", "spent"], "value": 4}
    model = observed(apply_change(model, [skip]).model, "m", hours=1, failures=2)
    assert model.modules["m"].unit.growth.faults == 64


def test_a_long_record_is_joined_and_loses_no_failure():
    counts = [round(1000 * 0.98**period) for period in range(MOST_PERIODS + 40)]
    model = after_periods(counts)
    periods = model.document["modules"]["m"]["observed"]["periods"]
    assert len(periods) == MOST_PERIODS
    assert sum(period["failures"] for period in periods) == sum(counts)
    assert model.modules["m"].unit.growth.rate == pytest.approx(-math.log(0.98), rel=1e-3)


def test_hours_come_out_of_the_budgets_that_cover_the_module():
    document = case("checkout")
    document["software"]["back-office"]["budgets"]["hours"] = 30
    document["software"]["kiosk"] = {"budgets": {"hours": 9}, "functions": ["browse"]}
    model = observed(validate(document), "ledger", hours=100, failures=3)
    assert model.budgets["hours"] == 1100
    assert [one.budgets.get("hours") for one in model.software.values()] == [None, 0, 9]


def test_an_id_counts_once_ever():
    model = after_periods([["a", "b", "a"], ["b", "c"], ["a"]])
    kept = model.document["modules"]["m"]["observed"]
    assert [period["failures"] for period in kept["periods"]] == [2, 1, 0]


def release(name, counts):
    model = validate(parse_document((CASES / "logs/release.yaml").read_bytes(), "yaml"))
    for count in counts:
        model = observed(model, name, hours=40, failures=count)
    return model


def whole_fit(counts, curve="goel-okumoto", hours=40):
    log = [Period(at * hours, hours, count) for at, count in enumerate(counts)]
    return fit(Record.of(log), GROWTH_CURVES[curve])


def hours_for(model, name):
    return livealloc.solve(model.document)["plan"]["modules"][name]["hours"]


def changed(model, *path, value):
    return apply_change(
        model, [{"op": "set", "path": ["modules", "m", *path], "value": value}]
    ).model


def test_ninety_failures_where_59_were_left_lower_the_reliability_and_say_so():
    models = [release("billing", [25, 30, 35][:weeks]) for weeks in range(4)]
    chances = [model.modules["billing"].unit.after(0).reliability for model in models]
    assert (np.diff(chances) < -0.02).all()
    assert "gave 4.4 failures in the last 40 hours, and there were 25" in str(models[1].warnings)
    said = [f"{found.place}: {found.message}" for found in models[3].warnings]
    assert said[0].startswith("modules.billing.testing: the evidence contradicts the curve")
    assert "not becoming rarer" in said[1]
    assert hours_for(models[3], "billing") > hours_for(models[0], "billing")


def test_three_quiet_weeks_add_to_the_ten_behind_the_stated_figures():
    model = release("reports", REPORTS[10:])
    assert model.modules["reports"].unit.growth.figures == pytest.approx(
        whole_fit(REPORTS).figures, rel=1e-4
    )
    assert whole_fit(REPORTS).remaining == pytest.approx(36.4, abs=0.05)
    assert not model.warnings and hours_for(model, "reports") > 100


@pytest.mark.parametrize("curve", CURVES)
def test_a_public_record_fed_period_by_period_ends_at_its_reference_estimate(curve):
    rows = csv.DictReader(outside("data/failures/tohma.csv").read_text().splitlines())
    expected = json.loads(outside("data/failures/curves.json").read_text())["tohma"][curve]
    shape = {"shape": 1} if "shape" in expected else {}
    model = after_periods([int(row["failures"]) for row in rows], curve=curve, **shape)
    growth = model.modules["m"].unit.growth
    assert growth.named(growth.figures) == pytest.approx(
        {key: expected[key] for key in ("faults", "rate", *shape)}, rel=1e-5
    )


@pytest.mark.parametrize("curve", CURVES)
def test_weekly_reports_end_where_one_fit_of_the_whole_log_does(curve):
    rng = np.random.default_rng(1)
    truths = [drawn(rng, curve, 150, simulated.SPENT) for _ in range(4)]
    for module in simulated.reported(rng, truths)["modules"].values():
        counts = [period["failures"] for period in module["observed"]["periods"]]
        expected = GROWTH_CURVES[curve].named(whole_fit(counts, curve).figures)
        assert {key: module["testing"][key] for key in expected} == pytest.approx(
            expected, rel=1e-5
        )


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("spent", [0, 30, 3000])
def test_a_period_that_is_as_expected_leaves_the_figures_as_they_were(curve, spent):
    truth = drawn(np.random.default_rng(0), curve, 1, 4000)
    truth = truth._replace(faults=7 * truth.faults / np.diff(truth.found([spent, spent + 40]))[0])
    model = after_periods([7], 40, **truth.testing(spent=spent))
    expected = [figure or 0 for figure in truth[1:]]
    assert model.modules["m"].unit.growth.figures == pytest.approx(expected, rel=1e-4)


def test_figures_are_worth_the_testing_behind_them():
    def rise(spent):
        """Each expects a failure in ten hours today."""
        before = single(
            testing={"faults": 100 * math.exp(spent / 1e3), "rate": 1e-3, "spent": spent}
        )
        return observed(before, "m", hours=40, failures=8).modules["m"].unit.growth.faults / (
            before.modules["m"].unit.growth.faults
        )

    assert rise(100) > rise(1000) > rise(3000) > 1


@pytest.mark.parametrize("counts", [[8], [2, 1], [5, 0, 0], [0, 0], [3, 3, 3], [1, 2, 3, 4, 5]])
def test_a_log_with_no_estimate_of_its_own_still_moves_the_figures_within_reason(counts):
    unit = after_periods(counts, 10).modules["m"].unit
    assert (unit.growth.faults, unit.growth.rate) != (60, 0.006)
    assert 1 < unit.growth.faults < 200 and 0.01 < unit.after(0).cumulative_hazard < 1


@pytest.mark.parametrize("curve", CURVES)
def test_more_failures_never_raise_a_reliability(curve):
    assert simulated.rises(np.random.default_rng(2), curve, 60, 6) == (120, 0, 0)


@pytest.mark.parametrize("curve", ["weibull", "inflection-s"])
@pytest.mark.parametrize(
    "counts",
    [[4], [2, 4, 6, 4], [5, 2, 2, 2, 3, 6, 10, 4, 6], [0] * 5 + [1, 1, 0, 2, 1, 0, 3, 1, 1]],
)
def test_a_burst_is_not_taken_for_a_sign_that_failures_will_soon_stop(curve, counts):
    model = after_periods(counts, 40, curve=curve, shape=3)
    units = [
        observed(model, "m", hours=40, failures=n).modules["m"].unit for n in (*range(12), 30, 200)
    ]
    chances = [[unit.after(hours).reliability for hours in (0, 400, 2000)] for unit in units]
    assert (np.diff(chances, axis=0) <= 0).all()


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("gap", [0, 25])
def test_a_likelihood_and_its_slopes_are_those_of_the_book_s_curve(curve, gap):
    log = [Period(0, 30, 4), Period(30, 30, 0), Period(60 + gap, 50, 7), Period(110 + gap, 9, 2)]
    kind, record = GROWTH_CURVES[curve], Record.of(log)

    def height(x, y):
        truth = Truth(curve, 1, *kind.rate_and_shape(np, x, y, record.end))
        shares = np.array(
            [truth.found(start + hours) - truth.found(start) for start, hours, _ in log]
        )
        return np.log(shares / shares.sum()) @ [period.failures for period in log]

    def by(f, dx, dy):
        return lambda x, y: (f(x + dx, y + dy) - f(x - dx, y - dy)) / (2 * (dx + dy))

    by_x, by_y = by(height, 1e-3, 0), by(height, 0, 1e-3)
    each = height, by_x, by_y, by(by_x, 1e-3, 0), by(by_y, 0, 1e-3), by(by_x, 0, 1e-3)
    expected = [f(0.3, 0.9) for f in each]
    assert log_likelihood(kind, record)(0.3, 0.9) == pytest.approx(expected, rel=1e-4, abs=1e-6)


def test_contradictions_are_named_and_chance_is_not():
    false, true = simulated.alarms(np.random.default_rng(3), "goel-okumoto", 100, 30)
    assert false < 0.02 and true > 0.95


def test_too_few_failures_contradict_a_curve_too():
    model = after_periods([0], 200, faults=300, rate=0.002, spent=500)
    assert "there were 0" in model.warnings[-1].message


def test_a_drift_is_named_though_no_single_period_is_odd():
    model = after_periods([1] * 16, 1, faults=100, rate=0.004, spent=500)
    assert "in the last 16 hours, and there were 16" in model.warnings[-1].message


def test_a_contradiction_is_named_until_four_times_its_hours_have_agreed():
    said = [
        str(after_periods([20, *[5] * weeks], 40, faults=200, rate=0.001, spent=800).warnings)
        for weeks in (1, 3, 4)
    ]
    assert "in 40 hours that ended 40 hours of testing ago, and there were 20" in said[0]
    assert "ended 120 hours" in said[1] and "contradicts" not in said[2]


def test_newly_stated_figures_end_the_warning_and_start_afresh():
    model = changed(after_periods([40], 10, spent=100), "testing", "faults", value=200)
    assert [each.message.partition(";")[0] for each in model.warnings] == [
        "nothing limits the hours"
    ]
    afresh = single(testing=model.document["modules"]["m"]["testing"])
    again = [observed(each, "m", hours=10, failures=3).document for each in (model, afresh)]
    assert again[0] == again[1]


def test_a_log_that_came_with_the_figures_counts_once():
    found = whole_fit(REPORTS[:10]).figures
    periods = [{"start": 40 * at, "hours": 40, "failures": n} for at, n in enumerate(REPORTS[:10])]
    testing = {"faults": found.faults, "rate": found.rate, "spent": 400}
    model = single(testing=testing, observed={"periods": periods})
    for count in REPORTS[10:]:
        model = observed(model, "m", hours=40, failures=count)
    assert model.modules["m"].unit.growth.figures == pytest.approx(whole_fit(REPORTS).figures)


def test_figures_fitted_to_a_late_log_alone_are_no_evidence_of_the_hours_before_it():
    periods = [{"start": 20 + at, "hours": 1, "failures": n} for at, n in enumerate([32, 16, 8])]
    testing = {"faults": 64 * 2**20, "rate": math.log(2), "spent": 23}
    model = observed(
        single(testing=testing, observed={"periods": periods}), "m", hours=1, failures=9
    )
    assert model.modules["m"].unit.growth.rate == pytest.approx(
        whole_fit([32, 16, 8, 9], hours=1).figures.rate
    )


@pytest.mark.parametrize("curve", CURVES)
def test_extreme_figures_and_periods_leave_a_model_that_solves(curve):
    rng = random.Random(0)

    def size(most):
        return 10 ** rng.uniform(-most, most)

    for _ in range(25):
        most = rng.choice([3, 12, 60])
        testing = {"curve": curve, "faults": size(most), "rate": size(most)}
        testing |= {"shape": rng.choice([0.05, 1, 50])} if GROWTH_CURVES[curve].shapes else {}
        model = single(testing=testing | {"spent": rng.choice([0, size(most)])})
        for _ in range(4):
            model = observed(model, "m", hours=size(most), failures=rng.choice([0, 1, 50, 10**15]))
        allocation = livealloc.solve(model.document | {"budgets": {"hours": 10}}, generations=1)
        assert json.dumps(allocation, allow_nan=False)


@pytest.mark.parametrize(
    ("kept", "place"),
    [
        ({"fit": 3}, "fit"),
        ({"fit": {"stated": {"faults": 1, "rate": 1}}}, "fit.fitted"),
        ({"periods": [{"start": 0, "hours": 0, "failures": 1}]}, "periods[0].hours"),
        ({"periods": [{"start": math.nan, "hours": 1, "failures": 1}]}, "periods[0].start"),
        ({"periods": [{"start": 0, "hours": 1, "failures": True}]}, "periods[0].failures"),
    ],
)
def test_a_damaged_record_is_refused_at_its_place(kept, place):
    document = {"modules": {"m": {"testing": {"faults": 1, "rate": 1}, "observed": kept}}}
    assert list(problems(validate, document)) == [f"modules.m.observed.{place}"]


def test_a_change_to_an_earlier_period_is_read():
    model = after_periods([8, 4, 1])
    periods = model.document["modules"]["m"]["observed"]["periods"]
    damaged = [*periods[:2], periods[2] | {"failures": True}]
    found = problems(lambda: changed(model, "observed", "periods", value=damaged))
    assert list(found) == ["modules.m.observed.periods[2].failures"]
    shorter = changed(model, "observed", "periods", value=periods[:2])
    assert shorter.modules["m"].log.periods == [(0, 1, 8), (1, 1, 4)]


def test_one_failure_in_a_moment_of_testing_does_not_overturn_a_guess():
    assert after_periods([1], 0.01).modules["m"].unit.growth.faults == pytest.approx(72, abs=0.1)


def test_a_refit_that_meets_the_floor_goes_on_along_it():
    stated = {"curve": "inflection-s", "faults": 172.556, "rate": 0.00382847, "shape": 4.32424}
    units = [
        after_periods([4, 1, 4, 4, 5, n], 40, **stated).modules["m"].unit for n in range(6, 12)
    ]
    assert (np.diff([unit.after(0).reliability for unit in units]) < 0).all()
