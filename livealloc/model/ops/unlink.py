"""`unlink`: a module out of a program."""

from dataclasses import dataclass

from livealloc.fields.checker import shown
from livealloc.fields.records import declare
from livealloc.fields.values import NAME, POSITIVE
from livealloc.model.editing import membership, rewiring
from livealloc.model.editing.draft import Draft
from livealloc.model.ops.base import Op


@dataclass
class Unlink(Op):
    """Takes a module out of a program."""

    kind = "unlink"
    summary = "unlink {name} from {program}"

    program: str = declare(NAME)
    name: str = declare(NAME)
    weight: float | None = declare(POSITIVE, "Allowed so that a `link` can be reversed.", None)

    def apply(self, draft: Draft) -> None:
        program, name = self.program, self.name
        draft.require("programs", program, "program")
        if not membership.holds(draft, draft.view("programs", program), "modules", name):
            draft.require("modules", name, "name")
            draft.refuse(f"{shown(name)} is not in the program {shown(program)}", "name")
        membership.drop_child(draft, "programs", program, name)
        left = draft.view("programs", program).get("structure")
        if draft.view("blocks") and name in rewiring.standing(draft, left):
            remedy = "set that block, or the program's structure, instead"
            draft.refuse(f"{shown(name)} is in {shown(program)} through a named block; {remedy}")
