"""Goel-Okumoto figures from failure times or periods, with profile-likelihood intervals."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from livealloc.errors import LiveallocError
from livealloc.estimation.bisection import crossing
from livealloc.estimation.failure_record import FASTEST, INTERVAL_DROP, SLOWEST, Record

_GOLDEN = (math.sqrt(5) - 1) / 2


class NoEstimateError(LiveallocError):
    kind = "no_estimate"
    exit_status = 1


@dataclass(frozen=True, slots=True)
class Fit:
    faults: float
    rate: float
    # At 95%. Where no growth cannot be ruled out, the rate may be 0 and the faults have no bound.
    faults_interval: tuple[float, float | None]
    rate_interval: tuple[float, float]
    failures: int
    until: float
    remaining: float


def fit(record: Record) -> Fit:
    best = record.best_rate()
    if best is None:
        raise NoEstimateError(_why_not(record))
    floor = record.likelihood(best) - INTERVAL_DROP
    bounded = record.rules_out_no_growth(best)
    slowest = SLOWEST
    if bounded:
        slowest = crossing(lambda rate: record.likelihood(rate) < floor, SLOWEST, best)
    fastest = crossing(lambda rate: record.likelihood(rate) > floor, best, FASTEST)

    def edge(rate: float, upper: bool) -> float:
        """The most or fewest faults that keep the likelihood above the floor at this rate."""
        slack = max(0.0, record.likelihood(rate) - floor) / record.failures
        ends = (1, 100) if upper else (1e-3, 1)
        factor = crossing(lambda f: (f - 1 - math.log(f) < slack) == upper, *ends)
        return factor * record.failures / record.found_share(rate)

    fewest = _least(lambda rate: edge(rate, False), slowest, fastest)
    most = -_least(lambda rate: -edge(rate, True), slowest, fastest) if bounded else None
    faults = record.failures / record.found_share(best)
    return Fit(
        faults=faults,
        rate=best / record.length,
        faults_interval=(fewest, most),
        rate_interval=(slowest / record.length if bounded else 0.0, fastest / record.length),
        failures=record.failures,
        until=record.length,
        remaining=faults * math.exp(-best),
    )


def _why_not(record: Record) -> str:
    if not record.failures:
        return "No estimate: there are no failures to fit."
    if record.all_at_once:
        return (
            "No estimate: every failure is in the first period, which shows no rate of growth. "
            "Split it into shorter periods, or give each failure's time."
        )
    return (
        "No estimate: the data shows no reliability growth, as failures are not becoming rarer. "
        "Test for longer, then fit again."
    )


def _least(figure: Callable[[float], float], low: float, high: float) -> float:
    """The minimum of a function with one valley, by golden sections of the logarithm."""
    outer, far = math.log(low), math.log(high)
    inner = outer + _GOLDEN * (far - outer)
    least = figure(math.exp(inner))
    while abs(far - outer) > 1e-6:
        probe = inner + (1 - _GOLDEN) * (outer - inner)
        value = figure(math.exp(probe))
        if value < least:
            far, inner, least = inner, probe, value
        else:
            outer, far = far, probe
    return least
