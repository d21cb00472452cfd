"""Growth curves fitted to a record by maximum likelihood, with profile-likelihood intervals."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from livealloc.errors import LiveallocError
from livealloc.estimation.ascent import Pair, climb
from livealloc.estimation.failure_record import Period, Record
from livealloc.estimation.growth import Curve, Figures
from livealloc.estimation.region import (
    ENDLESS,
    LOG_DEPTHS,
    ArrayLikelihood,
    Region,
    drop_for,
    region_around,
)
from livealloc.kinds.growth.weibull import Weibull
from livealloc.model.validation.observed import MOST_PERIODS

CONFIDENCE = 0.95
# A peak must beat every limit of the curve by this much log-likelihood.
_CLEAR = 1e-6
# Chance alone gives a curve with one more figure such a lead about once in 200 logs.
_CLEAR_IN_AIC = 6
_START_DEPTHS = np.log(np.geomspace(1e-2, 1e4, 25))

Span = tuple[float, float | None]


class NoEstimateError(LiveallocError):
    kind = "no_estimate"
    exit_status = 1


class NoGrowthError(NoEstimateError):
    """The likeliest curve has endless faults."""


@dataclass(frozen=True)
class Fit:
    curve: type[Curve]
    record: Record
    figures: Figures
    log_likelihood: float
    _likelihood: ArrayLikelihood
    _peak: Pair

    @property
    def aic(self) -> float:
        return 2 * len(self.curve.named(self.figures)) - 2 * self.log_likelihood

    @property
    def remaining(self) -> float | None:
        """None for a curve whose faults never run out."""
        return float(self._left(self.figures)) if self.curve.finite else None

    def _left(self, figures: Figures) -> Any:
        return self.curve.left(np, figures, self._likelihood.end)

    @cached_property
    def region(self) -> Region:
        if len(self.record.seen) <= 4 * MOST_PERIODS:
            return region_around(self._likelihood, self._peak, CONFIDENCE)
        rough = ArrayLikelihood(self.curve, Record.of(as_periods(self.record)))
        peak = climb(rough, self._peak, LOG_DEPTHS, self.curve.log_shapes())
        return region_around(rough, peak, CONFIDENCE)

    @cached_property
    def intervals(self) -> dict[str, Span]:
        """Where no growth cannot be ruled out, the rate may be 0 and the faults have no bound."""
        figures: dict[str, Callable[[Figures], Any]] = {
            name: lambda figures, name=name: getattr(figures, name)  # type: ignore[misc]
            for name in self.curve.named(self.figures)
        }
        figures |= {"remaining": self._left} if self.curve.finite else {}
        spans: dict[str, Span] = {}
        reached = [self.region.log_depth.min()]
        for name, figure in figures.items():
            (low, place), (high, other) = self._extreme(figure, 1), self._extreme(figure, -1)
            spans[name] = low, high
            reached += [place, other]
        if min(reached) < math.log(ENDLESS):
            spans |= {name: (spans[name][0], None) for name in {"faults", "remaining"} & set(spans)}
            spans["rate"] = 0.0, spans["rate"][1]
        return spans

    def _extreme(self, figure: Callable[[Figures], Any], sign: int) -> Pair:
        """The least of sign · figure, polished from the region's grid; and ln(depth) there."""
        # Imported late: it is slow to load.
        from scipy.optimize import Bounds, minimize

        likelihood, region = self._likelihood, self.region
        floor, count = likelihood(*self._peak) - drop_for(CONFIDENCE), likelihood.failures
        on_grid = figure(region.figures)
        at = np.argmin(sign * on_grid)
        place = region.log_depth[at], region.log_shape[at]
        factor = region.figures.faults[at] / likelihood.figures(*place, count).faults
        # In units of about one standard error.
        start, unit = np.array([*place, math.log(factor)]), 1 / math.sqrt(count)

        def value(steps: Any) -> Any:
            log_depth, log_shape, log_factor = start + unit * steps
            return figure(likelihood.figures(log_depth, log_shape, count * np.exp(log_factor)))

        def slack(steps: Any) -> Any:
            log_depth, log_shape, log_factor = start + unit * steps
            excess = count * (np.expm1(log_factor) - log_factor)
            return likelihood(log_depth, log_shape) - excess - floor

        def loss(steps: Any) -> float:
            return sign * math.log(value(steps) + 1e-300) / unit

        box = np.array([LOG_DEPTHS, self.curve.log_shapes(), (-10, 10)])
        steps = minimize(
            loss,
            np.zeros(3),
            method="SLSQP",
            bounds=Bounds(*(box.T - start) / unit),
            constraints={"type": "ineq", "fun": slack},
            options={"ftol": 1e-8, "eps": 1e-6, "maxiter": 40},
        ).x
        better = sign * value(steps) < sign * on_grid[at] or slack(np.zeros(3)) < 0
        if not (better and slack(steps) > -1e-4):
            steps = np.zeros(3)
        return float(value(steps)), float(start[0] + unit * steps[0])


