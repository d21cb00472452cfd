"""What a count of trials and failures says about a reliability."""

import math
from decimal import Context, Decimal
from typing import NamedTuple

from livealloc.service.store.format1.beta import Beta, quantile

# Each end of an interval is wrong with this probability.
_TAIL = 0.05
_NORMAL_POINT = 1.6448536269514722
# The prior probability that the stated figure is simply wrong. Without it, a claim of 99.999%
# would outweigh ten failures in a hundred trials.
_DOUBT = 0.01
_FINEST = 1e-15
_EXACT = Context(prec=30)


class Known(NamedTuple):
    """The low and high ends of each."""

    reliability: tuple[float, float]
    unreliability: tuple[float, float]


def updated(stated: Known, trials: int, failures: int) -> list[float]:
    """The 90% credible interval of the reliability, with the stated figure as the prior."""
    claim = _prior(stated)
    parts, evidence = [], []
    for prior, weight in ((claim, 1 - _DOUBT), (Beta(1, 1), _DOUBT)):
        parts.append(Beta(prior.failures + failures, prior.successes + trials - failures))
        evidence.append(math.log(weight) + parts[-1].log_beta() - prior.log_beta())
    weights = [math.exp(logarithm - max(evidence)) for logarithm in evidence]
    mixture = [(weight / sum(weights), part) for weight, part in zip(weights, parts, strict=True)]
    low, high = (_reliability(quantile(mixture, tail)) for tail in (1 - _TAIL, _TAIL))
    if not failures:
        # Plans are judged at the low end, and good news must not make them worse.
        low = max(low, stated.reliability[0])
    return [low, max(low, high)]


def measured(trials: int, failures: int) -> list[float]:
    """The 90% Clopper-Pearson interval, for a module that states no figure."""
    successes = trials - failures
    worst = quantile([(1, Beta(failures + 1, successes))], 1 - _TAIL) if successes else 1.0
    best = quantile([(1, Beta(failures, successes + 1))], _TAIL) if failures else None
    return [_reliability(worst), 1.0 if best is None else _reliability(best)]


def _prior(stated: Known) -> Beta:
    best, worst = stated.unreliability
    mean = min(max((best + worst) / 2, _FINEST), 1 - _FINEST)
    # A bare figure is worth the trials in which one failure is expected.
    strength = 1 / min(mean, 1 - mean)
    deviation = (worst - best) / (2 * _NORMAL_POINT)
    if deviation > _FINEST:
        strength = max(strength, min(mean * (1 - mean) / deviation**2 - 1, 1 / _FINEST))
    return Beta(mean * strength, (1 - mean) * strength)


def _reliability(unreliability: float) -> float:
    """Four digits of the unreliability: more mean nothing, and may differ between machines."""
    return float(_EXACT.subtract(1, Decimal(f"{max(unreliability, _FINEST):.3e}")))
