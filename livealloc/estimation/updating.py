"""Stated figures of a growth curve, updated by the periods of testing since.

The figures count as the log that is typical of their curve over the hours spent, so weekly reports
end where one fit of the whole log does. Figures with little testing behind them count for five
failures, until five have been seen outside the fullest period, or the fullest two with a shape. The
last 1, 2, 4, … periods contradict the curve if it would give their count less than about once in a
thousand times. Where the likeliest curve has found under a fifth of its faults, and under half of
the share that was stated, the lesser of those is assumed: the faults would otherwise be endless,
and the module would get no hours.

Where a guess or that assumption holds the depth, a fit could explain a burst only by a sharper
shape, which forecasts that failures will soon stop. So there the burst only scales the curve.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from livealloc.estimation.ascent import Pair, ascend
from livealloc.estimation.failure_record import Period, Record, adjoin, expected_periods
from livealloc.estimation.growth import Curve, Figures
from livealloc.estimation.likelihood import log_likelihood
from livealloc.estimation.slopes import Slopes, Surface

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
# A refit bends towards a contradiction and hides it, so it is kept for this many times its hours.
_REMEMBERED = 4
# Of the search for the shape at which growth ended.
_LAST_STEP, _MOST_STEPS = 2e-3, 40


class Update(NamedTuple):
    figures: Figures
    # Whether the log shows so little growth that the share found had to be assumed.
    assumed: bool


class Surprise(NamedTuple):
    """Some hours of testing, their failures, and how many the curve had expected."""

    hours: float
    failures: int
    expected: float
    # The hours tested after them.
    since: float = 0.0

    def after(self, hours: float) -> "Surprise | None":
        """None once enough testing has agreed with the curve."""
        since = self.since + hours
        return self._replace(since=since) if since < _REMEMBERED * self.hours else None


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
    # The fullest period tells nothing of the rate by itself, nor the fullest two of the shape.
    telling = sum(
        sorted([period.failures for period in periods[:-1]])[: -2 if curve.shapes else -1]
    )
    guess, record = max(0.0, _GUESS - telling), Record.of(periods)
    rate, shape, assumed = stated.rate, stated.shape, False
    if not (guess and curve.shapes):
        rate, shape, assumed = _likeliest(xp, curve, stated, guess, record, near)
    elif len(periods) > 2:
        # The last period only scales a guessed shape. It helps to form it from the next report on.
        rate, shape, assumed = _likeliest(xp, curve, stated, guess, Record.of(periods[:-1]), near)
    failures = record.failures
    if guess:
        expected = stated.faults * record.share_watched(xp, curve, stated.rate, stated.shape)
        failures = expected * (failures + guess) / (expected + guess)
    faults = failures / record.share_watched(xp, curve, rate, shape)
    return Update(Figures(faults, rate, shape), assumed)


def _likeliest(
    xp: Any, curve: type[Curve], stated: Figures, guess: float, record: Record, near: Figures
) -> tuple[float, float, bool]:
    """The rate and the shape, and whether the depth had to be assumed."""
    end, last = record.end, record.seen[-1]
    depth, shape = centre = curve.place_of(xp, stated, end)
    surface = log_likelihood(curve, record)
    if guess:
        surface = _with_guess(surface, guess, centre)
    floor = min(SHALLOWEST, depth - math.log(2))
    least, most = curve.log_shapes()
    shapes = least, max(most, shape)
    place = ascend(surface, curve.place_of(xp, near, end), (floor, max(_DEEPEST, depth)), shapes)
    if (place[0] == floor or place[1] == shapes[1]) and place[1] > least and last.failures:
        one_more = log_likelihood(curve, Record([last._replace(failures=1)], record.watched))
        # At its sharpest shape, a curve may leave the floor again to follow a burst.
        if place[0] == floor or one_more(*place)[1] > 0:
            start = floor, place[1]
            place = floor, _shape_as_growth_ended(surface, one_more, last.failures, start, least)
    return (*curve.rate_and_shape(xp, *place, end), place[0] == floor)


def _with_guess(likelihood: Surface, guess: float, centre: Pair) -> Surface:
    def surface(log_depth: float, log_shape: float) -> Slopes:
        height, by_x, by_y, xx, yy, xy = likelihood(log_depth, log_shape)
        dx, dy = log_depth - centre[0], log_shape - centre[1]
        height -= guess / 2 * (dx * dx + dy * dy)
        return height, by_x - guess * dx, by_y - guess * dy, xx - guess, yy - guess, xy

    return surface


def _shape_as_growth_ended(
    surface: Surface, one_more: Surface, count: float, start: Pair, least: float
) -> float:
    """The likeliest shape, had the last period's `count` been only enough to reach the floor.

    The failures beyond those then scale the whole curve. `one_more` is what each adds to `surface`.
    By Newton's method, which falls back on bisection.
    """
    (floor, here), low, high = start, -math.inf, start[1]
    for _ in range(_MOST_STEPS):
        _, by_x, by_y, _, yy, xy = surface(floor, here)
        _, one_x, one_y, _, one_yy, one_xy = one_more(floor, here)
        if one_y <= 0:
            break
        # With so many fewer failures, this shape would be the likeliest along the floor.
        fewer = by_y / one_y
        by_x, yy, xy = by_x - fewer * one_x, yy - fewer * one_yy, xy - fewer * one_xy
        # Towards where the depth would be likeliest too, but no lower than for a count of 0.
        step = max(_newton(by_x, xy - yy * one_x / one_y), _newton((count - fewer) * -one_y, yy))
        low, high = (here, high) if step > 0 else (low, here)
        there = max(here + step, least)
        if abs(there - here) < _LAST_STEP or high - low < _LAST_STEP**2:
            return min(there, high)
        here = there if low < there < high else (max(low, least) + high) / 2
    return here


def _newton(value: float, slope: float) -> float:
    """A step towards the root of a function that falls through it."""
    return value / -slope if abs(value) < -2 * slope else math.copysign(2.0, value)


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
    hours = failures = 0.0
    deepest = curve.depth(xp, figures.rate * end, figures.shape)
    while count <= len(periods):
        added = periods[-count : -(count // 2) or None]
        for period in added:
            hours += period.hours
            failures += period.failures
        if not adjoin((start := added[0].start) + hours, end):
            break
        share = curve.log_share(xp, curve.depth(xp, figures.rate * start, figures.shape), deepest)
        expected = max(figures.faults * math.exp(share), 1e-100)
        deviance = 2 * (expected - failures + failures * math.log((failures or 1) / expected))
        if (score := deviance / (1 + doubt * min(expected, failures + 1))) > most:
            worst, most = Surprise(hours, int(failures), expected), score
        count *= 2
    return worst
