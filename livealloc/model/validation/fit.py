"""A testing module's `observed.periods`, and its `observed.fit`: how they moved its figures."""

from collections.abc import Sequence
from typing import Any

from livealloc.errors import KeyPath
from livealloc.estimation.failure_record import Period
from livealloc.estimation.growth import Figures
from livealloc.estimation.updating import Surprise
from livealloc.fields.checker import HUGE, LARGEST_INTEGER, TINY, Checker
from livealloc.kinds.units.base import Unit
from livealloc.model.keys import CURVE_FIGURES, FIT, PERIOD, SURPRISE
from livealloc.model.log import Fit, Statement

_NUMBERS = (float, int)


def read_periods(
    check: Checker, items: list[Any], path: KeyPath, known: Sequence[Period]
) -> list[Period]:
    """The first are `known` already."""
    periods = list(known)
    for at, raw in enumerate(items[len(known) :], len(known)):
        # Logs are long, so sound periods are passed at a glance.
        if type(raw) is dict and len(raw) == len(Period._fields):
            start, hours, failures = raw.get("start"), raw.get("hours"), raw.get("failures")
            if (
                type(start) in _NUMBERS
                and type(hours) in _NUMBERS
                and type(failures) is int
                and 0 <= start <= HUGE  # type: ignore[operator]
                and TINY <= hours <= HUGE  # type: ignore[operator]
                and 0 <= failures <= LARGEST_INTEGER
            ):
                periods.append(tuple.__new__(Period, (start, hours, failures)))
                continue
        if values := PERIOD.read(check, raw, (*path, at)):
            periods.append(Period(**values))
    return periods


def read_fit(check: Checker, value: object, path: KeyPath) -> Fit | None:
    if (raw := check.record(value, path, FIT.keys)) is None:
        return None
    stated = _statement(check, raw.get("stated"), (*path, "stated"))
    fitted = _statement(check, raw.get("fitted"), (*path, "fitted"))
    surprise = None
    if raw.get("surprise") is not None:
        values = SURPRISE.read(check, raw["surprise"], (*path, "surprise"))
        surprise = Surprise(**values) if values else None
    assumed = bool(FIT.get(check, raw, path, "assumed"))
    return Fit(stated, fitted, assumed, surprise) if stated and fitted else None


def _statement(check: Checker, value: object, path: KeyPath) -> Statement | None:
    if (read := CURVE_FIGURES.read(check, value, path)) is None:
        return None
    figures = Figures(read["faults"], read["rate"], read["shape"])
    return Statement(read["curve"], figures, read["spent"])


def warn_of_fit(check: Checker, fit: Fit | None, module: KeyPath, unit: Unit | None) -> None:
    """Warns where the evidence contradicts the curve, until it is restated or has long agreed."""
    if fit is None or not fit.describes(unit):
        return
    if fit.surprise:
        hours, failures, expected, since = fit.surprise
        when = f"the last {hours:,.6g} hours"
        if since:
            when = f"{hours:,.6g} hours that ended {since:,.6g} hours of testing ago"
        check.warn(
            (*module, "testing"),
            f"the evidence contradicts the curve: as fitted by then, it gave {expected:,g} "
            f"failures in {when}, and there were {failures:,}. It has been refitted, but if the "
            "code or the testing has changed, state new figures",
        )
    if fit.assumed:
        check.warn(
            (*module, "testing"),
            "failures are not becoming rarer, so the faults left are a guess, and further hours "
            "may buy less than is planned",
        )
