"""Runs a change's ops on a document."""

import math
from collections.abc import Callable
from typing import Any

from livealloc.service.store.format1.draft import (
    Draft,
    Map,
    beside,
    holds,
    in_series,
    renamed,
    standing,
    without,
)
from livealloc.service.store.format1.observe import observe

_BELOW = {"programs": "modules", "functions": "programs", "software": "functions"}
_ABOVE = {"programs": "functions", "functions": "software"}


def edited(document: Map, ops: list[Map]) -> Map:
    draft = Draft(document)
    for op in ops:
        _OPS[op["op"]](draft, op)
    return draft.root


def renames_of(ops: list[Map]) -> dict[str, str]:
    origins: dict[str, str] = {}
    for op in ops:
        if op["op"] == "rename_module":
            origins[op["to"]] = origins.pop(op["name"], op["name"])
    return {origin: name for name, origin in origins.items() if origin != name}


def _merge(draft: Draft, target: Any, changes: Map) -> Any:
    target = draft.own(target)
    for key, value in changes.items():
        if value is None:
            target.pop(key, None)
        elif isinstance(value, dict):
            inner = target.get(key)
            target[key] = _merge(draft, inner if isinstance(inner, dict) else {}, value)
        else:
            target[key] = value
    return target


def _set(draft: Draft, op: Map) -> None:
    path, value = op["path"], op["value"]
    draft.root = _put(draft, draft.root, path, value) if path else draft.own(value)


def _put(draft: Draft, here: Any, path: list[Any], value: object) -> Any:
    key, *rest = path
    if isinstance(here, list):
        inner = here[key]
    elif value is None and not (isinstance(here, dict) and key in here):
        return here
    else:
        here = here if isinstance(here, dict) else {}
        inner = here.get(key)
    here = draft.own(here)
    if not rest and value is None:
        del here[key]
    else:
        here[key] = _put(draft, inner, rest, value) if rest else value
    return here


def _add_module(draft: Draft, op: Map) -> None:
    name = op["name"]
    if (programs := op.get("programs")) is not None:
        weights = programs if isinstance(programs, dict) else dict.fromkeys(programs)
        for program, weight in weights.items():
            _join(draft, program, name, weight)
    elif op.get("series_with") is not None:
        _place_beside(draft, name, op["series_with"], "series")
    elif op.get("parallel_with") is not None:
        _place_beside(draft, name, op["parallel_with"], "parallel")
    elif draft.root.get("structure") is not None:
        draft.root["structure"] = in_series(draft.root["structure"], name)
    draft.open("modules")[name] = op["module"]


def _place_beside(draft: Draft, name: str, anchor: str, form: str) -> None:
    def place_in(holder: Map) -> bool:
        block = holder.get("structure")
        if block is None:
            if form == "series":
                return True
            members = holder["modules"]
            block = {"series": list(members)} if len(members) > 1 else anchor
        holder["structure"] = beside(block, anchor, name, form)
        return holder["structure"] is not block

    if not draft.view("programs"):
        place_in(draft.root)
    for program in draft.parents_of("modules", anchor):
        if place_in(draft.open("programs", program)):
            _enlist(draft, program, name, None)


def _join(draft: Draft, program: str, name: str, weight: float | None) -> None:
    raw = draft.open("programs", program)
    is_new = not holds(raw, "modules", name)
    _enlist(draft, program, name, weight)
    if is_new and raw.get("structure") is not None:
        raw["structure"] = in_series(raw["structure"], name)


def _enlist(draft: Draft, program: str, name: str, weight: float | None) -> None:
    raw = draft.open("programs", program)
    members = raw.get("modules")
    if members is None:
        if weight is None and raw.get("structure") is not None:
            return
        members = standing(raw.get("structure"))
    if isinstance(members, list) and weight is None:
        raw["modules"] = members if name in members else [*members, name]
        return
    members = dict.fromkeys(members, 1) if isinstance(members, list) else draft.own(members)
    raw["modules"] = members
    if weight is not None or name not in members:
        members[name] = weight


def _drop_child(draft: Draft, layer: str, name: str, child: str) -> None:
    parent, below = draft.open(layer, name), _BELOW[layer]
    children = parent.get(below)
    if isinstance(children, dict):
        children = parent[below] = draft.own(children)
        children.pop(child, None)
    elif isinstance(children, list):
        children = parent[below] = [other for other in children if other != child]
    if parent.get("structure") is not None:
        parent["structure"] = without(parent["structure"], child)
    if children or parent.get("structure") is not None:
        _rekey_opinions(draft, layer, name, child, None)
        return
    del draft.open(layer)[name]
    if layer in _ABOVE:
        for upper in draft.parents_of(layer, name):
            _drop_child(draft, _ABOVE[layer], upper, name)


def _remove_module(draft: Draft, op: Map) -> None:
    name = op["name"]
    if draft.root.get("structure") is not None:
        draft.root["structure"] = without(draft.root["structure"], name)
    for program in draft.parents_of("modules", name):
        _drop_child(draft, "programs", program, name)
    del draft.open("modules")[name]


def _rename_module(draft: Draft, op: Map) -> None:
    name, to = op["name"], op["to"]

    def rename_in(holder: Map) -> None:
        members = holder.get("modules")
        if isinstance(members, dict):
            holder["modules"] = {to if key == name else key: kept for key, kept in members.items()}
        elif isinstance(members, list):
            holder["modules"] = [to if member == name else member for member in members]
        if holder.get("structure") is not None:
            holder["structure"] = renamed(holder["structure"], name, to)

    for program in draft.parents_of("modules", name):
        rename_in(draft.open("programs", program))
        _rekey_opinions(draft, "programs", program, name, to)
    rename_in(draft.root)


def _group(key: str) -> list[str]:
    return [name.strip() for name in key.split("|")]


def _rekey_opinions(draft: Draft, layer: str, name: str, child: str, to: str | None) -> None:
    for source in list(draft.view(layer, name, "opinions")):
        path = (layer, name, "opinions", source)
        masses = draft.view(*path, "weights")
        if not any(child in _group(key) for key in masses):
            continue
        groups: dict[frozenset[str], tuple[str, list[Any]]] = {}
        for key, mass in masses.items():
            if child in (members := _group(key)):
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
    faulty = [mass for mass in masses if type(mass) not in (int, float) or not 0 <= mass <= 1e150]
    return faulty[0] if faulty else masses[0] if len(masses) == 1 else math.fsum(masses)


_OPS: dict[str, Callable[[Draft, Map], object]] = {
    "patch": lambda draft, op: _merge(draft, draft.root, op["patch"]),
    "set": _set,
    "add_module": _add_module,
    "link": lambda draft, op: _join(draft, op["program"], op["name"], op.get("weight")),
    "unlink": lambda draft, op: _drop_child(draft, "programs", op["program"], op["name"]),
    "remove_module": _remove_module,
    "rename_module": _rename_module,
    "observe": observe,
}
