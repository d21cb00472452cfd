"""The Goel-Okumoto model by maximum likelihood: faults · (1 − exp(−rate · t)) are found by t."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

# Half the 95% point of chi-squared with one degree of freedom: how far the log-likelihood may
# fall from its peak within a 95% interval.
INTERVAL_DROP = 1.920729410347062
# Rates in units of the record's length. Below the first, the data cannot be told from no growth.
SLOWEST, FASTEST = 1e-7, 1e30


class Period(NamedTuple):
    start: float
    hours: float
    failures: int


class Record:
    """Failures and the time watched for them, reduced to what the likelihood needs.

    Inside, time starts with the first period and the whole record has length 1.
    """

    def __init__(self, seen: Sequence[Period]) -> None:
        self.origin = min(period.start for period in seen)
        self.length = max(period.start - self.origin + period.hours for period in seen)
        self.failures = sum(period.failures for period in seen)
        self._starts = math.fsum((p.start - self.origin) / self.length * p.failures for p in seen)
        self._widths: Counter[float] = Counter()
        for period in seen:
            if period.failures:
                self._widths[period.hours / self.length] += period.failures
        self._windows = [
            ((start - self.origin) / self.length, hours / self.length)
            for start, hours in _joined(seen)
        ]

    def found_share(self, rate: float) -> float:
        """The share of the faults at the origin that the time watched is expected to reveal."""
        return sum(_share(rate, start, width) for start, width in self._windows)

    def likelihood(self, rate: float) -> float:
        """Log-likelihood, less a constant, at the number of faults that suits this rate best."""
        within = sum(count * _log_decay(rate * width) for width, count in self._widths.items())
        watched = math.log(self.found_share(rate) / rate)
        return within - rate * self._starts - self.failures * watched

    def _slope(self, rate: float) -> float:
        """When this rate expects the average failure, less when the data suggests it came."""
        expected = sum(
            _share(rate, start, width) * (start + width * _mean_place(rate * width))
            for start, width in self._windows
        )
        within = sum(n * width * _mean_place(rate * width) for width, n in self._widths.items())
        return expected / self.found_share(rate) - (self._starts + within) / self.failures

    @property
    def all_at_once(self) -> bool:
        """Every failure is in the first period, and any rate is beaten by a faster one."""
        return not self._starts

    def best_rate(self) -> float | None:
        """None where the likelihood has no peak."""
        if self.all_at_once or self._slope(SLOWEST) <= 0 or self._slope(FASTEST) >= 0:
            return None
        return crossing(lambda rate: self._slope(rate) > 0, SLOWEST, FASTEST)

    def rules_out_no_growth(self, rate: float) -> bool:
        return self.likelihood(rate) - self.likelihood(SLOWEST) > INTERVAL_DROP


def refit(periods: list[Period], mission: float) -> dict[str, float]:
    """New figures, or none while the data cannot tell growth from a steady stream of failures."""
    try:
        record = Record(periods)
        best = record.best_rate()
        if best is None or not record.rules_out_no_growth(best):
            return {}
        rate = best / record.length
        # `faults` counts from hour 0, which may be before the first period.
        faults = record.failures / record.found_share(best) * math.exp(rate * record.origin)
    except (ArithmeticError, ValueError):
        # Periods so unequal, or so late, that no figures describe them in floating point.
        return {}
    if not all(1e-150 < figure < 1e150 for figure in (faults, rate, mission * faults * rate)):
        return {}
    return {"faults": faults, "rate": rate}


def crossing(
    holds: Callable[[float], bool], low: float, high: float, precision: float = 1e-14
) -> float:
    """Where something that holds at `low` stops holding, by halving the ratio of the ends."""
    while high > low * (1 + precision):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _joined(periods: Iterable[Period]) -> list[tuple[float, float]]:
    windows: list[tuple[float, float]] = []
    for start, hours, _ in periods:
        if windows and math.isclose(sum(windows[-1]), start, rel_tol=1e-12):
            windows[-1] = (windows[-1][0], windows[-1][1] + hours)
        else:
            windows.append((start, hours))
    return windows


def _share(rate: float, start: float, width: float) -> float:
    return math.exp(-rate * start) * -math.expm1(-rate * width)


def _log_decay(exponent: float) -> float:
    """The logarithm of the mean of exp(−exponent · t) for t from 0 to 1."""
    return math.log(-math.expm1(-exponent) / exponent) if exponent else 0.0


def _mean_place(exponent: float) -> float:
    """The mean of t from 0 to 1, weighted by exp(−exponent · t)."""
    if exponent < 0.01:
        return 0.5 - exponent / 12 + exponent**3 / 720
    return 1 / exponent - (1 / math.expm1(exponent) if exponent < 700 else 0.0)
