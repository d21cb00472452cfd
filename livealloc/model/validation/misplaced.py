"""Says where a key belongs when a slip of indentation has put it somewhere else."""

from typing import Any

from livealloc.fields.checker import Checker, shown
from livealloc.fields.names import resource_name_fault
from livealloc.model.keys import MODEL, MODULE, REPLICA_RANGE, UNIT_KEYS

# `search` and `software` are likely names for a module too.
RESERVED = MODULE.keys | MODEL.keys - {"search", "software"}
# What people write in a module before they know our key for it.
_MEANT = {
    word: remedy
    for words, remedy in {
        "az azs availability_zones regions spread": "spread it with 'zones'",
        "quorum majority": "write need: majority",
        "load capacity rps qps": "write need: {load: 1100, capacity: 400}",
        "mtbf mttr": "write reliability: {mtbf: 30d, mttr: 1h}",
        "mttf fit rate failure_rate": "write a lifetime, as in reliability: {fit: 250}",
        "weibull": "write reliability: {weibull: {shape: 1.5, scale: 5y}}",
        "spare spares cold warm": "count them in 'replicas', and write standby: true",
        "retry retries optional soft impact": "in a structure, write {impact: 0.1, of: NAME}",
        "target slo": "give a target to a program that lists this module, as in programs: "
        "{NAME: {modules: [MODULE], target: 99.9%}}, or to the system, at the top level",
        "deploy deploys deployments": "write risks: {deploys: {reliability: 99.98%}}",
    }.items()
    for word in words.split()
}


def looks_like_a_module(value: object) -> bool:
    return isinstance(value, dict) and any(key in value for key in UNIT_KEYS)


def among_modules(key: object) -> str:
    """For one of the `RESERVED` keys."""
    if key in MODULE.keys:
        return "this is a key of a module, not a module; indent it under its module"
    return "this is a key of the model, not a module; move it to the top level"


def at_top_level(check: Checker, key: Any, value: object) -> str:
    if key in MODULE.keys:
        whole = ", and the system's goal is 'target'" if key == "reliability" else ""
        return f"; it belongs under a module{whole}"
    return "; if it is a module, indent it under 'modules'" if looks_like_a_module(value) else ""


def in_module(check: Checker, key: Any, value: object) -> str:
    if key in REPLICA_RANGE.keys:
        return "; indent it under 'replicas' or 'reliability'"
    if looks_like_a_module(value):
        return "; if it is a module, indent it as far as the other modules"
    if key in _MEANT:
        return f"; {_MEANT[key]}"
    if key in MODEL.keys - {"name"}:
        return "; it belongs at the top level of the model"
    return beside_uses(check, key, value)


def beside_uses(check: Checker, key: Any, value: object) -> str:
    if type(value) in (int, float) and key not in MODULE.keys and not resource_name_fault(key):
        written = f"uses: {{{key}: {shown(value)}}}"
        return check.suggestion(key, MODULE.keys) or f"; if it is a resource, write {written}"
    return ""
