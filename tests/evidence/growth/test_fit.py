import json
import math

import numpy as np
import pytest
from scipy import optimize, stats

from benchmarks.evidence.curves import CURVES, Truth, drawn
from livealloc.errors import InvalidError
from livealloc.estimation.failure_record import Period, Record
from livealloc.evidence.growth.failure_table import Reading, read_failures
from livealloc.evidence.growth.fit import NoEstimateError, as_periods, fit
from livealloc.kinds.growth import GROWTH_CURVES
from livealloc.model.validation.observed import MOST_PERIODS
from tests.cases import outside


@pytest.fixture
def fitted(tmp_path):
    def run(text, until=None, warn=pytest.fail, curve="goel-okumoto"):
        path = tmp_path / "failures.csv"
        path.write_text(text)
        (record,) = read_failures(path, Reading(until), warn).records.values()
        return fit(record, GROWTH_CURVES[curve])

    return run


def periods(*counts):
    return "hours,failures\n" + "".join(f"1,{count}\n" for count in counts)


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("name", ["ntds", "musa-sys1", "tohma", "musa-sys1-daily"])
def test_public_records_give_their_reference_estimates(fitted, name, curve):
    reference = json.loads(outside("data/failures/curves.json").read_text())[name]
    expected, text = reference[curve], outside(f"data/failures/{name}.csv").read_text()
    if expected.get("no_finite_estimate"):
        with pytest.raises(NoEstimateError, match="no reliability growth"):
            fitted(text, reference["until"], curve=curve)
        return
    found = fitted(text, reference["until"], curve=curve)
    scores = expected.pop("log_likelihood"), expected.pop("aic")
    assert found.curve.named(found.figures) == pytest.approx(expected, rel=1e-5)
    assert (found.log_likelihood, found.aic) == pytest.approx(scores, abs=2e-4)


@pytest.mark.parametrize("curve", CURVES)
def test_the_peak_and_the_ends_of_each_interval_are_those_that_scipy_finds(fitted, curve):
    rng = np.random.default_rng(4)
    truth = drawn(rng, curve, 600, 16)
    counts = truth.log(rng, 16, 1)
    found = fitted(periods(*counts), curve=curve)
    best = found.curve.named(found.figures)

    def misfit(**held):
        free = [key for key in best if key not in held]

        def at(logs):
            trial = Truth(curve, **held, **dict(zip(free, np.exp(logs), strict=True)))
            return -stats.poisson.logpmf(counts, np.diff(trial.found(np.arange(17)))).sum()

        start, options = np.log([best[key] for key in free]), {"xatol": 1e-7, "fatol": 1e-9}
        return optimize.minimize(at, start, method="Nelder-Mead", options=options).fun

    assert -misfit() == pytest.approx(found.log_likelihood, abs=1e-7)
    drops = [misfit(**{key: end}) - misfit() for key in best for end in found.intervals[key]]
    assert drops == pytest.approx([stats.chi2.ppf(0.95, 1) / 2] * len(drops), abs=1e-3)


@pytest.mark.parametrize("curve", CURVES)
def test_a_long_log_of_times_finds_its_curve_and_can_be_kept_as_periods(curve):
    rng = np.random.default_rng(5)
    truth, grid = drawn(rng, curve, 5000, 100), np.linspace(0, 10, 4001) ** 2
    times = np.interp(rng.uniform(0, 5000, 5000), truth.found(grid), grid)
    record = Record([Period(time, 0, 1) for time in times.tolist()], [(0.0, 100.0)])
    found, kept = fit(record, GROWTH_CURVES[curve]), as_periods(record)
    low, high = found.intervals["faults"]
    assert low < found.figures.faults < high < 1.25 * low
    assert found.figures.faults == pytest.approx(truth.faults, rel=0.08)
    assert len(kept) <= MOST_PERIODS and Record.of(kept).failures == 5000
    assert fit(Record.of(kept), found.curve).figures == pytest.approx(found.figures, rel=0.02)


@pytest.mark.parametrize(
    ("text", "curve", "words"),
    [
        (periods(9, 7, 0), "weibull", "too bunched"),
        (periods(9, 7), "inflection-s", "three rows"),
        ("time\n0\n1\n2\n30\n", "weibull", "time 0"),
        ("time\n0\n1\n2\n30\n", "delayed-s", "time 0"),
        (periods(1, 2, 4, 8, 16), "inflection-s", "No estimate"),
    ],
)
def test_a_form_that_the_log_cannot_tell_is_not_invented(fitted, text, curve, words):
    with pytest.raises(NoEstimateError, match=words):
        fitted(text, curve=curve)


def test_halving_counts_give_16_and_ln_2(fitted):
    found = fitted(periods(8, 4, 2, 1))
    assert (found.figures.faults, found.figures.rate, found.remaining) == pytest.approx(
        (16, math.log(2), 1)
    )


def test_each_end_of_an_interval_is_where_the_profile_likelihood_has_dropped_enough(fitted):
    hours, counts = np.array([1, 2, 0.5, 3, 4]), [9, 11, 1, 6, 2]
    found = fitted("Hours;Failures\n1;9\n2;11\n0,5;1\n3;6\n4;2\n")

    def misfit(faults, rate):
        means = np.diff(-faults * np.expm1(-rate * np.cumsum([0, *hours])))
        return -2 * stats.poisson.logpmf(counts, means).sum()

    def excess(profile, bounds):
        least = optimize.minimize_scalar(profile, bounds=bounds, options={"xatol": 1e-9}).fun
        return least - misfit(found.figures.faults, found.figures.rate)

    drops = [
        excess(lambda rate, a=a: misfit(a, rate), (1e-3, 2)) for a in found.intervals["faults"]
    ]
    drops += [
        excess(lambda faults, b=b: misfit(faults, b), (1, 999)) for b in found.intervals["rate"]
    ]
    assert drops == pytest.approx([stats.chi2.ppf(0.95, 1)] * 4, rel=1e-5)


def test_slight_growth_leaves_the_faults_without_an_upper_bound(fitted):
    found = fitted(periods(5, 4, 4))
    assert (found.intervals["faults"][1], found.intervals["rate"][0]) == (None, 0)


def test_quiet_time_after_the_last_period_counts(fitted):
    assert fitted(periods(8, 4), until=3).figures == fitted(periods(8, 4, 0)).figures


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (periods(1, 2, 3, 4, 5), "no reliability growth"),
        (periods(*[7] * 11), "no reliability growth"),
        (periods(0, 0), "no failures"),
        (periods(5, 0, 0), "first period"),
        ("time\n5\n", "no reliability growth"),
    ],
)
def test_nothing_is_invented(fitted, text, words):
    with pytest.raises(NoEstimateError, match=words):
        fitted(text)


def test_times_that_look_like_gaps_get_a_warning(fitted):
    warnings = []
    fitted("time\n3\n1\n2\n40\n", warn=warnings.append)
    assert "add them up" in warnings[0]


@pytest.mark.parametrize(
    ("text", "until", "words"),
    [
        ("time\n1\n-2\n", None, "line 3: time"),
        ("time\n1\n9\n", 5, "before the last failure"),
        ("time\n1\n9\n", math.nan, "above 0"),
        ("time\n0\n", None, "every time is 0"),
        ("time\n", None, "no rows"),
        ("time,failures\n1,2\n", None, "give either"),
        ("hours,failures\n0,2\n", None, "line 2: failures"),
        ("hours,failures\n1,2.5\n", None, "whole number"),
    ],
)
def test_a_faulty_table_is_refused_at_its_place(fitted, text, until, words):
    with pytest.raises(InvalidError, match=words):
        fitted(text, until)
