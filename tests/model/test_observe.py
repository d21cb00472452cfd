import numpy as np
import pytest
from scipy import optimize, stats

from benchmarks.evidence.trials import STATED, coverage
from livealloc.estimation.beta import Beta, quantiles
from livealloc.model import apply_change, validate
from tests.cases import case
from tests.model import problems


def observed(model, name, **seen):
    return apply_change(model, [{"op": "observe", "name": name, **seen}]).model


def single(**module):
    return validate({"modules": {"m": module}})


def interval(stated, trials, failures):
    model = observed(single(reliability=stated), "m", trials=trials, failures=failures)
    return model.modules["m"].unit.reliability


@pytest.mark.parametrize("stated", [0.5, 0.99, 0.9999, 0.999999999, 1, [0.97, 0.985]])
@pytest.mark.parametrize("trials", [1, 100, 10**9])
def test_clean_trials_never_lower_a_figure(stated, trials):
    assert interval(stated, trials, 0).low >= np.min(stated)


@pytest.mark.parametrize("stated", [0.5, 0.9999, 1, [0.99, 0.991]])
def test_plenty_of_data_outweighs_any_claim(stated):
    low, high = interval(stated, 1000, 100)
    assert 0.88 < low < 0.9 < high < 0.92


@pytest.mark.parametrize(
    ("trials", "failures", "released"),
    [
        (100, 0, (0.9999, 0.99999492)),
        (10**6, 0, (0.999997034, 0.99999994921)),
        (10**6, 100, (0.9998831, 0.99991578)),
        (100, 10, (0.8378, 0.93771)),
    ],
)
def test_the_released_manual_s_examples_still_hold(trials, failures, released):
    assert interval(0.9999, trials, failures) == released


@pytest.mark.parametrize(
    ("trials", "failures"), [(100, 1), (100, 2), (3000, 1), (10**5, 12), (10**5, 15), (10**5, 30)]
)
def test_the_interval_is_that_of_the_mixture_posterior(trials, failures):
    priors = [(0.99, 1, 9999), (0.01, 1, 1)]
    claim, wrong = (w * stats.betabinom.pmf(failures, trials, a, b) for w, a, b in priors)
    kept = min(1, stats.binom.sf(failures - 1, trials, 1e-4) / 0.2)
    weights = np.array([claim * kept, claim * (1 - kept), wrong])
    parts = [
        stats.beta(a + failures, b + trials - failures) for a, b in ((1, 9999), (0.5, 0.5), (1, 1))
    ]

    def point(tail):
        def short(chance):
            return weights @ [part.cdf(chance) for part in parts] / weights.sum() - tail

        return optimize.brentq(short, 0, 1, xtol=1e-15)

    low, high = interval(0.9999, trials, failures)
    assert (1 - low, 1 - high) == pytest.approx((point(0.95), point(0.05)), rel=1e-3)


@pytest.mark.parametrize("error", [1, 3, 10])
def test_intervals_hold_the_true_rate_even_of_a_figure_that_is_too_good(error):
    assert 0.85 < coverage("replica", error * STATED, 10) < 0.95


@pytest.mark.parametrize("stated", [0.1, 0.99, 0.9999, [0.99, 0.99001]])
@pytest.mark.parametrize("trials", [40, 1000])
def test_another_failed_trial_raises_neither_end(stated, trials):
    assert (np.diff([interval(stated, trials, n) for n in range(41)], axis=0) <= 0).all()


@pytest.mark.parametrize("failures", [0.5, 1, 2.5, 29, 31, 2001, 1e7])
@pytest.mark.parametrize("successes", [1, 30, 31, 2001, 1e6, 1e12])
def test_beta_quantiles_agree_with_scipy(failures, successes):
    for tail in (0.05, 0.95):
        (found,) = quantiles([(1, Beta(failures, successes))], tail)
        assert found == pytest.approx(stats.beta.ppf(tail, failures, successes), rel=2e-5, abs=0)


def test_trials_add_up_and_the_prior_is_used_once():
    model = single(reliability=0.99)
    for _ in range(4):
        model = observed(model, "m", trials=250, failures=5)
    assert model.modules["m"].unit.reliability == interval(0.99, 1000, 20)


def test_a_newly_stated_figure_starts_the_count_afresh():
    model = observed(single(reliability=0.99), "m", trials=100, failures=50)
    mended = {"op": "patch", "patch": {"modules": {"m": {"reliability": 0.999}}}}
    model = observed(apply_change(model, [mended]).model, "m", trials=10, failures=0)
    assert model.modules["m"].unit.reliability == interval(0.999, 10, 0)


def test_a_chosen_reliability_is_kept_and_shown_against_what_was_seen():
    before = single(reliability={"min": 0.9, "max": 0.999})
    module = observed(before, "m", trials=200, failures=3).modules["m"]
    assert module.unit == before.modules["m"].unit
    exact = stats.binomtest(197, 200).proportion_ci(0.9)
    assert module.observed.reliability == pytest.approx(exact, abs=1e-5)


def test_a_risk_s_warning_outlasts_evidence_on_its_module():
    model = single(reliability=0.99, risks={"deploys": {"reliability": 0.01}})
    assert observed(model, "m", trials=100, failures=1).warnings == model.warnings != ()


def test_no_trials_means_no_data():
    model = single(reliability=0.99)
    assert observed(model, "m", trials=0, failures=0).document == model.document


@pytest.mark.parametrize(
    ("name", "seen", "words"),
    [
        ("ledger", {"trials": 5, "failures": 0}, "give 'hours'"),
        ("index", {"hours": 5, "failures": 0}, "give 'trials'"),
        ("index", {"trials": 5, "failures": 6}, "cannot come from 5 trials"),
        ("ledger", {"hours": 0, "failures": 1}, "cannot come from 0 hours"),
        ("ledger", {"hours": -1, "failures": 1}, "0 or more"),
        ("ledger", {"hours": 1}, "needs 'failures'"),
    ],
)
def test_an_observation_that_makes_no_sense_is_refused(name, seen, words):
    (message,) = problems(observed, validate(case("checkout")), name, **seen).values()
    assert words in message
