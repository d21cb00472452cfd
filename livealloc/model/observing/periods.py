"""A period of testing updates a testing module."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from livealloc.estimation.failure_record import Period, Record, adjoin
from livealloc.estimation.growth import Figures
from livealloc.estimation.updating import Surprise, surprise, updated
from livealloc.fields.checker import HUGE, POSITIVE, TINY, shown
from livealloc.kinds.formulas import SCALARS
from livealloc.kinds.growth.base import GrowthCurve
from livealloc.kinds.units.testing import HOURS, Testing
from livealloc.model.editing import membership
from livealloc.model.editing.draft import Draft
from livealloc.model.keys import DEFAULT_GROWTH
from livealloc.model.log import Log, Statement
from livealloc.model.validation.observed import MOST_PERIODS


def record_period(
    draft: Draft, name: str, unit: Testing, log: Log, hours: float, failures: int
) -> None:
    if hours < TINY:
        draft.refuse(f"expected {POSITIVE.wording}, not {shown(hours)}", "hours")
    kept, testing = draft.open("modules", name, "observed"), draft.open("modules", name, "testing")
    stated, periods = _history(unit, log)
    latest = Period(unit.spent, float(hours), failures)
    if 0 < len(periods) < MOST_PERIODS:
        periods, kept["periods"] = [*periods, latest], [*kept["periods"], latest._asdict()]
    else:
        periods = _bounded([*periods, latest])
        kept["periods"] = [period._asdict() for period in periods]
    earlier = log.fit.surprise if log.fit and stated is log.fit.stated else None
    growth, remarks = _refitted(unit, stated, periods, earlier)
    testing.update(growth.named(growth.figures), spent=_rounded(unit.spent + hours, 15))
    curve = {} if growth.kind == DEFAULT_GROWTH else {"curve": growth.kind}
    kept["fit"] = {
        "stated": curve | growth.named(stated.figures) | {"spent": stated.spent},
        "fitted": curve | growth.named(growth.figures),
        **remarks,
    }
    for path in _budget_holders(draft, name):
        left = draft.view(*path, "budgets").get(HOURS)
        if isinstance(left, int | float) and not isinstance(left, bool):
            draft.open(*path, "budgets")[HOURS] = _rounded(max(0, left - hours), 15)


def _history(unit: Testing, log: Log) -> tuple[Statement, Sequence[Period]]:
    """The figures that were stated, and the periods since."""
    growth, periods, fit = unit.growth, log.periods, log.fit
    last = periods[-1].start + periods[-1].hours if periods else math.inf
    if (fit and not fit.describes(unit)) or (last > unit.spent and not adjoin(last, unit.spent)):
        # The first period, or somebody has stated new figures since, which stand for all before.
        return Statement(growth.kind, growth.figures, unit.spent), []
    if fit:
        return fit.stated, periods
    # A log that came with the figures. If they were fitted to it, nothing else is behind them.
    record = Record.of(periods)
    expected = sum(growth.found(SCALARS, growth.figures, *span) for span in record.watched)
    behind = 0.0 if math.isclose(expected, record.failures, rel_tol=1e-6) else periods[0].start
    return Statement(growth.kind, growth.figures, behind), periods


def _refitted(
    unit: Testing, stated: Statement, periods: Sequence[Period], earlier: Surprise | None
) -> tuple[GrowthCurve, dict[str, Any]]:
    """The new curve, and what there is to say of it."""
    before, curve = unit.growth, type(unit.growth)
    remarks: dict[str, Any] = {}
    try:
        found = surprise(SCALARS, curve, before.figures, periods)
        if found := found or (earlier.after(periods[-1].hours) if earlier else None):
            expected, since = _rounded(min(found.expected, HUGE), 3), min(found.since, HUGE)
            remarks["surprise"] = found._replace(expected=expected, since=since)._asdict()
        update = updated(SCALARS, curve, stated.figures, stated.spent, periods, before.figures)
    except (ArithmeticError, ValueError):
        # Periods so unequal, or so late, that no figures describe them in floating point.
        return before, remarks
    figures = Figures(*(_rounded(figure, 9) for figure in update.figures))
    growth = curve(**curve.named(figures))
    if growth.fault(unit.mission) or not all(TINY < figure < HUGE for figure in figures[:2]):
        return before, remarks
    return growth, remarks | ({"assumed": True} if update.assumed else {})


def _bounded(periods: list[Period]) -> list[Period]:
    """Joins the shortest pair that adjoins; if none does, the oldest period goes."""
    if len(periods) > MOST_PERIODS:
        pairs = [
            (first.hours + second.hours, at)
            for at, (first, second) in enumerate(pairwise(periods))
            if adjoin(first.start + first.hours, second.start)
        ]
        if not pairs:
            return periods[-MOST_PERIODS:]
        hours, at = min(pairs)
        joined = Period(periods[at].start, hours, periods[at].failures + periods[at + 1].failures)
        periods = [*periods[:at], joined, *periods[at + 2 :]]
    return periods


def _rounded(figure: float, digits: int) -> float:
    """Without the last digits, which are noise and can differ between machines."""
    return figure if isinstance(figure, int) else float(f"{figure:.{digits}g}")


def _budget_holders(draft: Draft, name: str) -> list[tuple[str, ...]]:
    """The top level, and each software that reaches the module."""
    if not draft.view("software"):
        return [()]
    reached = membership.parents_of(draft, "modules", name)
    for layer, below in (("functions", "programs"), ("software", "functions")):
        names, parents = set(reached), draft.view(layer)
        reached = []
        for parent in parents:
            children = draft.view(layer, parent).get(below)
            if isinstance(children, dict | list):
                draft.spend(1 + len(children))
                if any(isinstance(child, str) and child in names for child in children):
                    reached.append(parent)
    return [(), *(("software", software) for software in reached)]
