"""What a module uses of each resource, and whether that stays a sound figure over its range."""

import math
from collections.abc import Collection
from functools import lru_cache
from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import HUGE, Checker
from livealloc.fields.names import resource_name_fault
from livealloc.fields.records import record_of
from livealloc.fields.values import AMOUNT_OR_INTERVAL, Interval
from livealloc.kinds.options import Options
from livealloc.kinds.units.base import Pin, Unit
from livealloc.kinds.usage import USAGE_CURVES
from livealloc.kinds.usage.base import Usage
from livealloc.kinds.usage.flat import Flat
from livealloc.kinds.usage.scales import largest_factor
from livealloc.model.keys import DEFAULT_CURVE, USAGES

# A bare amount up to this is sound for any number of replicas, and needs no further check.
_PLAIN_AMOUNT = 1e18

_resource_fault = lru_cache(maxsize=256)(resource_name_fault)


def read_uses(
    check: Checker, raw: object, path: KeyPath, unit: Unit | None, replicas: int, pin: Pin
) -> dict[str, Usage]:
    """`unit` is None where it was faulty; `replicas` is the most that there can be."""
    uses = {}
    for resource, value in check.table(raw, path).items():
        if fault := _resource_fault(resource):
            check.fail((*path, resource), fault)
        elif type(value) in (int, float) and 0 <= value <= _PLAIN_AMOUNT:
            uses[resource] = _per_replica(value)
        elif usage := _read_usage(check, value, path, resource):
            uses[resource] = usage
            if unit and (fault := _fault_in_range(usage, unit, replicas, pin)):
                check.fail((*path, resource), fault)
    return uses


def read_curve_name(
    check: Checker, raw: dict[str, Any], path: KeyPath, names: Collection[str], default: str
) -> str | None:
    named = raw.get("curve")
    return default if named is None else check.choice(named, (*path, "curve"), names)


@lru_cache(maxsize=1024)
def _per_replica(amount: float) -> Usage:
    return Usage(Flat(Interval(amount + 0.0, amount + 0.0)), Flat.scale.default)


def _read_usage(check: Checker, raw: object, parent: KeyPath, resource: str) -> Usage | None:
    if not isinstance(raw, dict):
        amount = AMOUNT_OR_INTERVAL.read(check, raw, parent, resource)
        return None if amount is None else Usage(Flat(amount), Flat.scale.default)
    path = (*parent, resource)
    if (name := read_curve_name(check, raw, path, USAGES, DEFAULT_CURVE)) is None:
        return None
    check.record(raw, path, USAGES[name].keys)
    kind = USAGE_CURVES[name]
    values = record_of(kind).values(check, raw, path)
    curve = None if values is None else kind(**values)
    if curve is not None and (fault := curve.field_fault()):
        check.fail((*path, fault[0]), fault[1])
        curve = None
    scale = USAGES[name].get(check, raw, path, "scale")
    return None if curve is None or scale is None else Usage(curve, scale)


def _fault_in_range(usage: Usage, unit: Unit, replicas: int, pin: Pin) -> str | None:
    curve, scale = usage.curve, usage.scale
    if isinstance(scale, tuple) and len(scale) < replicas:
        return f"the scale has {len(scale)} factors, but there can be {replicas} replicas"
    if curve.depends_on and isinstance(unit, Options):
        return "a module with options has no one reliability for a curve; put it on each option"
    if misfit := curve.misfit(unit, pin):
        return misfit
    try:
        amounts = curve.extremes(unit, pin)
    except (ArithmeticError, ValueError):
        amounts = [math.inf]
    if min(amounts) < 0:
        return f"the amount falls to {min(amounts):g} within the module's range; keep it 0 or more"
    factor = max(1, largest_factor(scale, replicas))
    if not all(amount * factor <= HUGE for amount in amounts):
        return f"the amount passes {HUGE} within the module's range; narrow it or flatten the curve"
    return None
