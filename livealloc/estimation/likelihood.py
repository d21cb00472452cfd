"""A record's likelihood with its exact slopes, in floats. `region.py` has its heights in arrays."""

import math

from livealloc.estimation.failure_record import NARROW, Record
from livealloc.estimation.growth import Curve, Span
from livealloc.estimation.slopes import Slopes, Surface, added, log_of_sum


def log_likelihood(curve: type[Curve], record: Record) -> Surface:
    """How well a place of `Curve.place_of` explains when the failures came, less a constant.

    It is given how many there were: that count decides `faults` by itself.
    """
    # Plain tuples of floats, which the curves' loops take in far less time than periods.
    seen, end, failures = [], record.end, 0.0
    for period in record.seen:
        if count := period.failures + 0.0:
            start, hours = period.start, period.hours
            wide = hours > NARROW * start
            seen.append((start, hours, count) if wide else _widened(start, hours, count))
            failures += count
    watched = [_widened(start, stop - start, 1.0) for start, stop in record.watched]
    if len(watched) == 1:
        # Dividing by the share watched is like taking that many failures away from it.
        return curve.log_chance([*seen, (*watched[0][:2], -failures)], end)
    chance, shares = curve.log_chance(seen, end), [curve.log_chance([s], end) for s in watched]
    narrowings = [
        math.log((stop - start) / hours + 1e-300)
        for (start, stop), (_, hours, _) in zip(record.watched, watched, strict=True)
    ]

    def surface(log_depth: float, log_shape: float) -> Slopes:
        logs: list[Slopes] = []
        for share, narrowing in zip(shares, narrowings, strict=True):
            slopes = share(log_depth, log_shape)
            logs.append((slopes[0] + narrowing, *slopes[1:]))
        return added(chance(log_depth, log_shape), -failures, log_of_sum(logs))

    return surface


def _widened(start: float, hours: float, failures: float) -> Span:
    """About its middle, until its ends can be subtracted. That only scales its share."""
    wide = max(hours, NARROW * start)
    return start - (wide - hours) / 2, wide, failures
