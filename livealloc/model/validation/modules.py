"""One module of the document."""

from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, listed, shown
from livealloc.fields.limits import too_large
from livealloc.fields.names import resource_name_fault
from livealloc.model.observe.record import read_observed
from livealloc.model.spec import Chosen, Known, Module, Option, Options, Pin, Testing
from livealloc.model.validation.pins import read_current, read_pin
from livealloc.model.validation.units import read_reliability, read_testing
from livealloc.model.validation.usage import Unit, read_uses

_KINDS = ("reliability", "testing", "options")
_RARE_KEYS = frozenset({"mix", "common_cause", "labels", "current", "observed", "sources"})
MODULE_KEYS = _RARE_KEYS | {*_KINDS, "replicas", "need", "uses", "pin"}
_OPTION_KEYS = frozenset({"reliability", "uses"})
_REPLICA_KEYS = frozenset({"min", "max"})
MODEL_KEYS = frozenset(
    {"$schema", "name", "modules", "structure", "programs", "functions", "software", "budgets"}
    | {"target", "objectives", "pick", "share_cap", "fusion", "stability", "search"}
)
# `search` and `software` are likely names for a module too.
_RESERVED = MODULE_KEYS | MODEL_KEYS - {"search", "software"}
_UNPINNED = Pin()


def read_module(check: Checker, value: object, path: KeyPath) -> Module | None:
    if path[-1] in _RESERVED and not looks_like_a_module(value):
        if path[-1] in MODULE_KEYS:
            check.fail(path, "this is a key of a module, not a module; indent it under its module")
        else:
            check.fail(path, "this is a key of the model, not a module; move it to the top level")
        return None
    raw = check.record(value, path, MODULE_KEYS, _misplaced)
    if raw is None:
        return None
    counts = _read_counts(check, raw, path)
    least, most, need = counts or (1, 1, 1)
    unit = _read_unit(check, raw, path, most)
    pin = _UNPINNED
    if raw.get("pin") is not None:
        pin = read_pin(check, raw["pin"], (*path, "pin"), unit, (least, most) if counts else None)
    uses = read_uses(check, raw.get("uses"), (*path, "uses"), unit, most, pin)
    common_cause, observed, current = 0.0, None, _UNPINNED
    if not _RARE_KEYS.isdisjoint(raw):
        common_cause = check.share(raw.get("common_cause"), path, "common_cause", 0.0) or 0.0
        _check_extras(check, raw, path, common_cause)
        if raw.get("observed") is not None:
            observed = read_observed(check, raw["observed"], (*path, "observed")).counts
        if raw.get("current") is not None:
            current = read_current(check, raw["current"], (*path, "current"), unit)
    if unit is None:
        return None
    return Module(unit, least, most, need, common_cause, uses, pin, observed, current)


def looks_like_a_module(value: object) -> bool:
    return isinstance(value, dict) and any(kind in value for kind in _KINDS)


def _misplaced(check: Checker, key: Any, value: object) -> str:
    if key in _REPLICA_KEYS:
        return "; indent it under 'replicas' or 'reliability'"
    if looks_like_a_module(value):
        return "; if it is a module, indent it as far as the other modules"
    if key in MODEL_KEYS - {"name"}:
        return "; it belongs at the top level of the model"
    return _beside_uses(check, key, value)


def _beside_uses(check: Checker, key: Any, value: object) -> str:
    if type(value) in (int, float) and key not in MODULE_KEYS and not resource_name_fault(key):
        written = f"uses: {{{key}: {shown(value)}}}"
        return check.suggestion(key, MODULE_KEYS) or f"; if it is a resource, write {written}"
    return ""


