"""One module of the document."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker
from livealloc.fields.limits import too_large
from livealloc.fields.records import record_of
from livealloc.kinds.options import Options
from livealloc.kinds.redundancy import REDUNDANCY_SCHEMES
from livealloc.kinds.redundancy.active import Active
from livealloc.kinds.redundancy.base import Redundancy
from livealloc.kinds.units.base import Pin, Unit
from livealloc.model.keys import MODULE, REDUNDANCY_FIELDS, REPLICA_RANGE, UNIT_KEYS
from livealloc.model.spec import Module
from livealloc.model.validation import misplaced
from livealloc.model.validation.apportion import read_apportion
from livealloc.model.validation.assumed import check_module_marks
from livealloc.model.validation.fit import warn_of_fit
from livealloc.model.validation.layers import Earlier
from livealloc.model.validation.observed import check_followed, read_observed
from livealloc.model.validation.pins import read_current, read_pin
from livealloc.model.validation.risks import read_risks
from livealloc.model.validation.units import read_unit
from livealloc.model.validation.usage import read_uses
from livealloc.model.validation.zones import read_spread

# Most modules have none of these, and are read the quicker for it.
_SCHEME_KEYS = frozenset(REDUNDANCY_FIELDS)
_RARE_KEYS = MODULE.keys - {*UNIT_KEYS, *_SCHEME_KEYS, "replicas", "uses", "pin"}
_UNPINNED, _ACTIVE = Pin(), Active()


def read_module(
    check: Checker,
    value: object,
    path: KeyPath,
    zones: Collection[str] | None = None,
    earlier: Earlier[Module] | None = None,
) -> Module | None:
    """`zones` are the model's. With None, the module's own are passed over.

    Periods and risks that are the same objects as in `earlier` are not read again.
    """
    if path[-1] in misplaced.RESERVED and not misplaced.looks_like_a_module(value):
        check.fail(path, misplaced.among_modules(path[-1]))
        return None
    raw = check.record(value, path, MODULE.keys, misplaced.in_module)
    if raw is None:
        return None
    replicated = _read_replication(check, raw, path)
    least, most, scheme = replicated or (1, 1, _ACTIVE)
    unit = read_unit(check, raw, path, most)
    if unit is not None and not scheme.mixes:
        unit, scheme = _fitted(check, path, unit, scheme, most)
    pin = _UNPINNED
    if raw.get("pin") is not None:
        counts = (least, most) if replicated else None
        pin = read_pin(check, raw["pin"], (*path, "pin"), unit, counts)
    uses = read_uses(check, raw.get("uses"), (*path, "uses"), unit, most, pin)
    least = min(max(least, scheme.fewest), most)
    if _RARE_KEYS.isdisjoint(raw):
        return None if unit is None else Module(unit, least, most, scheme, 0.0, uses, pin)
    common_cause = MODULE.get(check, raw, path, "common_cause") or 0.0
    _check_extras(check, raw, path, common_cause)
    rare: dict[str, Any] = {}
    if raw.get("observed") is not None:
        counts_so_far, log = read_observed(check, raw["observed"], (*path, "observed"), earlier)
        rare.update(observed=counts_so_far, log=log)
        warn_of_fit(check, log.fit if log else None, path, unit)
    if raw.get("current") is not None:
        rare["current"] = read_current(check, raw["current"], (*path, "current"), unit)
        if unit is not None and not scheme.mixes and (rare["current"].count or 0) > most:
            _fitted(check, path, unit, scheme, rare["current"].count)
    if raw.get("failover") is not None:
        rare["failover"] = _read_failover(check, raw, path, unit)
    if raw.get("zones") is not None:
        rare["zones"] = read_spread(check, raw["zones"], (*path, "zones"), zones)
    if raw.get("risks") is not None:
        rare["risks"] = read_risks(check, raw["risks"], (*path, "risks"), earlier)
    if raw.get("apportion") is not None:
        rare["apportion"] = read_apportion(check, raw["apportion"], (*path, "apportion"))
    if unit is None:
        return None
    return Module(unit, least, most, scheme, common_cause, uses, pin, **rare)


def _fitted(
    check: Checker, path: KeyPath, unit: Unit, scheme: Redundancy, most: int
) -> tuple[Unit, Redundancy]:
    """A scheme that cannot mix options is given to each of them."""
    if not isinstance(unit, Options):
        return unit, scheme.for_unit(check, path, unit, most)
    kinds = {
        name: replace(
            one, redundancy=scheme.for_unit(check, (*path, "options", name), one.unit, most)
        )
        for name, one in unit.kinds.items()
    }
    return replace(unit, kinds=kinds), scheme


def _read_failover(check: Checker, raw: dict[str, Any], path: KeyPath, unit: Unit | None) -> float:
    hours, place = MODULE.get(check, raw, path, "failover"), (*path, "failover")
    if hours is None or unit is None:
        return 0.0
    if not unit.repair:
        remedy = "write reliability: {mtbf, mttr}, with one mttr above 0"
        check.fail(place, f"counts as a share of the time to repair, so {remedy}")
        return 0.0
    if hours >= unit.repair:
        bare = "" if isinstance(raw["failover"], str) else "; a bare number is hours, unlike 30s"
        check.warn(place, f"takes as long as a repair, so spare replicas add nothing{bare}")
    return min(1.0, float(hours) / unit.repair)


def _read_replication(
    check: Checker, raw: dict[str, Any], path: KeyPath
) -> tuple[int, int, Redundancy] | None:
    """The fewest replicas that a pin may have, the most, and how they stand in for each other."""
    replicas, place = raw.get("replicas"), (*path, "replicas")
    least: int | None = 1
    most = least
    if isinstance(replicas, dict):
        check.record(replicas, place, REPLICA_RANGE.keys)
        least = REPLICA_RANGE.get(check, replicas, place, "min")
        most = REPLICA_RANGE.get(check, replicas, place, "max")
    elif isinstance(replicas, list):
        check.fail(place, "write a range of replicas as {min: 1, max: 5}")
        least = most = None
    elif replicas is not None:
        least = most = check.integer(replicas, path, "replicas", 1)
    scheme = _ACTIVE if _SCHEME_KEYS.isdisjoint(raw) else _read_scheme(check, raw, path)
    if least is None or most is None or scheme is None:
        return None
    if most > check.limits.replicas:
        too_large(place, f"{most:,} replicas", check.limits.replicas)
    if least > most:
        check.fail(place, f"min ({least}) is above max ({most})")
        return None
    if not scheme.fits(check, path, most):
        return None
    return (least if scheme.need_is_derived else max(least, scheme.fewest)), most, scheme


def _read_scheme(check: Checker, raw: dict[str, Any], path: KeyPath) -> Redundancy | None:
    asked = [scheme for scheme in REDUNDANCY_SCHEMES.values() if scheme.asked_for(raw)]
    scheme, record = asked[0], record_of(asked[0])
    for other in asked[1:]:
        for key in record_of(other).fields:
            if key not in record.keys and raw.get(key) is not None:
                check.fail((*path, key), f"cannot be used with {scheme.kind} redundancy")
    for key in scheme.excludes:
        if raw.get(key):
            check.fail((*path, key), f"cannot be used with {scheme.kind} redundancy")
    if raw.get("options") is not None and not scheme.mixes and raw.get("mix") is not False:
        check.fail((*path, "options"), f"with {scheme.kind} redundancy, add mix: false")
    values = record.values(check, raw, path)
    return None if values is None else scheme(**values)


def _check_extras(check: Checker, raw: dict[str, Any], path: KeyPath, common_cause: float) -> None:
    has_options = raw.get("options") is not None
    if common_cause and has_options:
        check.fail((*path, "common_cause"), "cannot be used with 'options'")
    if MODULE.get(check, raw, path, "mix") is not None and not has_options:
        check.fail((*path, "mix"), "applies only to a module with 'options'")
    if has_options and raw.get("zones") is not None and raw.get("mix") is not False:
        reason = "nobody knows which kind a zone would take down"
        check.fail((*path, "zones"), f"with 'options', add mix: false, since {reason}")
    labels = check.table(raw.get("labels"), (*path, "labels"))
    check.count(len(labels), path)
    for label, text in labels.items():
        if check.text(label, (*path, "labels", label)):
            check.text(text, (*path, "labels", label))
    check_sources(check, raw.get("sources"), (*path, "sources"))
    check_module_marks(check, raw.get("assumed"), (*path, "assumed"))
    check_followed(check, raw.get("followed"), (*path, "followed"))


def check_sources(check: Checker, raw: object, path: KeyPath) -> None:
    """Who declared a module or a program. What each source keeps here is its own affair."""
    for source, kept in check.table(raw, path).items():
        check.text(source, (*path, source))
        if isinstance(kept, dict | list):
            check.plain(kept, (*path, source), check.limits.nesting)
        else:
            check.expected((*path, source), "a map or a list", kept)
