"""The ops that add, place, remove and rename modules."""

from typing import Any

from livealloc.fields.checker import listed, shown
from livealloc.model.ops import membership, rewiring
from livealloc.model.ops.draft import Draft

_PLACES = ("programs", "series_with", "parallel_with")


def add_module(draft: Draft, op: dict[str, Any]) -> None:
    name = op["name"]
    if name in draft.view("modules"):
        draft.refuse(f"there is already a module {shown(name)}; use 'patch' or 'set' on it", "name")
    places = [key for key in _PLACES if op.get(key) is not None]
    if len(places) > 1:
        draft.refuse(f"give only one of {listed(places, 'and')}")
    if places == ["programs"]:
        programs = op["programs"]
        weights = programs if isinstance(programs, dict) else dict.fromkeys(programs)
        for program, weight in weights.items():
            draft.require("programs", program, "programs", program)
            _join(draft, program, name, weight)
    elif places:
        _place_beside(draft, name, op[places[0]], places[0])
    elif draft.root.get("structure") is not None:
        draft.root["structure"] = rewiring.in_series(draft, draft.root["structure"], name)
    draft.open("modules")[name] = op["module"]
    draft.origins[name] = None


def _join(draft: Draft, program: str, name: str, weight: float | None) -> None:
    raw = draft.open("programs", program)
    is_new = not membership.holds(draft, raw, "modules", name)
    membership.enlist(draft, program, name, weight)
    if is_new and raw.get("structure") is not None:
        raw["structure"] = rewiring.in_series(draft, raw["structure"], name)


def _place_beside(draft: Draft, name: str, anchor: str, field: str) -> None:
    draft.require("modules", anchor, field)
    form = field.removesuffix("_with")

    def place_in(holder: dict[str, Any]) -> bool:
        block = holder.get("structure")
        if block is None:
            if form == "series":
                return True
            members = holder["modules"]
            block = {"series": list(members)} if len(members) > 1 else anchor
        placed = rewiring.beside(draft, block, anchor, name, form)
        holder["structure"] = placed
        return placed is not block

    stands = False
    if not draft.view("programs"):
        stands = place_in(draft.root)
    for program in membership.parents_of(draft, "modules", anchor):
        if place_in(draft.open("programs", program)):
            membership.enlist(draft, program, name, None)
            stands = True
    if not stands:
        draft.refuse(f"{shown(anchor)} stands in no structure or program", field)


def link(draft: Draft, op: dict[str, Any]) -> None:
    draft.require("programs", op["program"], "program")
    draft.require("modules", op["name"], "name")
    _join(draft, op["program"], op["name"], op.get("weight"))


def unlink(draft: Draft, op: dict[str, Any]) -> None:
    program, name = op["program"], op["name"]
    draft.require("programs", program, "program")
    if not membership.holds(draft, draft.view("programs", program), "modules", name):
        draft.require("modules", name, "name")
        draft.refuse(f"{shown(name)} is not in the program {shown(program)}", "name")
    membership.drop_child(draft, "programs", program, name)


def remove_module(draft: Draft, op: dict[str, Any]) -> None:
    name = op["name"]
    draft.require("modules", name, "name")
    if draft.root.get("structure") is not None:
        draft.root["structure"] = rewiring.without(draft, draft.root["structure"], name)
        if draft.root["structure"] is None:
            draft.refuse("this would leave an empty structure; first add another module to it")
    for program in membership.parents_of(draft, "modules", name):
        membership.drop_child(draft, "programs", program, name)
    del draft.open("modules")[name]
    draft.origins[name] = None


def rename_module(draft: Draft, op: dict[str, Any]) -> None:
    name, to = op["name"], op["to"]
    draft.require("modules", name, "name")
    if to in draft.view("modules"):
        draft.refuse(f"there is already a module {shown(to)}", "to")
    if draft.root.get("structure") is not None:
        draft.root["structure"] = rewiring.renamed(draft, draft.root["structure"], name, to)
    for program in membership.parents_of(draft, "modules", name):
        membership.rename_member(draft, program, name, to)
    draft.root["modules"] = membership.with_key_renamed(draft, draft.view("modules"), name, to)
    draft.origins[to] = draft.origins.get(name, name)
    draft.origins[name] = None
