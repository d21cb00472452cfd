"""What a module uses of each resource, and whether that stays a sound figure over its range."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, cast

from livealloc.errors import KeyPath
from livealloc.fields.checker import ANY, HUGE, NOT_NEGATIVE, POSITIVE, SHARE, Checker, Range
from livealloc.fields.limits import too_large
from livealloc.fields.names import resource_name_fault
from livealloc.model.spec import Chosen, Known, Options, Pin, Testing, Usage
from livealloc.model.validation.units import tested

SCALES: dict[str, Callable[[int], float]] = {
    "n": lambda n: n,
    "once": lambda n: 1,
    "n^2": lambda n: n * n,
    "n+exp(n/4)": lambda n: n + math.exp(n / 4),
    "n*exp(n/4)": lambda n: n * math.exp(n / 4),
}

# Each field's range and default.
_FIELDS: dict[str, dict[str, tuple[Range, float | None]]] = {
    "flat": {"amount": (NOT_NEGATIVE, None)},
    "linear": {"base": (ANY, 0.0), "slope": (ANY, None)},
    "nines": {"amount": (NOT_NEGATIVE, None), "at": (SHARE, None), "factor": (POSITIVE, None)},
    "exponential": {"amount": (NOT_NEGATIVE, None), "growth": (ANY, None), "offset": (ANY, 0.0)},
    "lifetime": {"alpha": (NOT_NEGATIVE, None), "beta": (POSITIVE, None), "time": (POSITIVE, None)},
    "mettas": {"feasibility": (SHARE, None), "amount": (NOT_NEGATIVE, 1.0)},
    "hourly": {"rate": (NOT_NEGATIVE, None)},
}
_KEYS = {curve: frozenset({"curve", "scale", *fields}) for curve, fields in _FIELDS.items()}
# Testing never reaches 1; a search stops about here, where more hours change nothing.
_SATURATED = 1e-18

_resource_fault = lru_cache(maxsize=256)(resource_name_fault)

Unit = Known | Chosen | Testing | Options


def read_uses(
    check: Checker, raw: object, path: KeyPath, unit: Unit | None, replicas: int, pin: Pin
) -> dict[str, Usage]:
    """`unit` is None where it was faulty; `replicas` is the most that there can be."""
    uses = {}
    for resource, value in check.table(raw, path).items():
        if fault := _resource_fault(resource):
            check.fail((*path, resource), fault)
        elif type(value) in (int, float) and 0 <= value <= 1e18:
            uses[resource] = _per_replica(value)
        elif usage := _read_usage(check, value, path, resource):
            uses[resource] = usage
            if unit and (fault := _fault_in_range(usage, unit, replicas, pin)):
                check.fail((*path, resource), fault)
    return uses


@lru_cache(maxsize=1024)
def _per_replica(amount: float) -> Usage:
    return Usage("flat", {"low": amount + 0.0, "high": amount + 0.0}, "n")


def _read_usage(check: Checker, raw: object, parent: KeyPath, resource: str) -> Usage | None:
    if not isinstance(raw, dict):
        ends = _read_amount(check, raw, parent, resource)
        return Usage("flat", ends, "n") if ends else None
    path = (*parent, resource)
    named = raw.get("curve")
    curve = "flat" if named is None else check.choice(named, (*path, "curve"), _FIELDS)
    if curve is None:
        return None
    check.record(raw, path, _KEYS[curve])
    if curve == "flat":
        fields = _read_amount(check, raw.get("amount"), path, "amount")
    else:
        fields = _read_fields(check, raw, path, curve)
    scale = _read_scale(check, raw.get("scale"), path, curve)
    return Usage(cast(Any, curve), fields, scale) if fields and scale else None


def _read_amount(check: Checker, raw: object, path: KeyPath, key: str) -> dict[str, float] | None:
    if not isinstance(raw, list):
        low = high = check.number(raw, path, key, NOT_NEGATIVE)
    elif len(raw) == 2:
        low, high = (check.number(raw[end], (*path, key), end, NOT_NEGATIVE) for end in (0, 1))
    else:
        check.fail((*path, key), "an interval has two ends, [low, high]")
        return None
    if low is None or high is None:
        return None
    if low > high:
        check.fail((*path, key), f"the low end comes first: [{high:g}, {low:g}]")
        return None
    return {"low": low, "high": high}


def _read_fields(
    check: Checker, raw: dict[str, Any], path: KeyPath, curve: str
) -> dict[str, float] | None:
    fields = {}
    for key, (allowed, default) in _FIELDS[curve].items():
        if allowed is SHARE:
            value = check.share(raw.get(key), path, key)
        else:
            value = check.number(raw.get(key), path, key, allowed, default)
        if value is not None:
            fields[key] = value
    if fields.get("at") == 1:
        check.fail((*path, "at"), "must be below 1, which has endless nines")
        return None
    return fields if len(fields) == len(_FIELDS[curve]) else None


def _read_scale(
    check: Checker, raw: object, parent: KeyPath, curve: str
) -> str | tuple[float, ...] | None:
    if raw is None:
        return "once" if curve == "hourly" else "n"
    path = (*parent, "scale")
    if curve == "hourly" and raw != "once":
        check.fail(path, "testing hours are spent once, whatever the replicas; remove the scale")
        return None
    if not isinstance(raw, list) or not raw:
        return check.choice("".join(raw.split()) if isinstance(raw, str) else raw, path, SCALES)
    if len(raw) > check.limits.replicas:
        too_large(path, f"factors for {len(raw):,} replicas", check.limits.replicas)
    check.count(len(raw), path)
    factors = [check.number(item, path, at, NOT_NEGATIVE) for at, item in enumerate(raw)]
    return None if None in factors else cast(tuple[float, ...], tuple(factors))


def _fault_in_range(usage: Usage, unit: Unit, replicas: int, pin: Pin) -> str | None:
    """Every curve is monotonic, so it is sound over a range if it is at both ends."""
    curve, scale = usage.curve, usage.scale
    if isinstance(scale, tuple) and len(scale) < replicas:
        return f"the scale has {len(scale)} factors, but there can be {replicas} replicas"
    if curve != "flat" and isinstance(unit, Options):
        return "a module with options has no one reliability for a curve; put it on each option"
    if curve == "hourly" and not isinstance(unit, Testing):
        return "the hourly curve needs a module with 'testing'"
    if curve == "mettas":
        if not isinstance(unit, Chosen) or unit.min == unit.max:
            return "the mettas curve needs a range to choose from, reliability: {min, max}"
        if pin.unit_reliability == unit.max:
            return "the mettas curve is infinite at max; pin a lower unit_reliability"
    if curve in ("nines", "lifetime") and _ends(unit)[1][1] == 0:
        return f"the {curve} curve is infinite at reliability 1; keep the reliability below 1"
    try:
        amounts = _extremes(usage, unit, pin)
        factor = max(scale[:replicas]) if isinstance(scale, tuple) else SCALES[scale](replicas)
    except (OverflowError, ZeroDivisionError):
        amounts, factor = [math.inf], 1
    if min(amounts) < 0:
        return f"the amount falls to {min(amounts):g} within the module's range; keep it 0 or more"
    if not all(amount <= HUGE and amount * factor <= HUGE for amount in amounts):
        return f"the amount passes {HUGE} within the module's range; narrow it or flatten the curve"
    return None


def _ends(unit: Unit) -> list[tuple[float, float]]:
    """Reliability and unreliability at the worst and the best of a replica's range."""
    if isinstance(unit, Chosen):
        return [(unit.min, 1 - unit.min), (unit.max, 1 - unit.max)]
    if isinstance(unit, Testing):
        worst = tested(unit, 0)
        best = tested(unit, math.inf if unit.max_hours is None else unit.max_hours)
        return [worst, (best[0], max(best[1], min(worst[1], _SATURATED)))]
    assert isinstance(unit, Known)
    return list(zip(unit.reliability, reversed(unit.unreliability), strict=True))