def fit(record: Record, curve: type[Curve]) -> Fit:
    """Raises NoEstimateError where the likelihood has no peak."""
    _check_enough(record, curve)
    exact = ArrayLikelihood(curve, record)
    long = len(record.seen) > 4 * MOST_PERIODS
    rough = ArrayLikelihood(curve, Record.of(as_periods(record))) if long else exact
    shapes = curve.log_shapes()

    def best_within(depths: Pair, shapes: Pair) -> tuple[float, Pair]:
        axes = np.unique(_START_DEPTHS.clip(*depths)), np.unique(np.linspace(*shapes, 25))
        grid = np.reshape(np.meshgrid(*axes), (2, -1))
        start = grid[:, np.argmax(rough(*grid))]
        place = climb(exact, climb(rough, tuple(start), depths, shapes), depths, shapes)
        return float(exact(*place)), place

    height, peak = best_within(LOG_DEPTHS, shapes)
    shallow, deep = ((end, end) for end in LOG_DEPTHS)
    if height - best_within(shallow, shapes)[0] < _CLEAR or peak[0] < math.log(ENDLESS):
        raise NoGrowthError(
            "No estimate: the data shows no reliability growth, as failures are not becoming "
            "rarer. Test for longer, then fit again."
        )
    limits = [(deep, shapes), *((LOG_DEPTHS, (end, end)) for end in shapes if end)]
    if any(height - best_within(*limit)[0] < _CLEAR for limit in limits):
        raise NoEstimateError(
            f"No estimate: the failures are too bunched to tell the form of a {curve.kind} curve. "
            "Give shorter periods, or try another curve."
        )
    count = exact.failures
    figures = Figures(*map(float, exact.figures(*peak, count)))
    arrangements = math.fsum(math.lgamma(one.failures + 1) for one in record.seen if one.hours)
    height += exact.constant + count * (math.log(count) - 1) - arrangements
    return Fit(curve, record, figures, height, exact, peak)


def _check_enough(record: Record, curve: type[Curve]) -> None:
    starts = [period.start for period in record.seen if period.failures]
    if not starts:
        raise NoEstimateError("No estimate: there are no failures to fit.")
    if not any(starts):
        raise NoEstimateError(
            "No estimate: every failure is in the first period, which shows no rate of growth. "
            "Split it into shorter periods, or give each failure's time."
        )
    if curve.shapes and len(record.seen) < len(Figures._fields):
        raise NoEstimateError(f"No estimate: a {curve.kind} curve needs three rows or more.")
    at_once = any(not period.start + period.hours for period in record.seen)
    if at_once and curve.log_slope(np, 0.0, 2.0) < -100:
        raise NoEstimateError(
            f"No estimate: a {curve.kind} curve allows no failure at time 0. "
            "Give its time more exactly, or try another curve."
        )


def fit_each(record: Record, curves: Iterable[type[Curve]]) -> dict[str, Fit | NoEstimateError]:
    fits: dict[str, Fit | NoEstimateError] = {}
    for curve in curves:
        try:
            fits[curve.kind] = fit(record, curve)
        except NoEstimateError as error:
            fits[curve.kind] = error
    return fits


def best_of(fits: dict[str, Fit | NoEstimateError]) -> Fit | NoEstimateError:
    """By AIC. Where no curve has an estimate, the first one's reason."""
    found = (one for one in fits.values() if isinstance(one, Fit))
    return min(found, key=lambda one: one.aic, default=next(iter(fits.values())))


def far_better_than(found: Fit) -> Fit | None:
    """The fit of a curve that can rise before it falls, where the log clearly prefers that."""
    try:
        rival = fit(found.record, Weibull)
    except NoEstimateError:
        return None
    return rival if rival.aic < found.aic - _CLEAR_IN_AIC else None


def as_periods(record: Record) -> list[Period]:
    """No more periods than a module keeps: half cut evenly in time, and half in failures."""
    starts, lengths, counts = np.array(sorted(record.seen), dtype=float).T
    if lengths.all() and len(starts) <= MOST_PERIODS:
        return list(record.seen)
    shares = np.linspace(0, 1, MOST_PERIODS // 2 + 1)[1:-1]
    by_count = np.searchsorted(np.cumsum(counts), shares * counts.sum()).clip(max=len(starts) - 2)
    if lengths.all():
        by_time = np.searchsorted(starts, shares * record.end).clip(max=len(starts) - 1)
        cuts = starts[np.append(by_count + 1, by_time)]
    else:
        between = (starts[by_count] + starts[by_count + 1]) / 2 if len(starts) > 1 else []
        cuts = np.append(between, shares * record.end)
    edges = np.unique([0, *cuts, record.end])
    found = np.histogram(starts, edges, weights=counts)[0]
    # Quiet neighbours say no more apart than together.
    kept = np.append(True, (found[:-1] > 0) | (found[1:] > 0))
    spans = pairwise([*edges[:-1][kept].tolist(), record.end])
    return [
        Period(start, end - start, int(count))
        for (start, end), count in zip(spans, found[kept], strict=True)
    ]
