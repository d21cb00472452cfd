"""A module's risks. Each reads as a module of one replica."""

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, listed
from livealloc.fields.limits import too_large
from livealloc.kinds.redundancy.active import Active
from livealloc.kinds.units.base import Pin
from livealloc.model.keys import RISK, RISK_KEYS, UNEXPLAINED
from livealloc.model.spec import Module
from livealloc.model.validation.layers import Earlier
from livealloc.model.validation.misplaced import beside_uses
from livealloc.model.validation.pins import read_current, read_pin
from livealloc.model.validation.units import read_unit, warn_if_inverted
from livealloc.model.validation.usage import read_uses

_UNSTATED, _ACTIVE = Pin(), Active()


def read_risks(
    check: Checker, value: object, path: KeyPath, earlier: Earlier[Module] | None
) -> dict[str, Module] | None:
    written = check.table(value, path)
    if len(written) > check.limits.risks:
        too_large(path, f"{len(written):,} risks", check.limits.risks)
    check.count(len(written), path)
    risks = {}
    before = (earlier.part.risks or {}) if earlier else {}
    for name, raw in written.items():
        if earlier and name in before and raw is earlier.raw["risks"][name]:
            risks[name] = before[name]
            continue
        check.name(name, (*path, name))
        if (risk := _read_risk(check, raw, (*path, name))) is not None:
            risks[name] = risk
    return risks or None


def _read_risk(check: Checker, value: object, path: KeyPath) -> Module | None:
    if not isinstance(value, dict):
        check.expected(path, "the chance that it does not strike, as {reliability: 99.98%}", value)
        return None
    check.record(value, path, RISK.keys, beside_uses)
    raw = {key: value[key] for key in RISK.fields if value.get(key) is not None}
    if raw.keys().isdisjoint(RISK_KEYS):
        check.fail(path, f"a risk needs one of {listed(RISK_KEYS)}")
        return None
    unit = read_unit(check, raw | {"mix": False}, path, 1)
    if path[-1] != UNEXPLAINED:
        warn_if_inverted(check, unit, (*path, "reliability"), "it does not strike")
    pin = current = _UNSTATED
    if "pin" in raw:
        pin = read_pin(check, raw["pin"], (*path, "pin"), unit, (1, 1))
    if "current" in raw:
        current = read_current(check, raw["current"], (*path, "current"), unit)
    if current.count not in (None, 1):
        check.fail((*path, "current"), "a risk has no replicas, and one option at a time")
    uses = read_uses(check, raw.get("uses"), (*path, "uses"), unit, 1, pin)
    return None if unit is None else Module(unit, 1, 1, _ACTIVE, 0.0, uses, pin, None, current)
