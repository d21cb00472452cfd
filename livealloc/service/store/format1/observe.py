"""`observe`, with the figures read as format 1 read them."""

import math
from decimal import Context, Decimal
from itertools import pairwise
from typing import Any

from livealloc.service.store.format1.draft import Draft, Map
from livealloc.service.store.format1.growth import Period, refit
from livealloc.service.store.format1.trials import Known, measured, updated

_MOST_PERIODS = 128
_EXACT = Context(prec=50)


def observe(draft: Draft, op: Map) -> None:
    name, reported = op["name"], op["failures"]
    is_testing = draft.view("modules", name).get("testing") is not None
    if not (exposure := op["hours" if is_testing else "trials"]):
        return
    kept = draft.open("modules", name, "observed")
    if isinstance(reported, list):
        seen = kept.get("ids") or []
        known = set(seen)
        fresh = [failure for failure in dict.fromkeys(reported) if failure not in known]
        if reported:
            kept["ids"] = seen + fresh
        reported = len(fresh)
    if is_testing:
        _record_period(draft, name, kept, exposure, int(reported))
    else:
        _record_trials(draft.open("modules", name), kept, int(exposure), int(reported))


def _share(written: Any) -> tuple[float, float]:
    """A figure or a percentage, and what it lacks of 1."""
    if isinstance(written, str):
        exact = Decimal(written.replace("%", "").strip().replace(",", ".") + "e-2")
    else:
        exact = Decimal(repr(float(written)))
    value = float(exact)
    return value, 1 - value if value <= 0.99 else float(_EXACT.subtract(1, exact))


def _known(written: Any) -> Known | None:
    """None where nothing is written, or a range to choose from."""
    if isinstance(written, dict) and "mtbf" in written:
        working, down = float(written["mtbf"]), float(written["mttr"])
        ends = [(working / (working + down), down / (working + down))] * 2
    elif written is None or isinstance(written, dict):
        return None
    else:
        ends = [_share(end) for end in (written if isinstance(written, list) else [written] * 2)]
    (low, low_rest), (high, high_rest) = ends
    return Known((low, high), (min(low_rest, high_rest), max(low_rest, high_rest)))


def _record_trials(module: Map, kept: Map, trials: int, failures: int) -> None:
    stated = _known(module.get("reliability"))
    before, prior = _known(kept.get("reliability")), _known(kept.get("prior"))
    if stated and before and prior and before.reliability == stated.reliability:
        stated = prior
    elif stated:
        kept["prior"], before = module["reliability"], None
    if before:
        trials, failures = trials + int(kept["trials"]), failures + int(kept["failures"])
    interval = updated(stated, trials, failures) if stated else measured(trials, failures)
    kept.update(trials=trials, failures=failures, reliability=interval)
    if stated:
        module["reliability"] = list(interval)


def _record_period(draft: Draft, name: str, kept: Map, hours: float, failures: int) -> None:
    testing = draft.open("modules", name, "testing")
    spent = 0.0 if testing.get("spent") is None else float(testing["spent"])
    earlier = [
        Period(float(period["start"]), float(period["hours"]), int(period["failures"]))
        for period in kept.get("periods") or ()
    ]
    periods = _bounded([*earlier, Period(spent, float(hours), failures)])
    kept["periods"] = [period._asdict() for period in periods]
    testing["spent"] = _rounded(spent + hours, 15)
    for key, figure in refit(periods, float(testing.get("mission") or 1)).items():
        testing[key] = _rounded(figure, 10)
    for path in _budget_holders(draft, name):
        left = draft.view(*path, "budgets").get("hours")
        if isinstance(left, int | float) and not isinstance(left, bool):
            draft.open(*path, "budgets")["hours"] = _rounded(max(0, left - hours), 15)


def _bounded(periods: list[Period]) -> list[Period]:
    if len(periods) <= _MOST_PERIODS:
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
    return figure if isinstance(figure, int) else float(f"{figure:.{digits}g}")


def _budget_holders(draft: Draft, name: str) -> list[tuple[str, ...]]:
    reached = draft.parents_of("modules", name)
    for layer, below in (("functions", "programs"), ("software", "functions")):
        names, reached = set(reached), []
        for parent in draft.view(layer):
            children = draft.view(layer, parent).get(below)
            if isinstance(children, dict | list) and any(
                isinstance(child, str) and child in names for child in children
            ):
                reached.append(parent)
    return [(), *(("software", software) for software in reached)]
