"""The beta distribution."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

# With both shapes above this, Peizer and Pratt's approximation is good to five digits.
_NEARLY_NORMAL = 30
# Above this, the normal density is better than the exact one, whose terms cancel.
_WHOLLY_NORMAL = 1e8
# The error after a step is about its cube.
_LAST_STEP = 4e-3
_FARTHEST_LOG_ODDS = 60.0
_NEGLIGIBLE = 1e-8
_NORMAL = NormalDist()


class Beta(NamedTuple):
    """Belief about a chance of failure, as if from this many failures and successes."""

    failures: float
    successes: float

    def log_beta(self) -> float:
        small, large = self
        if small > large:
            small, large = large, small
        if large < 1e4:
            return math.lgamma(small) + math.lgamma(large) - math.lgamma(small + large)
        # Stirling's series for the difference of two log-gammas that are too large to subtract.
        total = small + large
        rise = (large - 0.5) * math.log1p(small / large) + small * (math.log(total) - 1)
        return math.lgamma(small) - rise - (1 / total - 1 / large) / 12

    def below(self, odds: float, log_beta: float | None = None) -> tuple[float, float]:
        """The probability that the odds of failure are below these, and its slope in log-odds.

        A caller that asks often can save time by giving `log_beta`.
        """
        failures, successes = self
        normal = failures > _NEARLY_NORMAL < successes
        if odds > 1 and not normal:
            above, slope = Beta(successes, failures).below(1 / odds, log_beta)
            return 1 - above, slope
        if failures > _WHOLLY_NORMAL < successes:
            density = -(self._deviations(odds) ** 2 + math.log(math.tau * self._spread() ** 2)) / 2
        else:
            density = -failures * math.log1p(1 / odds) - successes * math.log1p(odds)
            density -= self.log_beta() if log_beta is None else log_beta
        slope, chance = math.exp(density), odds / (1 + odds)
        if normal:
            return math.erfc(-self._deviations(odds) / math.sqrt(2)) / 2, slope
        if density < -40 and odds * successes > failures:
            return 1.0, 0.0
        total = term = slope / failures
        # All in floats, since a mix with integers takes twice as long.
        rising, falling = float(failures + successes), failures + 1.0
        while term > 1e-11 * total:
            term *= rising * chance / falling
            total += term
            rising += 1.0
            falling += 1.0
        return min(total, 1.0), slope

    def rough_log_odds(self, probability: float) -> float:
        """Of a quantile. The log-odds are about normal, with a longer tail on the scarcer side."""
        point, spread = _NORMAL.inv_cdf(probability), self._spread()
        skew = (1 / self.failures - 1 / self.successes) * (point**2 + 2) / 6
        return math.log(self.failures / self.successes) + point * spread - skew

    def _spread(self) -> float:
        return math.sqrt(1 / self.failures + 1 / self.successes)

    def _deviations(self, odds: float) -> float:
        """The normal deviate with the same probability, by Peizer and Pratt."""
        a, b = self
        count, chance, rest = a + b - 1, odds / (1 + odds), 1 / (1 + odds)
        gap = (b - 1 / 3) * chance - (a - 1 / 3) * rest
        gap += (chance / b - rest / a + (chance - 0.5) / (a + b)) / 50
        curvature = 1 + chance * _bend((b - 0.5) / (count * rest))
        curvature += rest * _bend((a - 0.5) / (count * chance))
        return gap * math.sqrt(max(curvature, 1e-15) / ((count + 1 / 6) * chance * rest))


def _bend(ratio: float) -> float:
    """(1 − x² + 2x ln x) / (1 − x)², which cancels near 1."""
    if abs(short := 1 - ratio) < 1e-3:
        return short / 3 + short**2 / 6
    return (1 - ratio**2 + 2 * ratio * math.log(ratio)) / short**2


def quantiles(mixture: Sequence[tuple[float, Beta]], *probabilities: float) -> list[float]:
    """The chances of failure that a weighted mixture stays below with these probabilities."""
    parts = [(weight, part, part.log_beta()) for weight, part in mixture if weight > _NEGLIGIBLE]
    return [1 / (1 + math.exp(-_log_odds(parts, probability))) for probability in probabilities]


def _log_odds(parts: Sequence[tuple[float, Beta, float]], probability: float) -> float:
    """Of a quantile. By Halley's method, which falls back on bisection."""
    low, high = -_FARTHEST_LOG_ODDS, _FARTHEST_LOG_ODDS
    here = min(max(max(parts)[1].rough_log_odds(probability), low), high)
    while high - low > 1e-7:
        odds, excess, slope, bend = math.exp(here), -probability, 0.0, 0.0
        for weight, part, log_beta in parts:
            below, rise = part.below(odds, log_beta)
            excess += weight * below
            slope += weight * rise
            bend += weight * rise * (part.failures - part.successes * odds)
        low, high = (here, high) if excess < 0 else (low, here)
        step = math.inf
        if abs(excess) < slope * (high - low):
            step = -excess / slope
            step /= max(0.5, 1 + step * bend / (2 * slope * (1 + odds)))
        if abs(excess) < _LAST_STEP * min(slope, 1):
            return here + step if abs(step) < 1 else here
        here = here + step if low < here + step < high else (low + high) / 2
    return here
