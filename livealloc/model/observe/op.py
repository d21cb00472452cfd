"""Applies one observation to a draft."""

import math
from itertools import pairwise
from typing import Any

from livealloc.fields.checker import HUGE, POSITIVE, TINY, Checker, shown
from livealloc.fields.limits import too_large
from livealloc.model.observe.beta import NEARLY_NORMAL
from livealloc.model.observe.growth import Period, Record
from livealloc.model.observe.record import MOST_PERIODS, MOST_TRIALS, Evidence, read_observed
from livealloc.model.observe.trials import measured, updated
from livealloc.model.ops import membership
from livealloc.model.ops.draft import Draft
from livealloc.model.spec import Known, Testing
from livealloc.model.validation.modules import read_module

# What an estimate costs, in the steps by which a change is limited.
_ESTIMATE_STEPS = 500
_FAILURE_STEPS = 5
_PERIOD_STEPS = 100


def observe(draft: Draft, op: dict[str, Any]) -> None:
    name = op["name"]
    draft.require("modules", name, "name")
    raw, path = draft.view("modules", name), ("modules", name)
    check = Checker(draft.limits)
    module = read_module(check, raw, path)
    check.finish()
    assert module is not None
    evidence = read_observed(check, raw.get("observed"), (*path, "observed"))
    draft.spend(_ESTIMATE_STEPS + _PERIOD_STEPS * len(evidence.periods) + len(evidence.ids))

    wanted, other = ("hours", "trials") if isinstance(module.unit, Testing) else ("trials", "hours")
    if op.get(wanted) is None or op.get(other) is not None:
        kind = "a 'testing' module" if wanted == "hours" else "not a 'testing' module"
        draft.refuse(f"{shown(name)} is {kind}, so give '{wanted}' and not '{other}'")
    reported = op["failures"]
    ids = list(dict.fromkeys(reported)) if isinstance(reported, list) else None
    count = int(reported) if ids is None else len(ids)
    if count and (not op[wanted] or (wanted == "trials" and count > op[wanted])):
        draft.refuse(f"{count} failures cannot come from {op[wanted]} {wanted}", "failures")
    if not op[wanted]:
        return
    if ids:
        seen = set(evidence.ids)
        fresh = [failure for failure in ids if failure not in seen]
        draft.open(*path, "observed")["ids"] = evidence.ids + fresh
        count = len(fresh)
    if isinstance(module.unit, Testing):
        _record_period(draft, name, module.unit, evidence, op["hours"], count)
    else:
        stated = module.unit if isinstance(module.unit, Known) else None
        _record_trials(draft, name, stated, evidence, int(op["trials"]), count)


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
    interval = updated(stated, trials, failures) if stated else measured(trials, failures)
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
    testing.update(_refit(periods, unit.mission))
    for path in _budget_holders(draft, name):
        left = draft.view(*path, "budgets").get("hours")
        if isinstance(left, int | float) and not isinstance(left, bool):
            draft.open(*path, "budgets")["hours"] = _rounded(max(0, left - hours), 15)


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


def _refit(periods: list[Period], mission: float) -> dict[str, float]:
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
    if not all(TINY < figure < HUGE for figure in (faults, rate, mission * faults * rate)):
        return {}
    return {"faults": _rounded(faults, 10), "rate": _rounded(rate, 10)}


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
