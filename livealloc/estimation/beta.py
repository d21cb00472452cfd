"""The beta distribution."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

# With both shapes above this, Peizer and Pratt's approximation is good to five digits.
_NEARLY_NORMAL = 30
_FARTHEST_LOG_ODDS = 60.0
_NEGLIGIBLE = 1e-9


class Beta(NamedTuple):
    """Belief about a chance of failure, as if from this many failures and successes."""

    failures: float
    successes: float

    def log_beta(self) -> float:
        small, large = sorted(self)
        if large < 1e4:
            return math.lgamma(small) + math.lgamma(large) - math.lgamma(small + large)
        # Stirling's series for the difference of two log-gammas that are too large to subtract.
        total = small + large
        rise = (large - 0.5) * math.log1p(small / large) + small * (math.log(total) - 1)
        return math.lgamma(small) - rise - (1 / total - 1 / large) / 12

    def below(self, odds: float) -> tuple[float, float]:
        """The probability that the odds of failure are below these, and its slope in log-odds."""
        failures, successes = self
        if min(self) > _NEARLY_NORMAL:
            deviations = self._deviations(odds)
            slope = math.exp(-(deviations**2) / 2) / (math.sqrt(math.tau) * self._spread())
            return math.erfc(-deviations / math.sqrt(2)) / 2, slope
        if odds > 1:
            above, slope = Beta(successes, failures).below(1 / odds)
            return 1 - above, slope
        chance = odds / (1 + odds)
        density = failures * math.log(chance) + successes * math.log1p(-chance) - self.log_beta()
        if density < -40 and odds * successes > failures:
            return 1.0, 0.0
        slope = math.exp(density)
        total = term = slope / failures
        rising, falling = failures + successes, failures + 1
        while term > 1e-12 * total:
            term *= rising * chance / falling
            total += term
            rising += 1
            falling += 1
        return min(total, 1.0), slope

    def rough_log_odds(self, probability: float) -> float:
        """Of a quantile. The log-odds are about normal, with a longer tail on the scarcer side."""
        point, spread = NormalDist().inv_cdf(probability), self._spread()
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


def quantile(mixture: Sequence[tuple[float, Beta]], probability: float) -> float:
    """The chance of failure that a weighted mixture stays below with this probability.

    By Newton's method on the log-odds, which falls back on bisection.
    """
    parts = [(weight, part) for weight, part in mixture if weight > _NEGLIGIBLE]
    low, high = -_FARTHEST_LOG_ODDS, _FARTHEST_LOG_ODDS
    here = min(max(max(parts)[1].rough_log_odds(probability), low), high)
    while high - low > 1e-7:
        excess, slope = -probability, 0.0
        for weight, part in parts:
            below, rise = part.below(math.exp(here))
            excess += weight * below
            slope += weight * rise
        if abs(excess) < 1e-4 * min(slope, 1):
            here -= excess / slope
            break
        low, high = (here, high) if excess < 0 else (low, here)
        step = -excess / slope if abs(excess) < slope * (high - low) else math.inf
        here = here + step if low < here + step < high else (low + high) / 2
    return 1 / (1 + math.exp(-here))
