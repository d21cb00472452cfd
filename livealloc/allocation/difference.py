"""What differs between two allocations. It needs no numerics, so clients can use it too."""

import math
from collections.abc import Mapping
from typing import Any

from livealloc.model.spec import Model, Module

# Continuous choices that agree to this share are one choice: a search settles no closer than that.
# A reliability is compared by its odds, since 0.99999 and 0.999999 are far apart.
ROUNDING = 1e-4
# A reliability near 1 is only known to its last few bits.
_LAST_BITS = 1e-15

_FIGURES = ("mtbf", "mttr", "unit_lifetime")
_CHOICES = (
    "replicas",
    "need",
    "quorum",
    "standby",
    "unit_reliability",
    "hours",
    "options",
    *_FIGURES,
)


def difference(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, Any]:
    """Totals as `{before, after}`, and the same for each module that came, went or changed."""
    old, new = before["plan"], after["plan"]
    old_modules, new_modules = old.get("modules", {}), new.get("modules", {})
    was, now = old.get("programs", {}), new.get("programs", {})
    programs = {name: _pair(was.get(name), now.get(name)) for name in now | was}
    return {
        "status": _pair(before["status"], after["status"]),
        "reliability": _pair(old["reliability"], new["reliability"]),
        "unreliability": _pair(old["unreliability"], new["unreliability"]),
        "uses": {
            name: _pair(old["uses"].get(name), new["uses"].get(name))
            for name in {**new["uses"], **old["uses"]}
        },
        **({"programs": programs} if programs else {}),
        **{
            key: _pair(old.get(key), new.get(key))
            for key in ("failure_rate", "mission")
            if key in old or key in new
        },
        "modules": {
            name: _pair(_choices(old_modules.get(name)), _choices(new_modules.get(name)))
            for name in changed_modules(old_modules, new_modules)
        },
    }


def changed_modules(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    """Of two plans' `modules`: those that came, went, or differ beyond rounding."""
    return [name for name in {**after, **before} if not _alike(before.get(name), after.get(name))]


def moved_modules(changed: Mapping[str, Any], model: Model) -> list[str]:
    """Of a difference's `modules`: those that came, went, or have another choice in `model`."""

    def has_moved(name: str, before: Any, after: Any) -> bool:
        if before is None or after is None:
            return True
        module, was = model.modules[name], before.get("risks", {})
        return _chose_anew(module, before, after, "unit_reliability") or any(
            _chose_anew(risk, was.get(key, {}), after["risks"][key], "reliability")
            for key, risk in (module.risks or {}).items()
        )

    return [name for name, pair in changed.items() if has_moved(name, **pair)]


def _chose_anew(module: Module, before: Any, after: Any, reliability: str) -> bool:
    """`reliability` is the key of one replica's, which counts only where the plan chooses it."""
    keys = ["replicas", "options", "standby", "hours"]
    keys += [reliability] * (module.unit.choice == "unit_reliability")
    return not all(same_choice(key, before.get(key), after.get(key)) for key in keys)


def same_choice(key: str, old: Any, new: Any) -> bool:
    """But for rounding. None is a choice that is not made."""
    if old is None or new is None:
        return old is new
    if key == "hours":
        return math.isclose(old, new, rel_tol=ROUNDING, abs_tol=ROUNDING)
    if key == "options":
        return all(old.get(kind, 0) == new.get(kind, 0) for kind in {*old, *new})
    return _alike_odds(old, new) if key.endswith("reliability") else bool(old == new)


def _pair(before: object, after: object) -> dict[str, object]:
    return {"before": before, "after": after}


def _choices(module: Mapping[str, Any] | None) -> dict[str, Any] | None:
    if module is None:
        return None
    choices = {key: module[key] for key in _CHOICES if key in module}
    if "risks" in module:
        choices["risks"] = {
            name: {key: risk[key] for key in ("reliability", "options", *_FIGURES) if key in risk}
            for name, risk in module["risks"].items()
        }
    return choices


def _alike(before: Mapping[str, Any] | None, after: Mapping[str, Any] | None) -> bool:
    if before is None or after is None:
        return False
    if any(before.get(key) != after.get(key) for key in ("replicas", "need", "options", "standby")):
        return False
    old_risks, new_risks = before.get("risks", {}), after.get("risks", {})
    if old_risks.keys() != new_risks.keys() or not all(
        risk.get("options") == new_risks[name].get("options")
        and _alike_odds(risk["reliability"], new_risks[name]["reliability"])
        for name, risk in old_risks.items()
    ):
        return False
    if any((key in before) != (key in after) for key in ("hours", "unit_reliability")):
        return False
    if "hours" in after:
        return same_choice("hours", before["hours"], after["hours"])
    return _alike_odds(before.get("unit_reliability", 0.0), after.get("unit_reliability", 0.0))


def _alike_odds(old: float, new: float) -> bool:
    return abs(old - new) <= ROUNDING * max(old * (1 - old), new * (1 - new)) + _LAST_BITS
