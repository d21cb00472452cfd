"""A module's choices, written out: `pin` holds them fixed, and `current` says what runs today."""

from livealloc.errors import KeyPath
from livealloc.fields.checker import NOT_NEGATIVE, Checker
from livealloc.fields.limits import too_large
from livealloc.model.spec import Chosen, Options, Pin, Testing
from livealloc.model.validation.usage import Unit

_KEYS = frozenset({"replicas", "unit_reliability", "hours", "options"})


def read_current(check: Checker, value: object, path: KeyPath, unit: Unit | None) -> Pin:
    """Choices of the kinds that the module has, whatever its ranges."""
    raw = check.record(value, path, _KEYS) or {}
    replicas = reliability = hours = options = None
    if raw.get("replicas") is not None:
        replicas = check.integer(raw["replicas"], path, "replicas", 1)
    if raw.get("unit_reliability") is not None:
        reliability = check.share(raw["unit_reliability"], path, "unit_reliability")
        if not isinstance(unit, Chosen | None):
            message = "applies only where the reliability is chosen from {min, max}"
            check.fail((*path, "unit_reliability"), message)
    if raw.get("hours") is not None:
        hours = check.number(raw["hours"], path, "hours", NOT_NEGATIVE)
        if not isinstance(unit, Testing | None):
            check.fail((*path, "hours"), "applies only to a module with 'testing'")
    if raw.get("options") is not None:
        if isinstance(unit, Options):
            options = _read_mix(check, raw["options"], (*path, "options"), unit, replicas)
        elif unit:
            check.fail((*path, "options"), "applies only to a module with 'options'")
    count = replicas or sum((options or {}).values())
    if count > check.limits.replicas:
        too_large(path, f"{count:,} replicas", check.limits.replicas)
    return Pin(replicas, reliability, hours, options)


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
            check.fail((*path, key), f"{held} is outside the module's range, {low} to {high}")

    if counts:
        within("replicas", pin.replicas, *counts)
    if isinstance(unit, Chosen):
        within("unit_reliability", pin.unit_reliability, unit.min, unit.max)
    elif isinstance(unit, Testing) and unit.max_hours is not None:
        within("hours", pin.hours, 0, unit.max_hours)
    elif isinstance(unit, Options) and pin.options:
        total = sum(pin.options.values())
        if len(pin.options) > 1 and not unit.mix:
            check.fail((*path, "options"), "pins several options, but 'mix' is false")
        elif counts and not pin.replicas and not counts[0] <= total <= counts[1]:
            wanted = " to ".join(map(str, sorted(set(counts))))
            check.fail((*path, "options"), f"these add up to {total} replicas, not {wanted}")
    return pin if len(check.problems) == faults else Pin()
