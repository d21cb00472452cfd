"""A period of testing updates a testing module."""

import math
from itertools import pairwise

from livealloc.estimation.failure_record import Period
from livealloc.fields.checker import POSITIVE, TINY, shown
from livealloc.kinds.units.testing import HOURS, Testing
from livealloc.model.editing import membership
from livealloc.model.editing.draft import Draft
from livealloc.model.validation.observed import MOST_PERIODS, Evidence


def record_period(
    draft: Draft, name: str, unit: Testing, evidence: Evidence, hours: float, failures: int
) -> None:
    if hours < TINY:
        draft.refuse(f"expected {POSITIVE.wording}, not {shown(hours)}", "hours")
    periods = _bounded([*evidence.periods, Period(unit.spent, float(hours), failures)])
    draft.open("modules", name, "observed")["periods"] = [period._asdict() for period in periods]
    testing = draft.open("modules", name, "testing")
    testing["spent"] = _rounded(unit.spent + hours, 15)
    refitted = unit.growth.refit(periods, unit.mission)
    testing.update({key: _rounded(figure, 10) for key, figure in refitted.items()})
    for path in _budget_holders(draft, name):
        left = draft.view(*path, "budgets").get(HOURS)
        if isinstance(left, int | float) and not isinstance(left, bool):
            draft.open(*path, "budgets")[HOURS] = _rounded(max(0, left - hours), 15)


def _bounded(periods: list[Period]) -> list[Period]:
    """Joins the shortest pair that adjoins; if none does, the oldest period goes."""
    if len(periods) <= MOST_PERIODS:
        return periods
    pairs = [
        (first.hours + second.hours, at)
        for at, (first, second) in enumerate(pairwise(periods))
        if math.isclose(first.start + first.hours, second.start, rel_tol=1e-12)
    ]
    if not pairs:
        return periods[1:]
    hours, at = min(pairs)
    joined = Period(periods[at].start, hours, periods[at].failures + periods[at + 1].failures)
    return [*periods[:at], joined, *periods[at + 2 :]]


def _rounded(figure: float, digits: int) -> float:
    """Without the last digits, which are noise and can differ between machines."""
    return figure if isinstance(figure, int) else float(f"{figure:.{digits}g}")


def _budget_holders(draft: Draft, name: str) -> list[tuple[str, ...]]:
    """The top level, and each software that reaches the module."""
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
