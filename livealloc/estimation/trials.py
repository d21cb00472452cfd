"""What a count of trials and failures says about a reliability.

A stated figure is the mean of a beta prior, worth as many trials as would hold one failure. A
stated interval is read as a 90% one. The prior also allows a 1% chance that the statement is wrong,
so that clear evidence overrules it. That alone is slow to correct a figure that is ten times too
good, so a statement also yields to failures that it makes unlikely. A prediction for a whole module
is often too good, so its prior gives 40% to the prediction, 40% to ten times its failures, and 20%
to any count of nines.
"""

import math
from decimal import Context, Decimal

from livealloc.estimation.beta import Beta, quantiles
from livealloc.fields.values import Interval

# Each end of an interval is wrong with this probability.
_TAIL = 0.05
_NORMAL_POINT = 1.6448536269514722
# The prior probability that the stated figure is simply wrong. Without it, a claim of 99.999%
# would outweigh ten failures in a hundred trials.
_DOUBT = 0.01
# What is believed then: any figure alike, or about alike any count of nines up to ten.
_ANY_FIGURE, _ANY_NINES = Beta(1, 1), Beta(0.1, 1)
# A bare figure starts to yield where it gives so many failures, or more, less than this chance.
_UNLIKELY = 0.2
FINEST = 1e-15
_EXACT = Context(prec=30)


def updated(
    stated: Interval, unreliability: Interval, trials: int, failures: int, *, derived: bool = False
) -> list[float]:
    """The 90% credible interval of the reliability, with the stated figure as the prior.

    A figure that is `derived` from those of replicas is often too good, by any power of ten.
    """
    claim, parts, evidence = _prior(unreliability), [], []
    for prior, weight in _doubted(claim, derived):
        parts.append(Beta(prior.failures + failures, prior.successes + trials - failures))
        evidence.append(math.log(weight) + parts[-1].log_beta() - prior.log_beta())
    most = max(evidence)
    weights = [math.exp(logarithm - most) for logarithm in evidence]
    total = sum(weights)
    mixture = [(weight / total, part) for weight, part in zip(weights, parts, strict=True)]
    if failures and not derived:
        (weight, claimed), wrong = mixture
        kept = _credence(claim, unreliability.high, trials, failures)
        # Jeffreys' prior, whose intervals hold any rate about as often as they say.
        alone = Beta(failures + 0.5, trials - failures + 0.5)
        mixture = [(weight * kept, claimed), (weight * (1 - kept), alone), wrong]
    low, high = map(reliability_of, quantiles(mixture, 1 - _TAIL, _TAIL))
    if not failures:
        # Plans are judged at the low end, and good news must not make them worse.
        low = max(low, stated.low)
    return [low, max(low, high)]


def measured(trials: int, failures: int) -> list[float]:
    """The 90% Clopper-Pearson interval, for a module that states no figure."""
    successes = trials - failures
    worst = quantiles([(1, Beta(failures + 1, successes))], 1 - _TAIL)[0] if successes else 1.0
    best = quantiles([(1, Beta(failures, successes + 1))], _TAIL)[0] if failures else None
    return [reliability_of(worst), 1.0 if best is None else reliability_of(best)]


def _doubted(claim: Beta, derived: bool) -> list[tuple[Beta, float]]:
    """The parts of the prior, with their weights."""
    if not derived:
        return [(claim, 1 - _DOUBT), (_ANY_FIGURE, _DOUBT)]
    tenfold = Beta(1, max(1, claim.successes / claim.failures / 10))
    return [(claim, 0.4), (tenfold, 0.4), (_ANY_NINES, 0.2)]


def _credence(claim: Beta, worst: float, trials: int, failures: int) -> float:
    """The share of its weight that a statement keeps: all, unless the failures are too many for it.

    One that is worth more failures, as a narrow interval is, holds out for longer.
    """
    worst = min(max(worst, FINEST), 1 - FINEST)
    so_many = Beta(failures, trials - failures + 1).below(worst / (1 - worst))[0]
    return min(1.0, so_many * claim.failures / _UNLIKELY)


def _prior(unreliability: Interval) -> Beta:
    best, worst = unreliability
    mean = min(max((best + worst) / 2, FINEST), 1 - FINEST)
    # A bare figure is worth the trials in which one failure is expected.
    strength = 1 / min(mean, 1 - mean)
    deviation = (worst - best) / (2 * _NORMAL_POINT)
    if deviation > FINEST:
        strength = max(strength, min(mean * (1 - mean) / deviation**2 - 1, 1 / FINEST))
    return Beta(mean * strength, (1 - mean) * strength)


def reliability_of(unreliability: float) -> float:
    """Four digits of the unreliability: more mean nothing, and may differ between machines."""
    digits = f"{max(unreliability, FINEST):.3e}"
    if unreliability > 1e-12:
        # They lie within 15 places, where floats subtract exactly.
        return (1e15 - round(float(digits) * 1e15)) / 1e15
    return float(_EXACT.subtract(1, Decimal(digits)))