def _extremes(usage: Usage, unit: Unit, pin: Pin) -> list[float]:
    fields = usage.fields
    if usage.curve == "flat":
        return [fields["high"]]
    if usage.curve == "hourly" and isinstance(unit, Testing):
        return [fields["rate"] * (pin.hours or unit.max_hours or 1 / unit.rate)]
    if usage.curve == "mettas" and isinstance(unit, Chosen):
        held = pin.unit_reliability or unit.min
        effort = (1 - fields["feasibility"]) * (held - unit.min) / (unit.max - held)
        return [fields["amount"] * math.exp(effort)]
    ends = _ends(unit)
    if pin.hours is not None and isinstance(unit, Testing):
        ends.append(tested(unit, pin.hours))
    return [_amount(usage.curve, fields, *end) for end in ends]


def _amount(curve: str, fields: Mapping[str, float], reliability: float, rest: float) -> float:
    if curve == "linear":
        return fields["base"] + fields["slope"] * reliability
    if curve == "exponential":
        return fields["amount"] * math.exp(fields["growth"] * reliability - fields["offset"])
    if curve == "nines":
        return fields["amount"] * math.pow(fields["factor"], math.log10((1 - fields["at"]) / rest))
    if reliability == 0:
        return 0.0
    logarithm = math.log1p(-rest) if rest < 0.5 else math.log(reliability)
    return fields["alpha"] * math.pow(-fields["time"] / logarithm, fields["beta"])
