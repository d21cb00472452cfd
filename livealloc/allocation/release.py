"""What a plan of testing says of release: the faults left, today's reliability, and how sure."""

import math
from functools import lru_cache
from heapq import nlargest
from typing import Any

import numpy as np

from livealloc.allocation.layout import Json, listed
from livealloc.allocation.plans import add_sparse_column
from livealloc.estimation.failure_record import Record, expected_periods
from livealloc.estimation.region import ArrayLikelihood, Region, region_around
from livealloc.kinds.formulas import SCALARS
from livealloc.kinds.growth.base import GrowthCurve
from livealloc.kinds.units.testing import Testing
from livealloc.model.spec import Model

CONFIDENCE = 0.9
# Intervals take up to a few milliseconds each, so only this many of the least reliable get them.
MOST_INTERVALS = 100
_CUTS = 12


def add_release(model: Model, described: Json) -> None:
    """Gives each testing module of an allocation its `testing`, and the whole its `release`."""
    columns = described["plan"]["modules"]
    if "hours" not in columns:
        return
    hours = listed(columns["hours"])
    units = enumerate(model.modules[name].unit for name in columns["name"])
    tested = {place: unit for place, unit in units if isinstance(unit, Testing)}
    outlooks = {place: _outlook(unit, hours[place]) for place, unit in tested.items()}
    for place in nlargest(MOST_INTERVALS, tested, lambda at: -outlooks[at]["reliability_today"]):
        if intervals := _intervals(tested[place], hours[place]):
            outlooks[place]["intervals"] = intervals
    add_sparse_column(columns, "testing", outlooks)
    missions = {unit.mission for unit in tested.values()}
    release: Json = {"mission": missions.pop()} if len(missions) == 1 else {}
    if interval := _plan_interval(described["plan"], outlooks):
        release["interval"] = interval
    described["release"] = release


def _outlook(unit: Testing, hours: float) -> Json:
    growth, outlook = unit.growth, {"mission": unit.mission}
    outlook["reliability_today"] = unit.after(0).reliability
    if growth.finite:
        outlook["faults_left"] = growth.left(SCALARS, growth.figures, unit.spent)
        outlook["faults_left_planned"] = growth.left(SCALARS, growth.figures, unit.spent + hours)
    return outlook


def _intervals(unit: Testing, hours: float) -> Json | None:
    growth = unit.growth
    with np.errstate(all="ignore"):
        if (region := _plausible(growth, unit.spent)) is None:
            return None
        times = unit.spent + np.array([[0.0], [hours]])
        chances = np.exp(-unit.mission * growth.intensity(np, region.figures, times))
        left = growth.left(np, region.figures, unit.spent)
    if not (np.isfinite(chances).all() and np.isfinite(left).all()):
        return None
    today, planned = np.stack([chances.min(axis=1), chances.max(axis=1)], axis=1).tolist()
    intervals: Json = {"reliability_today": today, "unit_reliability": planned}
    if growth.finite:
        intervals["faults_left"] = [
            float(left.min()),
            None if region.endless else float(left.max()),
        ]
    return intervals


@lru_cache(maxsize=4 * MOST_INTERVALS)
def _plausible(growth: GrowthCurve, spent: float) -> Region | None:
    """What a log of `spent` hours that is typical of the curve leaves open. None without one."""
    curve, figures = type(growth), growth.figures
    if curve.found(SCALARS, figures, 0.0, spent) < 1:
        return None
    record = Record.of(expected_periods(SCALARS, curve, figures, spent, _CUTS))
    try:
        peak = curve.place_of(SCALARS, figures, spent)
        return region_around(ArrayLikelihood(curve, record), peak, CONFIDENCE)
    except ValueError:
        return None  # Figures so extreme that their likelihood is no number.


def _plan_interval(plan: Json, outlooks: dict[int, Any]) -> list[float] | None:
    """The modules' fits are independent, so what each alone could do to ln R adds in squares.

    That is Zou and Donner's recovery of variance, which keeps the intervals' skew.
    """
    columns, whole = plan["modules"], plan["reliability"]
    falls, rises = [], []
    for place, outlook in outlooks.items():
        planned = columns["unit_reliability"][place]
        if "intervals" not in outlook or columns["replicas"][place] > 1 or not planned * whole:
            return None
        # The share of the plan's reliability that rests on this module.
        stake = min(columns["importance"][place] * columns["reliability"][place] / whole, 1.0)
        low, high = (
            math.log(max(1 + stake * (end / planned - 1), 1e-300))
            for end in outlook["intervals"]["unit_reliability"]
        )
        falls.append(low)
        rises.append(high)
    ends = math.log(whole) - math.hypot(*falls), math.log(whole) + math.hypot(*rises)
    return [math.exp(min(end, 0.0)) for end in ends]
