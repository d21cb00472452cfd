"""`observe`: evidence from testing and from use updates a module."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from livealloc.errors import KeyPath
from livealloc.estimation.beta import NEARLY_NORMAL
from livealloc.estimation.failure_record import Period
from livealloc.estimation.trials import measured, updated
from livealloc.fields.checker import POSITIVE, TINY, Checker, Key, shown
from livealloc.fields.limits import too_large
from livealloc.fields.records import declare
from livealloc.fields.shapes import Definitions, ListOf, Schema
from livealloc.fields.values import AMOUNT, NAME, TEXT, WHOLE, Value
from livealloc.kinds.units.known import Known
from livealloc.kinds.units.testing import HOURS, Testing
from livealloc.model.editing import membership
from livealloc.model.editing.draft import Draft
from livealloc.model.ops.base import Op
from livealloc.model.validation.modules import read_module
from livealloc.model.validation.observed import MOST_PERIODS, MOST_TRIALS, Evidence, read_observed

# What an estimate costs, in the steps by which a change is limited.
_ESTIMATE_STEPS = 500
_FAILURE_STEPS = 5
_PERIOD_STEPS = 100


class _Failures(Value[Any]):
    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> Any:
        if not isinstance(value, list):
            return WHOLE.read(check, value, path, key)
        return [TEXT.read(check, failure, (*path, key), at) for at, failure in enumerate(value)]

    def schema(self, definitions: Definitions) -> Schema:
        return (WHOLE | ListOf(TEXT)).schema(definitions)


@dataclass
class Observe(Op):
    """Updates a module from evidence."""

    kind = "observe"
    summary = "observe {name}"
    caption = "New evidence on {name}"

    name: str = declare(NAME)
    failures: int | list[str] = declare(_Failures(), "A count, or ids that each count once ever.")
    hours: float | None = declare(AMOUNT, "For a testing module.", None)
    trials: int | None = declare(WHOLE, "For any other module.", None)

    def apply(self, draft: Draft) -> None:
        name = self.name
        draft.require("modules", name, "name")
        raw, path = draft.view("modules", name), ("modules", name)
        check = Checker(draft.limits)
        module = read_module(check, raw, path)
        check.finish()
        assert module is not None
        evidence = read_observed(check, raw.get("observed"), (*path, "observed"))
        draft.spend(_ESTIMATE_STEPS + _PERIOD_STEPS * len(evidence.periods) + len(evidence.ids))

        wanted, other = (
            ("hours", "trials") if isinstance(module.unit, Testing) else ("trials", "hours")
        )
        exposure = getattr(self, wanted)
        if exposure is None or getattr(self, other) is not None:
            kind = "a 'testing' module" if wanted == "hours" else "not a 'testing' module"
            draft.refuse(f"{shown(name)} is {kind}, so give '{wanted}' and not '{other}'")
        reported = self.failures
        ids = list(dict.fromkeys(reported)) if isinstance(reported, list) else []
        count = len(ids) if isinstance(reported, list) else int(reported)
        if count and (not exposure or (wanted == "trials" and count > exposure)):
            draft.refuse(f"{count} failures cannot come from {exposure} {wanted}", "failures")
        if not exposure:
            return
        if ids:
            seen = set(evidence.ids)
            fresh = [failure for failure in ids if failure not in seen]
            draft.open(*path, "observed")["ids"] = evidence.ids + fresh
            count = len(fresh)
        if isinstance(module.unit, Testing):
            _record_period(draft, name, module.unit, evidence, exposure, count)
        else:
            stated = module.unit if isinstance(module.unit, Known) else None
            _record_trials(draft, name, stated, evidence, int(exposure), count)


def _record_trials(
    draft: Draft, name: str, stated: Known | None, evidence: Evidence, trials: int, failures: int
) -> None:
    module, kept = draft.open("modules", name), draft.open("modules", name, "observed")
    before = evidence.counts
    if stated and before and evidence.prior and before.reliability == stated.reliability:
        stated = evidence.prior
    elif stated:
        # The first evidence, or somebody has stated a new figure since: counting starts afresh.
        kept["prior"], before = module["reliability"], None
    if before:
        trials, failures = trials + before.trials, failures + before.failures
    if trials > MOST_TRIALS:
        too_large((*draft.place, "trials"), "too many trials", MOST_TRIALS)
    draft.spend(_FAILURE_STEPS * min(failures, trials - failures, NEARLY_NORMAL))
    interval = (
        updated(stated.reliability, stated.unreliability, trials, failures)
        if stated
        else measured(trials, failures)
    )
    kept.update(trials=trials, failures=failures, reliability=interval)
    if stated:
        module["reliability"] = list(interval)


def _record_period(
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
