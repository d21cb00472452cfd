"""How a module's replicas get their reliability: stated, earned by testing, or a mix of options."""

from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, listed
from livealloc.fields.limits import too_large
from livealloc.fields.records import record_of
from livealloc.kinds.growth import GROWTH_CURVES
from livealloc.kinds.options import Option, Options
from livealloc.kinds.reliability import read_reliability
from livealloc.kinds.units.base import Pin, Unit
from livealloc.kinds.units.known import Known
from livealloc.kinds.units.testing import Testing
from livealloc.model.keys import DEFAULT_GROWTH, MODULE, OPTION, TESTING, UNIT_KEYS
from livealloc.model.validation.misplaced import beside_uses
from livealloc.model.validation.usage import read_curve_name, read_uses


def read_unit(check: Checker, raw: dict[str, Any], path: KeyPath, most: int) -> Unit | None:
    """`raw` is the module, which has `most` replicas at the most."""
    reliability, testing, options = raw.get("reliability"), raw.get("testing"), raw.get("options")
    units: list[Unit | None] = []
    if reliability is not None:
        units.append(read_reliability(check, reliability, path))
    if testing is not None:
        units.append(_read_testing(check, testing, (*path, "testing")))
    if options is not None:
        units.append(_read_options(check, raw, path, most))
    if len(units) == 1:
        return units[0]
    if units:
        given = [key for key in UNIT_KEYS if raw.get(key) is not None]
        check.fail(path, f"keep only one of {listed(given, 'and')}")
    elif not any(check.suggestion(key, UNIT_KEYS) for key in raw if key not in MODULE.keys):
        check.fail(path, f"a module needs one of {listed(UNIT_KEYS)}")
    return None


def warn_if_inverted(check: Checker, unit: Unit | None, path: KeyPath, meaning: str) -> None:
    """For zones and risks, of which people often know the chance of failing."""
    if isinstance(unit, Known) and unit.notation is None and unit.reliability.high < 0.5:
        check.warn(path, f"is under 50%, but is the chance that {meaning}; is it the wrong way up?")


def _read_testing(check: Checker, raw: object, path: KeyPath) -> Testing | None:
    if not isinstance(raw, dict):
        check.expected(path, "a map", raw)
        return None
    if (name := read_curve_name(check, raw, path, TESTING, DEFAULT_GROWTH)) is None:
        return None
    check.record(raw, path, TESTING[name].keys)
    curve = GROWTH_CURVES[name]
    own, common = (record_of(kind).values(check, raw, path) for kind in (curve, Testing))
    if own is None or common is None:
        return None
    unit = Testing(curve(**own), **common)
    if fault := unit.growth.fault(unit.mission):
        check.fail(path, fault)
        return None
    return unit


def _read_options(
    check: Checker, module: dict[str, Any], parent: KeyPath, most: int
) -> Options | None:
    raw, path = module["options"], (*parent, "options")
    if not isinstance(raw, dict) or not raw:
        check.expected(path, "a map of one or more options", raw)
        return None
    if len(raw) > check.limits.options:
        too_large(path, f"{len(raw):,} options", check.limits.options)
    check.count(len(raw), path)
    kinds = {}
    for name, value in raw.items():
        place = (*path, name)
        check.name(name, place)
        if (option := check.record(value, place, OPTION.keys, beside_uses)) is None:
            continue
        unit = read_reliability(check, option.get("reliability"), place)
        if not isinstance(unit, Known | None):
            check.fail((*place, "reliability"), "an option's reliability is known, not chosen")
        uses = read_uses(check, option.get("uses"), (*place, "uses"), unit, most, Pin())
        if isinstance(unit, Known):
            kinds[name] = Option(unit, uses)
    return Options(kinds, module.get("mix") is not False) if len(kinds) == len(raw) else None
