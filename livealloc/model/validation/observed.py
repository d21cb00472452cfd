"""A module's or a program's `observed`: the evidence so far, as the op keeps it."""

from collections.abc import Sequence
from operator import is_
from typing import Any

from livealloc.errors import KeyPath
from livealloc.estimation.failure_record import Period
from livealloc.fields.checker import Checker
from livealloc.fields.limits import too_large
from livealloc.kinds.lifetimes.base import Lifetime
from livealloc.kinds.reliability import read_reliability
from livealloc.kinds.units.known import Known
from livealloc.model.keys import COUNTS, FOLLOWED, MODULE_SCOPE, OBSERVED, REVISED
from livealloc.model.log import Log
from livealloc.model.spec import Module, Observed
from livealloc.model.validation.fit import read_fit, read_periods
from livealloc.model.validation.layers import Earlier

# Past this many, neighbouring periods are joined, so that a refit takes bounded time.
MOST_PERIODS = 128
# Counts stay exact in floating point, and so in every JSON reader.
MOST_TRIALS = 10**15
_LOG_KEYS = frozenset(Log._fields)


def read_observed(
    check: Checker, value: object, path: KeyPath, earlier: Earlier[Module] | None
) -> tuple[Observed | None, Log | None]:
    raw = check.record(value, path, OBSERVED.keys) or {}
    log = None if _LOG_KEYS.isdisjoint(raw) else _log(check, raw, path, earlier)
    if _LOG_KEYS.issuperset(raw):
        return None, log
    _check_figures(check, raw, path, "prior", "posterior", "expected")
    for kind, revised in check.table(raw.get("options"), (*path, "options")).items():
        place = (*path, "options", kind)
        check.name(kind, place)
        _check_figures(
            check, check.record(revised, place, REVISED.keys) or {}, place, *REVISED.fields
        )
    for key in ("scope", "setting"):
        OBSERVED.get(check, raw, path, key)
    return _counts(check, raw, path), log


def _log(
    check: Checker, raw: dict[str, Any], path: KeyPath, earlier: Earlier[Module] | None
) -> Log:
    ids, items = _texts(check, raw, path, "ids"), _items(check, raw, path, "periods")
    if len(items) > MOST_PERIODS:
        too_large((*path, "periods"), f"{len(items):,} periods", MOST_PERIODS)
    known: Sequence[Period] = ()
    if earlier and earlier.part.log:
        # A report only adds to the periods, so those before it need not be read again.
        before = earlier.raw["observed"].get("periods") or ()
        if len(before) <= len(items) and all(map(is_, before, items)):
            known = earlier.part.log.periods
    periods = read_periods(check, items, (*path, "periods"), known)
    fit = None if raw.get("fit") is None else read_fit(check, raw["fit"], (*path, "fit"))
    return Log(periods, ids, fit)


def read_program_observed(check: Checker, value: object, path: KeyPath) -> Observed | None:
    return (
        None
        if value is None
        else _counts(check, check.record(value, path, COUNTS.keys) or {}, path)
    )


def check_followed(check: Checker, value: object, path: KeyPath) -> None:
    if value is None or (raw := check.record(value, path, FOLLOWED.keys)) is None:
        return
    for key in ("service", "workload", "load", "weight", "samples", "unready", "basis"):
        FOLLOWED.get(check, raw, path, key)
    for key in ("calls", "callers"):
        _texts(check, raw, path, key)
    _check_figures(check, raw, path, "stated", "ready")


def _texts(check: Checker, raw: dict[str, Any], path: KeyPath, key: str) -> list[str]:
    texts = _items(check, raw, path, key)
    for at, text in enumerate(texts):
        if not (type(text) is str and text.isascii()):
            check.text(text, (*path, key, at))
    return texts


def _check_figures(check: Checker, raw: dict[str, Any], path: KeyPath, *keys: str) -> None:
    for key in keys:
        if raw.get(key) is not None:
            _known(check, raw, path, key)


def _items(check: Checker, raw: dict[str, Any], path: KeyPath, key: str) -> list[Any]:
    items = raw.get(key)
    if isinstance(items, list):
        check.count(len(items), path)
        return items
    if items is not None:
        check.expected((*path, key), "a list", items)
    return []


def _counts(check: Checker, raw: dict[str, Any], path: KeyPath) -> Observed | None:
    COUNTS.get(check, raw, path, "window")
    if all(raw.get(key) is None for key in ("trials", "failures", "reliability")):
        return None
    trials = check.integer(raw.get("trials"), path, "trials", 1)
    failures = check.integer(raw.get("failures"), path, "failures", 0)
    estimate = _known(check, raw, path, "reliability")
    if trials is None or failures is None or estimate is None:
        return None
    if trials > MOST_TRIALS:
        too_large((*path, "trials"), "too many trials", MOST_TRIALS)
    if failures > trials:
        check.fail((*path, "failures"), f"{failures} failures cannot come from {trials} trials")
    return Observed(trials, failures, estimate.reliability, raw.get("scope") == MODULE_SCOPE)


def _known(check: Checker, raw: dict[str, Any], path: KeyPath, key: str) -> Known | None:
    figure = read_reliability(check, raw.get(key), path, key)
    if figure is None or (isinstance(figure, Known) and not isinstance(figure.notation, Lifetime)):
        return figure
    check.fail(
        (*path, key), "expected a known reliability, not a lifetime or a range to choose from"
    )
    return None
