"""A module's choices, written out: `pin` holds them fixed, and `current` says what runs today."""

from dataclasses import replace

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker
from livealloc.fields.limits import too_large
from livealloc.kinds.options import Options
from livealloc.kinds.units.base import Pin, Unit
from livealloc.model.keys import PIN

_APPLIES = {
    "unit_reliability": "where the reliability is chosen from {min, max}",
    "hours": "to a module with 'testing'",
    "options": "to a module with 'options'",
}


def read_current(check: Checker, value: object, path: KeyPath, unit: Unit | None) -> Pin:
    """Choices of the kinds that the module has, whatever its ranges."""
    raw = check.record(value, path, PIN.keys) or {}
    pin = Pin(**{key: PIN.get(check, raw, path, key) for key in PIN.fields if key != "options"})
    for key, where in _APPLIES.items():
        if raw.get(key) is not None and unit is not None and unit.choice != key:
            check.fail((*path, key), f"applies only {where}")
    if raw.get("options") is not None and isinstance(unit, Options):
        mix = _read_mix(check, raw["options"], (*path, "options"), unit, pin.replicas)
        pin = replace(pin, options=mix)
    if (pin.count or 0) > check.limits.replicas:
        too_large(path, f"{pin.count:,} replicas", check.limits.replicas)
    return pin


def _read_mix(
    check: Checker, raw: object, path: KeyPath, unit: Options, replicas: int | None
) -> dict[str, int] | None:
    faults = len(check.problems)
    mix = {}
    for name, value in check.table(raw, path).items():
        if name not in unit.kinds:
            check.unknown((*path, name), "option", name, unit.kinds)
        elif count := check.integer(value, path, name, 0):
            mix[name] = count
    total = sum(mix.values())
    if len(check.problems) == faults and (not total or replicas not in (None, total)):
        check.fail(path, f"these add up to {total} replicas, not {replicas or '1 or more'}")
    return mix if len(check.problems) == faults else None


def read_pin(
    check: Checker, value: object, path: KeyPath, unit: Unit | None, counts: tuple[int, int] | None
) -> Pin:
    """Choices within the module's ranges. `counts` are its fewest and most replicas."""
    faults = len(check.problems)
    pin = read_current(check, value, path, unit)

    def within(key: str, held: float | None, low: float, high: float) -> None:
        if held is not None and not low <= held <= high:
            fault = f"{held} is outside the module's range, {low} to {high}"
            check.fail((*path, key), f"{fault}: change or remove the pin, or widen the range")

    if counts:
        within("replicas", pin.replicas, *counts)
    if unit and unit.choice and unit.choice_range:
        within(unit.choice, getattr(pin, unit.choice), *unit.choice_range)
    elif isinstance(unit, Options) and pin.options:
        total = sum(pin.options.values())
        if len(pin.options) > 1 and not unit.mix:
            check.fail((*path, "options"), "pins several options, but 'mix' is false")
        elif counts and not pin.replicas and not counts[0] <= total <= counts[1]:
            wanted = " to ".join(map(str, sorted(set(counts))))
            check.fail((*path, "options"), f"these add up to {total} replicas, not {wanted}")
    return pin if len(check.problems) == faults else Pin()
