"""The beta distribution, without SciPy: the service's event loop imports no numerics."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from livealloc.service.store.format1.growth import crossing

# With both shapes above this, the log-odds are normal to well within the digits that are kept.
NEARLY_NORMAL = 2_000
_FARTHEST_ODDS = 1e25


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

    def below(self, odds: float) -> float:
        """The probability that the odds of failure are below these."""
        failures, successes = self
        spread = math.sqrt(1 / failures + 1 / successes)
        centre = math.log(failures / successes) - (1 / failures - 1 / successes) / 2
        deviations = (math.log(odds) - centre) / spread
        if min(self) > NEARLY_NORMAL:
            return math.erfc(-deviations / math.sqrt(2)) / 2
        if odds > 1:
            return 1 - Beta(successes, failures).below(1 / odds)
        chance = odds / (1 + odds)
        density = failures * math.log(chance) + successes * math.log1p(-chance) - self.log_beta()
        if density < -40:
            return float(deviations > 0)
        total = term = math.exp(density) / failures
        step = 0
        while term > 1e-17 * total:
            term *= (failures + successes + step) * chance / (failures + 1 + step)
            total += term
            step += 1
        return min(total, 1.0)


def quantile(mixture: Sequence[tuple[float, Beta]], probability: float) -> float:
    """The chance of failure that a weighted mixture stays below with this probability."""

    def too_low(odds: float) -> bool:
        return sum(weight * part.below(odds) for weight, part in mixture if weight) < probability

    odds = crossing(too_low, 1 / _FARTHEST_ODDS, _FARTHEST_ODDS, precision=1e-7)
    return odds / (1 + odds)
