"""Edits to a parent's children, with its opinions and its structure kept in step."""

import math
from collections.abc import Iterable
from typing import Any

from livealloc.fields.checker import HUGE, shown
from livealloc.model.editing import rewiring
from livealloc.model.editing.draft import Draft
from livealloc.model.validation.hierarchy import group_members

_BELOW = {"programs": "modules", "functions": "programs", "software": "functions"}
_ABOVE = {below: layer for layer, below in _BELOW.items()}
# Looking for a name in a list runs in C, at about this many items in the time of one step.
_SCANS_IN_A_STEP = 16


def parents_of(draft: Draft, layer: str, child: str) -> list[str]:
    """The members of the layer above `layer` that hold the child."""
    parents = draft.view(_ABOVE[layer])
    draft.spend(len(parents))
    return [name for name, parent in parents.items() if holds(draft, parent, layer, child)]


def holds(draft: Draft, parent: object, layer: str, child: str) -> bool:
    if not isinstance(parent, dict):
        return False
    children = parent.get(layer)
    if isinstance(children, dict):
        return child in children
    if isinstance(children, list):
        draft.spend(len(children) // _SCANS_IN_A_STEP)
        return child in children
    return rewiring.stands_in(draft, parent.get("structure"), child)


def join(draft: Draft, program: str, name: str, weight: float | None) -> None:
    """Put a module in a program, in series with its structure."""
    raw = draft.open("programs", program)
    is_new = not holds(draft, raw, "modules", name)
    enlist(draft, program, name, weight)
    if is_new and raw.get("structure") is not None:
        raw["structure"] = rewiring.in_series(draft, raw["structure"], name)


def enlist(draft: Draft, program: str, name: str, weight: float | None) -> None:
    """List a module in a program, or give it a new weight there. The structure is left alone."""
    raw = draft.open("programs", program)
    members = raw.get("modules")
    if members is None:
        if weight is None and raw.get("structure") is not None:
            return
        members = list(rewiring.standing(draft, raw.get("structure")))
    if isinstance(members, list) and weight is None:
        draft.spend(len(members) // _SCANS_IN_A_STEP)
        members = raw["modules"] = draft.own(members)
        if name not in members:
            members.append(name)
        return
    if isinstance(members, list) and all(isinstance(member, str) for member in members):
        # A weight means something only beside others, and those listed counted equally.
        members = dict.fromkeys(members, 1)
    if not isinstance(members, dict):
        draft.malformed(("programs", program, "modules"), "names", members)
    members = raw["modules"] = draft.own(members)
    if weight is not None or name not in members:
        members[name] = weight


def drop_child(draft: Draft, layer: str, name: str, child: str, blocks: Iterable[str] = ()) -> None:
    """Take a child, and these named blocks, from a parent. One that is left empty goes too."""
    parent, below = draft.open(layer, name), _BELOW[layer]
    children = parent.get(below)
    if isinstance(children, dict):
        children = parent[below] = draft.own(children)
        children.pop(child, None)
    elif isinstance(children, list):
        draft.spend(len(children))
        children = parent[below] = [other for other in children if other != child]
    if parent.get("structure") is not None:
        for part in (child, *blocks):
            parent["structure"] = rewiring.without(draft, parent["structure"], part)
        if parent["structure"] is None and children:
            draft.refuse(
                f"the structure of {shown(name)} would be empty, though it lists other modules; "
                "first set a new structure, in the same change"
            )
    if children or parent.get("structure") is not None:
        _rekey_opinions(draft, layer, name, child, None)
        return
    del draft.open(layer)[name]
    if not draft.view(layer):
        draft.refuse(f"this would leave no {layer}; first add another, in the same change")
    if layer in _ABOVE:
        for upper in parents_of(draft, layer, name):
            drop_child(draft, _ABOVE[layer], upper, name)


def rename_member(draft: Draft, program: str, name: str, to: str) -> None:
    raw = draft.open("programs", program)
    members = raw.get("modules")
    if isinstance(members, dict):
        raw["modules"] = with_key_renamed(draft, members, name, to)
    elif isinstance(members, list):
        draft.spend(len(members))
        raw["modules"] = [to if member == name else member for member in members]
    if raw.get("structure") is not None:
        raw["structure"] = rewiring.renamed(draft, raw["structure"], name, to)
    _rekey_opinions(draft, "programs", program, name, to)


def with_key_renamed(draft: Draft, mapping: dict[str, Any], key: str, to: str) -> dict[str, Any]:
    """The renamed key keeps its place."""
    draft.spend(len(mapping))
    keys = list(mapping)
    keys[keys.index(key)] = to
    return dict(zip(keys, mapping.values(), strict=True))


def _rekey_opinions(draft: Draft, layer: str, name: str, child: str, to: str | None) -> None:
    """Rename a child in every opinion, or with no new name take it out of each group."""
    for source in list(draft.view(layer, name, "opinions")):
        path = (layer, name, "opinions", source)
        masses = draft.view(*path, "weights")
        draft.spend(1 + len(masses))
        if not any(child in key and child in group_members(key) for key in masses):
            continue
        groups: dict[frozenset[str], tuple[str, list[Any]]] = {}
        for key, mass in masses.items():
            members = group_members(key)
            if child in members:
                swapped = (to if member == child else member for member in members)
                members = [member for member in swapped if member is not None]
                key = "|".join(members)
            if members:
                groups.setdefault(frozenset(members), (key, []))[1].append(mass)
        if groups:
            draft.open(*path)["weights"] = {key: _sum(found) for key, found in groups.values()}
        else:
            del draft.open(*path[:-1])[source]
            if not draft.view(*path[:-1]):
                del draft.open(layer, name)["opinions"]


def _sum(masses: list[Any]) -> Any:
    """Two groups that differed only in the removed child are now one."""
    faulty = [mass for mass in masses if type(mass) not in (int, float) or not 0 <= mass <= HUGE]
    return faulty[0] if faulty else masses[0] if len(masses) == 1 else math.fsum(masses)
