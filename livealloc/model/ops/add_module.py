"""`add_module`: a new module, and where it stands."""

from dataclasses import dataclass
from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, Key, listed, shown
from livealloc.fields.records import declare
from livealloc.fields.shapes import NULL, Definitions, ListOf, MapOf, Schema
from livealloc.fields.values import NAME, POSITIVE, AnyMap, Value
from livealloc.model.editing import membership, rewiring
from livealloc.model.editing.draft import Draft
from livealloc.model.keys import MODULE
from livealloc.model.ops.base import Op
from livealloc.model.spec import Model

_PLACES = ("programs", "series_with", "parallel_with")
# A program with no more modules than this is read again in next to no time.
_SHORT_PROGRAM = 100


class _Programs(Value[Any]):
    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> Any:
        place = (*path, key)
        if isinstance(value, list):
            for at, program in enumerate(value):
                NAME.read(check, program, place, at)
        else:
            for program, weight in check.table(value, place).items():
                if weight is not None:
                    POSITIVE.read(check, weight, place, program)
        return value

    def schema(self, definitions: Definitions) -> Schema:
        return (MapOf(POSITIVE | NULL) | ListOf(NAME)).schema(definitions)


@dataclass
class AddModule(Op):
    """Adds a module and places it."""

    kind = "add_module"
    summary = "add {name}"

    name: str = declare(NAME)
    module: dict[str, Any] = declare(AnyMap(MODULE))
    programs: dict[str, float | None] | list[str] | None = declare(_Programs(), default=None)
    series_with: str | None = declare(NAME, default=None)
    parallel_with: str | None = declare(NAME, default=None)

    def apply(self, draft: Draft) -> None:
        name, programs = self.name, self.programs
        if name in draft.view("modules"):
            remedy = "use 'patch' or 'set' on it"
            draft.refuse(f"there is already a module {shown(name)}; {remedy}", "name")
        if name in draft.view("blocks"):
            draft.refuse(f"there is already a block {shown(name)}; choose another name", "name")
        places = [key for key in _PLACES if getattr(self, key) is not None]
        if len(places) > 1:
            draft.refuse(f"give only one of {listed(places, 'and')}")
        if programs is not None:
            weights = programs if isinstance(programs, dict) else dict.fromkeys(programs)
            for program, weight in weights.items():
                draft.require("programs", program, "programs", program)
                membership.join(draft, program, name, weight)
        elif places:
            _place_beside(draft, name, getattr(self, places[0]), places[0])
        elif draft.root.get("structure") is not None:
            draft.root["structure"] = rewiring.in_series(draft, draft.root["structure"], name)
        draft.open("modules")[name] = self.module
        draft.origins[name] = None

    def is_quick(self, model: Model) -> bool:
        """Where it only lengthens short lists, with no structure or opinions to work through."""
        return isinstance(self.programs, dict) and all(
            name in model.programs
            and len(model.programs[name].children) <= _SHORT_PROGRAM
            and not model.document["programs"][name].keys() & {"structure", "opinions"}
            for name in self.programs
        )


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
        holder["structure"] = placed = rewire(block)
        # Unchanged, it may still hold the anchor through a named block.
        return placed is not block or rewiring.stands_in(draft, placed, name)

    def rewire(block: Any) -> Any:
        return rewiring.beside(draft, block, anchor, name, form)

    rewiring.in_named_blocks(draft, rewire)
    stands = False
    if not draft.view("programs"):
        stands = place_in(draft.root)
    for program in membership.parents_of(draft, "modules", anchor):
        if place_in(draft.open("programs", program)):
            membership.enlist(draft, program, name, None)
            stands = True
    if not stands:
        draft.refuse(f"{shown(anchor)} stands in no structure or program", field)
