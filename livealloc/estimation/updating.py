"""Stated figures of a growth curve, updated by the periods of testing since.

The figures count as the log that is typical of their curve over the hours spent, so weekly reports
end where one fit of the whole log does. Figures with little testing behind them count for five
failures, until five have been seen outside the fullest period, or the fullest two with a shape. The
last 1, 2, 4, … periods contradict the curve if it would give their count less than about once in a
thousand times. Where the likeliest curve has found under a fifth of its faults, and under half of
the share that was stated, the lesser of those is assumed: the faults would otherwise be endless,
and the module would get no hours.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from livealloc.estimation.ascent import climb
from livealloc.estimation.failure_record import (
    Likelihood,
    Period,
    Record,
    adjoin,
    expected_periods,
)
from livealloc.estimation.growth import Curve, Figures

# Stated figures count for this many failures even with no testing behind them, until as many real
# ones have told the curve's form.
_GUESS = 5
# The testing behind stated figures is cut into periods like the first one, within these counts.
_FEWEST_CUTS, _MOST_CUTS = 4, 12
# Without growth the likeliest curve has endless faults, and says that testing is useless. So a
# fifth are taken to have been found, or half the stated share where that is less.
SHALLOWEST = math.log(-math.log(0.8))
_DEEPEST = math.log(1e30)
# The chi-squared with one degree of freedom that chance exceeds once in a thousand times.
_SURPRISING = 10.83


class Update(NamedTuple):
    figures: Figures
    # Whether the log shows so little growth that the share found had to be assumed.
    assumed: bool


class Surprise(NamedTuple):
    """The last hours of testing, their failures, and how many the curve had expected."""

    hours: float
    failures: int
    expected: float


def updated(
    xp: Any,
    curve: type[Curve],
    stated: Figures,
    behind: float,
    periods: Sequence[Period],
    near: Figures,
) -> Update:
    """The likeliest figures, given `periods` and the `behind` hours that led to the `stated` ones.

    Those hours count as the log that is typical of the stated curve. The search starts from `near`.
    Nothing but the likelihood depends on the last period's count, so no step in it is a jump.
    """
    if behind:
        cuts = round(min(max(behind / periods[0].hours, _FEWEST_CUTS), _MOST_CUTS))
        periods = [*expected_periods(xp, curve, stated, behind, cuts), *periods]
    likelihood = Likelihood(xp, curve, Record.of(periods))
    depth, shape = curve.place_of(xp, stated, likelihood.end)
    # The fullest period tells nothing of the rate by itself, nor the fullest two of the shape.
    telling = sum(
        sorted([period.failures for period in periods[:-1]])[: -2 if curve.shapes else -1]
    )
    guess = max(0.0, _GUESS - telling)

    def with_guess(log_depth: float, log_shape: float) -> float:
        distance = (log_depth - depth) ** 2 + (log_shape - shape) ** 2
        return float(likelihood(log_depth, log_shape) - guess / 2 * distance)

    floor = min(SHALLOWEST, depth - math.log(2))
    least, most = curve.log_shapes()
    best = climb(
        with_guess if guess else likelihood,
        curve.place_of(xp, near, likelihood.end),
        (floor, max(_DEEPEST, depth)),
        (least, max(most, shape)),
    )
    failures = likelihood.failures
    if guess:
        expected = stated.faults / likelihood.figures(depth, shape, 1.0).faults
        failures = expected * (failures + guess) / (expected + guess)
    return Update(likelihood.figures(*best, failures), best[0] == floor)


def surprise(
    xp: Any, curve: type[Curve], figures: Figures, periods: Sequence[Period]
) -> Surprise | None:
    """The last 1, 2, 4, ... periods that contradict `figures` most, if any do beyond chance.

    `figures` are those from before the last period.
    """
    now, end = periods[-1].start, periods[-1].start + periods[-1].hours
    # Roughly the relative variance of a forecast from the failures found before now.
    depth = min(curve.depth(xp, figures.rate * now, figures.shape), 10.0)
    doubt = (4 + depth**2) * (2 if curve.shapes else 1)
    doubt /= _GUESS + curve.found(xp, figures, 0.0, now)
    worst, most, count = None, _SURPRISING, 1
    while count <= len(periods):
        starts, lengths, counts = zip(*periods[-count:], strict=True)
        hours, failures = sum(lengths), sum(counts)
        if not adjoin(starts[0] + hours, end):
            break
        expected = max(curve.found(xp, figures, starts[0], end), 1e-100)
        deviance = 2 * (expected - failures + failures * math.log((failures or 1) / expected))
        if (score := deviance / (1 + doubt * min(expected, failures + 1))) > most:
            worst, most = Surprise(hours, failures, expected), score
        count *= 2
    return worst