def _read_unit(check: Checker, raw: dict[str, Any], path: KeyPath, most: int) -> Unit | None:
    reliability, testing, options = raw.get("reliability"), raw.get("testing"), raw.get("options")
    units: list[Unit | None] = []
    if reliability is not None:
        units.append(read_reliability(check, reliability, path))
    if testing is not None:
        units.append(read_testing(check, testing, (*path, "testing")))
    if options is not None:
        units.append(_read_options(check, raw, path, most))
    if len(units) == 1:
        return units[0]
    if units:
        given = [kind for kind in _KINDS if raw.get(kind) is not None]
        check.fail(path, f"keep only one of {listed(given, 'and')}")
    elif not any(check.suggestion(key, _KINDS) for key in raw if key not in MODULE_KEYS):
        check.fail(path, f"a module needs one of {listed(_KINDS)}")
    return None


def _read_counts(check: Checker, raw: dict[str, Any], path: KeyPath) -> tuple[int, int, int] | None:
    """The fewest replicas worth having, the most, and how many must work."""
    replicas, need = raw.get("replicas"), raw.get("need")
    if replicas is None and need is None:
        return 1, 1, 1
    place = (*path, "replicas")
    if isinstance(replicas, dict):
        check.record(replicas, place, _REPLICA_KEYS)
        least = check.integer(replicas.get("min"), place, "min", 1, 1)
        most = check.integer(replicas.get("max"), place, "max", 1)
    elif isinstance(replicas, list):
        check.fail(place, "write a range of replicas as {min: 1, max: 5}")
        least = most = None
    else:
        least = most = check.integer(replicas, path, "replicas", 1, 1)
    need = 1 if need is None else check.integer(need, path, "need", 1)
    if least is None or most is None or need is None:
        return None
    if most > check.limits.replicas:
        too_large(place, f"{most:,} replicas", check.limits.replicas)
    if least > most:
        check.fail(place, f"min ({least}) is above max ({most})")
    elif need > most:
        check.fail((*path, "need"), f"{need} must work, but 'replicas' allows only {most}")
    elif need > check.limits.need:
        too_large((*path, "need"), f"{need:,} replicas needed", check.limits.need)
    else:
        return max(least, need), most, need
    return None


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
        if (option := check.record(value, place, _OPTION_KEYS, _beside_uses)) is None:
            continue
        unit = read_reliability(check, option.get("reliability"), place)
        if isinstance(unit, Chosen):
            check.fail((*place, "reliability"), "an option's reliability is known, not chosen")
        uses = read_uses(check, option.get("uses"), (*place, "uses"), unit, most, _UNPINNED)
        if isinstance(unit, Known):
            kinds[name] = Option(unit, uses)
    return Options(kinds, module.get("mix") is not False) if len(kinds) == len(raw) else None


def _check_extras(check: Checker, raw: dict[str, Any], path: KeyPath, common_cause: float) -> None:
    has_options = raw.get("options") is not None
    if common_cause and has_options:
        check.fail((*path, "common_cause"), "cannot be used with 'options'")
    if (mix := raw.get("mix")) is not None:
        if not isinstance(mix, bool):
            check.expected((*path, "mix"), "true or false", mix)
        elif not has_options:
            check.fail((*path, "mix"), "applies only to a module with 'options'")
    labels = check.table(raw.get("labels"), (*path, "labels"))
    check.count(len(labels), path)
    for label, text in labels.items():
        if check.text(label, (*path, "labels", label)):
            check.text(text, (*path, "labels", label))
    check_sources(check, raw.get("sources"), (*path, "sources"))


def check_sources(check: Checker, raw: object, path: KeyPath) -> None:
    """Who declared a module or a program. What each source keeps here is its own affair."""
    for source, kept in check.table(raw, path).items():
        check.text(source, (*path, source))
        if isinstance(kept, dict | list):
            check.plain(kept, (*path, source), check.limits.nesting)
        else:
            check.expected((*path, source), "a map or a list", kept)


def resources_of(module: Module) -> set[str]:
    resources = set(module.uses)
    if isinstance(module.unit, Testing):
        resources.add("hours")
    elif isinstance(module.unit, Options):
        resources.update(*(option.uses for option in module.unit.kinds.values()))
    return resources
