"""Warns of a resource that nothing limits, where its name suggests that something should."""

from collections.abc import Collection
from difflib import SequenceMatcher
from functools import lru_cache

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, shown
from livealloc.kinds.options import Options
from livealloc.model.keys import MODULE
from livealloc.model.spec import Module
from livealloc.model.validation.layers import Layer

# One letter in four may be wrong, so `cpu` and `gpu` are not alike.
_ALIKE = 0.75


def warn_of_lookalikes(check: Checker, modules: Layer[Module], limited: Collection[str]) -> None:
    """`limited` are the resources that have a budget or are an objective."""
    for resource, users in modules.mentions.items():
        if resource in limited:
            continue
        if meant := next((name for name in limited if _alike(resource, name)), None):
            hint = f"did you mean {shown(meant)}?"
        elif resource in MODULE.keys:
            hint = "if it is the module's own key, move it out of 'uses'"
        else:
            continue
        if place := _first_use(modules, resource):
            others = f", here or in {users - 1:,} more of the modules" if users > 1 else ""
            check.warn(place, f"no budget or objective counts {shown(resource)}{others}; {hint}")


@lru_cache(maxsize=1024)
def _alike(one: str, other: str) -> bool:
    one, other = one.casefold(), other.casefold()
    return sorted(one) == sorted(other) or SequenceMatcher(None, one, other).ratio() >= _ALIKE


def _first_use(modules: Layer[Module], resource: str) -> KeyPath | None:
    """None for the hours of testing, which nobody typed."""
    for name, module in modules.parts.items():
        holders: dict[KeyPath, Module] = {("modules", name): module}
        holders |= {("modules", name, "risks", k): risk for k, risk in (module.risks or {}).items()}
        for path, holder in holders.items():
            if resource in holder.uses:
                return (*path, "uses", resource)
            if isinstance(holder.unit, Options):
                for kind, option in holder.unit.kinds.items():
                    if resource in option.uses:
                        return (*path, "options", kind, "uses", resource)
    return None
