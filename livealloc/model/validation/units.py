"""The reliability of one replica: known, chosen from a range, or earned by testing."""

import math
from decimal import Context, Decimal
from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import NOT_NEGATIVE, POSITIVE, Checker, percentage
from livealloc.model.spec import Chosen, Interval, Known, Testing

_RANGE_KEYS = frozenset({"min", "max"})
_AVAILABILITY_KEYS = frozenset({"mtbf", "mttr"})
_TESTING_KEYS = frozenset({"faults", "rate", "mission", "spent", "max_hours"})
_EXACT = Context(prec=50)


def read_reliability(
    check: Checker, raw: object, path: KeyPath, key: str = "reliability"
) -> Known | Chosen | None:
    if isinstance(raw, dict):
        return _read_map(check, raw, (*path, key))
    if isinstance(raw, list):
        return _read_interval(check, raw, (*path, key))
    value = check.share(raw, path, key)
    if value is None:
        return None
    rest = _complement(raw, value)
    return Known(Interval(value, value), Interval(rest, rest))


def _complement(written: object, value: float) -> float:
    """1 - value, from the digits as written: in binary, 1 - 0.999999999 is right to 7 digits."""
    if value <= 0.99:
        return 1 - value
    exact = percentage(written) if isinstance(written, str) else None
    return float(_EXACT.subtract(1, exact or Decimal(repr(value))))


def _read_interval(check: Checker, raw: list[Any], path: KeyPath) -> Known | None:
    if len(raw) != 2:
        check.fail(path, "an interval has two ends, [low, high]")
        return None
    low, high = check.share(raw[0], path, 0), check.share(raw[1], path, 1)
    if low is None or high is None:
        return None
    if low > high:
        check.fail(path, f"the low end comes first: [{high}, {low}]")
        return None
    rests = sorted((_complement(raw[1], high), _complement(raw[0], low)))
    return Known(Interval(low, high), Interval(*rests))


def _read_map(check: Checker, raw: dict[str, Any], path: KeyPath) -> Known | Chosen | None:
    if "mtbf" in raw or "mttr" in raw:
        check.record(raw, path, _AVAILABILITY_KEYS)
        working = check.number(raw.get("mtbf"), path, "mtbf", POSITIVE)
        down = check.number(raw.get("mttr"), path, "mttr", NOT_NEGATIVE)
        if working is None or down is None:
            return None
        value, rest = working / (working + down), down / (working + down)
        return Known(Interval(value, value), Interval(rest, rest))
    check.record(raw, path, _RANGE_KEYS)
    low, high = check.share(raw.get("min"), path, "min"), check.share(raw.get("max"), path, "max")
    if low is None or high is None:
        return None
    if low > high:
        check.fail(path, f"min ({low}) is above max ({high})")
        return None
    return Chosen(low, high)


def read_testing(check: Checker, value: object, path: KeyPath) -> Testing | None:
    raw = check.record(value, path, _TESTING_KEYS)
    if raw is None:
        return None
    faults = check.number(raw.get("faults"), path, "faults", POSITIVE)
    rate = check.number(raw.get("rate"), path, "rate", POSITIVE)
    mission = check.number(raw.get("mission"), path, "mission", POSITIVE, 1.0)
    spent = check.number(raw.get("spent"), path, "spent", NOT_NEGATIVE, 0.0)
    max_hours = raw.get("max_hours")
    if max_hours is not None:
        max_hours = check.number(max_hours, path, "max_hours", NOT_NEGATIVE)
    if faults is None or rate is None or mission is None or spent is None:
        return None
    if not POSITIVE.low <= mission * faults * rate <= POSITIVE.high:
        check.fail(path, "mission × faults × rate is too far from 1 to compute with")
        return None
    return Testing(faults, rate, mission, spent, max_hours)


def tested(unit: Testing, hours: float) -> tuple[float, float]:
    """Reliability and unreliability after more hours of testing."""
    exposure = unit.mission * unit.faults * unit.rate * math.exp(-unit.rate * (unit.spent + hours))
    return math.exp(-exposure), -math.expm1(-exposure)
